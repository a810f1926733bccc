"""The default method beside its peers, on the same matrices and right-hand sides."""

import math
import statistics
import time
from collections.abc import Callable
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import gallery
from benchmarks.measuring import SEVEN, UNCERTIFIED, heading, parser, row, timed
from benchmarks.peers import PEERS, TOLERANCE, Solve
from minsum_server.arrays import Floats
from minsum_server.graph import Graph
from minsum_server.graph.build import assemble_graph
from minsum_server.readers import read_graph
from minsum_server.solver import Circuit, NodeValues, Solver, warm_up

REPEATS = 3
PATIENCE_SECONDS = 30

Times = tuple[float, float]  # the first solve with its set-up, and a later one; infinite for a failure
FAILED = math.inf, math.inf


def minsum(graph: Graph) -> Solve:
    solver = Solver(graph)
    return lambda b: solver.voltages(Circuit(NodeValues(None, b)), UNCERTIFIED).values


def attempt(set_up: Callable[[], Solve], matrix: Any, sides: list[Floats]) -> Times:
    times, solve = [], None
    for b in sides:
        started = time.perf_counter()
        solve = solve or set_up()
        voltages = solve(b)
        times.append(time.perf_counter() - started)
        # No BLAS here: its threads would spin on into the next solve.
        if not np.square(b - matrix @ voltages).sum() <= TOLERANCE**2 * np.square(b).sum():
            return FAILED
    return times[0], times[1]


def attempt_peer(peer: Callable[[Any], Solve], matrix: Any, sides: list[Floats]) -> Times:
    """In a child, since a peer may take all the time or memory there is."""
    context = get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def work() -> None:
        small = gallery.grid(2000)
        peer(gallery.laplacian(small))(gallery.random_injections(small))  # imports are not timed
        sender.send(attempt(partial(peer, matrix), matrix, sides))

    child = context.Process(target=work)
    child.start()
    child.join(PATIENCE_SECONDS * max(1, matrix.nnz / 6e6))
    child.kill()
    child.join()
    return receiver.recv() if receiver.poll() else FAILED


def compare(graph: Graph) -> dict[str, Times]:
    matrix, sides = gallery.laplacian(graph), [gallery.random_injections(graph, seed) for seed in (0, 1)]
    attempts: dict[str, list[Times]] = {name: [] for name in ("minsum", *PEERS)}
    for _ in range(REPEATS):
        for name, peer in PEERS.items():
            if FAILED not in attempts[name]:
                attempts[name].append(attempt_peer(peer, matrix, sides))
        attempts["minsum"].append(attempt(partial(minsum, graph), matrix, sides))
    return {name: tuple(np.median(times, axis=0)) for name, times in attempts.items()}


def lead(times: dict[str, Times], column: int) -> float:
    return min(times[name][column] for name in PEERS) / times["minsum"][column]


def main(argv: list[str]) -> None:
    arguments = parser()
    arguments.add_argument("files", nargs="*", type=Path)
    arguments.add_argument("--chart", type=Path)
    args = arguments.parse_args(argv)
    warm_up()
    graphs = {name: partial(make, int(2e6 * args.scale)) for name, make in SEVEN.items()}
    graphs |= {path.name: partial(read_graph, path) for path in args.files}
    results, loading = {}, {}
    for name, make in graphs.items():
        graph = make()
        loading[name] = timed(partial(assemble_graph, graph.ids, graph.source, graph.target, graph.conductance))
        results[name] = compare(graph)
    for column, title in enumerate(("First solve", "Each further solve")):
        heading(f"{title}, seconds", "minsum", *PEERS, "lead")
        for name, times in results.items():
            cells = ("fails" if seconds[column] == math.inf else f"{seconds[column]:.2f}" for seconds in times.values())
            row(name, *cells, f"{lead(times, column):.2f}×")
        mean = statistics.geometric_mean(lead(results[name], column) for name in SEVEN)
        row("geometric mean of the seven", *[""] * (len(PEERS) + 1), f"**{mean:.2f}×**")
    print("\nBuilding the neighbour lists and components, which is not timed above:")
    print(", ".join(f"{name} {seconds:.2f} s" for name, seconds in loading.items()))
    if args.chart:
        draw(results, args.chart)


def draw(results: dict[str, dict[str, Times]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 1.2 + 0.55 * len(results)), layout="constrained")
    places = np.arange(len(results))
    for column, (axes, title) in enumerate(
        zip(figure.subplots(1, 2, sharey=True), ("First solve", "Each further solve"), strict=True)
    ):
        best = [min((times[peer][column], peer) for peer in PEERS) for times in results.values()]
        ours = [times["minsum"][column] for times in results.values()]
        axes.bar_label(axes.barh(places - 0.2, ours, 0.4, color="#1f6fb4", label="minsum"), fmt=" %.2f", fontsize=8)
        bars = axes.barh(places + 0.2, [seconds for seconds, _ in best], 0.4, color="#b8b8b8", label="fastest peer")
        axes.bar_label(bars, [f" {seconds:.2f}  {peer}" for seconds, peer in best], fontsize=8)
        axes.set(title=title, xlabel="seconds to a residual of 1e-8", yticks=places, yticklabels=list(results))
        axes.set(xlim=(0, 1.4 * max(*ours, max(best)[0])), ylim=(len(results) - 0.5, -0.5))
        axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper right", frameon=False)
    figure.savefig(path, dpi=110)
