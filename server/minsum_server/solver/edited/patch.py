"""Solves exactly on the nodes around the changed edges, before and after each cycle.

Old levels are wrong mostly near a change. Left to conjugate gradients, even one change costs about three iterations.
"""

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices, Integers
from minsum_server.compute.lanes import table
from minsum_server.graph.adjacency import slots_of
from minsum_server.solver.multilevel.cycle import Preconditioner
from minsum_server.solver.system.system import System

_HOPS = 3
_SLOTS_FOR_AN_END = 200  # around hubs, the patch stops growing earlier
_SHIFT = 1e-10  # of the diagonal, since the patch may hold a whole floating component


def patch_around(system: System, ends: Indices) -> "Patch | None":
    nodes = _nodes_around(system, ends)
    try:
        return Patch(system, nodes) if len(nodes) else None
    except RuntimeError:  # SuperLU's word for conductances at the very ends of float64
        return None


class Patch:
    def __init__(self, system: System, nodes: Integers) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        start, neighbour, conductance = system.graph.adjacency
        slots = slots_of(start[nodes], start[nodes + 1])
        own = np.repeat(np.arange(len(nodes)), start[nodes + 1] - start[nodes])
        degree = np.bincount(own, conductance[slots], len(nodes)) + system.leak[nodes]
        others = system.position[neighbour[slots]]
        is_free = others != NONE

        # Places are those in the system's order. The columns of L at the inner places reach only the outer ones.
        self._inner = system.position[nodes]
        self._outer, rows = np.unique(np.append(self._inner, others[is_free]), return_inverse=True)
        columns = np.append(np.arange(len(nodes)), own[is_free])
        entries = np.append(degree * (1 + _SHIFT), -conductance[slots][is_free])
        self._columns = sparse.csr_array((entries, (rows, columns)), (len(self._outer), len(nodes)))
        self._rows = self._columns.T
        self._solve = splu(self._columns[rows[: len(nodes)]].tocsc()).solve

    def around(self, cycle: Preconditioner) -> Preconditioner:
        def precondition(currents: Floats, voltages: Floats) -> None:
            given, found = table(currents), table(voltages)
            inner, outer = given[self._inner], given[self._outer]
            given[self._outer] -= self._columns @ self._solve(inner)
            cycle(currents, voltages)
            given[self._outer] = outer
            found[self._inner] += self._solve(inner - self._rows @ found[self._outer])

        return precondition


def _nodes_around(system: System, ends: Indices) -> Integers:
    """Free nodes that have edges, within a few hops."""
    start, neighbour, _ = system.graph.adjacency
    nodes = np.empty(0, np.int64)
    reached = np.unique(ends).astype(np.int64)
    for _ in range(_HOPS + 1):
        degrees = start[reached + 1] - start[reached]
        is_taken = (system.position[reached] != NONE) & (degrees > 0) & (degrees <= _SLOTS_FOR_AN_END)
        if degrees[is_taken].sum() > _SLOTS_FOR_AN_END * len(ends):
            break
        nodes = reached[is_taken]
        reached = np.union1d(nodes, neighbour[slots_of(start[nodes], start[nodes + 1])])
    return nodes
