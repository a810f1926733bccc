"""How long a server goes on working after a call's deadline, at many moments of the set-up of 20M edges."""

import itertools
import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import minsum
from benchmarks import gallery
from benchmarks.measuring import heading, parser, row
from benchmarks.processes import ServerProcess, serving

EARLY = 0.2, 0.5, 1, 2, 3.5  # deadlines, in seconds
LATE = 1, 3, 7, 15  # elimination has a long search for its order, and then the factoring

_LEAKS = itertools.count(1)


def solve(graph: minsum.Graph, timeout: float, **options: str) -> None:
    graph.solve_voltage({1: 1}, leaks={0: next(_LEAKS)}, timeout=timeout, **options)  # each leak needs a new set-up


Call = Callable[[minsum.Graph, float], object]
CALLS: dict[str, tuple[Call, tuple[float, ...]]] = {
    "default solve": (solve, EARLY),
    "plain solve": (partial(solve, method="plain"), EARLY),
    "WalkTV": (lambda graph, timeout: graph.walk_tv(1000, sample=8, timeout=timeout), EARLY),
}
# Only on the grid, to save time. Eliminating a random regular graph would be refused.
GRID_CALLS: dict[str, tuple[Call, tuple[float, ...]]] = {
    "exact solve": (partial(solve, method="exact"), LATE),
    "betweenness": (lambda graph, timeout: graph.betweenness(samples=999, work_limit=math.inf, timeout=timeout), EARLY),
}


def delay(server: ServerProcess, call: Callable[[], object]) -> float | None:
    """None for a call that met its deadline. The server logs a call once its work has ended and its memory is free."""
    logged = len(server.events("call"))
    try:
        call()
    except minsum.DeadlineExceededError:
        ended = time.perf_counter()
        while len(server.events("call")) == logged:
            time.sleep(0.01)
        return time.perf_counter() - ended
    return None


def main(argv: list[str]) -> None:
    scale = parser().parse_args(argv).scale
    families = {
        "grid-2d": (gallery.grid, CALLS | GRID_CALLS),
        "shuffled grid": (lambda edges: gallery.shuffled(gallery.grid(edges)), CALLS),
        "regular": (gallery.regular, CALLS),
    }
    heading("graph", "call", "calls cut short", "median delay, s", "longest")
    with serving() as server, minsum.Client(server.address) as client:
        for family, (build, calls) in families.items():
            built = build(int(2e7 * scale))
            graph = client.upload("graph", (built.source, built.target, built.conductance))
            del built
            for name, (call, deadlines) in calls.items():
                tried = [delay(server, partial(call, graph, scale * deadline)) for deadline in deadlines]
                delays = [seconds for seconds in tried if seconds is not None]
                figures = (f"{np.median(delays):.2f}", f"{max(delays):.2f}") if delays else ("", "")
                row(family, name, f"{len(delays)} of {len(tried)}", *figures)
