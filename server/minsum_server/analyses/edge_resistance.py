"""The effective resistance between the two ends of every edge."""

import numpy as np

from minsum_server.analyses.blocks import find_blocks
from minsum_server.analyses.farness import check_all_resistances, find_all_resistances
from minsum_server.analyses.question import Compute, by_edge, scored
from minsum_server.analyses.resistance import find_point_resistances
from minsum_server.analyses.work import Sampling, Scores, Work
from minsum_server.costs import memory
from minsum_server.graph import Graph
from minsum_server.graph.shorts import merged_nodes
from minsum_server.solver import Solver


def ask_edge_resistances(graph: Graph, sampling: Sampling) -> Compute:
    check_all_resistances(graph, sampling)
    return lambda solver, work: scored(by_edge(graph), "resistances", find_edge_resistances(solver, sampling, work))


def find_edge_resistances(solver: Solver, sampling: Sampling, work: Work) -> Scores:
    """Parallel edges have the same value, and a self-loop has 0. An edge that does not conduct is just a pair."""
    graph = solver.graph
    found = find_all_resistances(solver, True, sampling, work)
    values, errors = found.edges
    merged = merged_nodes(graph)
    idle = np.flatnonzero((graph.conductance == 0) & (merged[graph.source] != merged[graph.target]))
    apart = graph.component[graph.source[idle]] != graph.component[graph.target[idle]]
    values[idle[apart]] = np.inf
    if errors is not None:
        work.reserve(memory.FINDING_BLOCKS.of(graph))
        bridges = find_blocks(graph).bridges
        values[bridges], errors[bridges], errors[idle[apart]] = 1 / graph.conductance[bridges], 0, 0
        return Scores(values, errors, sampling.count, work.diagnostics(), *found.kirchhoff)
    if len(pairs := idle[~apart]):
        what = f"The {len(pairs):,} edges of zero conductance, at one solve each,"
        work.check_cost(work.cost(solver, min(len(pairs), graph.node_count)), what, "Give samples for an estimate")
        values[pairs] = find_point_resistances(solver, graph.source[pairs], graph.target[pairs], work).values
    return Scores(values, None, 0, work.diagnostics(), *found.kirchhoff)
