"""Checks resistances that were found without a solve, and so have no residual."""

import numpy as np

from minsum_server.graph import Graph
from minsum_server.solver.certify.extremes import out_of_range
from minsum_server.solver.problem import AllResistances


def check_foster(graph: Graph, found: AllResistances) -> None:
    """Foster's theorem: Σ cR over the edges is the number of nodes less that of components.

    Elimination keeps its accuracy, so only overflow or underflow can break this.
    """
    expected = graph.node_count - graph.component_count
    total = (graph.conductance * found.edges).sum(where=graph.conductance > 0)
    whole = len(found.roots) == graph.component_count and np.isfinite(found.to_root).all()
    if not (whole and abs(total - expected) <= 1e-9 * expected):
        raise out_of_range(graph)
