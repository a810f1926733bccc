"""Flows: from voltages by Ohm's law, repaired to obey Kirchhoff's, and judged."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices
from minsum_server.compute.kernels import exact_kernel
from minsum_server.compute.threads import block_count, even_bounds, run_ranges
from minsum_server.solver.assessment import EPSILON, Assessment, assess, route, subtract_flows
from minsum_server.solver.circuit import Load
from minsum_server.solver.forest import SpanningForest, spread_voltages
from minsum_server.solver.layout import Layout
from minsum_server.solver.regions import quotient


class Flows(NamedTuple):
    edges: Floats  # from source to target, in edge order
    leaks: Floats  # to earth, by node


def ohm_flows(layout: Layout, voltages: Floats) -> Flows:
    graph = layout.graph
    flows = np.empty(graph.edge_count)
    bounds = even_bounds(len(flows), block_count(len(flows)))
    run_ranges(bounds, _ohm, graph.source, graph.target, graph.conductance, voltages, flows)
    return Flows(flows, layout.leak * voltages[: graph.node_count])


def repaired(flows: Flows, spanning: SpanningForest, currents: Floats) -> Flows:
    """Add the currents that a residual was routed by to the forest's edges, in place."""
    node, edge, direction, leaky = spanning.edges
    flows.edges[edge] += direction * currents[node]
    flows.leaks[leaky] += currents[leaky]
    return flows


def balanced_flows(voltages: Floats, assessment: Assessment, spanning: SpanningForest) -> Flows:
    """Ohm's-law flows, plus the very flow by which the error bound carries their residual."""
    flows = ohm_flows(assessment.load.layout, voltages)
    if assessment.remainder is not None:
        lacking, assessment = assessment.remainder
        for part, more in zip(flows, ohm_flows(assessment.load.layout, lacking), strict=True):
            part += more
    return repaired(flows, spanning, route(assessment, spanning).currents)


def assess_flows(load: Load, flows: Flows, with_energy: bool = True) -> Assessment:
    graph = load.layout.graph
    residual, lost = load.injections - flows.leaks, np.zeros(graph.node_count)
    subtract_flows(graph.source, graph.target, flows.edges, residual, lost)
    return assess(load, residual + lost, _power(load.layout, flows) if with_energy else None)


def certify_flows(assessment: Assessment, flows: Flows, voltages: Floats, spanning: SpanningForest) -> Assessment:
    """Bound the error of flows that miss Kirchhoff's law.

    Their repair x obeys it, and then ‖x − x*‖ ≤ ‖x − Ohm(ν)‖ for any voltages ν. Two are tried: the estimate's own,
    and those that x implies along the forest, which serve where the estimate's oscillate.
    """
    load, forest = assessment.load, spanning.forest
    layout, regions = load.layout, load.layout.regions
    routing = route(assessment, spanning)
    feasible = repaired(Flows(flows.edges.copy(), flows.leaks.copy()), spanning, routing.currents)
    node, edge, direction, _ = spanning.edges
    upward = feasible.leaks.copy()
    upward[node] = direction * feasible.edges[edge]
    implied = np.append(load.start, 0.0)
    spread_voltages(forest, upward, implied)

    def size(flows: Flows) -> Floats:
        return np.sqrt(regions.totals(_power(layout, flows)).sum)

    gap = np.full(len(regions), np.inf)
    for candidate in (voltages, implied):
        ohm = ohm_flows(layout, candidate)
        gap = np.minimum(gap, size(Flows(feasible.edges - ohm.edges, feasible.leaks - ohm.leaks)))
    slack = 1 + EPSILON * (regions.sizes + 4)
    energy_norm = size(feasible)
    gap = gap * slack + 8 * EPSILON * (energy_norm + routing.size)
    # Where no fixed voltage drives a current, x* is the feasible flow of least energy, orthogonal to x − x*.
    truth = np.where(load.level, np.sqrt(np.maximum((energy_norm / slack) ** 2 - gap**2, 0)), energy_norm / slack - gap)
    error, truth = routing.size + gap, np.maximum(truth, _floor_by_degree(load))
    error[-1] = truth[-1] = 0
    return replace(assessment, error=error, truth=truth)


def _floor_by_degree(load: Load) -> Floats:
    """Carrying b_v away from v dissipates at least b_v² / d_v, and an edge serves at most two nodes."""
    layout, graph = load.layout, load.layout.graph
    degree = layout.leak + sum(
        np.bincount(ends, graph.conductance, graph.node_count) for ends in (graph.source, graph.target)
    )
    return 0.7 * np.sqrt(layout.regions.totals(quotient(load.injections**2, degree)).sum)


def _power(layout: Layout, flows: Flows) -> Floats:
    """The power by node; an edge's goes to a free end if it has one."""
    graph = layout.graph
    owner = np.where(layout.position[graph.source] == NONE, graph.target, graph.source)
    on_edges = np.bincount(owner, quotient(flows.edges, graph.conductance) * flows.edges, graph.node_count)
    return on_edges + quotient(flows.leaks, layout.leak) * flows.leaks


@exact_kernel
def _ohm(
    first: int, last: int, source: Indices, target: Indices, conductance: Floats, voltages: Floats, flows: Floats
) -> None:
    for edge in range(first, last):
        flows[edge] = conductance[edge] * (voltages[source[edge]] - voltages[target[edge]]) + 0.0  # never −0
