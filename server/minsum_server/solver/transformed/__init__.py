"""Graphs that the methods cannot take as they are. Each is solved through another graph, behind the same door."""

from minsum_server.graph import Graph
from minsum_server.solver.backend import Backend
from minsum_server.solver.solver import Solver
from minsum_server.solver.transformed.shorted import ShortedSolver
from minsum_server.solver.transformed.signed import SignedSolver


def solver_for(graph: Graph, backend: Backend | None = None) -> Solver:
    """The solver of any graph. Shorts go first, since merging nodes can remove negative conductances."""
    if len(graph.shorts):
        return ShortedSolver(graph, backend, solver_for)
    if len(graph.negative_edges):
        return SignedSolver(graph, backend, solver_for)
    solver_class: type[Solver] = (backend and backend.solver_class) or Solver
    return solver_class(graph, backend)
