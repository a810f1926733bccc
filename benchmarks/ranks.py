"""The service on MPI ranks against one process, each with one thread."""

import tempfile
from itertools import pairwise

import numpy as np

import minsum_server
from benchmarks import gallery
from benchmarks.measuring import SEVEN, heading, parser, row
from benchmarks.processes import peak_memory, serving
from minsum import Client
from minsum_server.graph import Graph
from minsum_server.solver.partition.rows import slots_of
from minsum_server.solver.system.system import build_system

ROUNDS = (1, 2, 4), (1, 2), (1, 2)  # four ranks are there for memory and iterations


def run(folder: str, b: np.ndarray, ranks: int) -> tuple[float, float, int, list[int]]:
    """Seconds of the first and of a later solve, iterations, and each rank's peak memory."""
    with serving("--data-dir", folder, "--threads", 1, ranks=ranks) as server, Client(server.address) as client:
        first, later = (client.graph("g").solve_voltage(b, nodes=[]).diagnostics for _ in range(2))
        assert first.converged
        peaks = [peak_memory(rank.pid) for rank in server.ranks()]
        return first.setup_seconds + first.solve_seconds, later.solve_seconds, first.iterations, peaks


def ghosts(graph: Graph, ranks: int) -> int:
    """The ghosts of all ranks on the whole graph, each of which is one value in an exchange."""
    adjacency, system = graph.adjacency, build_system(graph)
    count = 0
    for first, last in pairwise(system.cut(ranks)):
        own = system.order[first:last]
        seen = system.position[adjacency.neighbour[slots_of(adjacency.start[own], adjacency.start[own + 1])]]
        count += len(np.unique(seen[(seen < first) | (seen >= last)]))
    return count


def main(argv: list[str]) -> None:
    edges = int(12.5e6 * parser().parse_args(argv).scale)
    heading(
        "graph",
        "edges",
        "ranks",
        "first solve, s",
        "later, s",
        "iterations",
        "rank 0, MB",
        "largest worker, MB",
        "kB an exchange",
    )
    for name in ("3-D grid", "road-like"):
        graph = gallery.shuffled(SEVEN[name](edges))
        b = gallery.random_injections(graph)
        with tempfile.TemporaryDirectory() as folder:
            with minsum_server.embedded(data_dir=folder) as client:
                client.upload("g", (graph.source, graph.target))
            runs = [{ranks: run(folder, b, ranks) for ranks in counts} for counts in ROUNDS]
        alone = np.median([each[1][:2] for each in runs], axis=0)
        for ranks, (_, _, iterations, peaks) in runs[0].items():
            seconds = np.median([each[ranks][:2] for each in runs if ranks in each], axis=0)
            times = (f"{own:.2f} ({one / own:.2f}×)" for own, one in zip(seconds, alone, strict=True))
            whole = runs[0][1][3][0]
            memory = [
                f"{peak / 1e6:.0f} ({peak / whole:.0%})" if peak else ""
                for peak in (peaks[0], max(peaks[1:], default=0))
            ]
            row(
                name,
                f"{graph.edge_count / 1e6:.1f}M",
                ranks,
                *times,
                iterations,
                *memory,
                f"{8 * ghosts(graph, ranks) / 1e3:.0f}",
            )
