"""Flows: from voltages by Ohm's law, and repaired along the spanning forest to obey Kirchhoff's."""

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices
from minsum_server.compute.kernels import exact_kernel
from minsum_server.compute.multivector import MultiVector, run_columns
from minsum_server.compute.threads import block_count, even_bounds
from minsum_server.solver.certify.estimate import Flows
from minsum_server.solver.certify.residual import Residual, two_sum
from minsum_server.solver.certify.spanning import SpanningForest, TreeEdges
from minsum_server.solver.system.regions import quotient, sum_at
from minsum_server.solver.system.right_hand_sides import RightHandSides
from minsum_server.solver.system.system import System


def ohm_flows(system: System, voltages: MultiVector, out: MultiVector | None = None) -> Flows:
    graph = system.graph
    out = out or MultiVector(voltages.count, graph.edge_count)
    bounds = even_bounds(graph.edge_count, block_count(graph.edge_count))
    run_columns(bounds, _ohm, graph.source, graph.target, graph.conductance, voltages, out)
    return Flows(out, MultiVector.of(system.leak[system.leaky] * voltages.at(system.leaky)))


def flow_residual(sides: RightHandSides, flows: Flows, with_energy: bool) -> Residual:
    system, graph = sides.system, sides.system.graph
    currents, lost = MultiVector(sides.count, graph.node_count), MultiVector(sides.count, graph.node_count)
    currents.numbers[:] = sides.injections.numbers
    currents.numbers[:, system.leaky] -= flows.leaks.numbers
    whole = np.array([0, graph.edge_count])
    run_columns(whole, _subtract_flows, graph.source, graph.target, flows.edges, currents, lost)
    currents.numbers += lost.numbers
    currents.numbers[:, system.fixed] = 0
    totals = system.regions.totals(currents)
    energy = flow_energy(system, flows) if with_energy else np.zeros_like(totals.sum)
    return Residual.of(system, currents, totals, energy)


def repaired(system: System, flows: Flows, spanning: SpanningForest, currents: MultiVector) -> Flows:
    """Add the currents that a residual was routed by to the forest's edges, in place."""
    edges = spanning.edges
    run_columns(np.array([0, len(edges.node)]), _add_tree_currents, edges, currents, flows.edges)
    flows.leaks.numbers[:, np.searchsorted(system.leaky, edges.leaky)] += currents.numbers[:, edges.leaky]
    return flows


def flow_energy(system: System, flows: Flows) -> Floats:
    """By region, of one column. An edge's power goes to a free end if it has one."""
    graph, edges, leaks = system.graph, flows.edges.column(0), flows.leaks.column(0)
    owner = np.where(system.position[graph.source] == NONE, graph.target, graph.source)
    power = sum_at(owner, quotient(edges, graph.conductance) * edges, graph.node_count)
    power[system.leaky] += quotient(leaks, system.leak[system.leaky]) * leaks
    return system.regions.sum(power)[None]


@exact_kernel
def _ohm(
    first: int, last: int, source: Indices, target: Indices, conductance: Floats, columns: Floats, out: Floats
) -> None:
    for group in range(len(out)):
        voltages, flows = columns[group], out[group]
        for edge in range(np.uint64(first), np.uint64(last)):
            flows[edge] = conductance[edge] * (voltages[source[edge]] - voltages[target[edge]]) + 0.0  # never −0


@exact_kernel
def _add_tree_currents(first: int, last: int, tree: TreeEdges, currents: Floats, flows: Floats) -> None:
    for group in range(len(flows)):
        for k in range(first, last):
            flows[group, tree.edge[k]] += np.float64(tree.direction[k]) * currents[group, tree.node[k]]


@exact_kernel
def _subtract_flows(
    first: int, last: int, source: Indices, target: Indices, flows: Floats, residual: Floats, lost: Floats
) -> None:
    """r − Ax in place, with the rounding of the sums gathered in lost."""
    for group in range(len(flows)):
        for edge in range(np.uint64(first), np.uint64(last)):
            v, w, flow = source[edge], target[edge], flows[group, edge]
            residual[group, v], rounding = two_sum(residual[group, v], -flow)
            lost[group, v] += rounding
            residual[group, w], rounding = two_sum(residual[group, w], flow)
            lost[group, w] += rounding
