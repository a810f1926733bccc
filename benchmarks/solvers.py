"""The default method beside its peers, on the same matrices and right-hand sides."""

import math
import os
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks import gallery
from benchmarks.measuring import SEVEN, UNCERTIFIED, heading, parser, row, timed
from benchmarks.peers import PEERS, TOLERANCE, Solve
from minsum_server.compute.arrays import Floats
from minsum_server.graph import Graph
from minsum_server.graph.build import assemble_graph
from minsum_server.readers import read_graph
from minsum_server.solver import Circuit, NodeValues, Solver, warm_up

REPEATS = 3
PATIENCE_SECONDS = 15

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


def _work_as_peer(name: str, connection: Any) -> None:
    for stream in (1, 2):  # some peers warn once for each node
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    small = sparse.csr_array(2 * np.eye(600) - np.roll(np.eye(600), 1, 0) - np.roll(np.eye(600), -1, 0))
    PEERS[name](small)(small @ np.arange(600.0))  # imports are not timed
    matrix, sides = connection.recv()
    connection.send(attempt(partial(PEERS[name], matrix), matrix, sides))


def attempt_peer(name: str, matrix: Any, sides: list[Floats]) -> Times:
    """In a process of its own, since a peer may take all the time there is. A fork of this one could hang in OpenMP."""
    context = get_context("forkserver")
    context.set_forkserver_preload([__name__])
    ours, theirs = context.Pipe()
    child = context.Process(target=_work_as_peer, args=(name, theirs))
    child.start()
    theirs.close()
    ours.send((matrix, sides))
    child.join(PATIENCE_SECONDS * max(1, matrix.nnz / 6e6))
    times = ours.recv() if child.exitcode == 0 else FAILED
    child.kill()
    child.join()
    return times


def compare(graph: Graph) -> dict[str, Times]:
    """Medians, for minsum and for the peers that are in the running after one attempt."""
    matrix, sides = gallery.laplacian(graph), [gallery.random_injections(graph, seed) for seed in (0, 1)]
    attempts: dict[str, list[Times]] = {name: [] for name in ("minsum", *PEERS)}
    contenders = list(PEERS)
    for _ in range(REPEATS):
        for name in contenders:
            attempts[name].append(attempt_peer(name, matrix, sides))
        attempts["minsum"].append(attempt(partial(minsum, graph), matrix, sides))
        best = np.min([attempts[name][0] for name in PEERS], axis=0)
        contenders = [name for name in PEERS if (attempts[name][0] < 1.3 * best).any()]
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
        print(f"Compared on {name}.", file=sys.stderr)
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
