"""Runs every kernel of the solver on a small graph."""

import numpy as np

from minsum_server.graph.generators import generate
from minsum_server.solver.problem import Circuit, Method, NodeValues, Options
from minsum_server.solver.solver import Solver


def warm_up() -> None:
    drive = Circuit(
        NodeValues(np.array([1], np.uint32), np.ones(1)), fixed=NodeValues(np.zeros(1, np.uint32), np.ones(1))
    )
    for generator in ("grid:64x64", "grid:500x2"):
        Solver(generate(generator)).flows(drive)
    Solver(generate("complete:8")).flows(drive, Options(Method.PLAIN, iterations=60))
