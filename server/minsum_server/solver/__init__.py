"""From circuits on a graph to voltages, flows and their diagnostics. Other packages use only what is named here."""

from minsum_server.solver.backend import Backend
from minsum_server.solver.certify.verdict import is_accurate
from minsum_server.solver.edited.solver import edited_solver
from minsum_server.solver.problem import (
    AllResistances,
    Batch,
    Circuit,
    Cost,
    Diagnostics,
    Doubt,
    DrivenFlows,
    Method,
    NodeValues,
    Options,
    Solution,
    Status,
    Streamed,
    Values,
    worst_of,
)
from minsum_server.solver.solver import Merged, Solver, solver_for
from minsum_server.solver.system.conditions import read_conditions
from minsum_server.solver.system.screening import screen_circuit
from minsum_server.solver.warm_up import warm_up

__all__ = [
    "AllResistances",
    "Backend",
    "Batch",
    "Circuit",
    "Cost",
    "Diagnostics",
    "Doubt",
    "DrivenFlows",
    "Merged",
    "Method",
    "NodeValues",
    "Options",
    "Solution",
    "Solver",
    "Status",
    "Streamed",
    "Values",
    "edited_solver",
    "is_accurate",
    "read_conditions",
    "screen_circuit",
    "solver_for",
    "warm_up",
    "worst_of",
]
