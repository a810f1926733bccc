"""Flows: from voltages by Ohm's law, repaired to obey Kirchhoff's, and bounded by the duality gap."""

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices
from minsum_server.compute.kernels import exact_kernel
from minsum_server.compute.multivector import MultiVector, run_columns
from minsum_server.compute.threads import block_count, even_bounds
from minsum_server.solver.certify.bound import Bound, Routing, route
from minsum_server.solver.certify.estimate import Flows
from minsum_server.solver.certify.residual import EPSILON, Residual, or_infinite, two_sum
from minsum_server.solver.certify.spanning import SpanningForest, TreeEdges
from minsum_server.solver.system.forest import spread_voltages
from minsum_server.solver.system.regions import quotient, sum_at
from minsum_server.solver.system.right_hand_sides import RightHandSides
from minsum_server.solver.system.system import System


def ohm_flows(system: System, voltages: MultiVector, out: MultiVector | None = None) -> Flows:
    graph = system.graph
    out = out or MultiVector(voltages.count, graph.edge_count)
    bounds = even_bounds(graph.edge_count, block_count(graph.edge_count))
    run_columns(bounds, _ohm, graph.source, graph.target, graph.conductance, voltages, out)
    return Flows(out, MultiVector.of(system.leak[system.leaky] * voltages.at(system.leaky)))


def balanced_flows(
    system: System, voltages: MultiVector, routing: Routing, spanning: SpanningForest, out: MultiVector
) -> Flows:
    """Ohm's-law flows, plus the very flow by which the error bound carries their residual."""
    flows = ohm_flows(system, voltages, out)
    if routing.remainder:
        for part, more in zip(flows, ohm_flows(system, routing.remainder), strict=True):
            part.numbers += more.numbers
    return _repaired(system, flows, spanning, routing.currents)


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
    return Residual.of(system, currents, totals, _energy(system, flows) if with_energy else np.zeros_like(totals.sum))


def bound_flows(
    sides: RightHandSides, flows: Flows, voltages: MultiVector, residual: Residual, spanning: SpanningForest
) -> Bound:
    """Bound the error of one column of flows that miss Kirchhoff's law.

    Their repair x obeys it, and then ‖x − x*‖ ≤ ‖x − Ohm(ν)‖ for any voltages ν. Two are tried: the estimate's own,
    and those that x implies along the forest, which serve where the estimate's oscillate.
    """
    system, regions = sides.system, sides.system.regions
    routing = route(system, residual, spanning)
    copy = Flows(*(MultiVector.of(part.rows().copy()) for part in flows))
    feasible = _repaired(system, copy, spanning, routing.currents)
    node, edge, direction, _ = spanning.edges
    upward = sum_at(system.leaky, feasible.leaks.column(0), system.graph.node_count)
    upward[node] = direction * feasible.edges.column(0)[edge]
    implied = np.append(sides.start().column(0), 0.0)
    spread_voltages(spanning.forest, upward, implied)

    gap = np.full((1, len(regions)), np.inf)
    for candidate in (voltages, MultiVector.of(implied)):
        pairs = zip(feasible, ohm_flows(system, candidate), strict=True)
        difference = Flows(*(MultiVector.of(one.rows() - other.rows()) for one, other in pairs))
        gap = np.fmin(gap, np.sqrt(_energy(system, difference)))
    slack = 1 + EPSILON * (regions.sizes + 4)
    energy_norm = np.sqrt(_energy(system, feasible))
    gap = gap * slack + 8 * EPSILON * (energy_norm + routing.norm)
    # Where no fixed voltage drives a current, x* is the feasible flow of least energy, orthogonal to x − x*.
    least = energy_norm / slack
    truth = np.where(sides.level, np.sqrt(np.maximum(least**2 - gap**2, 0)), least - gap)
    error, truth = or_infinite(routing.norm + gap), np.fmax(truth, _floor_by_degree(sides))
    truth[~(truth < np.inf)] = error[:, -1] = truth[:, -1] = 0
    return Bound(error, truth, None)


def _repaired(system: System, flows: Flows, spanning: SpanningForest, currents: MultiVector) -> Flows:
    """Add the currents that a residual was routed by to the forest's edges, in place."""
    edges = spanning.edges
    run_columns(np.array([0, len(edges.node)]), _add_tree_currents, edges, currents, flows.edges)
    flows.leaks.numbers[:, np.searchsorted(system.leaky, edges.leaky)] += currents.numbers[:, edges.leaky]
    return flows


def _floor_by_degree(sides: RightHandSides) -> Floats:
    """Carrying b_v away from v dissipates at least b_v² / d_v, and an edge serves at most two nodes."""
    system, graph = sides.system, sides.system.graph
    degree = system.leak + sum(
        sum_at(ends, graph.conductance, graph.node_count) for ends in (graph.source, graph.target)
    )
    return 0.7 * np.sqrt(system.regions.sum(quotient(sides.injections.column(0) ** 2, degree)))


def _energy(system: System, flows: Flows) -> Floats:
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
