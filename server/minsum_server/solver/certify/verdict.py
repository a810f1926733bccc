"""The one place that decides what has converged, what is in doubt, and where a method should go on.

Every test here has the form `error <= allowed`, so that NaN fails it. Arrays have a row for each column and, unless
noted, an entry for each region.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from minsum_server.compute.arrays import Flags, Floats
from minsum_server.compute.caching import cached_property
from minsum_server.solver.certify.bound import Bound, Gain, voltage_span
from minsum_server.solver.certify.estimate import Estimate
from minsum_server.solver.certify.flow_bound import FlowBound
from minsum_server.solver.certify.residual import EPSILON, Residual, VoltageResidual, or_infinite
from minsum_server.solver.problem import Batch, DrivenFlows, Options
from minsum_server.solver.system.regions import norm, quotient
from minsum_server.solver.system.right_hand_sides import RightHandSides

DOUBT = 0.01  # of the voltages' range: a voltage that may be wrong by more is in doubt

_ROUNDING = 1e-12  # no single value is asked for a smaller relative error, since a bound must allow for rounding
_FAR = 1e30  # stands for an infinite shortfall, so that it can be divided


def allowed_error(tolerance: float) -> float:
    """The relative error that any one value may have. The tolerance limits a norm, and a bound lies above that."""
    return max(min(100 * tolerance, DOUBT), tolerance, _ROUNDING)


def is_accurate(errors: Floats, tolerance: float) -> Flags:
    """For values that an analysis has derived from judged solves, given bounds on their relative errors."""
    return errors <= allowed_error(tolerance)


def margin_for_driven_flows(batch: Batch, driven: DrivenFlows, tolerance: float) -> float:
    """How many times better one circuit's flows must be, where phase shifters cancel most of those that were judged."""
    if not len(driven.edges) or not batch.diagnostics.converged:
        return 1.0
    assert batch.flow_errors is not None
    judged = batch.values.column(0)
    largest = np.abs(driven.add_to(judged.copy())).max()
    if is_accurate(quotient(batch.flow_errors, largest), tolerance).all():
        return 1.0
    return float(np.minimum(quotient(np.abs(judged).max(), largest), _FAR))


def weak_evidence(tolerance: float) -> float:
    """A relative error in the energy norm above which a converged answer deserves a word of caution."""
    return max(math.sqrt(tolerance), 1000 * tolerance)


def residual_goal(sides: RightHandSides, estimate: Estimate, tolerance: float, gain: Gain) -> Floats:
    """The residual that is small beside both the right-hand side and the currents that really flow."""
    return tolerance / gain.energy * np.minimum(sides.norm, sides.real_currents(estimate.voltages))


