"""Gathers the evidence for a verdict, cheapest first."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import NONE
from minsum_server.solver.certify.bound import (
    Bound,
    Routing,
    bound_energy,
    bound_voltages,
    mean_error,
    route,
    route_with_remainder,
)
from minsum_server.solver.certify.close_look import look_closely
from minsum_server.solver.certify.estimate import Estimate, Flows
from minsum_server.solver.certify.flows import balanced_flows, bound_flows, flow_residual
from minsum_server.solver.certify.residual import Residual, VoltageResidual, find_residual
from minsum_server.solver.certify.spanning import SpanningForest
from minsum_server.solver.certify.verdict import Verdict
from minsum_server.solver.context import Context
from minsum_server.solver.system.right_hand_sides import RightHandSides
from minsum_server.solver.system.system import System


def judging_bytes(system: System, count: int, width: int, flows: bool) -> int:
    """What count right-hand sides and their verdicts take, in vectors of that width. Each thread sums by region."""
    nodes, edges, threads = system.graph.node_count, system.graph.edge_count, len(system.regions.bounds) - 1
    by_region = count * (190 + 80 * threads) + width * 40 * threads
    vectors = 26 * nodes + (17 * nodes + 10 * edges if flows else 0)
    numbering = 4 * system.part.whole.node_count if system.ranks.size > 1 else 0  # while a part lists its edges
    return width * vectors + by_region * len(system.regions) + count * 40 * len(system.boundary.free) + numbering


class Judge:
    """Judges the estimates of one method for one batch. Each verdict overwrites the vectors of the one before."""

    def __init__(
        self, sides: RightHandSides, spanning: Callable[[], SpanningForest], context: Context, name: str
    ) -> None:
        self._sides, self._spanning, self._context, self._name = sides, spanning, context, name

    def __call__(self, estimate: Estimate) -> Verdict:
        sides, context, system = self._sides, self._context, self._sides.system
        if estimate.flows:
            return self._judge_flows(estimate, estimate.flows)
        currents = context.vectors(f"{self._name} residual", sides.count, system.graph.node_count)
        residual = find_residual(system, sides.injections, estimate.voltages, currents)
        verdict = Verdict(sides, estimate, context.options.tolerance, context.wants_flows, residual)
        if not context.options.certify:
            return verdict
        routing = self._route(estimate, residual)
        bound = bound_voltages(sides, estimate.voltages, residual, self._spanning(), routing.norm)
        verdict = replace(verdict, bound=bound, routing=routing)
        return verdict if verdict.satisfied else self._look_closely(verdict, residual, bound)

    def flows(self, verdict: Verdict) -> tuple[Flows, Residual]:
        """The flows of a verdict's estimate, and their own residual."""
        sides, estimate = self._sides, verdict.estimate
        if estimate.flows:
            return estimate.flows, verdict.residual
        routing = verdict.routing or self._route(estimate, verdict.residual)
        out = self._context.vectors("flows", sides.count, sides.system.graph.edge_count)
        flows = balanced_flows(sides.system, estimate.voltages, routing, self._spanning(), out)
        return flows, flow_residual(sides, flows, with_energy=False)

    def _route(self, estimate: Estimate, residual: Residual) -> Routing:
        system, spanning = self._sides.system, self._spanning()
        out = self._context.vectors(f"{self._name} routing", self._sides.count, system.graph.node_count + 1)
        routing = route(system, residual, spanning, out)
        if estimate.remainder:
            return route_with_remainder(system, residual, spanning, routing, estimate.remainder)
        return routing

    def _judge_flows(self, estimate: Estimate, flows: Flows) -> Verdict:
        sides, options = self._sides, self._context.options
        residual = flow_residual(sides, flows, with_energy=True)
        bound = bound_flows(sides, flows, estimate.voltages, residual, self._spanning()) if options.certify else None
        return Verdict(sides, estimate, options.tolerance, True, residual, bound)

    def _look_closely(self, verdict: Verdict, residual: VoltageResidual, bound: Bound) -> Verdict:
        """Where more iterations are not the obvious cure, that is."""
        sides, estimate, system = self._sides, verdict.estimate, self._sides.system
        unmet = (verdict.unmet & ~verdict.wrong).any(axis=1)
        cautioned = verdict.doubtful.any(axis=1) | verdict.loose
        columns = np.flatnonzero(np.where(unmet, estimate.settled, cautioned))
        if not len(columns):
            return verdict
        self._context.reserve_more(80 * (system.graph.node_count + system.graph.edge_count + len(system.regions)))
        assert verdict.routing
        assert bound.voltage_error is not None
        carried, voltage_error = verdict.routing.norm.copy(), bound.voltage_error.copy()
        least_error, suspects, off_centre = np.zeros_like(carried), {}, mean_error(system, residual)
        for column in columns.tolist():
            voltages = estimate.voltages.column(column)
            look = look_closely(system, self._spanning(), sides.injections.column(column), voltages)
            if not self._context.wants_flows:  # flows are repaired by the routing, so its bound is theirs
                carried[column] = np.minimum(carried[column], look.carried)
            voltage_error[column] = np.fmin(voltage_error[column], look.most_error + off_centre[column])
            least_error[column] = look.least_error
            for region in np.flatnonzero(verdict.doubtful[column] & (look.suspect != NONE)).tolist():
                suspects[column, region] = int(look.suspect[region])
        bound = Bound(*bound_energy(sides, estimate.voltages, residual, carried), voltage_error)
        return replace(verdict, bound=bound, least_error=least_error, suspects=suspects)
