"""The memory budget: work reserves its peak beforehand, and caches give way."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

from minsum_server.errors import BusyError, LimitError
from minsum_server.progress import Reserve


class Cache(Protocol):
    def cached_bytes(self) -> int: ...

    def evict(self) -> bool:
        """Drop one idle thing; false if there is none."""


def default_budget(cgroups: Path = Path("/sys/fs/cgroup")) -> int:
    """Three quarters of the container's or the host's memory. The rest is for the program and messages in transit."""
    limit = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    files = [cgroups / "memory.max", cgroups / "memory/memory.limit_in_bytes"]
    with suppress(OSError):  # a systemd unit or batch job sees the whole tree, with its own limit further down
        own = Path(Path("/proc/self/cgroup").read_text().strip().rpartition("::/")[2])
        files += [cgroups / group / "memory.max" for group in (own, *own.parents)]
    for file in files:
        with suppress(OSError, ValueError):
            limit = min(limit, int(file.read_text()))
    return limit * 3 // 4


def show_bytes(size: int) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:,.1f} MiB"


class Budget:
    def __init__(self, limit: int, cache: Cache) -> None:
        self.limit = limit
        self._cache = cache
        self._reserved = 0
        self._lock = threading.Lock()

    @property
    def used(self) -> int:
        return self._reserved + self._cache.cached_bytes()

    @contextmanager
    def reservation(self) -> Iterator[Reserve]:
        """Yield a function that raises this reservation to a number of bytes, or refuses."""
        held = 0

        def reserve(size: int) -> None:
            nonlocal held
            with self._lock:
                if size > held:
                    self._make_room(size, self._reserved - held)
                    self._reserved += size - held
                    held = size

        try:
            yield reserve
        finally:
            with self._lock:
                self._reserved -= held

    def _make_room(self, size: int, others: int) -> None:
        while size + others + (cached := self._cache.cached_bytes()) > self.limit:
            if size <= self.limit and self._cache.evict():
                continue
            figures = (
                f"This needs about {show_bytes(size)} of memory. Of the budget of {show_bytes(self.limit)}, graphs "
                f"and set-ups hold {show_bytes(cached)} and other calls {show_bytes(others)}."
            )
            if size + cached <= self.limit:
                raise BusyError(f"{figures} Try again when they have finished.")
            raise LimitError(f"{figures} Ask for less, delete graphs, or raise the server's --memory.")
