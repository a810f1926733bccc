"""L⁻¹ by conjugate gradients on cycles: from the nodes' order to that of the sweeps, and back."""

from collections.abc import Callable

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices, Integers
from minsum_server.compute.kernels import kernel, prefetch
from minsum_server.compute.lanes import LANES, table, zeros
from minsum_server.compute.multivector import MultiVector
from minsum_server.compute.threads import block_count, even_bounds, run_ranges
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.certify.residual import Residual
from minsum_server.solver.context import Context
from minsum_server.solver.multilevel.corrector import Corrector
from minsum_server.solver.refinement import Effort
from minsum_server.solver.system.regions import norm
from minsum_server.solver.system.system import System


class CycleInverse:
    """For one batch. Once sweeps alone have proved too slow for it, it goes straight to cycles."""

    def __init__(
        self, system: System, corrector: Corrector, context: Context, before_cycles: Callable[[], None]
    ) -> None:
        self._system = system
        self._corrector = corrector
        self._context = context
        self._before_cycles = before_cycles
        self._levels = 1

    def __call__(self, residual: Residual, goal: Floats, limit: int, monitor: Monitor, out: MultiVector) -> Effort:
        """LANES columns at a time, which share their passes over the edges."""
        wanted = np.flatnonzero((goal < np.inf).any(axis=1))
        residuals: list[list[float]] = [[] for _ in range(out.count)]
        iterated = False
        for first in range(0, len(wanted), LANES):
            columns = wanted[first : first + LANES]
            # The corrector measures each region in its own goal, so that one norm of at most 1 satisfies them all.
            units = (norm(residual.norm[columns]) / norm(residual.norm[columns] / goal[columns])).tolist()
            correction = self._corrector.correct(
                self._gather(columns, residual, goal),
                limit,
                self._system.well_mixed and self._levels == 1,
                _in_units(monitor, units[0]),
                self._before_cycles,
            )
            self._context.setup.seconds += correction.setup_seconds
            self._levels = max(self._levels, correction.levels)
            iterated |= correction.iterated
            for lane, column in enumerate(columns.tolist()):
                residuals[column] = [size * units[lane] for size in correction.histories[lane]]
                self._scatter(correction.voltages, lane, goal[column], out, column)
        return Effort(residuals, self._levels, iterated)

    def _gather(self, columns: Integers, residual: Residual, goal: Floats) -> Floats:
        system = self._system
        currents = zeros(len(system.order), 1 if len(columns) == 1 else LANES)
        bounds = even_bounds(len(currents), block_count(len(currents)))
        for lane, column in enumerate(columns.tolist()):
            given = *residual.currents.table_of(column), residual.excess[column].copy(), 1 / goal[column]
            run_ranges(bounds, _gather, system.order, system.regions.label, *given, table(currents), lane)
        return currents

    def _scatter(self, voltages: Floats, lane: int, goal: Floats, out: MultiVector, column: int) -> None:
        position, regions = self._system.position, self._system.regions
        found = voltages, lane, np.where(goal < np.inf, goal, 0)
        run_ranges(regions.bounds, _scatter, position, regions.label, *found, *out.table_of(column))


def _in_units(monitor: Monitor, unit: float) -> Monitor:
    def report(progress: Progress) -> None:
        size = progress.relative_residual
        monitor(progress if size is None else progress._replace(relative_residual=size * unit))

    return report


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
