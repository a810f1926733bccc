"""Runs every kernel of the solver on a small graph."""

import numpy as np

from minsum_server.graph.generators import generate
from minsum_server.solver.problem import Circuit, Method, NodeValues, Options
from minsum_server.solver.solver import Solver


def warm_up() -> None:
    drive = Circuit(
        NodeValues(np.array([1], np.uint32), np.ones(1)), fixed=NodeValues(np.zeros(1, np.uint32), np.ones(1))
    )
    for generator in ("grid:80x80", "grid:500x2"):
        solver = Solver(generate(generator))
        for options in (Options(cycles_only=True), Options(Method.EXACT)):
            solver.flows(drive, options)
            list(solver.solve_many(drive, [drive.injections] * 2, 2, options, flows=True))
        solver.all_resistances()
    mixed = Solver(generate("regular:2000,8"))
    for count in (1, 2):
        list(mixed.solve_many(drive, [drive.injections] * count, count, Options(cycles_only=True)))
    for generator in ("complete:8", "cycle:4"):
        Solver(generate(generator)).flows(drive, Options(Method.PLAIN, iterations=60))
