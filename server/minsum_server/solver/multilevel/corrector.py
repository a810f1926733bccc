"""Solves for a correction: by conjugate gradients on sweeps alone while they do well, and on cycles otherwise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.compute.lanes import table, zeros
from minsum_server.progress import Monitor
from minsum_server.solver.context import Lazy, Stopwatch
from minsum_server.solver.multilevel.conjugate_gradients import conjugate_gradients
from minsum_server.solver.multilevel.convergence import ConvergenceTest
from minsum_server.solver.multilevel.cycle import Reduction, dense_solver, k_cycle
from minsum_server.solver.multilevel.dense import DenseSolver
from minsum_server.solver.multilevel.eisenstat import iterate_on_sweeps
from minsum_server.solver.multilevel.hierarchy import Aggregation, Coarsening, Gathering, Level, Smoother, build_levels
from minsum_server.solver.multilevel.operator import Operator
from minsum_server.solver.multilevel.redistribution import Redistribution
from minsum_server.solver.multilevel.staged_sweep import StagedSweep
from minsum_server.solver.partition.subdomain import Subdomain


@dataclass
class Correction:
    voltages: Floats  # a row for each node, a column for each lane
    histories: list[list[float]]  # by lane: ‖residual‖ after each iteration
    levels: int
    setup_seconds: float
    iterated: bool  # false where elimination alone has solved it


class Corrector:
    """Solves for a rank's free nodes, in order. What a request does never depends on what earlier ones left behind."""

    def __init__(self, read_subdomain: Callable[[], Subdomain], analysis: tuple[Coarsening, ...] = ()) -> None:
        self._read_subdomain = read_subdomain
        self._inherited = analysis
        self._top: Lazy[StagedSweep] = Lazy()
        self._levels: Lazy[list[Level]] = Lazy()
        self._finest: Lazy[Smoother] = Lazy()  # only edited graphs build it, where the finest level has no such graph

    @property
    def nbytes(self) -> int:
        parts = self._top.value, self._finest.value, *(level.step for level in self._levels.value or [])
        return sum(part.nbytes for part in parts if part is not None)

    @property
    def analysis(self) -> tuple[Coarsening, ...]:
        """That of the levels or, until they have been built, the one that they will start from."""
        if self._levels.value is None:
            return self._inherited
        return tuple(level.coarsening for level in self._levels.value if level.coarsening is not None)

    @property
    def swept_nodes(self) -> int | None:
        """The size of the finest level that is swept; None until the levels have been built."""
        if (levels := self._levels.value) is None:
            return None
        return next((level.size for level in levels if isinstance(level.step, Aggregation)), 0)

    def correct(
        self, currents: Floats, limit: int, try_sweeps: bool, monitor: Monitor, before_cycles: Callable[[], None]
    ) -> Correction:
        """Iterate until ‖currents − Lν‖ ≤ 1 in each lane, or progress ends, or limit. currents is overwritten."""
        setup = Stopwatch()
        size, lanes = table(currents).shape
        convergence = ConvergenceTest(lanes, limit, monitor)
        rough = None
        if try_sweeps:
            sweep = self._sweep(setup, monitor)
            with np.errstate(all="ignore"):  # spare lanes divide 0 by 0
                rough, slow = iterate_on_sweeps(sweep, convergence, currents)
            if not slow:
                return _correction(rough, convergence, 1, setup)

        before_cycles()
        levels = self._levels.get(
            lambda: build_levels(self._read_subdomain(), monitor, self._inherited), setup, monitor
        )
        voltages = zeros(size, lanes)
        self._iterate(levels, convergence, currents, voltages, monitor)
        if rough is not None:
            table(voltages)[:] += rough
        count = sum(not isinstance(level.step, Gathering | Redistribution) for level in levels)
        return _correction(table(voltages), convergence, count, setup)

    def _sweep(self, setup: Stopwatch, monitor: Monitor) -> StagedSweep:
        return self._top.get(lambda: StagedSweep.of(self._read_subdomain()), setup, monitor)

    def _iterate(
        self, levels: list[Level], convergence: ConvergenceTest, currents: Floats, voltages: Floats, monitor: Monitor
    ) -> None:
        _solve(levels, table(currents).shape[1], convergence, currents, voltages)


def _correction(voltages: Floats, convergence: ConvergenceTest, levels: int, setup: Stopwatch) -> Correction:
    """Elimination alone counts as one iteration."""
    histories = [history or [1.0] for history in convergence.histories]
    return Correction(voltages, histories, levels, setup.seconds, any(convergence.histories))


def _solve(levels: list[Level], lanes: int, convergence: ConvergenceTest, currents: Floats, voltages: Floats) -> None:
    """Pass through the levels that lose nothing, and iterate on the first one that is swept."""
    step = levels[0].step
    if isinstance(step, Aggregation):
        operator = Operator(step.graph, lanes)
        conjugate_gradients(operator, k_cycle(operator, step, levels[1:]), convergence, currents, voltages)
    elif isinstance(step, DenseSolver):
        dense_solver(step, levels[0].size, lanes)(currents, voltages)
    else:
        reduction = Reduction(step, levels[0].size, levels[1].width, lanes)
        reduction.restrict(currents)
        _solve(levels[1:], lanes, convergence, reduction.currents, reduction.voltages)
        reduction.interpolate(currents, voltages)
