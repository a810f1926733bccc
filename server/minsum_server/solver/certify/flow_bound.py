"""Guaranteed bounds on the error of the flow on any one edge.

Flows that obey Kirchhoff's law are wrong only by a current that circles. The energy norm hardly sees one that circles
in a loop of tiny resistances, so it does not vouch for single flows. Two bounds do, and the smaller one counts:

- A current that a node misses adds at most its own size to any edge, whichever way it takes.
- A circling current of energy norm E puts at most E·√c on an edge, for the conductance c of the strongest loop.
"""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices
from minsum_server.compute.kernels import kernel
from minsum_server.compute.multivector import MultiVector, run_columns
from minsum_server.compute.threads import block_count, even_bounds
from minsum_server.solver.certify.bound import Bound, Gain, Routing, product, route
from minsum_server.solver.certify.estimate import Flows
from minsum_server.solver.certify.flows import flow_energy, ohm_flows, repaired
from minsum_server.solver.certify.residual import EPSILON, Residual, or_infinite
from minsum_server.solver.certify.spanning import SpanningForest
from minsum_server.solver.system.forest import spread_voltages
from minsum_server.solver.system.regions import quotient, sum_at
from minsum_server.solver.system.right_hand_sides import RightHandSides
from minsum_server.solver.system.system import System


class FlowBound(NamedTuple):
    """Floats are by column and region."""

    flows: Flows | None  # None if the voltages stand for them
    error: Floats  # at least the error of any one flow; never NaN
    largest: Floats  # the largest flow through an edge or a leak, or else the largest injection


class FlowSizes(NamedTuple):
    """Of the absolute flows through edges and leaks, by column and region."""

    total: Floats
    largest: Floats


def flow_sizes(system: System, flows: Flows) -> FlowSizes:
    graph, regions = system.graph, system.regions
    bounds = even_bounds(graph.edge_count, block_count(graph.edge_count))
    is_one_region = len(regions) == 2 and not len(system.fixed)
    given = graph.source, graph.target, regions.label, is_one_region, flows.edges
    blocks = run_columns(bounds, _add_up_flows, *given, sums=2 * len(regions))
    total = blocks[..., 0::2].sum(axis=0)
    largest = blocks[..., 1::2].max(axis=0)
    leaking = np.abs(flows.leaks.rows())
    np.add.at(total.T, regions.label[system.leaky], leaking.T)
    np.maximum.at(largest.T, regions.label[system.leaky], leaking.T)
    return FlowSizes(system.ranks.sum(total), system.ranks.highest(largest))


def circling(spanning: SpanningForest, gain: Gain, missed: Floats, energy_error: Floats) -> Floats:
    """The most that circles through any edge, given the sum of the currents that are missed and the energy norm."""
    by_sum = (1 + gain.flow) * missed  # once along the forest, and once the way that it really takes
    by_energy = product(np.sqrt(spanning.loop_conductance), energy_error)
    return or_infinite(np.fmin(by_sum, by_energy))


def bound_repaired_flows(
    system: System,
    spanning: SpanningForest,
    gain: Gain,
    voltages: MultiVector,
    remainder: MultiVector | None,
    residual: Residual,
    routing: Routing,
    energy_error: Floats,
    out: MultiVector,
) -> FlowBound:
    """Ohm's-law flows of the voltages and their remainder, plus the routing of the residual that those leave."""
    flows = ohm_flows(system, voltages, out)
    cancelled: Floats | float = 0.0  # where the remainder's flows undo those of the voltages, both were rounded
    if remainder:
        more = ohm_flows(system, remainder)
        cancelled = 2 * flow_sizes(system, more).total
        flows.edges.numbers += more.edges.numbers
        flows.leaks.numbers += more.leaks.numbers
    flows = repaired(system, flows, spanning, routing.currents)
    total, largest = flow_sizes(system, flows)
    missed = residual.absolute + 4 * EPSILON * (total + cancelled)  # rounding a flow is like missing a little current
    own_rounding = routing.rounding + 4 * EPSILON * (largest + cancelled)
    return _flow_bound(flows, circling(spanning, gain, missed, energy_error) + own_rounding, largest)


def bound_ohm_flows(
    sides: RightHandSides, spanning: SpanningForest, gain: Gain, residual: Residual, norm: Floats, energy_error: Floats
) -> FlowBound:
    """For flows that the caller will take from the voltages by Ohm's law alone. norm is that of the voltages."""
    root_conductance = np.sqrt(spanning.strongest)
    by_sum = gain.flow * residual.absolute + gain.energy * 4 * EPSILON * norm * root_conductance
    largest_injection = np.maximum(sides.injected.highest, -sides.injected.lowest)
    return _flow_bound(None, np.fmin(by_sum, energy_error * root_conductance), largest_injection)


