"""The data folder: one file a graph, each replaced atomically."""

import fcntl
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from minsum_server.errors import InputError
from minsum_server.graph import Graph
from minsum_server.graph.storage import Summary, write_graph

SUFFIX = ".minsum"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.scratch = self.folder / "minsum.partial"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock = (self.folder / "minsum.lock").open("a")
        except OSError as error:
            raise InputError(f"Cannot use the data folder {folder}: {error.strerror}.") from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the system releases it however we end
        except BlockingIOError:
            self._lock.close()
            raise InputError(f"Another server is using the data folder {folder}.") from None
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir()

    def close(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        self._lock.close()

    def path(self, name: str) -> Path:
        """A readable stem for people, and a hash that keeps names apart on any file system."""
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40] or "graph"
        return self.folder / f"{stem}-{hashlib.sha256(name.encode()).hexdigest()[:24]}{SUFFIX}"

    def files(self) -> list[Path]:
        return sorted(self.folder.glob(f"*{SUFFIX}"))

    @contextmanager
    def staged(self, graph: Graph, summary: Summary) -> Iterator[Path]:
        """Write a graph to disk, to be renamed into place by the caller; otherwise it is removed."""
        descriptor, name = tempfile.mkstemp(dir=self.scratch)
        try:
            with os.fdopen(descriptor, "wb") as file:
                write_graph(file, graph, summary)
                file.flush()
                os.fsync(descriptor)
            yield Path(name)
        finally:
            Path(name).unlink(missing_ok=True)

    def sync(self) -> None:
        """Make renames and removals durable."""
        descriptor = os.open(self.folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
