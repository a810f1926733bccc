"""Time and memory of a first solve as graphs grow from 2 to 20 million edges."""

import tempfile
from pathlib import Path

from benchmarks import gallery
from benchmarks.measuring import SEVEN, heading, in_fresh_process, medians, parser, random_circuit, row
from benchmarks.processes import peak_memory
from minsum_server.graph.storage import open_graph, summarise, write_graph
from minsum_server.solver import Solver, warm_up


def solve_stored(path: Path, repeats: int) -> tuple[float, float]:
    """Seconds, and the process's peak bytes per edge, with the graph and the program itself."""
    warm_up()
    graph = open_graph(path)
    circuit = random_circuit(graph)
    (seconds,) = medians(lambda: Solver(graph).voltages(circuit), repeats=repeats)
    return seconds, peak_memory() / graph.edge_count


def main(argv: list[str]) -> None:
    scale = parser().parse_args(argv).scale
    heading("graph", "2M edges, s", "20M edges, s", "ratio", "peak bytes an edge")
    for name, make in (SEVEN | {"path": gallery.path}).items():
        runs = []
        for edges, repeats in ((2e6, 3), (2e7, 1)):
            with tempfile.NamedTemporaryFile() as file:
                graph = make(int(edges * scale))
                write_graph(file, graph, summarise(graph, name, ""))
                file.flush()
                del graph
                runs.append(in_fresh_process(solve_stored, Path(file.name), repeats))
        (small, _), (large, memory) = runs
        row(name, f"{small:.2f}", f"{large:.1f}", f"{large / small:.1f}×", f"{memory:.0f}")
