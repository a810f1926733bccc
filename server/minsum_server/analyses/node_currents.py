"""The current through each node of one circuit, as Circuitscape's advanced mode maps it."""

import numpy as np

from minsum_server.analyses.current_map import CurrentMap
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import Floats, Indices, sum_at
from minsum_server.costs import memory
from minsum_server.graph import Graph
from minsum_server.graph.shorts import merged_nodes
from minsum_server.solver import Circuit, Solver, read_conditions


def find_node_currents(solver: Solver, circuit: Circuit, work: Work) -> CurrentMap:
    """Shorted nodes each show the current of their merged node. A leak counts as an edge does."""
    graph = solver.graph
    work.hold(memory.NODE_CURRENTS.of(graph))
    conditions, merged = read_conditions(graph, circuit), merged_nodes(graph)
    solves = 1 + bool(len(conditions.leaky))
    work.check_cap(lambda: solves * work.cost(solver, 1, circuit), "The current map")
    work.expect(solves)
    flows = solve_one(solver, circuit, work, flows=True)
    inflow, outflow = inflow_and_outflow(graph, merged, flows)
    if len(conditions.leaky):
        leaking = conditions.leaks * solve_one(solver, circuit, work, flows=False)[conditions.leaky]
        outflow += sum_at(merged[conditions.leaky], np.maximum(leaking, 0), graph.node_count)
        inflow += sum_at(merged[conditions.leaky], np.maximum(-leaking, 0), graph.node_count)
    currents = np.maximum(inflow, outflow)[merged]
    return CurrentMap(currents, currents, np.abs(flows), np.empty(0), work.diagnostics())


def solve_one(solver: Solver, circuit: Circuit, work: Work, flows: bool) -> Floats:
    solution = (solver.flows if flows else solver.voltages)(circuit, work.options, work.monitor, work.reserve)
    work.record(solution.diagnostics)
    work.advance(1)
    return solution.values


def inflow_and_outflow(graph: Graph, merged: Indices, flows: Floats) -> tuple[Floats, Floats]:
    """By merged node, over the edges that join it to others."""
    source, target, size = merged[graph.source], merged[graph.target], graph.node_count
    crossing = np.where(source == target, 0, flows)
    forward, backward = np.maximum(crossing, 0), np.maximum(-crossing, 0)
    inflow = sum_at(target, forward, size) + sum_at(source, backward, size)
    return inflow, sum_at(source, forward, size) + sum_at(target, backward, size)
