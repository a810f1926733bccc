"""Measures what a call reserves from the memory budget, and the real peak of the server's resident memory."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

import minsum
from benchmarks.processes import ServerProcess, peak_memory, private_memory, running
from minsum_server.graph import Graph

# Freed memory goes straight back to the system. Otherwise a call would reuse what earlier ones left, unmeasured.
_UNPOOLED = {
    "MALLOC_MMAP_THRESHOLD_": "32768",
    "MALLOC_TRIM_THRESHOLD_": "0",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "NUMPY_MADVISE_HUGEPAGE": "0",
}

# A server that, at a signal, gives back the freed memory that it still holds.
_SERVER = """
import ctypes, gc, logging, signal, sys
from minsum_server.cli import main

def trim(*_):
    gc.collect()
    gc.freeze()  # which makes the next collection quick
    ctypes.CDLL(None).malloc_trim(0)
    logging.getLogger("minsum").info("trimmed")

signal.signal(signal.SIGUSR1, trim)
sys.exit(main())
"""


class Usage(NamedTuple):
    reserved: int
    peak: int

    @property
    def ratio(self) -> float:
        return self.reserved / max(self.peak, 1)


class Gauge:
    """A server with a client, and the means to measure one call at a time."""

    def __init__(self, server: ServerProcess, client: minsum.Client) -> None:
        self.client, self._server = client, server
        self._process = psutil.Process(server.process.pid)

    def measure(self, call: Callable[[], object], maps_files: bool = False, starts_child: bool = False) -> Usage:
        """The peak is the growth of the server's process, with any child that reads a file for it.

        The pages of mapped files can be dropped at any time, so they do not count. Linux records no peak without them,
        so that of a call which maps files is sampled.
        """
        self._trim()
        logged, finished, samples = len(self._server.events("call")), threading.Event(), [0]
        Path(f"/proc/{self._process.pid}/clear_refs").write_text("5")  # resets the peak
        used = partial(private_memory if maps_files else peak_memory, self._process.pid)
        before = used()

        def watch() -> None:
            while (maps_files or starts_child) and not finished.wait(0.01 if starts_child else 0.002):
                samples.append(used())
                with suppress(psutil.Error, OSError, IndexError):  # a child has just ended
                    for child in self._process.children() if starts_child else ():
                        if child.cmdline() != self._process.cmdline():  # else it still shares the server's memory
                            samples.append(self._process.memory_info().rss + peak_memory(child.pid))

        (watcher := threading.Thread(target=watch)).start()
        try:
            call()
        finally:
            finished.set()
            watcher.join()
        reserved = max(event.get("reserved_bytes", 0) for event in self._server.events("call")[logged:])
        return Usage(reserved, max(used(), *samples) - before)

    def _trim(self) -> None:
        done = len(self._server.events("trimmed"))
        self._process.send_signal(signal.SIGUSR1)
        while len(self._server.events("trimmed")) == done and self._server.process.poll() is None:
            time.sleep(0.005)

    def upload(self, graph: Graph) -> minsum.Graph:
        """Afresh, without set-ups."""
        edges, nodes = (graph.source, graph.target, 1 / graph.conductance), np.arange(graph.node_count)
        return self.client.upload("measured", edges, nodes=nodes, weights="resistance", allow_negative=True)


@contextmanager
def gauged(*flags: Any) -> Iterator[Gauge]:
    command = [sys.executable, "-c", _SERVER, "serve", "--listen", "127.0.0.1:0", "--threads", 2, *flags]
    with running(command, env=os.environ | _UNPOOLED) as server, minsum.Client(server.address) as client:
        yield Gauge(server, client)
