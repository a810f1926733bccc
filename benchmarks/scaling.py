"""Iterations, time and memory as graphs grow from 200 thousand to 20 million edges."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import gallery
from benchmarks.measuring import heading, in_fresh_process, parser, random_circuit, row
from benchmarks.processes import peak_memory
from minsum_server.graph import Graph
from minsum_server.graph.storage import open_graph, summarise, write_graph
from minsum_server.solver import Diagnostics, Solver, warm_up


def iterations(report: Diagnostics) -> str:
    if not report.converged:
        return f"{report.iterations} ({report.status})"
    return f"{report.iterations}{'†' if report.relative_residual > 1e-8 else ''}"


def solve(graph: Graph) -> Diagnostics:
    return Solver(graph).voltages(random_circuit(graph)).diagnostics


def solve_stored(path: Path, repeats: int) -> tuple[str, float, float]:
    """Iterations, seconds, and the process's peak bytes per edge, with the graph and the program itself."""
    warm_up()
    graph = open_graph(path)
    reports = [solve(graph) for _ in range(repeats)]
    seconds = np.median([report.setup_seconds + report.solve_seconds for report in reports])
    return iterations(reports[0]), seconds, peak_memory() / graph.edge_count


def main(argv: list[str]) -> None:
    sizes = (np.array([2e5, 2e6, 2e7]) * parser().parse_args(argv).scale).astype(int).tolist()
    heading("family", "iterations", "shuffled", "2M edges, s", "20M edges, s", "ratio", "bytes an edge")
    for name, make in gallery.FAMILIES.items():
        runs, shuffled = [], []
        for edges, repeats in zip(sizes, (0, 3, 1), strict=True):
            graph = make(edges)
            shuffled.append(iterations(solve(gallery.shuffled(graph))))
            if not repeats:
                runs.append((iterations(solve(graph)), 0, 0))
                continue
            with tempfile.NamedTemporaryFile() as file:
                write_graph(file, graph, summarise(graph, name, ""))
                file.flush()
                runs.append(in_fresh_process(solve_stored, Path(file.name), repeats))
        counts, (_, small, large), (*_, memory) = zip(*runs, strict=True)
        times = f"{small:.2f}", f"{large:.1f}", f"{large / small:.1f}×"
        row(name, ", ".join(counts), ", ".join(shuffled), *times, f"{memory:.0f}")
    print("\n† Converged by the error bound; float64 cannot hold voltages with a residual of 1e-8.")
