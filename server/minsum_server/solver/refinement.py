"""Iterative refinement: correct, have the answer judged afresh, and go again where a region still falls short."""

from typing import NamedTuple, Protocol

import numpy as np

from minsum_server.compute.arrays import Flags, Floats
from minsum_server.compute.multivector import MultiVector
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.certify.bound import Gain
from minsum_server.solver.certify.estimate import Estimate
from minsum_server.solver.certify.residual import Residual, find_residual
from minsum_server.solver.certify.verdict import Verdict, residual_goal
from minsum_server.solver.context import Context
from minsum_server.solver.problem import Status
from minsum_server.solver.system.regions import norm, quotient
from minsum_server.solver.system.right_hand_sides import RightHandSides

_DEEPEST = 1e-13  # the most that one round tries to reduce a residual by
_REMAINDER = 1e-4  # and the least that a round for the remainder does
_NO_GAIN = Gain()


class Effort(NamedTuple):
    """What one correction took."""

    residuals: list[list[float]]  # by column: the norm of the residual after each iteration
    levels: int = 1
    iterated: bool = False  # false where elimination alone has done it


class Inverse(Protocol):
    """A method's way of applying L⁻¹ to the residuals of one batch."""

    def __call__(self, residual: Residual, goal: Floats, limit: int, monitor: Monitor, out: MultiVector) -> Effort:
        """Add voltages to out that leave each region a residual within its goal, in at most limit iterations.

        Regions with an infinite goal stay as they are. The monitor gets the norm of the residual itself.
        """


def reachable(residual: Residual, goal: Floats) -> Floats:
    """The goal, as far as one correction can reach it. It is infinite where there is nothing to correct."""
    can_be_corrected = (residual.norm > 0) & (residual.norm < np.inf)
    return np.where(can_be_corrected, np.maximum(goal, _DEEPEST * residual.norm), np.inf)


class Refinement:
    """First the voltages are corrected. Once rounding stops them from improving, corrections go to a remainder.

    Arrays have a row for each column, and an entry for each region.
    """

    def __init__(self, sides: RightHandSides, inverse: Inverse, context: Context, gain: Gain = _NO_GAIN) -> None:
        self._sides = sides
        self._system = sides.system
        self._inverse = inverse
        self._context = context
        self._voltages = sides.start(context.options.initial)
        self._remainder: MultiVector | None = None
        self._efforts: list[Effort] = []
        self._stalled = np.zeros(sides.count, np.bool_)
        self._scales = quotient(1, norm(sides.norm)).tolist()  # by column: from a residual to a relative one
        if context.options.initial is not None or sides.is_driven:
            self._system.centre(self._voltages)
            residual: Residual = find_residual(self._system, sides.injections, self._voltages)
        else:
            residual = Residual.of(self._system, sides.injections, sides.injected, np.zeros_like(sides.norm))
        self._histories = [[start] for start in quotient(norm(residual.norm), norm(sides.norm)).tolist()]
        goal = residual_goal(sides, self.estimate, context.options.tolerance, gain)
        self._run_round(residual, quotient(residual.norm, goal), goal)

    @property
    def estimate(self) -> Estimate:
        return Estimate(
            self._voltages,
            histories=[list(enumerate(history)) for history in self._histories],
            endings=[Status.STALLED if going else Status.ITERATION_LIMIT for going in self._within_limit()],
            levels=max((effort.levels for effort in self._efforts), default=1),
            exact=bool(self._efforts) and not any(effort.iterated for effort in self._efforts),
            settled=self._remainder is not None,
            remainder=self._remainder,
        )

    def improve(self, verdict: Verdict) -> bool:
        for history, latest in zip(self._histories, verdict.relative_residual.tolist(), strict=True):
            history[-1] = latest
        self._note_stalls(verdict)
        if self._remainder:  # only flows can use more of its digits
            shortfall = verdict.flow_shortfall * ~self._stalled[:, None]
            return self._correct_remainder(verdict, shortfall)
        shortfall = verdict.shortfall * ~self._stalled[:, None]
        goal = np.minimum(verdict.goal / 2, quotient(verdict.residual.norm / 10, shortfall))
        return self._run_round(verdict.residual, shortfall, goal) or self._begin_remainder(verdict)

    def _note_stalls(self, verdict: Verdict) -> None:
        """A column has stalled once a round has gained little in all the regions that it worked on."""
        worked_on = self._earlier_shortfall > 1
        shortfall = verdict.flow_shortfall if self._remainder else verdict.shortfall
        gained = (shortfall < self._earlier_shortfall / 2) | (verdict.residual.norm < self._earlier_norm / 100)
        self._stalled |= worked_on.any(axis=1) & ~(gained & worked_on).any(axis=1)

    def _begin_remainder(self, verdict: Verdict) -> bool:
        """The remainder gives flows their lost digits, and may prove that the voltages need none."""
        is_wanting = verdict.unconverged | verdict.doubtful | (verdict.flow_shortfall > 1)
        wanted = is_wanting & (self._stalled & self._within_limit())[:, None]
        if verdict.bound is None or not wanted.any():
            return False
        self._remainder = MultiVector(self._sides.count, self._voltages.size)
        self._stalled[:] = False
        self._correct_remainder(verdict, np.maximum(verdict.flow_shortfall, 2) * wanted)
        return True

    def _correct_remainder(self, verdict: Verdict, shortfall: Floats) -> bool:
        assert self._remainder
        if not (shortfall > 1).any():
            return False
        rest = find_residual(self._system, verdict.residual.currents, self._remainder)
        goal = rest.norm * np.minimum(_REMAINDER, quotient(0.1, shortfall))
        has_run = self._run_round(rest, shortfall, goal)
        self._earlier_norm = verdict.residual.norm  # which stays as it is
        return has_run

    def _run_round(self, residual: Residual, shortfall: Floats, goal: Floats) -> bool:
        """Correct the regions whose shortfall exceeds 1. False if there are none."""
        shortfall = np.minimum(shortfall, 1e300) * self._within_limit()[:, None]
        self._earlier_norm = residual.norm
        self._earlier_shortfall = shortfall
        goal = reachable(residual, np.where(shortfall > 1, goal, np.inf))
        columns = np.flatnonzero((goal < np.inf).any(axis=1))
        if not len(columns):
            return False
        done = max(len(self._histories[column]) for column in columns) - 1

        def report(progress: Progress) -> None:
            if progress.relative_residual is not None:
                size = progress.relative_residual * self._scales[columns[0]]
                progress = Progress("solve", done + progress.done, 0, size)
            self._context.monitor(progress)

        out = self._remainder or self._voltages
        effort = self._inverse(residual, goal, self._context.options.iteration_limit - done, report, out)
        self._system.centre(out, columns)
        self._efforts.append(effort)
        for history, sizes, scale in zip(self._histories, effort.residuals, self._scales, strict=True):
            history += history[-1:] * len(sizes) if self._remainder else [size * scale for size in sizes]
        return True

    def _within_limit(self) -> Flags:
        return np.array([len(history) <= self._context.options.iteration_limit for history in self._histories])
