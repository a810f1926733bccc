"""Iterations to 1e-8 for every family of graphs, at 200 thousand, 2 million and 20 million edges."""

from benchmarks import gallery
from benchmarks.measuring import CYCLES, heading, parser, random_circuit, row
from minsum_server.graph import Graph
from minsum_server.solver import Solver


def iterations(graph: Graph) -> str:
    report = Solver(graph).voltages(random_circuit(graph), CYCLES).diagnostics
    if not report.converged:
        return f"{report.iterations} ({report.status})"
    return f"{report.iterations}{'†' if report.relative_residual > 1e-8 else ''}"


def main(argv: list[str]) -> None:
    scale = parser().parse_args(argv).scale
    heading("family", "200k edges", "2M", "2M, shuffled", "20M")
    for name, make in gallery.FAMILIES.items():
        small, middling, large = (make(int(edges * scale)) for edges in (2e5, 2e6, 2e7))
        row(name, *map(iterations, (small, middling, gallery.shuffled(middling), large)))
    print("\n† Converged by the error bound; float64 cannot hold voltages with a residual of 1e-8.")
