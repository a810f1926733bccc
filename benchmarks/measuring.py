"""What the benchmarks share."""

import argparse
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

from benchmarks import gallery
from minsum_server.graph import Graph
from minsum_server.solver import Circuit, NodeValues, Options

CYCLES = Options(cycles_only=True)
UNCERTIFIED = Options(cycles_only=True, certify=False)

SEVEN = {
    "random 8-regular": gallery.regular,
    "power law": gallery.power_law,
    "hyperbolic": gallery.hyperbolic,
    "2-D grid": gallery.grid,
    "3-D grid": lambda edges: gallery.grid(edges, 3),
    "2-D grid, weights 1e-3 to 1e3": lambda edges: gallery.wide_weights(edges, decades=6),
    "road-like": gallery.roads,
}


def parser() -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser()
    arguments.add_argument("--scale", type=float, default=1)
    return arguments


def random_circuit(graph: Graph, seed: int = 0) -> Circuit:
    return Circuit(NodeValues(None, gallery.random_injections(graph, seed)))


def timed(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def medians(*works: Callable[[], Any], repeats: int = 5) -> list[float]:
    """Takes turns, so that a drift in the machine's speed affects all alike."""
    rounds = [[timed(work) for work in works] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def in_fresh_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def heading(*names: str) -> None:
    print()
    row(*names)
    print("|" + "---|" * len(names))


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
