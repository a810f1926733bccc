"""The service on MPI ranks against one process, each with one thread: memory from the file on, and many solves."""

import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

import minsum
from benchmarks import gallery
from benchmarks.measuring import SEVEN, heading, medians, parser, row
from benchmarks.processes import ServerProcess, private_memory, serving
from minsum_server.compute.arrays import Floats
from minsum_server.graph import Graph

# Weights and a ground are the hard case: a rank then needs its list of edges, and a second copy of its neighbour lists.
CASES = [("3-D grid", "edges.csv", False), ("road-like", "edges.parquet", False), ("road-like", "edges.parquet", True)]
CAP = 1 << 30  # bytes, at full scale
TERMINALS = 1000
# One process is measured with the thrifty allocator that ranks choose for themselves.
THRIFTY = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "MALLOC_MMAP_THRESHOLD_": str(4 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(8 << 20),
}


class Run(NamedTuple):
    loading: int  # rank 0's peak until the graph is stored
    peaks: list[int]  # by rank, from the file to the answer
    answer: Any  # None if it was refused


@contextmanager
def watched(server: ServerProcess) -> Iterator[list[int]]:
    """Each rank's greatest private memory so far. The kernel keeps no such peak, so it is read every 4 ms."""
    pids, finished = [rank.pid for rank in server.ranks()], threading.Event()
    peaks = [0] * len(pids)

    def watch() -> None:
        while not finished.wait(0.004):
            peaks[:] = map(max, peaks, map(private_memory, pids))

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield peaks
    finally:
        finished.set()
        thread.join()


def run(file: Path, injections: Any, ranks: int, *flags: Any, **options: Any) -> Run:
    flags = "--import-dir", file.parent, "--threads", 1, *flags
    with (
        tempfile.TemporaryDirectory() as data,
        serving("--data-dir", data, *flags, ranks=ranks, environment=THRIFTY if ranks == 1 else None) as server,
        minsum.Client(server.address) as client,
        watched(server) as peaks,
    ):
        graph = client.load("g", file.name)
        loading = peaks[0]
        try:
            return Run(loading, peaks, graph.solve_voltage(injections, **options))
        except minsum.ResourceExhaustedError:
            return Run(loading, peaks, None)


def residual(graph: Graph, b: Floats, voltages: Floats) -> float:
    flows, size = graph.conductance * (voltages[graph.source] - voltages[graph.target]), graph.node_count
    missed = b - np.bincount(graph.source, flows, size) + np.bincount(graph.target, flows, size)
    return float(np.linalg.norm(missed) / np.linalg.norm(b))


def compare_memory(name: str, graph: Graph, file: Path, cap: int, is_grounded: bool) -> None:
    random, sparse, dense = np.random.default_rng(0), np.zeros(graph.node_count), gallery.random_injections(graph)
    nodes = random.choice(graph.node_count, TERMINALS, replace=False)
    sparse[nodes] = np.resize([1, -1], TERMINALS)
    terminals = dict(zip(nodes.tolist(), sparse[nodes].tolist(), strict=True))
    solve = partial(run, file, fixed={int(nodes[0]): 0} if is_grounded else None)
    alone = {"1": solve(terminals, 1), "1, by cycles": solve(terminals, 1, max_iterations=500)}
    whole = min(each.peaks[0] for each in alone.values())

    def report(ranks: str, found: Run, b: Floats = sparse) -> None:
        peaks = found.loading, found.peaks[0], max(found.peaks[1:], default=0)
        memory = [f"{peak / 1e6:,.0f} ({peak / whole:.0%})" if peak else "" for peak in peaks]
        if found.answer is None:
            return row(name, ranks, *memory, "refused", "", "")
        diagnostics = found.answer.diagnostics
        assert diagnostics.converged
        errors = f"{residual(graph, b, found.answer.voltages):.0e}", f"{diagnostics.error_bound:.0e}"
        return row(name, ranks, *memory, diagnostics.iterations, *errors)

    for ranks, found in alone.items():
        report(ranks, found)
    for count in (4, 8):
        report(str(count), solve(terminals, count))
    if is_grounded:
        return
    for count in (1, 8):
        report(f"{count}, budget of {cap >> 20} MiB", run(file, terminals, count, "--memory", cap))
    report("8, a current at every node", run(file, dense, 8), dense)


def memory(scale: float) -> None:
    heading("graph", "ranks", "loading, MB", "rank 0, MB", "largest other, MB", "iterations", "residual", "bound")
    for name, file_name, is_hard in CASES:
        graph = gallery.shuffled(SEVEN[name](int(12.5e6 * scale)))
        columns = {"source": graph.source.astype(np.int64), "target": graph.target.astype(np.int64)}
        if is_hard:
            columns["weight"] = 10 ** np.random.default_rng(0).uniform(-1, 1, graph.edge_count)
            graph, name = gallery.build_graph(*columns.values()), f"{name} with weights and a ground"
        table = pa.table(columns)
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / file_name
            (pyarrow.csv.write_csv if file.suffix == ".csv" else pyarrow.parquet.write_table)(table, file)
            del table, columns
            compare_memory(f"{name}, {graph.edge_count / 1e6:.1f}M edges", graph, file, int(CAP * scale), is_hard)


def speed(scale: float) -> None:
    """Each call gets a fresh copy of its graph, so its time includes the set-up."""
    grid, roads = gallery.grid(int(1e6 * scale), 3), gallery.roads(int(1e6 * scale))
    large = gallery.shuffled(gallery.grid(int(4e6 * scale), 3))
    b = gallery.random_injections(large)

    def pairs(graph: Graph, count: int) -> list[Any]:
        chosen: list[Any] = np.random.default_rng(0).choice(graph.node_count, (count, 2), replace=False).tolist()
        return [tuple(pair) for pair in chosen]

    calls: list[tuple[str, Graph, Callable[[minsum.Graph], Any]]] = [
        ("128 resistances, 3-D grid", grid, lambda g: g.resistance(pairs(grid, 128)).resistances),
        ("closeness from 128 samples, 3-D grid", grid, lambda g: g.closeness(samples=128).scores),
        ("256 resistances, road-like", roads, lambda g: g.resistance(pairs(roads, 256)).resistances),
        ("one solve, 3-D grid", large, lambda g: g.solve_voltage(b).voltages),
    ]
    heading("call", "edges", "one process, s", "two ranks, s", "speed-up", "largest difference")
    with (
        serving("--threads", 1) as one,
        serving("--threads", 1, ranks=2) as two,
        minsum.Client(one.address) as alone,
        minsum.Client(two.address) as shared,
    ):
        for name, graph, call in calls:
            answers = {}

            def timed_on(client: minsum.Client) -> Callable[[], None]:
                copies = [client.upload(f"copy {k}", (graph.source, graph.target)) for k in range(3)]  # noqa: B023
                return lambda: answers.update({client: call(copies.pop())})  # noqa: B023

            first, second = medians(timed_on(alone), timed_on(shared), repeats=3)
            difference = np.abs(answers[alone] - answers[shared]).max() / np.abs(answers[alone]).max()
            times = f"{first:.2f}", f"{second:.2f}", f"{first / second:.2f}×"
            row(name, f"{graph.edge_count / 1e6:.1f}M", *times, f"{difference:.0e}" if difference else "0")


def main(argv: list[str]) -> None:
    scale = parser().parse_args(argv).scale
    memory(scale)
    speed(scale)
