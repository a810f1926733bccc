"""How long a server goes on working after a call's deadline, at many moments of the set-up of 20M edges."""

import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

import minsum
from benchmarks import gallery
from benchmarks.measuring import heading, parser, row
from benchmarks.processes import ServerProcess, serving

DEADLINES = 0.2 * 1.5 ** np.arange(9)  # from 0.2 to 5 seconds


def delay(server: ServerProcess, call: Callable[[float], object], deadline: float) -> float:
    """The server logs a call once its work has ended and its memory is released."""
    logged = len(server.events("call"))
    with suppress(minsum.DeadlineExceededError):
        call(deadline)
    ended = time.perf_counter()
    while len(server.events("call")) == logged:
        time.sleep(0.01)
    return time.perf_counter() - ended


def main(argv: list[str]) -> None:
    edges = int(2e7 * parser().parse_args(argv).scale)
    families = {"grid-2d": gallery.grid, "shuffled grid": lambda edges: gallery.shuffled(gallery.grid(edges))}
    heading("graph", "call", "median delay, s", "longest")
    with serving() as server, minsum.Client(server.address) as client:
        for family, build in (families | {"regular": gallery.regular}).items():
            built = build(edges)
            graph = client.upload("graph", (built.source, built.target, built.conductance))
            del built
            leaks = ({0: 1 + number} for number in range(100))  # each leak needs a set-up of its own
            calls = {
                "default solve": lambda t, g=graph, k=leaks: g.solve_voltage({1: 1}, leaks=next(k), timeout=t),
                "plain solve": lambda t, g=graph, k=leaks: g.solve_voltage(
                    {1: 1}, leaks=next(k), method="plain", timeout=t
                ),
                "WalkTV": lambda t, g=graph: g.walk_tv(1000, sample=8, timeout=t),
            }
            for name, call in calls.items():
                delays = [delay(server, call, deadline) for deadline in DEADLINES]
                row(family, name, f"{np.median(delays):.2f}", f"{max(delays):.2f}")
