"""What edge resistances and closeness share: the exact pass down the junction tree, or else the projections."""

import numpy as np

from minsum_server.analyses.projections import Resistances, project
from minsum_server.analyses.work import Estimated, Sampling, Work
from minsum_server.costs import memory
from minsum_server.graph import Graph
from minsum_server.solver import Solver

_INVERSION = 3  # the pass down takes about twice as long again as the set-up


def check_all_resistances(graph: Graph, sampling: Sampling) -> None:
    graph.refuse_negative_edges("This analysis")
    if sampling.samples:
        graph.refuse_shorts("An estimate")


def find_all_resistances(solver: Solver, with_edges: bool, sampling: Sampling, work: Work) -> Resistances:
    """Exact unless samples are asked for, or elimination is not affordable."""
    graph = solver.graph
    if not sampling.samples:
        work.hold(solver.reduction_bytes)
    if work.insists_on_exact:
        work.check_cost(_INVERSION * work.cost(solver, 1), "The exact answer", "Give samples for an estimate")
    elif not sampling.samples:
        work.check_cap(lambda: _INVERSION * work.cost(solver, 1), "The answer")
    found = None if sampling.samples else solver.all_resistances(work.options, work.monitor, work.reserve)
    if found is None:
        graph.refuse_shorts("An estimate")
        return project(solver, with_edges, sampling, work)
    work.hold(memory.FARNESS.of(graph, graph.component_count))
    # Σ_w R(v, w) = n R(v, g) + Σ_w R(w, g) − 2 (Z·1)_v. Whatever the weights, no term is more than 2n times the sum.
    size, total = (np.bincount(graph.component, each)[graph.component] for each in (None, found.to_root))
    farness = size * found.to_root + total - 2 * found.drained
    return Resistances(Estimated(found.edges), Estimated(farness), 0.0)
