"""Gathers the evidence for a verdict, cheapest first."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Floats
from minsum_server.compute.multivector import MultiVector, padded
from minsum_server.costs import memory
from minsum_server.solver.certify.bound import (
    Bound,
    Gain,
    Routing,
    bound_one_voltage,
    least_norm,
    mean_error,
    norm_without_routing,
    route,
    with_rounding,
)
from minsum_server.solver.certify.close_look import look_closely
from minsum_server.solver.certify.estimate import Estimate, Flows
from minsum_server.solver.certify.flow_bound import (
    bound_estimated_flows,
    bound_ohm_flows,
    bound_repaired_flows,
    circling,
)
from minsum_server.solver.certify.flows import flow_residual
from minsum_server.solver.certify.residual import EPSILON, VoltageResidual, energy_norm, find_residual, or_infinite
from minsum_server.solver.certify.spanning import SpanningForest
from minsum_server.solver.certify.verdict import Verdict
from minsum_server.solver.context import Context
from minsum_server.solver.system.right_hand_sides import RightHandSides
from minsum_server.solver.system.system import System


def judging_bytes(system: System, count: int, width: int, flows: bool) -> int:
    """What count right-hand sides and their verdicts take, in vectors of that width. Each thread sums by region."""
    graph, regions = system.graph, len(system.regions)
    sums = regions * (len(system.regions.bounds) - 1)
    lane = memory.VERDICT_LANE(graph.node_count, sums)
    circuit = memory.VERDICT_CIRCUIT(regions, sums, len(system.boundary.free))
    if flows:
        lane += memory.VERDICT_LANE_FLOWS.of(graph)
        circuit += memory.VERDICT_CIRCUIT_FLOWS(regions)
    if system.is_signed:
        lane += memory.WOODBURY_LANE(graph.node_count)
    numbering = memory.LISTING_PART(system.part.whole.node_count) if system.ranks.size > 1 else 0
    return width * lane + count * circuit + numbering


class _Carrier(NamedTuple):
    """A flow that carries the residual: that of the estimate's remainder, if any, and the rest along the forest."""

    rest: VoltageResidual  # what the remainder leaves of the residual
    routing: Routing  # of that
    remainder: MultiVector | None = None
    remainder_norm: Floats | float = 0.0


