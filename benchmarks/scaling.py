"""Iterations, time and memory as graphs grow from 200 thousand to 20 million edges."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import gallery
from benchmarks.measuring import heading, in_fresh_process, medians, parser, random_circuit, row
from benchmarks.processes import peak_memory
from minsum_server.graph import Graph
from minsum_server.graph.storage import open_graph, summarise, write_graph
from minsum_server.solver import Solver, warm_up


def iterations(graph: Graph) -> str:
    report = Solver(graph).voltages(random_circuit(graph)).diagnostics
    if not report.converged:
        return f"{report.iterations} ({report.status})"
    return f"{report.iterations}{'†' if report.relative_residual > 1e-8 else ''}"


def first_solve(path: Path) -> tuple[float, float]:
    """Seconds, and the process's peak bytes per edge, with the graph and the program itself."""
    warm_up()
    graph = open_graph(path)
    circuit = random_circuit(graph)
    (seconds,) = medians(lambda: Solver(graph).voltages(circuit), repeats=3)
    return seconds, peak_memory() / graph.edge_count


def main(argv: list[str]) -> None:
    sizes = (np.array([2e5, 2e6, 2e7]) * parser().parse_args(argv).scale).astype(int).tolist()
    heading("family", "iterations", "shuffled", "2M edges, s", "20M edges, s", "ratio", "bytes an edge")
    for name, make in gallery.FAMILIES.items():
        counts, shuffled_counts, costs = [], [], []
        for edges in sizes:
            graph = make(edges)
            counts.append(iterations(graph))
            shuffled_counts.append(iterations(gallery.shuffled(graph)))
            if edges > sizes[0]:
                with tempfile.NamedTemporaryFile() as file:
                    write_graph(file, graph, summarise(graph, name, ""))
                    file.flush()
                    costs.append(in_fresh_process(first_solve, Path(file.name)))
        (small, _), (large, memory) = costs
        times = f"{small:.2f}", f"{large:.1f}", f"{large / small:.1f}×"
        row(name, ", ".join(counts), ", ".join(shuffled_counts), *times, f"{memory:.0f}")
    print("\n† Converged by the error bound; float64 cannot hold voltages with a residual of 1e-8.")
