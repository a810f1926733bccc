"""Drives the multilevel method: correct, judge the answer afresh, and go again where a region still falls short."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from minsum_server.arrays import NONE, Floats, Indices
from minsum_server.kernels import kernel
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.assessment import Assessment, assess, assess_voltages
from minsum_server.solver.circuit import Load
from minsum_server.solver.layout import Layout
from minsum_server.solver.lazy import Stopwatch
from minsum_server.solver.multilevel.hierarchy import DENSE_NODES
from minsum_server.solver.multilevel.iteration import Corrector
from minsum_server.solver.outcome import Outcome
from minsum_server.solver.problem import Options, Status
from minsum_server.solver.regions import norm, quotient
from minsum_server.threads import block_count, even_bounds, run_ranges

_DEEPEST = 1e-13  # the most that one round tries to reduce a residual by

Certify = Callable[[Assessment, Floats], Assessment]


@dataclass(frozen=True)
class Refinement:
    corrector: Corrector
    certify: Certify | None
    options: Options
    setup: Stopwatch
    monitor: Monitor

    def run(self, load: Load, voltages: Floats) -> Outcome:
        """Improve voltages in place."""
        layout, limit = load.layout, self.options.iteration_limit
        if voltages.any():
            _centre(layout, voltages)
            state = assess_voltages(load, voltages)
        else:
            state = assess(load, load.injections, None)
        history, levels = [state.relative_residual], 1
        shortfall, goal = self._shortfall(state, voltages)
        if self.certify and (shortfall <= 1).all():
            state = self.certify(state, voltages)
            shortfall, goal = self._shortfall(state, voltages)
        while (wanted := shortfall > 1).any() and len(history) <= limit:
            if len(history) > 1 or state.error is not None:  # the first goal proved too near
                goal = np.minimum(goal / 2, quotient(state.size / 10, shortfall))
            goal = np.where(wanted, np.maximum(goal, _DEEPEST * state.size), np.inf)
            levels = max(levels, self._correct(state, goal, voltages, history, _may_mix_well(layout) and levels == 1))
            state = assess_voltages(load, voltages)
            state = self.certify(state, voltages) if self.certify else state
            history[-1] = state.relative_residual
            earlier, (shortfall, goal) = shortfall, self._shortfall(state, voltages)
            if not (shortfall < earlier / 2)[wanted].any() and len(history) <= limit:
                break
        if not state.unmet(self.options.tolerance).any():
            status = Status.CONVERGED
        else:
            status = Status.ITERATION_LIMIT if len(history) > limit else Status.STALLED
        return Outcome(voltages, state, status, list(enumerate(history)), levels)

    def _shortfall(self, state: Assessment, voltages: Floats) -> tuple[Floats, Floats]:
        """By region: how many times too large its error is, and the residual to aim at.

        This asks for more than convergence where a small residual is weak evidence: if the pull of the fixed nodes
        dwarfs the currents that really flow, and if the bound says that half the digits may be wrong.
        """
        tolerance, load = self.options.tolerance, state.load
        goal = tolerance * np.minimum(load.size, _real_currents(load, voltages))
        shortfall = quotient(state.size, goal)
        if state.error is not None:
            bounds = state.bounds
            shortfall = np.maximum(np.minimum(shortfall, bounds / tolerance), bounds / math.sqrt(tolerance))
            shortfall = np.where(state.unmet(tolerance) & (shortfall <= 1), bounds / tolerance, shortfall)
        return np.where(state.size > 0, np.minimum(shortfall, 1e300), 0), goal

    def _correct(self, state: Assessment, goal: Floats, voltages: Floats, history: list[float], sweeps: bool) -> int:
        """Each region's residual is measured in its own goal, so that one norm of at most 1 satisfies them all."""
        layout, regions = state.load.layout, state.load.layout.regions
        currents = np.empty(len(layout.order))
        bounds = even_bounds(len(currents), block_count(len(currents)))
        run_ranges(bounds, _gather, layout.order, regions.label, state.residual, state.excess, 1 / goal, currents)
        done, to_relative = len(history) - 1, history[-1] / norm(state.size / goal)

        def monitor(progress: Progress) -> None:
            if progress.relative_residual is not None:
                progress = Progress("solve", done + progress.done, 0, progress.relative_residual * to_relative)
            self.monitor(progress)

        correction = self.corrector.correct(currents, self.options.iteration_limit - done, sweeps, monitor)
        self.setup.seconds += correction.setup_seconds
        history += [size * to_relative for size in correction.history]
        scale = np.where(goal < np.inf, goal, 0)
        run_ranges(regions.bounds, _scatter, layout.position, regions.label, correction.voltages, scale, voltages)
        _centre(layout, voltages)
        return correction.levels


def _may_mix_well(layout: Layout) -> bool:
    """Sweeps alone can only do well if all nodes are a few steps apart."""
    return len(layout.order) > DENSE_NODES and layout.depth <= 1.5 * math.log2(len(layout.order))


def _centre(layout: Layout, voltages: Floats) -> None:
    if layout.floating.any():
        layout.regions.add(voltages, -layout.regions.mean(voltages) * layout.floating)


def _real_currents(load: Load, voltages: Floats) -> Floats:
    """By region: the norm of the currents that enter it, through injections and from fixed nodes."""
    if not (load.reference.any() or not load.level.all()):
        return load.size
    free, fixed, conductance = load.layout.boundary
    entering = np.abs(load.injections)
    np.add.at(entering, free, conductance * np.abs(voltages[fixed] - voltages[free]))
    return load.layout.regions.totals(entering + np.abs(load.layout.leak * voltages)).norm


@kernel
def _gather(
    first: int, last: int, order: Indices, label: Indices, values: Floats, shift: Floats, scale: Floats, out: Floats
) -> None:
    for place in range(first, last):
        v = order[place]
        out[place] = (values[v] - shift[label[v]]) * scale[label[v]]


@kernel
def _scatter(
    first: int, last: int, position: Indices, label: Indices, values: Floats, scale: Floats, out: Floats
) -> None:
    for v in range(first, last):
        if position[v] != NONE:
            out[v] += values[position[v]] * scale[label[v]]
