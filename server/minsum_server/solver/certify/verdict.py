"""The one place that decides what has converged.

Every test here has the form `error <= allowed`, so that NaN fails it. Arrays have a row for each column and, unless
noted, an entry for each region.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from minsum_server.compute.arrays import Flags, Floats
from minsum_server.compute.caching import cached_property
from minsum_server.solver.certify.bound import Bound, Routing, voltage_span
from minsum_server.solver.certify.estimate import Estimate
from minsum_server.solver.certify.residual import EPSILON, Residual, VoltageResidual, or_infinite
from minsum_server.solver.system.regions import norm, quotient
from minsum_server.solver.system.right_hand_sides import RightHandSides

DOUBT = 0.01  # of the voltages' range: a voltage that may be wrong by more is in doubt


@dataclass(frozen=True, eq=False)
class Verdict:
    sides: RightHandSides
    estimate: Estimate
    tolerance: float
    wants_flows: bool
    residual: Residual
    bound: Bound | None = None
    routing: Routing | None = None
    least_error: Floats | float = 0.0  # some voltage is known to be wrong by this much
    suspects: dict[tuple[int, int], int] = field(default_factory=dict)  # by column and region: a node in doubt

    @cached_property
    def relative_residual(self) -> Floats:
        """By column."""
        return or_infinite(quotient(norm(self.residual.norm), norm(self.sides.norm)))

    @cached_property
    def error_bound(self) -> Floats:
        """By column; infinite without a bound."""
        if self.bound is None:
            return np.full(self.sides.count, np.inf)
        return or_infinite(quotient(norm(self.bound.error), norm(self.bound.truth)))

    @cached_property
    def bounds(self) -> Floats:
        if self.bound is None:
            return np.full_like(self.sides.norm, np.inf)
        return or_infinite(quotient(self.bound.error, self.bound.truth))

    @cached_property
    def span(self) -> Floats:
        if not isinstance(self.residual, VoltageResidual):
            return np.zeros_like(self.sides.norm)
        return voltage_span(self.sides, self.residual)

    @cached_property
    def voltage_bounds(self) -> Floats:
        """The error of any one voltage, beyond its own rounding, as a share of the range; infinite without a bound."""
        if self.bound is None or self.bound.voltage_error is None:
            return np.full_like(self.sides.norm, np.inf)
        return self._share_of_span(self.bound.voltage_error)

    @cached_property
    def out_of_range(self) -> Flags:
        """The maximum principle: a voltage exceeds all that its region is tied to only if some current is injected."""
        residual, sides = self.residual, self.sides
        if not isinstance(residual, VoltageResidual) or sides.system.floating[:-1].all():
            return np.zeros(sides.norm.shape, np.bool_)
        above = np.where(sides.injected.highest > 0, 0, residual.highest - sides.ties.highest)
        below = np.where(sides.injected.lowest < 0, 0, sides.ties.lowest - residual.lowest)
        within = self._share_of_span(np.maximum(above, below)) <= min(DOUBT, 100 * self.tolerance)
        outside: Flags = ~within & ~sides.system.floating
        return outside

    @cached_property
    def wrong(self) -> Flags:
        """The regions where some voltage is provably wrong, whatever the residual."""
        if not np.any(self.least_error):
            return self.out_of_range
        return self.out_of_range | ~(self._share_of_span(self.least_error) <= DOUBT)

    @cached_property
    def doubtful(self) -> Flags:
        if self.bound is None or self.bound.voltage_error is None:
            return self.wrong
        return self.wrong | ~(self.voltage_bounds <= DOUBT)

    @cached_property
    def pinned_down(self) -> Flags:
        """The regions where every voltage is known to within the tolerance. That says nothing about flows."""
        return (self.voltage_bounds <= self.tolerance) & (not self.wants_flows)

    @cached_property
    def unmet(self) -> Flags:
        """The regions that keep an answer from having converged: each must meet the tolerance, and so must all."""
        tolerance, residual = self.tolerance, self.residual.norm
        whole = ((self.relative_residual <= tolerance) | (self.error_bound <= tolerance))[:, None]
        small = np.where(whole, residual <= tolerance * self.sides.norm, (residual <= 0) & (self.bound is None))
        unmet: Flags = ~(small | (self.bounds <= tolerance) | self.pinned_down) | self.wrong
        return unmet

    @cached_property
    def loose(self) -> Flags:
        """By column: whether the bound allows half the digits to be wrong."""
        if self.bound is None:
            return np.zeros(self.sides.count, np.bool_)
        vouched = (self.pinned_down | (self.bounds <= self.tolerance)).all(axis=1)
        loose: Flags = ~((self.error_bound <= weak_evidence(self.tolerance)) | vouched)
        return loose

    @cached_property
    def satisfied(self) -> bool:
        """Whether every column has converged and needs no word of caution."""
        return not (self.unmet.any() or self.doubtful.any() or self.loose.any())

    @cached_property
    def goal(self) -> Floats:
        return residual_goal(self.sides, self.estimate, self.tolerance)

    @cached_property
    def shortfall(self) -> Floats:
        """How many times too large the error still is. A method goes on where this exceeds 1.

        That asks for more than convergence where a small residual is weak evidence: if the pull of the fixed nodes
        dwarfs the currents that really flow, if half the digits may be wrong, and if a voltage is in doubt.
        """
        shortfall = quotient(self.residual.norm, self.goal)
        if self.bound is not None:
            bounds = np.minimum(self.bounds, 1e30)
            shortfall = np.maximum(np.minimum(shortfall, bounds / self.tolerance), bounds / math.sqrt(self.tolerance))
            shortfall = np.where(self.unmet & (shortfall <= 1), bounds / self.tolerance, shortfall)
        if self.doubtful.any():
            shortfall = np.where(
                self.doubtful, np.maximum(shortfall, np.clip(self.voltage_bounds / DOUBT, 2, 1e30)), shortfall
            )
        hopeful = (self.residual.norm > 0) & (self.residual.norm < np.inf) & ~(self.pinned_down & self.estimate.settled)
        return np.where(hopeful, np.fmin(shortfall, 1e300), 0)

    def is_better_than(self, other: "Verdict") -> bool:
        return self._faults() < other._faults()

    def _faults(self) -> tuple[float, ...]:
        errors = (
            self.residual.norm if self.bound is None or self.bound.voltage_error is None else self.bound.voltage_error
        )
        overflowed = np.isinf(self.residual.norm).sum()
        return overflowed, self.unmet.sum(), self.doubtful.sum(), self.loose.sum(), errors.max()

    def _share_of_span(self, error: Floats | float) -> Floats:
        assert isinstance(self.residual, VoltageResidual)
        rounding = 4 * EPSILON * np.maximum(-self.residual.lowest, self.residual.highest)
        return or_infinite(quotient(np.maximum(error - rounding, 0), self.span))


def residual_goal(sides: RightHandSides, estimate: Estimate, tolerance: float) -> Floats:
    """The residual that is small beside both the right-hand side and the currents that really flow."""
    return tolerance * np.minimum(sides.norm, sides.real_currents(estimate.voltages))


def weak_evidence(tolerance: float) -> float:
    """A relative error above which a converged answer deserves a word of caution."""
    return max(math.sqrt(tolerance), 1000 * tolerance)
