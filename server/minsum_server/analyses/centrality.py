"""The current-flow centralities: closeness, which is also called information centrality, and betweenness."""

import numpy as np

from minsum_server.analyses.betweenness import find_betweenness
from minsum_server.analyses.farness import check_all_resistances, find_all_resistances
from minsum_server.analyses.question import Compute, by_edge, by_node, scored
from minsum_server.analyses.work import Sampling, Scores, Work
from minsum_server.errors import InputError
from minsum_server.graph import Graph
from minsum_server.solver import Solver


def ask_centrality(graph: Graph, measure: str, sampling: Sampling) -> Compute:
    if measure == "closeness":
        check_all_resistances(graph, sampling)
        return lambda solver, work: scored(by_node(graph), "scores", find_closeness(solver, sampling, work))
    if measure not in ("betweenness", "edge_betweenness"):
        raise InputError("Give a measure: closeness, betweenness or edge betweenness.")
    graph.refuse_shorts("Betweenness")
    graph.refuse_negative_edges("Betweenness")
    of_edges = measure == "edge_betweenness"
    rows = by_edge(graph) if of_edges else by_node(graph)
    return lambda solver, work: scored(rows, "scores", find_betweenness(solver, of_edges, sampling, work))


def find_closeness(solver: Solver, sampling: Sampling, work: Work) -> Scores:
    """1 over the sum of a node's resistances to the others of its component; 0 if there are none."""
    found = find_all_resistances(solver, False, sampling, work)
    farness, errors = found.farness
    scores = np.divide(1, farness, out=np.zeros(len(farness)), where=farness > 0)
    if errors is None:
        return Scores(scores, None, 0, work.diagnostics(), *found.kirchhoff)
    return Scores(scores, errors * scores * scores, sampling.count, work.diagnostics(), *found.kirchhoff)
