"""Solves right-hand sides on a junction tree, and mends the rare answers that have lost digits by cancellation.

The tree is accurate whatever the weights, and so are the passes for currents of one sign. Currents of both signs leave
a rounding error where they meet, and a weak enough link turns that into a large voltage.
"""

import weakref
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.compute.multivector import MultiVector
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.certify.estimate import Estimate
from minsum_server.solver.certify.residual import Residual, find_residual
from minsum_server.solver.certify.verdict import Verdict
from minsum_server.solver.context import Context
from minsum_server.solver.exact.passes import pass_messages
from minsum_server.solver.exact.tree import JunctionTree, factorise
from minsum_server.solver.problem import Status
from minsum_server.solver.refinement import Effort
from minsum_server.solver.system.regions import sum_at
from minsum_server.solver.system.right_hand_sides import RightHandSides
from minsum_server.solver.system.system import System

_ROUNDS = 2  # of each kind of refinement


class TreeInverse:
    """L⁻¹ by the two passes, which count as one iteration, as a cycle does."""

    def __init__(self, system: System, tree: JunctionTree, context: Context) -> None:
        self._system = system
        self._tree = tree
        self._context = context

    def __call__(self, residual: Residual, goal: Floats, limit: int, monitor: Monitor, out: MultiVector) -> Effort:
        monitor(Progress("solve"))
        correction = self._context.vectors("exact voltages", out.count, out.size)
        self.solve(residual.currents, residual.excess, correction)
        is_wanted = goal < np.inf
        if (unwanted := ~is_wanted & (residual.norm > 0)).any():
            correction = MultiVector.of(np.where(unwanted[:, self._system.regions.label], 0, correction.rows()))
        out.numbers += correction.numbers
        return Effort([[0.0] if wanted else [] for wanted in map(np.any, is_wanted)])

    def solve(self, currents: MultiVector, excess: Floats, out: MultiVector) -> None:
        work = self._context.vectors("exact work", currents.count, self._tree.plan.size)
        pass_messages(self._system, self._tree, currents, excess, work, out)


