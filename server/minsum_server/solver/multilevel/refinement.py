"""Iterative refinement: correct, have the answer judged afresh, and go again where a region still falls short."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.kernels import kernel, prefetch
from minsum_server.compute.lanes import LANES, table, zeros
from minsum_server.compute.multivector import MultiVector
from minsum_server.compute.threads import block_count, even_bounds, run_ranges
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.certify.estimate import Estimate
from minsum_server.solver.certify.residual import Residual, find_residual
from minsum_server.solver.certify.verdict import Verdict, residual_goal
from minsum_server.solver.context import Context
from minsum_server.solver.multilevel.corrector import Corrector
from minsum_server.solver.problem import Status
from minsum_server.solver.system.regions import norm, quotient
from minsum_server.solver.system.right_hand_sides import RightHandSides

_DEEPEST = 1e-13  # the most that one round tries to reduce a residual by
_REMAINDER = 1e-4  # and what a round for the remainder does


class Refinement:
    """Arrays have a row for each column, and an entry for each region. A goal is infinite where nothing is wanted."""

    def __init__(
        self, sides: RightHandSides, corrector: Corrector, context: Context, before_cycles: Callable[[], None]
    ) -> None:
        self._sides, self._system, self._corrector, self._context = sides, sides.system, corrector, context
        self._before_cycles = before_cycles
        self._voltages = sides.start(context.options.initial)
        self._remainder: MultiVector | None = None
        self._levels = 1
        self._iterated: set[bool] = set()  # of the corrections so far
        self._stalled = np.zeros(sides.count, np.bool_)
        if context.options.initial is not None or sides.is_driven:
            self._system.centre(self._voltages)
            residual: Residual = find_residual(self._system, sides.injections, self._voltages)
        else:
            residual = Residual.of(self._system, sides.injections, sides.injected, np.zeros_like(sides.norm))
        self._histories = [[start] for start in quotient(norm(residual.norm), norm(sides.norm)).tolist()]
        goal = residual_goal(sides, self.estimate, context.options.tolerance)
        shortfall = np.where(residual.norm < np.inf, quotient(residual.norm, goal), 0)
        self._start_round(residual, shortfall, goal)

    @property
    def estimate(self) -> Estimate:
        endings = [Status.STALLED if going else Status.ITERATION_LIMIT for going in self._within_limit()]
        histories = [list(enumerate(history)) for history in self._histories]
        estimate = Estimate(self._voltages, histories, endings, levels=self._levels, exact=self._iterated == {False})
        return replace(estimate, settled=True, remainder=self._remainder) if self._remainder else estimate

    def improve(self, verdict: Verdict) -> bool:
        if self._remainder:
            return False
        residual = verdict.residual
        for history, latest in zip(self._histories, verdict.relative_residual.tolist(), strict=True):
            history[-1] = latest
        earlier_norm, earlier_shortfall = self._before
        worked_on = earlier_shortfall > 1
        gained = (verdict.shortfall < earlier_shortfall / 2) | (residual.norm < earlier_norm / 100)
        self._stalled |= worked_on.any(axis=1) & ~(gained & worked_on).any(axis=1)
        shortfall = verdict.shortfall * ~self._stalled[:, None]
        goal = np.minimum(verdict.goal / 2, quotient(residual.norm / 10, shortfall))
        return self._start_round(residual, shortfall, goal) or self._find_remainder(verdict)

    def _start_round(self, residual: Residual, shortfall: Floats, goal: Floats) -> bool:
        shortfall = np.minimum(shortfall, 1e300) * self._within_limit()[:, None]
        self._before = residual.norm, shortfall
        goal = np.where(shortfall > 1, np.maximum(goal, _DEEPEST * residual.norm), np.inf)
        return self._correct(residual, goal, self._voltages)

    def _find_remainder(self, verdict: Verdict) -> bool:
        """Rounding has stopped the voltages from improving, but a last correction may prove that they need not."""
        size = verdict.residual.norm
        wanted = verdict.unmet & (size > 0) & (size < np.inf) & (self._stalled & self._within_limit())[:, None]
        if verdict.bound is None or not wanted.any():
            return False
        self._remainder = MultiVector(self._sides.count, self._voltages.size)
        return self._correct(verdict.residual, np.where(wanted, _REMAINDER * size, np.inf), self._remainder)

    def _within_limit(self) -> Flags:
        return np.array([len(history) <= self._context.options.iteration_limit for history in self._histories])

    def _correct(self, residual: Residual, goal: Floats, out: MultiVector) -> bool:
        """Add corrections to out, for LANES columns at a time, which share their passes over the edges."""
        columns = np.flatnonzero((goal < np.inf).any(axis=1))
        for first in range(0, len(columns), LANES):
            self._correct_lanes(columns[first : first + LANES], residual, goal, out)
        if len(columns):
            self._system.centre(out, columns)
        return bool(len(columns))

    def _correct_lanes(self, columns: Integers, residual: Residual, goal: Floats, out: MultiVector) -> None:
        """Each region's residual is measured in its own goal, so that one norm of at most 1 satisfies them all."""
        system, context, label = self._system, self._context, self._system.regions.label
        currents = zeros(len(system.order), 1 if len(columns) == 1 else LANES)
        bounds = even_bounds(len(currents), block_count(len(currents)))
        for lane, column in enumerate(columns.tolist()):
            given = *residual.currents.table_of(column), residual.excess[column].copy(), 1 / goal[column]
            run_ranges(bounds, _gather, system.order, label, *given, table(currents), lane)
        # The relative residual that a corrector's residual of 1 stands for:
        scales = [self._histories[column][-1] / float(norm(residual.norm[column] / goal[column])) for column in columns]
        done = max(len(self._histories[column]) for column in columns) - 1
        correction = self._corrector.correct(
            currents,
            context.options.iteration_limit - done,
            system.well_mixed and self._levels == 1,
            partial(_report, context.monitor, done, scales[0]),
            self._before_cycles,
        )
        context.setup.seconds += correction.setup_seconds
        self._levels = max(self._levels, correction.levels)
        self._iterated.add(correction.iterated)
        for lane, column in enumerate(columns.tolist()):
            history, sizes = self._histories[column], correction.histories[lane]
            history += history[-1:] * len(sizes) if out is self._remainder else [size * scales[lane] for size in sizes]
            found = correction.voltages, lane, np.where(goal[column] < np.inf, goal[column], 0)
            run_ranges(system.regions.bounds, _scatter, system.position, label, *found, *out.table_of(column))


def _report(monitor: Monitor, done: int, scale: float, progress: Progress) -> None:
    if progress.relative_residual is not None:
        progress = Progress("solve", done + progress.done, 0, progress.relative_residual * scale)
    monitor(progress)


@kernel
def _gather(
    first: int,
    last: int,
    order: Indices,
    label: Indices,
    values: Floats,
    column: int,
    shift: Floats,
    scale: Floats,
    out: Floats,
    lane: int,
) -> None:
    for place in range(first, last):
        v, ahead, region = order[place], order[min(place + 32, last - 1)], np.uint32(0)
        prefetch(values, ahead * values.shape[1])
        if len(scale) > 2:  # otherwise all free nodes are in one region
            prefetch(label, ahead)
            region = label[v]
        out[place, lane] = (values[v, column] - shift[region]) * scale[region]


@kernel
def _scatter(
    first: int,
    last: int,
    position: Indices,
    label: Indices,
    values: Floats,
    lane: int,
    scale: Floats,
    out: Floats,
    column: int,
) -> None:
    for v in range(first, last):
        prefetch(values, position[min(v + 32, last - 1)] * values.shape[1])
        if position[v] != NONE:
            out[v, column] += values[position[v], lane] * scale[label[v]]
