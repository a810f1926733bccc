"""From a circuit on a graph to voltages, flows, resistances and their diagnostics."""

from minsum_server.solver.problem import Circuit, Diagnostics, Method, NodeValues, Options, Solution, Status
from minsum_server.solver.solver import Solver
from minsum_server.solver.warm_up import warm_up

__all__ = ["Circuit", "Diagnostics", "Method", "NodeValues", "Options", "Solution", "Solver", "Status", "warm_up"]