class Passes:
    _best: Verdict

    def __init__(self, sides: RightHandSides, tree: JunctionTree, context: Context) -> None:
        self._sides = sides
        self._system = sides.system
        self._tree = tree
        self._context = context
        self._pass = TreeInverse(sides.system, tree, context).solve
        context.monitor(Progress("solve"))
        histories = [[(0, 1.0), (1, 0.0)] if driven else [(0, 0.0)] for driven in sides.norm.max(axis=1).tolist()]
        self.estimate = Estimate(self._solve(), histories, [Status.STALLED] * sides.count, settled=True, exact=True)
        self._first = self.estimate
        # Through a proxy: a cycle would keep every vector of the solve until Python's collector next ran in full.
        self._remedies = Passes._list_remedies(weakref.proxy(self))

    def improve(self, verdict: Verdict) -> bool:
        """Try one remedy after another, and end on the best estimate."""
        if verdict.estimate is self._first or verdict.is_better_than(self._best):
            self._best = verdict
        is_wanting = not self._best.satisfied or (self._best.flow_shortfall > 1).any()
        if is_wanting and (estimate := next(self._remedies, None)):
            self.estimate = estimate
            return True
        judged, self.estimate = self.estimate, self._best.estimate
        return judged is not self.estimate

    def _solve(self) -> MultiVector:
        """Measured from the tie that is nearest to 0, fixed voltages of one sign drive currents of one sign."""
        sides, system = self._sides, self._system
        voltages = self._context.vectors("exact voltages", sides.count, system.graph.node_count)
        excess = sides.injected.sum / system.regions.sizes * system.floating
        if not sides.fixed_voltages.any():
            self._pass(sides.injections, excess, voltages)
            system.centre(voltages)
            return voltages
        origin = np.clip(0, sides.ties.lowest, sides.ties.highest)
        free, _, conductance = system.boundary
        nodes, node_of = np.unique(free, return_inverse=True)
        own = sides.injections.at(nodes)
        pull = conductance * (sides.boundary_voltages() - origin[:, system.regions.label[free]])
        sides.injections.set(nodes, own + np.array([sum_at(node_of, row, len(nodes)) for row in pull]))
        self._pass(sides.injections, excess, voltages)
        sides.injections.set(nodes, own)
        system.regions.add(voltages, origin)
        system.centre(voltages)
        voltages.set(system.fixed, sides.fixed_voltages)
        return voltages

    def _list_remedies(self) -> Iterator[Estimate]:
        if (self._best.flow_shortfall > 1).any():  # mostly the voltages are right, and only lack the digits of a drop
            first = self._best
            yield from self._refine_remainder()
            if self._best.satisfied:
                return
            self._best = first
        yield from self._refine_voltages()
        if len(columns := self._floating_in_trouble()):
            voltages = MultiVector.of(self._best.estimate.voltages.rows().copy())
            for column in columns.tolist():
                self._reground(column, voltages)
            self._system.centre(voltages)
            yield replace(self._first, voltages=voltages)
        if self._best.bound:  # only a bound can make use of a remainder
            yield from self._refine_remainder()

    def _refine_voltages(self) -> Iterator[Estimate]:
        for _ in range(_ROUNDS):
            voltages = self._corrected(self._sides.injections, self._best.estimate.voltages)
            self._system.centre(voltages)
            yield (estimate := replace(self._first, voltages=voltages))
            if self._best.estimate is not estimate:
                return

    def _refine_remainder(self) -> Iterator[Estimate]:
        start = self._best.estimate
        residual = find_residual(self._system, self._sides.injections, start.voltages).currents
        remainder = MultiVector(residual.count, residual.size)
        for _ in range(_ROUNDS):
            remainder = self._corrected(residual, remainder)
            yield (estimate := replace(start, remainder=remainder))
            if self._best.estimate is not estimate or not (self._best.flow_shortfall > 1).any():
                return

    def _corrected(self, currents: MultiVector, voltages: MultiVector) -> MultiVector:
        """New voltages for some currents, by one step of refinement."""
        residual = find_residual(self._system, currents, voltages)
        corrected = MultiVector(voltages.count, voltages.size)
        self._pass(residual.currents, residual.excess, corrected)
        corrected.numbers += voltages.numbers
        return corrected

    def _floating_in_trouble(self) -> np.typing.NDArray[np.intp]:
        """Columns that regrounding could help, since a floating region has weights too far apart for refinement."""
        verdict, conductance = self._best, self._system.graph.adjacency.conductance
        if not len(conductance) or conductance.max() < 1e6 * conductance.min():
            return np.empty(0, np.intp)
        troubled = verdict.unconverged | verdict.doubtful | verdict.weakly_bounded[:, None]
        return np.flatnonzero((troubled & self._system.floating).any(axis=1))

    def _reground(self, column: int, voltages: MultiVector) -> None:
        """Solve the floating regions again, with a leak at each one's strongest injection.

        No current takes that leak but the rounding error, which so need not cross a weak link on its way to a root.
        """
        system, context, label = self._system, self._context, self._system.regions.label
        currents, adjacency = self._sides.injections.column(column), system.graph.adjacency
        nodes = system.regions.greatest(label, np.abs(currents))[system.floating]
        degree = sum_at(
            np.repeat(np.arange(adjacency.node_count), adjacency.degrees), adjacency.conductance, len(label)
        )
        leak = system.ordered_earthing()
        leak[system.position[nodes]] = degree[nodes]

        plan = self._tree.plan
        context.reserve_more(plan.factor_bytes + plan.workspace_bytes)
        tree = factorise(plan, system, leak, lambda: context.monitor(Progress("solve")))
        found = MultiVector(1, len(label))
        no_excess = np.zeros((1, len(system.regions)))
        pass_messages(system, tree, MultiVector.of(currents), no_excess, MultiVector(1, plan.size), found)
        np.copyto(voltages.column(column), found.column(0), where=system.floating[label])
