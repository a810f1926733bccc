"""Compiles every kernel, or loads it from the cache, so that no client waits for that."""

from minsum_server import solver, walks


def warm_up() -> None:
    solver.warm_up()
    walks.warm_up()
