"""Runs every kernel of the analyses on a small graph."""

import numpy as np

from minsum_server.analyses.betweenness import find_betweenness
from minsum_server.analyses.current_map import find_current_map
from minsum_server.analyses.edge_resistance import find_edge_resistances
from minsum_server.analyses.outages import find_outages
from minsum_server.analyses.work import Sampling, Work
from minsum_server.graph.generators import generate
from minsum_server.graph.shorts import with_shorted_groups
from minsum_server.solver import Circuit, NodeValues, Options, Solver


def warm_up() -> None:
    solver, ends = Solver(generate("complete:6")), np.arange(2, dtype=np.uint32)
    for graph in (solver, Solver(generate("cycle:4"))):
        find_betweenness(graph, True, Sampling(), Work())
    shorted = with_shorted_groups(solver.graph, ends + 2, np.zeros(2, np.int64))  # which takes a table of flows
    for each in (solver, Solver(shorted)):
        find_current_map(each, ends[:1], ends[1:], Work())
    for lost in (1, 2):  # alone, and side by side
        find_outages(solver, Circuit(NodeValues(ends, np.array([1.0, -1.0]))), np.arange(lost), None, Work())
    find_edge_resistances(solver, Sampling(17), Work(Options(cycles_only=True)))  # in fours, and the last alone
