"""Solves right-hand sides on a junction tree, and mends the rare answers that cancellation has spoilt.

The tree is accurate whatever the weights, and so are the passes for currents of one sign. Currents of both signs leave
a rounding error where they meet, and a weak enough link turns that into a large voltage.
"""

import weakref
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.compute.multivector import MultiVector
from minsum_server.progress import Progress
from minsum_server.solver.certify.estimate import Estimate
from minsum_server.solver.certify.residual import find_residual
from minsum_server.solver.certify.verdict import Verdict
from minsum_server.solver.context import Context
from minsum_server.solver.exact.passes import pass_messages
from minsum_server.solver.exact.tree import JunctionTree, build_tree, plan_tree
from minsum_server.solver.problem import Status
from minsum_server.solver.system.regions import sum_at
from minsum_server.solver.system.right_hand_sides import RightHandSides


class Passes:
    _best: Verdict
    _mended = False

    def __init__(self, sides: RightHandSides, tree: JunctionTree, context: Context) -> None:
        self._sides, self._system, self._tree, self._context = sides, sides.system, tree, context
        context.monitor(Progress("solve"))
        # The two passes count as one iteration, as a cycle does.
        histories = [[(0, 1.0), (1, 0.0)] if driven else [(0, 0.0)] for driven in sides.norm.max(axis=1).tolist()]
        self.estimate = Estimate(self._solve(), histories, [Status.STALLED] * sides.count, settled=True, exact=True)
        self._first = self.estimate
        # Through a proxy: a cycle would keep every vector of the solve until Python's collector next ran in full.
        self._remedies = Passes._list_remedies(weakref.proxy(self))

    def improve(self, verdict: Verdict) -> bool:
        """Try one remedy after another, and end on the best estimate."""
        if verdict.estimate is self._first or verdict.is_better_than(self._best):
            self._best = verdict
        if verdict.satisfied and verdict.estimate.remainder:
            return False
        if self._best.satisfied and self._hides_flows():
            self.estimate, self._mended = replace(self._best.estimate, remainder=self._correction()), True
            return True
        if not self._best.satisfied and (estimate := next(self._remedies, None)):
            self.estimate = estimate
            return True
        judged, self.estimate = self.estimate, self._best.estimate
        return judged is not self.estimate

    def _hides_flows(self) -> bool:
        """Rounding can hide the drop across a strong edge. The energy norm hardly sees that, but its flow shows it."""
        unbalanced = (self._best.relative_residual > self._context.options.tolerance).any()
        return self._context.wants_flows and not self._mended and bool(unbalanced)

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

    def _pass(self, currents: MultiVector, excess: Floats, out: MultiVector) -> None:
        work = self._context.vectors("exact work", currents.count, self._tree.plan.size)
        pass_messages(self._system, self._tree, currents, excess, work, out)

    def _list_remedies(self) -> Iterator[Estimate]:
        for _ in range(2):
            refined = self._correction()
            refined.numbers += self._best.estimate.voltages.numbers
            self._system.centre(refined)
            yield (estimate := replace(self._first, voltages=refined))
            if self._best.estimate is not estimate:
                break
        if len(columns := self._floating_in_trouble()):
            voltages = MultiVector.of(self._best.estimate.voltages.rows().copy())
            for column in columns.tolist():
                self._reground(column, voltages)
            self._system.centre(voltages)
            yield replace(self._first, voltages=voltages)
        if self._context.options.certify:
            yield replace(self._best.estimate, remainder=self._correction())

    def _correction(self) -> MultiVector:
        residual = find_residual(self._system, self._sides.injections, self._best.estimate.voltages)
        correction = MultiVector(self._sides.count, residual.currents.size)
        self._pass(residual.currents, residual.excess, correction)
        return correction

    def _floating_in_trouble(self) -> np.typing.NDArray[np.intp]:
        """Columns that regrounding could help, since a floating region has weights too far apart for refinement."""
        verdict, conductance = self._best, self._system.graph.adjacency.conductance
        if not len(conductance) or conductance.max() < 1e6 * conductance.min():
            return np.empty(0, np.intp)
        troubled = verdict.unmet | verdict.doubtful | verdict.loose[:, None]
        return np.flatnonzero((troubled & self._system.floating).any(axis=1))

    def _reground(self, column: int, voltages: MultiVector) -> None:
        """Solve the floating regions on a tree of their own, with a leak at each one's strongest injection.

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

        def watch(*_: object) -> None:
            context.monitor(Progress("solve"))

        context.reserve_more(self._tree.plan.nbytes + 8 * self._tree.plan.entries[1] + self._tree.plan.workspace_bytes)
        tree, found = build_tree(plan_tree(system, leak, watch), watch), MultiVector(1, len(label))
        no_excess, work = np.zeros((1, len(system.regions))), MultiVector(1, tree.plan.size)
        pass_messages(system, tree, MultiVector.of(currents), no_excess, work, found)
        np.copyto(voltages.column(column), found.column(0), where=system.floating[label])
