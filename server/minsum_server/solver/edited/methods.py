"""The methods of one graph, made to solve another that differs from it in a few edges.

Elimination corrects its answers by Woodbury's identity. Cycles and sweeps stay as they are, as the preconditioner of
conjugate gradients on the edited graph.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices
from minsum_server.compute.lanes import LANES, table
from minsum_server.compute.multivector import MultiVector, padded
from minsum_server.costs import memory
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.context import Context, Lazy, Stopwatch
from minsum_server.solver.edited.differences import Differences
from minsum_server.solver.edited.patch import patch_around
from minsum_server.solver.edited.resistances import PairResistances
from minsum_server.solver.exact.attempt import TreeInverse
from minsum_server.solver.exact.exact import Exact
from minsum_server.solver.method import Attempt
from minsum_server.solver.multilevel.conjugate_gradients import conjugate_gradients
from minsum_server.solver.multilevel.convergence import ConvergenceTest
from minsum_server.solver.multilevel.corrector import Correction, Corrector
from minsum_server.solver.multilevel.cycle import through_levels
from minsum_server.solver.multilevel.hierarchy import Aggregation, Level, Smoother
from minsum_server.solver.multilevel.multilevel import Multilevel
from minsum_server.solver.multilevel.operator import Operator
from minsum_server.solver.multilevel.staged_sweep import Links, Part, StagedSweep
from minsum_server.solver.reductions.woodbury import Woodbury
from minsum_server.solver.refinement import Refinement
from minsum_server.solver.system.right_hand_sides import RightHandSides
from minsum_server.solver.system.system import System

_MOST_ITERATIONS = 60  # in one round; beyond that, the old levels have plainly stopped helping


class UpdatedExact(Exact):
    def __init__(self, original: Exact, system: System, differences: Differences, resistances: PairResistances) -> None:
        vars(self).update(vars(original))  # so whatever either of the two builds, both have
        self._edited = system
        self._differences = differences
        self._resistances = resistances
        self._woodbury: Lazy[Woodbury] = Lazy()

    def start(self, sides: RightHandSides, context: Context) -> Attempt:
        inverse = self.inverse(sides.count, context)
        woodbury = context.get(self._woodbury, lambda: self._prepare(inverse, context))
        return Refinement(sides, woodbury.around(inverse), context)

    def peak_bytes(self, width: int) -> int:
        if not self._woodbury.value:
            width = max(width, padded(min(LANES, self._resistances.missing(self._differences))))
        return super().peak_bytes(width) + width * memory.WOODBURY_LANE(self._edited.graph.node_count)

    def _prepare(self, inverse: TreeInverse, context: Context) -> Woodbury:
        """For the differences Δ on the pairs U, the currents to feed in are −(I + Δ UᵀL⁻¹U)⁻¹ Δ times the drops."""
        source, target, added = self._differences
        count, system = len(added), self._edited

        def voltages_for(entering: Indices, leaving: Indices) -> MultiVector:
            context.monitor(Progress("setup"))
            columns = np.arange(len(entering))
            currents, voltages = (MultiVector(len(columns), system.graph.node_count) for _ in range(2))
            currents.put(columns, entering, np.ones(len(columns)))
            currents.put(columns, leaving, -np.ones(len(columns)))
            inverse.solve(currents, np.zeros((len(columns), len(system.regions))), voltages)
            return voltages

        resistances = self._resistances.among(self._differences, voltages_for)
        try:
            matrix = -np.linalg.solve(np.identity(count) + added[:, None] * resistances, np.diag(added))
        except np.linalg.LinAlgError:  # to within rounding the graph has split, which the verdict will find out
            matrix = np.zeros((count, count))
        return Woodbury(system, source, target, np.asarray(matrix.T, np.float64))


class UpdatedMultilevel(Multilevel):
    def __init__(self, original: Multilevel, system: System, differences: Differences) -> None:
        self._system = system
        self._corrector = _UpdatedCorrector(original._corrector, system, differences)


class _UpdatedCorrector(Corrector):
    def __init__(self, original: Corrector, system: System, differences: Differences) -> None:
        vars(self).update(vars(original))  # so whatever either of the two builds, both have
        self._differences = differences.in_order(system)
        self._patch = cache(lambda: patch_around(system, np.append(differences.source, differences.target)))

    def correct(
        self, currents: Floats, limit: int, try_sweeps: bool, monitor: Monitor, before_cycles: Callable[[], None]
    ) -> Correction:
        return super().correct(currents, min(limit, _MOST_ITERATIONS), try_sweeps, monitor, before_cycles)

    def _sweep(self, setup: Stopwatch, monitor: Monitor) -> StagedSweep:
        """An edge that passes no messages still counts in the product, so the differences are added as such edges."""
        sweep = super()._sweep(setup, monitor)
        near, far, added = self._differences
        both = far != NONE
        rows = np.concatenate([near, near[both], far[both], far[both]])
        columns = np.concatenate([near, far[both], near[both], far[both]])
        entries = np.concatenate([added, -added[both], -added[both], added[both]])
        weights = -entries * sweep.scale[rows] * sweep.scale[columns]

        def with_links(part: Part) -> Part:
            if not (is_own := (part.first <= rows) & (rows < part.last)).any():
                return part
            silent = Links(
                np.append(part.silent.near, rows[is_own]),
                np.append(part.silent.far, columns[is_own]),
                np.append(part.silent.weight, weights[is_own]),
            )
            return part._replace(silent=silent)

        return replace(sweep, stages=[[with_links(part) for part in parts] for parts in sweep.stages])

    def _iterate(
        self, levels: list[Level], convergence: ConvergenceTest, currents: Floats, voltages: Floats, monitor: Monitor
    ) -> None:
        """On the finest level, since the levels that only eliminate are no longer exact."""
        step, lanes = levels[0].step, table(currents).shape[1]
        if isinstance(step, Aggregation):
            graph = step.graph
        else:
            graph = self._finest.get(lambda: Smoother.of(self._read_subdomain()), Stopwatch(), monitor)
        precondition = through_levels(levels, lanes, is_accelerated=False)
        if patch := self._patch():
            precondition = patch.around(precondition)
        operator = _UpdatedOperator(graph, lanes, self._differences)
        conjugate_gradients(operator, precondition, convergence, currents, voltages)


class _UpdatedOperator(Operator):
    def __init__(self, graph: Smoother, lanes: int, differences: Differences) -> None:
        super().__init__(graph, lanes)
        self._near, far, added = differences
        self._is_free = far != NONE
        self._far = far[self._is_free]
        self._added = added[:, None]

    def multiply(self, voltages: Floats, out: Floats, residual: Floats, earlier: Floats) -> list[list[float]]:
        products = super().multiply(voltages, out, residual, earlier)
        drops = table(voltages)[self._near]
        drops[self._is_free] -= table(voltages)[self._far]
        currents = self._added * drops
        np.add.at(table(out), self._near, currents)
        np.subtract.at(table(out), self._far, currents[self._is_free])
        for lane, energy in enumerate((currents * drops).sum(axis=0).tolist()):
            products[lane][0] += energy
        return products
