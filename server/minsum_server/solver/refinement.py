"""Drives the multilevel method: correct, judge the answer afresh, and go again where a region still falls short."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices
from minsum_server.compute.kernels import kernel, prefetch
from minsum_server.compute.lanes import LANES, table, zeros
from minsum_server.compute.threads import block_count, even_bounds, run_blocks, run_ranges
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.assessment import Assessment, assess, assess_voltages, with_remainder
from minsum_server.solver.circuit import Load, real_currents
from minsum_server.solver.layout import Layout
from minsum_server.solver.lazy import Stopwatch
from minsum_server.solver.multilevel.iteration import Correction, Corrector
from minsum_server.solver.outcome import Outcome
from minsum_server.solver.problem import Options, Status
from minsum_server.solver.regions import norm, quotient

_DEEPEST = 1e-13  # the most that one round tries to reduce a residual by
_REMAINDER = 1e-4  # and what a round for the remainder does

Certify = Callable[[Assessment, Floats], Assessment]


class Refinement:
    """One right-hand side on its way to an answer."""

    _state: Assessment
    _wanted: Flags  # these three are by region
    _shortfall: Floats
    _goal: Floats

    def __init__(self, load: Load, voltages: Floats, options: Options, certify: Certify | None) -> None:
        self._load, self._voltages, self._options, self._certify = load, voltages, options, certify
        if voltages.any():
            _centre(load.layout, voltages)
            self._judge(assess_voltages(load, voltages))
        else:
            self._judge(assess(load, load.injections, None))
        if certify and not self._wanted.any():
            self._judge(certify(self._state, voltages))
        self._history, self._stalled = [self._state.relative_residual], False
        self.levels = 1

    @property
    def iterations(self) -> int:
        return len(self._history) - 1

    @property
    def unfinished(self) -> bool:
        return bool(self._wanted.any()) and self.iterations < self._options.iteration_limit

    @property
    def scale(self) -> float:
        """The relative residual that a corrector's residual of 1 stands for."""
        return self._history[-1] / norm(self._state.size / self._goal)

    def outcome(self) -> Outcome:
        if not self._state.unmet(self._options.tolerance).any():
            status = Status.CONVERGED
        else:
            status = Status.ITERATION_LIMIT if self.iterations >= self._options.iteration_limit else Status.STALLED
        return Outcome(self._voltages, self._state, status, list(enumerate(self._history)), self.levels)

    def write_currents(self, currents: Floats, lane: int) -> None:
        """Each region's residual is measured in its own goal, so that one norm of at most 1 satisfies them all."""
        layout, state = self._load.layout, self._state
        bounds = even_bounds(len(currents), block_count(len(currents)))
        label, scale = layout.regions.label, 1 / self._goal
        run_ranges(bounds, _gather, layout.order, label, state.residual, state.excess, scale, currents, lane)

    def apply(self, correction: Correction, lane: int) -> None:
        self.levels = max(self.levels, correction.levels)
        if self._stalled:
            self._sharpen_bound(correction, lane)
            return
        voltages, wanted, earlier = self._voltages, self._wanted, self._shortfall
        self._history += (np.array(correction.histories[lane]) * self.scale).tolist()
        self._add(correction, lane, voltages)
        before, state = self._state.size, assess_voltages(self._load, voltages)
        self._judge(self._certify(state, voltages) if self._certify else state, again=True)
        self._history[-1] = state.relative_residual
        self._stalled = not ((self._shortfall < earlier / 2) | (state.size < before / 100))[wanted].any()
        if self._stalled:  # only a round for the bound's remainder can still help
            self._wanted = self._state.unmet(self._options.tolerance) & (state.size > 0) & (self._certify is not None)
            self._goal = np.where(self._wanted, _REMAINDER * state.size, np.inf)

    def _add(self, correction: Correction, lane: int, voltages: Floats) -> None:
        layout, regions, scale = self._load.layout, self._load.layout.regions, np.where(self._wanted, self._goal, 0)
        run_ranges(regions.bounds, _scatter, layout.position, regions.label, correction.voltages, lane, scale, voltages)
        _centre(layout, voltages)

    def _sharpen_bound(self, correction: Correction, lane: int) -> None:
        """Rounding has stopped the voltages from improving, but a last correction may prove that they need not."""
        assert self._certify
        self._history += self._history[-1:] * len(correction.histories[lane])
        remainder = np.zeros(len(self._voltages))
        self._add(correction, lane, remainder)
        self._wanted = np.zeros_like(self._wanted)
        states = self._state, self._certify(with_remainder(self._state, remainder), self._voltages)
        self._state = min(states, key=lambda state: (state.unmet(self._options.tolerance).sum(), state.error_bound))

    def _judge(self, state: Assessment, again: bool = False) -> None:
        """Find, by region, how many times too large its error is, and the residual to aim at.

        This asks for more than convergence where a small residual is weak evidence: if the pull of the fixed nodes
        dwarfs the currents that really flow, and if the bound says that half the digits may be wrong.
        """
        tolerance, load = self._options.tolerance, self._load
        goal = tolerance * np.minimum(load.size, real_currents(load, self._voltages))
        shortfall = quotient(state.size, goal)
        if state.error is not None:
            bounds = np.minimum(state.bounds, 1e30)
            shortfall = np.maximum(np.minimum(shortfall, bounds / tolerance), bounds / math.sqrt(tolerance))
            shortfall = np.where(state.unmet(tolerance) & (shortfall <= 1), bounds / tolerance, shortfall)
        self._state, self._shortfall = state, np.where(state.size > 0, np.minimum(shortfall, 1e300), 0)
        self._wanted = self._shortfall > 1
        if again or state.error is not None:
            goal = np.minimum(goal / 2, quotient(state.size / 10, self._shortfall))
        self._goal = np.where(self._wanted, np.maximum(goal, _DEEPEST * state.size), np.inf)


