"""Solves the coarsest graph outright, with the pivots of Grassmann, Taksar and Heyman (Oper. Res. 33, 1985)."""

import numpy as np

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.compute.kernels import kernel, summing_kernel
from minsum_server.graph.adjacency import slots_of
from minsum_server.solver.partition.rows import Rows


class DenseSolver:
    """Eliminates node by node. Pivots are sums of conductances, never differences, so any range of weights is safe."""

    def __init__(self, rows: Rows) -> None:
        slots = slots_of(rows.start, rows.end)
        conductance = np.zeros((rows.size, rows.size))
        owner = np.repeat(np.arange(rows.size), rows.end - rows.start)
        np.add.at(conductance, (owner, rows.neighbour[slots]), rows.conductance[slots])
        # A floating component is grounded at its last node, which should be a well-connected one.
        self._order = np.argsort(conductance.sum(axis=1), kind="stable")
        self._gain = np.ascontiguousarray(conductance[np.ix_(self._order, self._order)])
        _factorise(self._gain, rows.leak[self._order])
        self.nbytes = self._gain.nbytes

    def solve(self, currents: Floats, voltages: Floats, scratch: Floats) -> None:
        _solve(self._order, self._gain, currents, voltages, scratch)


@kernel
def _factorise(matrix: Floats, leak: Floats) -> None:
    """Overwrite conductances above the diagonal with gains c / p, and the diagonal with 1 / p."""
    for v in range(len(leak)):
        row = matrix[v, v + 1 :]
        pivot = leak[v]
        for k in range(len(row)):
            pivot += row[k]
        matrix[v, v] = 1 / pivot if pivot > 0 else 0.0
        for k in range(len(row)):
            if row[k] > 0:
                gain = row[k] / pivot
                w = v + 1 + k
                later, onward = matrix[w, w + 1 :], row[k + 1 :]
                for j in range(len(later)):
                    later[j] += gain * onward[j]
                leak[w] += gain * leak[v]
                row[k] = gain


@summing_kernel
def _solve(order: Integers, gain: Floats, currents: Floats, voltages: Floats, values: Floats) -> None:
    size = len(order)
    for v in range(size):
        values[v] = currents[order[v]]
    for v in range(size):
        row = gain[v, v + 1 :]
        later = values[v + 1 : size]
        current = values[v]
        for k in range(len(row)):
            later[k] += row[k] * current
    for v in range(size - 1, -1, -1):
        row = gain[v, v + 1 :]
        later = values[v + 1 : size]
        voltage = gain[v, v] * values[v]
        for k in range(len(row)):
            voltage += row[k] * later[k]
        values[v] = voltages[order[v]] = voltage
