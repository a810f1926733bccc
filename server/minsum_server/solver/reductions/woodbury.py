"""Woodbury's identity: solves a graph that differs from another in a few edges, by two solves on that other.

The differences act as currents between the ends of those edges. A small matrix tells those currents from the voltage
drops of a first solve, and a second solve adds their voltages. Nothing as large as a vector is kept.
"""

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.multivector import MultiVector
from minsum_server.progress import Monitor
from minsum_server.solver.certify.residual import Residual
from minsum_server.solver.refinement import Effort, Inverse, reachable
from minsum_server.solver.system.system import System


class Woodbury:
    def __init__(self, system: System, source: Indices, target: Indices, matrix: Floats) -> None:
        """The ends are nodes of the whole graph. A row of drops, times matrix, gives the currents into the sources."""
        self._system = system
        self._matrix = matrix
        self._own_ends, nodes = system.part.find(np.append(source, target))
        self._nodes, self._place = np.unique(nodes, return_inverse=True)

    @property
    def nbytes(self) -> int:
        return int(self._matrix.nbytes)

    def around(self, inverse: Inverse) -> Inverse:
        """The inverse for the graph with the differences, given the one without."""

        def correct(residual: Residual, goal: Floats, limit: int, monitor: Monitor, out: MultiVector) -> Effort:
            voltages = MultiVector(out.count, out.size)
            first = inverse(residual, goal / 2, limit, monitor, voltages)
            currents = self._currents_for(voltages)
            second = inverse(currents, reachable(currents, goal / 2), limit, monitor, voltages)
            out.numbers += voltages.numbers
            residuals = [one + other for one, other in zip(first.residuals, second.residuals, strict=True)]
            return Effort(residuals, max(first.levels, second.levels), first.iterated or second.iterated)

        return correct

    def _currents_for(self, voltages: MultiVector) -> Residual:
        system = self._system
        at_ends = np.zeros((voltages.count, 2 * len(self._matrix)))
        at_ends[:, self._own_ends] = voltages.at(self._nodes)[:, self._place]
        at_sources, at_targets = np.hsplit(system.ranks.sum(at_ends), 2)
        fed = (at_sources - at_targets) @ self._matrix

        sums = np.zeros((voltages.count, len(self._nodes)))
        np.add.at(sums.T, self._place, np.hstack([fed, -fed])[:, self._own_ends].T)
        currents = MultiVector(voltages.count, voltages.size)
        currents.set(self._nodes, sums)
        currents.numbers[:, system.fixed] = 0
        totals = system.regions.totals(currents)
        return Residual.of(system, currents, totals, np.zeros_like(totals.sum))