def refine(
    layout: Layout, refinements: list[Refinement], corrector: Corrector, limit: int, setup: Stopwatch, monitor: Monitor
) -> None:
    """Finish up to LANES refinements, which share their passes over the edges."""
    while active := [refinement for refinement in refinements if refinement.unfinished]:
        currents = zeros(len(layout.order), 1 if len(active) == 1 else LANES)
        for lane, refinement in enumerate(active):
            refinement.write_currents(table(currents), lane)
        done = max(refinement.iterations for refinement in active)
        try_sweeps = layout.well_mixed and all(refinement.levels == 1 for refinement in active)
        correction = corrector.correct(
            currents, limit - done, try_sweeps, partial(_report, monitor, done, active[0].scale)
        )
        setup.seconds += correction.setup_seconds
        _apply(active, correction)


def _apply(refinements: list[Refinement], correction: Correction) -> None:
    """Side by side, since much of judging an answer has only one block."""
    run_blocks(len(refinements), lambda lane: refinements[lane].apply(correction, lane))


def _report(monitor: Monitor, done: int, scale: float, progress: Progress) -> None:
    if progress.relative_residual is not None:
        progress = Progress("solve", done + progress.done, 0, progress.relative_residual * scale)
    monitor(progress)


def _centre(layout: Layout, voltages: Floats) -> None:
    if layout.floating.any():
        layout.regions.add(voltages, -layout.regions.mean(voltages) * layout.floating)


@kernel
def _gather(
    first: int,
    last: int,
    order: Indices,
    label: Indices,
    values: Floats,
    shift: Floats,
    scale: Floats,
    out: Floats,
    lane: int,
) -> None:
    for place in range(first, last):
        v, ahead, region = order[place], order[min(place + 32, last - 1)], np.uint32(0)
        prefetch(values, ahead)
        if len(scale) > 2:  # otherwise all free nodes are in one region
            prefetch(label, ahead)
            region = label[v]
        out[place, lane] = (values[v] - shift[region]) * scale[region]


@kernel
def _scatter(
    first: int, last: int, position: Indices, label: Indices, values: Floats, lane: int, scale: Floats, out: Floats
) -> None:
    for v in range(first, last):
        prefetch(values, position[min(v + 32, last - 1)] * values.shape[1])
        if position[v] != NONE:
            out[v] += values[position[v], lane] * scale[label[v]]
