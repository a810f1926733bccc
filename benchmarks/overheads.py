"""The cost of gRPC, of starting the command line and of compiling; and a cycle against the memory's bandwidth."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import gallery
from benchmarks.measuring import UNCERTIFIED, heading, medians, parser, random_circuit, row, timed
from benchmarks.processes import MINSUM, serving
from minsum import Client
from minsum_server.compute.threads import even_bounds, run_ranges, thread_count
from minsum_server.graph import Graph
from minsum_server.solver import Solver, warm_up

DATA = Path(__file__).parent.parent / "examples/data"


def through_grpc(graph: Graph) -> None:
    """The time outside the solver's own clock, so that the noise of the solve cancels."""
    b = gallery.random_injections(graph)
    with serving() as server, Client(server.address) as client:
        kept = client.upload("grid", (graph.source, graph.target))
        for what, handle in (("with the ids", lambda: client.graph("grid")), ("ids known to the client", lambda: kept)):
            extra = []
            for _ in range(9):
                reports = []
                seconds = timed(lambda: reports.append(handle().solve_voltage(b).diagnostics))  # noqa: B023
                extra.append(seconds - reports[0].setup_seconds - reports[0].solve_seconds)
            row(f"gRPC, {graph.node_count:,} currents in and voltages out, {what}", f"+{np.median(extra):.3f} s")


def command_line() -> None:
    run = partial(subprocess.run, check=True, capture_output=True)
    baseline, *solves = medians(
        partial(run, [sys.executable, "-c", "import networkit, numba"]),
        partial(run, [*MINSUM, "flow", DATA / "lines.csv", "--source", "north", "--sink", "south"]),
        partial(run, [*MINSUM, "flow", DATA / "petersen.graph", "--source", "1", "--sink", "2"]),
        partial(run, [*MINSUM, "flow", "grid:100x100", "--source", "1", "--sink", "2"]),
        repeats=7,
    )
    for what, seconds in zip(("a small CSV file", "a small METIS file", "`grid:100x100`"), solves, strict=True):
        row(f"Command line, {what}", f"{seconds:.2f} s, {seconds / baseline:.2f}× the {baseline:.2f} s of the imports")
    with tempfile.TemporaryDirectory() as cache:
        seconds = timed(partial(run, [*MINSUM, "compile"], env=os.environ | {"NUMBA_CACHE_DIR": cache}))
    row("Compiling all kernels", f"{seconds:.0f} s")


def bandwidth(graph: Graph) -> None:
    x, y = np.ones((2, 40_000_000))
    bounds = even_bounds(len(x), thread_count())
    (seconds,) = medians(
        lambda: run_ranges(bounds, lambda first, last: np.add(x[first:last], y[first:last], x[first:last]))
    )
    speed = 24 * len(x) / seconds
    solver, circuit = Solver(graph), random_circuit(graph)
    reports = [solver.voltages(circuit, UNCERTIFIED).diagnostics for _ in range(5)]
    cycle = np.median([report.solve_seconds / report.iterations for report in reports])
    # On the finest graph a cycle streams 88 bytes an edge in its 6 passes, and reads or writes a vector 37 times.
    # On a 2-D grid the coarser graphs together add as much again.
    traffic = 2 * (88 * graph.edge_count + 37 * 8 * graph.node_count)
    row("Memory bandwidth (x += y on all threads)", f"{speed / 1e9:.0f} GB/s")
    row(
        "One cycle on the 2-D grid",
        f"{1e3 * cycle:.0f} ms for about {traffic / 1e9:.1f} GB, {traffic / cycle / speed:.0%} of that",
    )


def main(argv: list[str]) -> None:
    graph = gallery.grid(int(2e6 * parser().parse_args(argv).scale))
    warm_up()
    heading("what", "measured")
    through_grpc(graph)
    command_line()
    bandwidth(graph)
