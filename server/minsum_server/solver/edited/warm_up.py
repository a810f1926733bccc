"""Runs the kernels that only edited graphs need."""

import numpy as np

from minsum_server.graph.changes import Changes, EdgeNames, check_changes
from minsum_server.graph.edits import apply_edit
from minsum_server.graph.generators import generate
from minsum_server.solver.edited.solver import edited_solver
from minsum_server.solver.problem import Circuit, Method, Options
from minsum_server.solver.solver import Solver


def warm_up_edits(drive: Circuit) -> None:
    original = Solver(generate("grid:80x80"))
    removal = Changes(remove=[EdgeNames(np.array([3, 4]))])  # one of these edges is in the spanning forest
    reweighting = Changes(weights=np.full(original.graph.edge_count, 2.0))
    for changes, options in ((removal, Options(Method.EXACT)), (reweighting, Options(cycles_only=True))):
        original.flows(drive, options)
        edited = apply_edit(original.graph, check_changes(original.graph, changes))
        edited_solver(original, *edited).flows(drive, options)
