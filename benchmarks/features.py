"""What threads, batches and the error bound change for cycles, as ratios within one run."""

import statistics

import numpy as np

from benchmarks.measuring import CYCLES, SEVEN, UNCERTIFIED, heading, medians, parser, random_circuit, row
from minsum_server.analyses.resistance import find_resistances
from minsum_server.compute.threads import set_thread_count, thread_count
from minsum_server.graph import Graph
from minsum_server.solver import Options, Solver, warm_up


def measure(graph: Graph) -> list[float]:
    circuit, cores = random_circuit(graph), thread_count()
    solvers = {threads: Solver(graph) for threads in (1, 2)}

    def solve(threads: int, first: bool, options: Options = UNCERTIFIED) -> object:
        def work() -> None:
            set_thread_count(threads)
            (Solver(graph) if first else solvers[threads]).voltages(circuit, options)

        return work

    for threads in solvers:
        solve(threads, False, CYCLES)()
    first_one, first_two, first_certified = medians(solve(1, True), solve(2, True), solve(2, True, CYCLES), repeats=7)
    later_one, later_two, later_certified = medians(
        solve(1, False), solve(2, False), solve(2, False, CYCLES), repeats=7
    )
    pairs = np.random.default_rng(0).choice(graph.node_count, (2, 16), replace=False).astype(np.uint32)
    together, apart = medians(
        lambda: find_resistances(solvers[2], *pairs, CYCLES),
        lambda: [find_resistances(solvers[2], *pairs[:, k : k + 1].copy(), CYCLES) for k in range(16)],
        repeats=3,
    )
    set_thread_count(cores)
    return [
        first_one / first_two,
        later_one / later_two,
        first_certified / first_two,
        later_certified / later_two,
        together / apart,
    ]


def main(argv: list[str]) -> None:
    edges = int(2e6 * parser().parse_args(argv).scale)
    warm_up()
    heading("graph", "2 threads, first", "2 threads, later", "bound, first", "bound, later", "16 resistances at once")

    def show(name: str, ratios: list[float]) -> None:
        row(name, *(f"{x:.2f}×" for x in ratios[:2]), *(f"{x - 1:+.0%}" for x in ratios[2:4]), f"{ratios[4]:.2f}")

    rows = []
    for name, make in SEVEN.items():
        rows.append(measure(make(edges)))
        show(name, rows[-1])
    show("geometric mean", [statistics.geometric_mean(column) for column in zip(*rows, strict=True)])