@dataclass(frozen=True, eq=False)
class Verdict:
    sides: RightHandSides
    estimate: Estimate
    options: Options
    gain: Gain
    residual: Residual
    bound: Bound | None = None
    flow_bound: FlowBound | None = None  # if flows are asked for
    least_error: Floats | float = 0.0  # some voltage is known to be wrong by this much
    suspects: dict[tuple[int, int], int] = field(default_factory=dict)  # by column and region: a node in doubt

    # The evidence, as relative errors. Each is infinite where nothing is known.

    @cached_property
    def relative_residual(self) -> Floats:
        """By column."""
        return or_infinite(quotient(norm(self.residual.norm), norm(self.sides.norm)))

    @cached_property
    def error_bound(self) -> Floats:
        """By column, in the energy norm."""
        if self.bound is None:
            return np.full(self.sides.count, np.inf)
        return or_infinite(quotient(norm(self.bound.error), norm(self.bound.truth)))

    @cached_property
    def energy_bounds(self) -> Floats:
        if self.bound is None:
            return self._everywhere(np.inf)
        return or_infinite(quotient(self.bound.error, self.bound.truth))

    @cached_property
    def voltage_bounds(self) -> Floats:
        """The error of any one voltage, beyond its own rounding, as a share of the range."""
        if self.bound is None or self.bound.voltage_error is None:
            return self._everywhere(np.inf)
        return self._share_of_range(self.bound.voltage_error)

    @cached_property
    def flow_bounds(self) -> Floats:
        """The error of any one flow, as a share of the largest, once the caller has magnified it."""
        if self.flow_bound is None:
            return self._everywhere(np.inf)
        share = or_infinite(quotient(self.flow_bound.error, self.flow_bound.largest))
        return np.where(share <= _ROUNDING, 0, share * self.options.flow_margin)

    @property
    def gives_flows(self) -> bool:
        return self.flow_bound is not None and self.flow_bound.flows is not None

    # Three ways to meet the tolerance.

    @cached_property
    def small_residual(self) -> Flags:
        """A region's own residual counts only if the whole answer meets the tolerance too."""
        tolerance, residual = self.options.tolerance, self.residual.norm
        whole_meets_it = (self.relative_residual <= tolerance) | (self.error_bound <= tolerance)
        region_meets_it = residual <= tolerance * self.sides.norm
        is_beyond_blame = (residual <= 0) & (self.bound is None)
        return np.where(whole_meets_it[:, None], region_meets_it, is_beyond_blame)

    @cached_property
    def small_error(self) -> Flags:
        return self.energy_bounds <= self.options.tolerance

    @cached_property
    def each_value_close(self) -> Flags:
        """Every value that is asked for is known to within the tolerance. Close voltages say nothing about flows."""
        if self.flow_bound is None:
            return self.voltage_bounds <= self.options.tolerance
        return (self.flow_bounds <= self.options.tolerance) & self.gives_flows

    @cached_property
    def meets_tolerance(self) -> Flags:
        return self.small_residual | self.small_error | self.each_value_close

    # What can still be the matter with single values.

    @cached_property
    def out_of_range(self) -> Flags:
        """The maximum principle: a voltage exceeds all that its region is tied to only if some current is injected."""
        residual, sides, system = self.residual, self.sides, self.sides.system
        if not isinstance(residual, VoltageResidual) or system.is_signed or system.floating[:-1].all():
            return np.zeros(sides.norm.shape, np.bool_)
        above = np.where(sides.injected.highest > 0, 0, residual.highest - sides.ties.highest)
        below = np.where(sides.injected.lowest < 0, 0, sides.ties.lowest - residual.lowest)
        within = self._share_of_range(np.maximum(above, below)) <= min(DOUBT, 100 * self.options.tolerance)
        outside: Flags = ~within & ~system.floating
        return outside

    @cached_property
    def voltage_wrong(self) -> Flags:
        """Some voltage is provably wrong, whatever the residual."""
        if not np.any(self.least_error):
            return self.out_of_range
        return self.out_of_range | ~(self._share_of_range(self.least_error) <= DOUBT)

    @cached_property
    def voltage_in_doubt(self) -> Flags:
        if self.bound is None or self.bound.voltage_error is None:
            return self.voltage_wrong
        return self.voltage_wrong | ~(self.voltage_bounds <= DOUBT)

    @cached_property
    def flow_in_doubt(self) -> Flags:
        if self.flow_bound is None:
            return np.zeros(self.sides.norm.shape, np.bool_)
        return ~is_accurate(self.flow_bounds, self.options.tolerance)

    @cached_property
    def doubtful(self) -> Flags:
        return self.voltage_in_doubt | self.flow_in_doubt

    @cached_property
    def weakly_bounded(self) -> Flags:
        """By column: whether the bound allows half the digits to be wrong."""
        if self.bound is None:
            return np.zeros(self.sides.count, np.bool_)
        has_half_the_digits = self.error_bound <= weak_evidence(self.options.tolerance)
        is_vouched_for = (self.small_error | self.each_value_close).all(axis=1)
        weak: Flags = ~(has_half_the_digits | is_vouched_for)
        return weak

    # The verdict.

    @cached_property
    def unconverged(self) -> Flags:
        """An answer has converged if this holds for none of its regions."""
        return ~self.meets_tolerance | self.voltage_wrong | self.flow_in_doubt

    @cached_property
    def satisfied(self) -> bool:
        """Whether every column has converged and needs no word of caution."""
        return not (self.unconverged.any() or self.doubtful.any() or self.weakly_bounded.any())

    def is_better_than(self, other: "Verdict") -> bool:
        return self._faults() < other._faults()

    # Where a method should go on. A shortfall is how many times too large an error still is.

    @cached_property
    def goal(self) -> Floats:
        return residual_goal(self.sides, self.estimate, self.options.tolerance, self.gain)

    @cached_property
    def flow_shortfall(self) -> Floats:
        """Elimination gains many digits by one more pass, so its flows aim at the tolerance itself."""
        if self.flow_bound is None:
            return self._everywhere(0.0)
        tolerance = self.options.tolerance
        aim = tolerance if self.estimate.exact and self.gives_flows else allowed_error(tolerance)
        return np.minimum(self.flow_bounds / aim, _FAR)

    @cached_property
    def shortfall(self) -> Floats:
        """A method goes on where this exceeds 1. That asks for more than convergence where the evidence is weak."""
        shortfall = np.maximum(self._norm_shortfall(), self.flow_shortfall)
        if self.voltage_in_doubt.any():
            of_voltages = np.clip(self.voltage_bounds / DOUBT, 2, _FAR)
            shortfall = np.maximum(shortfall, of_voltages * self.voltage_in_doubt)
        can_be_corrected = (self.residual.norm > 0) & (self.residual.norm < np.inf)
        is_finished = self.each_value_close & self.estimate.settled
        return np.where(can_be_corrected & ~is_finished, np.fmin(shortfall, 1e300), 0)

    def _norm_shortfall(self) -> Floats:
        of_residual = quotient(self.residual.norm, self.goal)
        if self.bound is None:
            return of_residual
        tolerance, bounds = self.options.tolerance, np.minimum(self.energy_bounds, _FAR)
        of_error = bounds / tolerance
        of_either = np.minimum(of_residual, of_error)
        of_half_the_digits = bounds / math.sqrt(tolerance)
        shortfall = np.maximum(of_either, of_half_the_digits)
        # A small residual is not enough for a region while the whole answer misses the tolerance.
        needs_small_error = (~self.meets_tolerance | self.voltage_wrong) & (shortfall <= 1)
        return np.where(needs_small_error, of_error, shortfall)

    def _faults(self) -> tuple[float, ...]:
        """The gravest first."""
        if self.gives_flows:
            errors = self.flow_bounds
        elif self.bound is not None and self.bound.voltage_error is not None:
            errors = self.bound.voltage_error
        else:
            errors = self.residual.norm
        overflowed = np.isinf(self.residual.norm).sum()
        return overflowed, self.unconverged.sum(), self.doubtful.sum(), self.weakly_bounded.sum(), errors.max()

    @cached_property
    def _range(self) -> Floats:
        assert isinstance(self.residual, VoltageResidual)
        return voltage_span(self.sides, self.residual)

    def _share_of_range(self, error: Floats | float) -> Floats:
        assert isinstance(self.residual, VoltageResidual)
        rounding = 4 * EPSILON * np.maximum(-self.residual.lowest, self.residual.highest)
        return or_infinite(quotient(np.maximum(error - rounding, 0), self._range))

    def _everywhere(self, value: float) -> Floats:
        return np.full_like(self.sides.norm, value)
