"""Compiles every kernel, or loads it from the cache, so that no client waits for that."""

from minsum_server import solver, walks
from minsum_server.analyses.warm_up import warm_up as warm_up_analyses


def warm_up() -> None:
    solver.warm_up()
    warm_up_analyses()
    walks.warm_up()
