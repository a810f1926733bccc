"""What calls reserve from the memory budget, against the real peak of a server's resident memory."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

import minsum
from benchmarks import gallery
from benchmarks.measuring import heading, parser, row
from benchmarks.processes import ServerProcess, peak_memory, running
from minsum_server.graph import Graph, build_graph

# Freed memory goes straight back to the system. Otherwise a call would reuse what earlier ones left, unmeasured.
_UNPOOLED = {
    "MALLOC_MMAP_THRESHOLD_": "32768",
    "MALLOC_TRIM_THRESHOLD_": "0",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "NUMPY_MADVISE_HUGEPAGE": "0",
}

# A server that, at a signal, gives back the freed memory that it still holds.
_SERVER = """
import ctypes, logging, signal, sys
from minsum_server.cli import main

def trim(*_):
    ctypes.CDLL(None).malloc_trim(0)
    logging.getLogger("minsum").info("trimmed")

signal.signal(signal.SIGUSR1, trim)
sys.exit(main())
"""


class Usage(NamedTuple):
    reserved: int
    peak: int


class Gauge:
    """A server with a client, and the means to measure one call at a time."""

    def __init__(self, server: ServerProcess, client: minsum.Client) -> None:
        self.client, self._server = client, server
        self._process = psutil.Process(server.process.pid)

    def measure(self, call: Callable[[], object]) -> Usage:
        """The peak is the growth of the server's process, with any child that reads a file for it."""
        self._trim()
        logged, finished, with_children = len(self._server.events("call")), threading.Event(), [0]
        Path(f"/proc/{self._process.pid}/clear_refs").write_text("5")  # resets the peak
        before = peak_memory(self._process.pid)

        def watch_children() -> None:
            while not finished.wait(0.02):
                with suppress(psutil.Error, OSError, IndexError):  # a child has just ended
                    for child in self._process.children():
                        if child.cmdline() != self._process.cmdline():  # else it still shares the server's memory
                            with_children.append(self._process.memory_info().rss + peak_memory(child.pid))

        threading.Thread(target=watch_children, daemon=True).start()
        try:
            call()
        finally:
            finished.set()
        reserved = max(event.get("reserved_bytes", 0) for event in self._server.events("call")[logged:])
        return Usage(reserved, max(peak_memory(self._process.pid), *with_children) - before)

    def _trim(self) -> None:
        done = len(self._server.events("trimmed"))
        self._process.send_signal(signal.SIGUSR1)
        while len(self._server.events("trimmed")) == done and self._server.process.poll() is None:
            time.sleep(0.005)

    def upload(self, graph: Graph) -> minsum.Graph:
        """Afresh, without set-ups."""
        edges = graph.source, graph.target, graph.conductance
        return self.client.upload("measured", edges, nodes=np.arange(graph.node_count))


@contextmanager
def gauged(*flags: Any) -> Iterator[Gauge]:
    command = [sys.executable, "-c", _SERVER, "serve", "--listen", "127.0.0.1:0", "--threads", 2, *flags]
    with running(command, env=os.environ | _UNPOOLED) as server, minsum.Client(server.address) as client:
        yield Gauge(server, client)


def mostly_isolated(edges: int) -> Graph:
    """A small grid among as many lone nodes as another shape would have edges."""
    small = gallery.grid(edges // 100)
    return build_graph(small.source.astype(np.int64), small.target.astype(np.int64), nodes=np.arange(edges))


def triangles(edges: int) -> Graph:
    """Each a component of its own."""
    corners = np.arange(edges // 3 * 3)
    return build_graph(corners, corners - corners % 3 + (corners + 1) % 3)


def star(edges: int) -> Graph:
    return build_graph(np.zeros(edges, np.int64), np.arange(1, edges + 1))


def parallel(edges: int) -> Graph:
    """A small grid with each edge fifty times."""
    small = gallery.grid(edges // 50)
    return build_graph(*(np.tile(ends.astype(np.int64), 50) for ends in (small.source, small.target)))


SHAPES = {
    **{name: gallery.FAMILIES[name] for name in ("grid-2d", "eight-decades-3d", "regular", "power-law", "roads")},
    **{name: gallery.FAMILIES[name] for name in ("path", "star-of-cliques")},
    "mostly isolated": mostly_isolated,
    "triangles": triangles,
    "star": star,
    "parallel": parallel,
}

_DRIVE = {0: 1, 1: -1}
_CYCLES = {"max_iterations": 500}  # which rules out the exact method
_SWEEPS = {"method": "plain", "iterations": 3}


def _first_edges(graph: minsum.Graph) -> list[tuple[int, int]]:
    edges = graph.edges()
    return list(zip(edges.sources[:8], edges.targets[:8], strict=True))


CALLS: dict[str, Callable[[minsum.Graph], object]] = {
    "default voltages": lambda graph: graph.solve_voltage(_DRIVE),
    "cycles, voltages": lambda graph: graph.solve_voltage(_DRIVE, **_CYCLES),
    "cycles, grounded flows": lambda graph: graph.solve_flow({1: 1}, fixed={0: 1}, **_CYCLES),
    "cycles, resistances": lambda graph: graph.resistance(among=range(9), **_CYCLES),
    "plain, voltages": lambda graph: graph.solve_voltage(_DRIVE, **_SWEEPS),
    "plain, averaged flows": lambda graph: graph.solve_flow({1: 1}, fixed={0: 1}, average=True, **_SWEEPS),
    "exact, flows": lambda graph: graph.solve_flow(_DRIVE, method="exact"),
    "exact, resistances": lambda graph: graph.resistance(among=range(9), method="exact"),
    "WalkTV, near": lambda graph: graph.walk_tv(3, sample=16),
    "WalkTV, far": lambda graph: graph.walk_tv(30, sample=16),
    "batch of flows": lambda graph: graph.solve_flow_batch([_DRIVE] * 12),
    "edge resistances": lambda graph: graph.edge_resistance(samples=8),
    "exact, edge resistances": lambda graph: graph.edge_resistance(method="exact"),
    "closeness": lambda graph: graph.closeness(samples=8),
    "betweenness": lambda graph: graph.betweenness(samples=8),
    "edge betweenness": lambda graph: graph.edge_betweenness(samples=8),
    "current map": lambda graph: graph.current_map(among=range(5)),
    "outages": lambda graph: graph.outages(_DRIVE, edges=_first_edges(graph)),
}
_FILLING = "eight-decades-3d", "regular", "power-law"  # too costly to eliminate


def applies(call: str, shape: str) -> bool:
    return not (call.startswith("exact") and shape in _FILLING)


def main(argv: list[str]) -> None:
    edges = int(1e6 * parser().parse_args(argv).scale)
    print("Each cell has the reserved memory as a multiple of the peak: on a fresh graph, and then once more.\n")
    heading("call", *SHAPES)
    graphs = {name: build(edges) for name, build in SHAPES.items()}
    with gauged() as gauge:
        for name, call in CALLS.items():
            cells = []
            for shape, graph in graphs.items():
                stored = gauge.upload(graph)
                usages = [gauge.measure(lambda c=call, g=stored: c(g)) for _ in range(2 * applies(name, shape))]
                cells.append(", ".join(f"{usage.reserved / max(usage.peak, 1):.1f}" for usage in usages))
            row(name, *cells)
