"""Graphs that change: one edge, all weights, and a long run of small edits."""

import logging
import math
import statistics
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, cycle
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import minsum
from benchmarks import gallery, peers
from benchmarks.contest import REPEATS, Record, time_peer
from benchmarks.measuring import heading, parser, row, timed
from benchmarks.processes import private_memory, serving
from benchmarks.solvers import seconds
from minsum_server.graph import Graph
from minsum_server.graph.changes import Changes, check_changes
from minsum_server.graph.edits import apply_edit
from minsum_server.readers import read_graph
from minsum_server.solver import Circuit, NodeValues, Options, Solver, edited_solver, warm_up

KINDS = "reweight", "remove", "add"
ROUNDS = 7
SPREADS = 2, 10  # a new weight is the old one times a random factor between 1 / spread and spread
WINDOW = 100


def upload(client: minsum.Client, graph: Graph) -> minsum.Graph:
    return client.upload("edited", (graph.source, graph.target, graph.conductance))


def random_edits(graph: Graph, kinds: Iterable[str]) -> Iterator[dict[str, Any]]:
    """Links change their weights, close, and open again, so that the graph keeps its character and stays connected."""
    random, closed = np.random.default_rng(1), []
    ranks = random.permutation(graph.edge_count) + 1
    tree = csgraph.minimum_spanning_tree(
        sparse.coo_array((ranks, (graph.source, graph.target)), [graph.node_count] * 2)
    )
    spare = random.permutation(np.flatnonzero(~np.isin(ranks, tree.data)))
    for edge, kind in zip(spare.tolist(), kinds, strict=False):
        pair, weight = (int(graph.source[edge]), int(graph.target[edge])), float(graph.conductance[edge])
        if kind == "reweight":
            yield {"reweight": {edge + 1: weight * 10 ** random.uniform(-1, 1)}}
        elif kind == "remove":
            closed.append((*pair, weight))
            yield {"remove": [edge + 1]}
        else:
            yield {"add": [closed.pop(random.integers(len(closed)))]}


def one_edge(name: str, graph: Graph, stored: minsum.Client, unstored: minsum.Client) -> None:
    """Edits are made durable. The upload that they are compared with is not, which is in its favour.

    The times are means, since a median would hide the edits after which a new set-up is built.
    """
    b = gallery.random_injections(graph)
    edited, unchanged = upload(stored, graph), upload(unstored, graph)
    edits = random_edits(graph, cycle(KINDS))

    def edit_and_solve(edit: dict[str, Any], balance: bool = False) -> None:
        nonlocal edited
        edited = edited.edit(**edit)
        assert edited.solve_voltage(b, balance=balance).diagnostics.converged

    def upload_and_solve() -> None:
        nonlocal unchanged
        unchanged = upload(unstored, graph)
        unchanged.solve_voltage(b)

    method = "elimination" if edited.solve_voltage(b).diagnostics.exact else "cycles"
    times: dict[str, list[float]] = defaultdict(list)
    for _ in range(ROUNDS):
        times["upload"].append(timed(upload_and_solve))
        times["further"].append(timed(lambda: unchanged.solve_voltage(b)))
        for kind in KINDS:
            times[kind].append(timed(partial(edit_and_solve, next(edits))))
    start, neighbour, _ = graph.adjacency
    for node in graph.node_count // 4 * np.arange(1, 4):  # cutting a node off changes the components
        cut = {"remove": [(node, other) for other in neighbour[start[node] : start[node + 1]]]}
        times["cut"].append(timed(partial(edit_and_solve, cut, balance=True)))

    again, further = (statistics.mean(times[work]) for work in ("upload", "further"))
    for kind in (*KINDS, "cut"):
        time = statistics.mean(times[kind])
        compared = f"{seconds(again)} ({again / time:.1f}×)", f"{seconds(further)} ({time / further:.2f})"
        row(name, method, kind, seconds(time), *compared)


