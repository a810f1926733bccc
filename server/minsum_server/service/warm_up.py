"""Compiles every kernel, or loads it from the cache, so that no client waits for that."""

import numpy as np

from minsum_server import solver, walks
from minsum_server.analyses.warm_up import warm_up as warm_up_analyses
from minsum_server.graph.raster import Average, join_cells


def warm_up() -> None:
    solver.warm_up()
    warm_up_analyses()
    walks.warm_up()
    join_cells(np.ones((1, 1)), np.ones((1, 1), np.bool_), 4, Average.CONDUCTANCE)