class Judge:
    """Judges the estimates of one method for one batch. Each verdict overwrites the vectors of the one before."""

    def __init__(
        self, sides: RightHandSides, spanning: Callable[[], SpanningForest], gain: Gain, context: Context, name: str
    ) -> None:
        self._sides = sides
        self._system = sides.system
        self._spanning = spanning
        self._gain = gain
        self._context = context
        self._name = name

    def __call__(self, estimate: Estimate) -> Verdict:
        if estimate.flows:
            return self._judge_estimated_flows(estimate, estimate.flows)
        sides, system, context = self._sides, self._system, self._context
        currents = self._vectors("residual", system.graph.node_count)
        residual = find_residual(system, sides.injections, estimate.voltages, currents)
        verdict = Verdict(sides, estimate, context.options, self._gain, residual)
        if not (context.options.certify or context.wants_flows):  # a residual alone never vouches for flows
            return verdict

        norm = energy_norm(system, estimate.voltages, residual)
        if context.wants_flows and context.options.voltages_suffice and not estimate.remainder:
            unrouted = norm_without_routing(system, residual, self._spanning())
            verdict = self._bound_by_ohms_law(verdict, residual, norm, unrouted)
            if not (verdict.satisfied and verdict.small_error.all()):
                verdict = self._bound_by_ohms_law(verdict, residual, norm, self._route(residual).norm)
        else:
            verdict = self._bound(verdict, residual, norm, self._carry(residual, estimate.remainder))
        return verdict if verdict.satisfied or system.is_signed else self._look_closely(verdict, residual, norm)

    def _judge_estimated_flows(self, estimate: Estimate, flows: Flows) -> Verdict:
        sides = self._sides
        residual = flow_residual(sides, flows, with_energy=True)
        bound, flow_bound = bound_estimated_flows(sides, self._spanning(), flows, estimate.voltages, residual)
        return Verdict(sides, estimate, self._context.options, self._gain, residual, bound, flow_bound)

    def _bound_by_ohms_law(self, verdict: Verdict, residual: VoltageResidual, norm: Floats, carried: Floats) -> Verdict:
        """carried is at least the energy norm of some flow that carries the residual."""
        sides, spanning, gain = self._sides, self._spanning(), self._gain
        error = gain.energy * with_rounding(sides, residual, norm, carried)
        truth = least_norm(sides, verdict.estimate.voltages, residual, norm, error)
        bound = Bound(error, truth, bound_one_voltage(sides, residual, spanning, error, gain))
        return replace(verdict, bound=bound, flow_bound=bound_ohm_flows(sides, spanning, gain, residual, norm, error))

    def _bound(self, verdict: Verdict, residual: VoltageResidual, norm: Floats, carrier: _Carrier) -> Verdict:
        sides, system, spanning, gain = self._sides, self._system, self._spanning(), self._gain
        voltages, (rest, routing, remainder, remainder_norm) = verdict.estimate.voltages, carrier
        error_with_remainder = gain.energy * with_rounding(sides, residual, norm + remainder_norm, routing.norm)
        error = error_with_remainder + remainder_norm
        truth = least_norm(sides, voltages, residual, norm, error)
        voltage_error = bound_one_voltage(sides, residual, spanning, error, gain)
        if remainder:
            largest = np.maximum(-rest.lowest, rest.highest) * (1 + system.floating)  # and so may its mean be
            beyond = bound_one_voltage(sides, residual, spanning, error_with_remainder, gain)
            voltage_error = np.fmin(voltage_error, largest + beyond)
        if not self._context.wants_flows:
            return replace(verdict, bound=Bound(error, truth, voltage_error))

        # Flows keep the digits of the remainder, which voltages cannot.
        if self._context.options.voltages_suffice:
            self._context.reserve_more(padded(sides.count) * memory.VERDICT_LANE_FLOWS.of(system.graph))
        out = self._vectors("flows", system.graph.edge_count)
        flow_bound = bound_repaired_flows(
            system, spanning, gain, voltages, remainder, rest, routing, error_with_remainder, out
        )
        return replace(verdict, bound=Bound(error_with_remainder, truth, voltage_error), flow_bound=flow_bound)

    def _carry(self, residual: VoltageResidual, remainder: MultiVector | None) -> _Carrier:
        """The remainder counts in those regions where it leaves less doubt than the forest alone."""
        direct = _Carrier(residual, self._route(residual))
        if not remainder:
            return direct
        helps = self._doubt(self._carry_with(residual, remainder)) < self._doubt(direct)
        helpful = np.where(helps[:, self._system.regions.label], remainder.rows(), 0)
        return self._carry_with(residual, MultiVector.of(helpful))

    def _carry_with(self, residual: VoltageResidual, remainder: MultiVector) -> _Carrier:
        system = self._system
        rest = find_residual(system, residual.currents, remainder)
        routing = self._route(replace(rest, norm=rest.norm + residual.norm))  # with the rounding of both
        norm = (1 + EPSILON * (system.regions.sizes + 8)) * energy_norm(system, remainder, rest)
        norm[:, -1] = 0
        return _Carrier(rest, routing, remainder, or_infinite(norm))

    def _doubt(self, carrier: _Carrier) -> Floats:
        if self._context.wants_flows:
            return circling(self._spanning(), self._gain, carrier.rest.absolute, carrier.routing.norm)
        return carrier.routing.norm

    def _route(self, residual: VoltageResidual) -> Routing:
        out = self._vectors("routing", self._system.graph.node_count + 1)
        return route(self._system, residual, self._spanning(), out)

    def _vectors(self, purpose: str, size: int) -> MultiVector:
        return self._context.vectors(f"{self._name} {purpose}", self._sides.count, size)

    def _look_closely(self, verdict: Verdict, residual: VoltageResidual, norm: Floats) -> Verdict:
        """Sharpen the bounds on voltages, in the columns where more iterations are not the obvious cure."""
        sides, system, estimate = self._sides, self._system, verdict.estimate
        misses_tolerance = (~verdict.meets_tolerance & ~verdict.voltage_wrong).any(axis=1)
        in_doubt = verdict.voltage_in_doubt.any(axis=1)
        chosen = np.where(misses_tolerance, estimate.settled, in_doubt | verdict.weakly_bounded)
        if verdict.gives_flows:  # they follow the routing, so only its bound holds for them
            chosen &= in_doubt
        if not chosen.any():
            return verdict

        self._context.reserve_more(memory.CLOSE_LOOK.of(system.graph, len(system.regions)))
        assert verdict.bound
        error, truth, voltage_error = verdict.bound
        assert voltage_error is not None
        carried, most_error = np.full((2, *error.shape), np.inf)
        least_error = np.zeros_like(error)
        suspects = {}
        for column in np.flatnonzero(chosen).tolist():
            voltages = estimate.voltages.column(column)
            look = look_closely(system, self._spanning(), sides.injections.column(column), voltages)
            carried[column] = look.carried
            most_error[column] = look.most_error
            least_error[column] = look.least_error
            for region in np.flatnonzero(verdict.voltage_in_doubt[column] & (look.suspect != NONE)).tolist():
                suspects[column, region] = int(look.suspect[region])
        voltage_error = np.fmin(voltage_error, most_error + mean_error(system, residual))
        if not verdict.gives_flows:
            error = np.minimum(error, with_rounding(sides, residual, norm, carried))
            truth = least_norm(sides, estimate.voltages, residual, norm, error)
        return replace(verdict, bound=Bound(error, truth, voltage_error), least_error=least_error, suspects=suspects)