def all_weights(name: str, graph: Graph, spread: float, too_slow: set[str]) -> float:
    """All have done this once before. Our time includes checking the weights; the peers get their own formats."""
    b, uncertified = gallery.random_injections(graph), Options(certify=False)
    circuit = Circuit(NodeValues(None, b))
    earlier, weights = graph.conductance * spread ** np.random.default_rng(2).uniform(-1, 1, (2, graph.edge_count))

    def reweight_and_solve(solver: Solver, weights: Any) -> tuple[Solver, Any]:
        edit = check_changes(solver.graph, Changes(weights=weights))
        edited = edited_solver(solver, *apply_edit(solver.graph, edit))
        return edited, edited.voltages(circuit, uncertified).values

    original = Solver(graph)
    original.voltages(circuit, uncertified)
    again = partial(reweight_and_solve, reweight_and_solve(original, earlier)[0], weights)
    edited, voltages = again()
    matrix = gallery.laplacian(edited.graph)
    assert peers.is_solved(matrix, b, voltages)
    del original, edited
    ours, theirs = Record(), {peer: Record() for peer in peers.PEERS}
    contenders = [peer for peer in peers.PEERS if peer not in too_slow]
    with tempfile.TemporaryDirectory() as folder:
        sparse.save_npz(Path(folder, "matrix.npz"), sparse.csr_matrix(matrix), compressed=False)
        np.savez(Path(folder, "problem.npz"), sides=[b])
        for _ in range(REPEATS):
            for peer in contenders:
                time_peer(peer, Path(folder), theirs[peer], "again")
            again()  # as a peer's first set-up does, this brings back the memory that idleness has let go
            ours.add(again=timed(again))
            best, fastest = min((record["again"], peer) for peer, record in theirs.items())
            contenders = [peer for peer in contenders if theirs[peer]["again"] < 1.3 * best]
    too_slow |= {peer for peer, record in theirs.items() if record.failure == "timed out"}
    cholmod = theirs["CHOLMOD"]
    of_cholmod = seconds(cholmod["again"]) if cholmod["again"] < math.inf else "no answer"
    lead = best / ours["again"]
    row(
        name,
        f"1/{spread} to {spread}",
        f"{seconds(best)}, {fastest}",
        of_cholmod,
        f"{seconds(ours['again'])} ({lead:.2f}×)",
    )
    return lead


def long_run(name: str, graph: Graph, count: int) -> None:
    """An unchanged copy on another server is solved now and then, which shows any drift of the machine itself."""
    b, times, controls, memory, disk = gallery.random_injections(graph), [], [], [], []
    kinds = chain(["remove"] * 10, cycle(KINDS))
    with (
        tempfile.TemporaryDirectory() as folder,
        serving("--data-dir", folder) as server,
        minsum.Client(server.address) as client,
        serving() as other,
        minsum.Client(other.address) as other_client,
    ):
        handle, unchanged = upload(client, graph), upload(other_client, graph)
        for each in (handle, unchanged):
            each.solve_voltage(b)

        def edit_and_solve(edit: dict[str, Any]) -> None:
            nonlocal handle
            handle = handle.edit(**edit)
            assert handle.solve_voltage(b).diagnostics.converged

        for number, edit in zip(range(count), random_edits(graph, kinds), strict=False):
            times.append(timed(partial(edit_and_solve, edit)) * 1e3)
            controls.append(controls[-1] if number % 10 else timed(partial(unchanged.solve_voltage, b)) * 1e3)
            memory.append(private_memory(server.process.pid) / 1e6)
            disk.append(sum(file.stat().st_size for file in Path(folder).rglob("*")) / 1e6)

    def course(figures: list[float], summary: Callable[[list[float]], float]) -> str:
        windows = [summary(figures[first : first + WINDOW]) for first in range(0, count, WINDOW)]
        return f"{windows[0]:.1f}, {windows[-1]:.1f}, {max(windows):.1f}"

    row(name, course(times, statistics.mean), course(controls, statistics.mean), course(memory, max), course(disk, max))


def main(argv: list[str]) -> None:
    arguments = parser()
    arguments.add_argument("--roads", type=Path)
    args = arguments.parse_args(argv)
    logging.getLogger("minsum").setLevel(logging.ERROR)  # the notes on balancing
    warm_up()
    makers = {"road-like": gallery.roads, "2-D grid": gallery.grid, "power law": gallery.power_law}
    graphs = {name: make(int(2e6 * args.scale)) for name, make in makers.items()}
    if args.roads:
        del graphs["road-like"]
        graphs = {args.roads.name: read_graph(args.roads), **graphs}

    heading(
        "One edge and a solve, seconds", "by", "edit", "edit and solve", "upload and solve", "further solve (ratio)"
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        serving("--data-dir", folder) as one,
        serving() as other,
        minsum.Client(one.address) as stored,
        minsum.Client(other.address) as unstored,
    ):
        for name, graph in graphs.items():
            one_edge(name, graph, stored, unstored)

    heading("All weights and a solve, seconds", "factors", "fastest peer", "CHOLMOD", "minsum, in process")
    leads = []
    for name, graph in graphs.items():
        too_slow: set[str] = set()  # peers that have timed out on this graph
        leads += [all_weights(name, graph, spread, too_slow) for spread in SPREADS]
    row("**geometric mean**", "", "", "", f"**{statistics.geometric_mean(leads):.2f}×**")

    count = max(WINDOW, int(10_000 * args.scale))
    title = f"{count:,} edits: the first, the last and the worst hundred"
    heading(title, "ms for each", "ms with no change", "memory, MB", "disk, MB")
    for name in ("road-like", "power law"):  # by elimination, and by cycles
        long_run(name, makers[name](100_000), count)