def bound_estimated_flows(
    sides: RightHandSides, spanning: SpanningForest, flows: Flows, voltages: MultiVector, residual: Residual
) -> tuple[Bound, FlowBound]:
    """Bound the error of one column of flows that miss Kirchhoff's law, by the duality gap.

    Their repair x obeys it, and then ‖x − x*‖ ≤ ‖x − Ohm(ν)‖ for any voltages ν. On each edge, that difference also
    acts as a current that its two ends miss. Two ν are tried: the estimate's own, and those that x implies along the
    forest, which serve where the estimate's oscillate or have lost a small drop.
    """
    system, regions = sides.system, sides.system.regions
    routing = route(system, residual, spanning)
    copy = Flows(*(MultiVector.of(part.rows().copy()) for part in flows))
    feasible = repaired(system, copy, spanning, routing.currents)
    gap, summed_gap = np.fmin(_gap(system, feasible, voltages), _gap_along_forest(sides, spanning, feasible))
    slack = 1 + EPSILON * (regions.sizes + 4)
    norm, total = _norm_and_sum(system, feasible)
    gap = gap * slack + 8 * EPSILON * (norm + routing.norm)
    summed_gap = summed_gap * slack + 8 * EPSILON * total + routing.rounding

    # Where no fixed voltage drives a current, x* is the feasible flow of least energy, orthogonal to x − x*.
    least = norm / slack
    truth = np.where(sides.level, np.sqrt(np.maximum(least**2 - gap**2, 0)), least - gap)
    truth = np.fmax(truth, _floor_by_degree(sides))
    truth[~(truth < np.inf)] = 0
    error = or_infinite(routing.norm + gap)
    error[:, -1] = truth[:, -1] = 0
    repair = np.fmin(residual.absolute + routing.rounding, product(routing.norm, np.sqrt(spanning.strongest)))
    edge_error = repair + circling(spanning, Gain(), summed_gap, gap)
    return Bound(error, truth, None), _flow_bound(flows, edge_error, flow_sizes(system, flows).largest)


def least_certain_edge(system: System, spanning: SpanningForest, voltages: Floats, error: float, region: int) -> int:
    """The edge of the whole graph whose flow has the weakest bound, given the error in the energy norm."""
    graph = spanning.graph
    of_rounding = EPSILON * graph.conductance * np.abs(voltages[graph.source] - voltages[graph.target])
    of_circling = min(error, 1e100) * np.sqrt(graph.conductance) * spanning.chords()
    candidates = np.flatnonzero((system.regions_of(slice(None)) == region) & (graph.conductance > 0))
    own = (-np.inf, int(NONE))
    if len(candidates):
        uncertainty = or_infinite(of_rounding + of_circling)[candidates]
        edge = candidates[uncertainty.argmax()]
        own = float(uncertainty.max()), int(edge if system.part.edges is None else system.part.edges[edge])
    return max(system.ranks.collect(own))[1]


def _flow_bound(flows: Flows | None, error: Floats, largest: Floats) -> FlowBound:
    error = or_infinite(error)
    error[:, -1] = 0  # a flow between two fixed nodes is Ohm's law and nothing more
    # The flows of a region that carries nothing may be a trace of rounding, which no error is small beside.
    negligible = EPSILON * largest[:, :-1].max(axis=1, initial=0, keepdims=True)
    return FlowBound(flows, error, np.maximum(largest, negligible))


def _gap(system: System, flows: Flows, voltages: MultiVector) -> Floats:
    """The sizes of x − Ohm(ν)."""
    return _norm_and_sum(system, _difference(flows, ohm_flows(system, voltages)))


def _gap_along_forest(sides: RightHandSides, spanning: SpanningForest, flows: Flows) -> Floats:
    """The implied voltages are kept apart from the starting ones, whose offset would take the digits of a drop."""
    system = sides.system
    starting = ohm_flows(system, sides.start())
    rest = _difference(flows, starting)
    node, edge, direction, _ = spanning.edges
    upward = sum_at(system.leaky, rest.leaks.column(0), system.graph.node_count)
    upward[node] = direction * rest.edges.column(0)[edge]
    implied = np.zeros(system.graph.node_count + 1)
    spread_voltages(spanning.forest, upward, implied)
    return _gap(system, rest, MultiVector.of(implied)) + 8 * EPSILON * _norm_and_sum(system, starting)


def _norm_and_sum(system: System, flows: Flows) -> Floats:
    """The energy norm, and the sum of the absolute flows."""
    return np.array([np.sqrt(flow_energy(system, flows)), flow_sizes(system, flows).total])


def _difference(one: Flows, other: Flows) -> Flows:
    return Flows(*(MultiVector.of(own.rows() - less.rows()) for own, less in zip(one, other, strict=True)))


def _floor_by_degree(sides: RightHandSides) -> Floats:
    """Carrying b_v away from v dissipates at least b_v² / d_v, and an edge serves at most two nodes."""
    system, graph = sides.system, sides.system.graph
    degree = system.leak + sum(
        sum_at(ends, graph.conductance, graph.node_count) for ends in (graph.source, graph.target)
    )
    return 0.7 * np.sqrt(system.regions.sum(quotient(sides.injections.column(0) ** 2, degree)))


@kernel
def _add_up_flows(
    first: int,
    last: int,
    source: Indices,
    target: Indices,
    label: Indices,
    is_one_region: bool,
    columns: Floats,
    out: Floats,
) -> None:
    """out has two entries for each region: the sum of the absolute flows, and the largest."""
    for group in range(len(out)):
        flows, sums = columns[group], out[group]
        zero = sums[0]
        edge = np.uint64(first)
        while edge < last:
            region = min(label[source[edge]], label[target[edge]])
            total = largest = zero
            while edge < last and (is_one_region or min(label[source[edge]], label[target[edge]]) == region):
                total += abs(flows[edge])
                largest = max(largest, abs(flows[edge]))
                edge += np.uint64(1)
            sums[2 * region] += total
            sums[2 * region + 1] = max(sums[2 * region + 1], largest)
