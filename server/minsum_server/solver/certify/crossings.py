"""Carries sums along a forest from one rank to the next.

The edges between ranks cut the forest into pieces. Every rank knows the small tree that the pieces form, so one
exchange of the pieces' totals tells each rank what enters its own. In one process, no edge crosses.
"""

from dataclasses import dataclass

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices
from minsum_server.compute.kernels import kernel
from minsum_server.solver.partition.part import Part
from minsum_server.solver.system.forest import Forest, gather_currents, peel, spread_voltages


@dataclass(frozen=True, eq=False)
class Crossings:
    """A piece has the number of the edge by which it hangs from another rank. One last piece holds all the roots."""

    part: Part
    leaving: Forest  # the edges from this rank's nodes to ghosts, in the order of their pieces
    entering: Forest  # the edges from ghosts to this rank's nodes
    piece: Indices  # by local node; empty in one process
    first: int  # this rank's first piece
    tree: Forest  # of the pieces

    @property
    def nbytes(self) -> int:
        return self.piece.nbytes + 16 * sum(len(edges.node) for edges in (self.leaving, self.entering, self.tree))

    def send(self, currents: Floats) -> Floats:
        """Given the current into each node, write into the entering edges' ghosts the currents that they bring.

        Returns the currents that the other ranks have so taken for the leaving edges.
        """
        if self.part.ranks.size == 1:
            return np.empty(0)
        owned, own = self.part.owned, slice(self.first, self.first + len(self.leaving.node))
        totals = np.zeros(len(self.tree.node) + 1)
        np.add.at(totals, self.piece[:owned], currents[:owned])  # bincount would take a wider copy of the pieces
        through = np.concatenate([*self.part.ranks.collect(totals[own]), [0.0]])
        gather_currents(self.tree, through)
        currents[self.entering.node] = through[self.piece[self.entering.node]]
        return through[own]

    def deepen(self, resistance: Floats) -> None:
        """Given each node's resistance to the first ghost above it, add the rest of the way to the root."""
        if self.part.ranks.size == 1:
            return
        self.part.halo.exchange(resistance)
        steps = np.concatenate([*self.part.ranks.collect(resistance[self.leaving.parent]), [0.0]])
        above = np.zeros(len(steps))
        spread_voltages(self.tree, steps, above)
        resistance[: len(self.piece)] += above[self.piece]


def find_crossings(part: Part, forest: Forest) -> Crossings:
    """The forest has the edges from this rank's nodes to their parents."""
    size, owned = part.graph.node_count, part.owned
    nothing = Forest(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0))
    if part.ranks.size == 1:
        return Crossings(part, nothing, nothing, nothing.node, 0, nothing)
    rows = np.flatnonzero((forest.parent >= owned) & (forest.parent < size))
    leaving = Forest(forest.node[rows], forest.parent[rows], forest.conductance[rows])
    counts = part.ranks.collect(len(rows))
    first, count = sum(counts[: part.ranks.rank]), sum(counts)
    piece = np.full(size + 1, count, np.uint32)
    piece[leaving.node] = np.arange(first, first + len(rows))
    _inherit(forest, owned, piece)
    part.halo.exchange(piece)
    above = np.concatenate(part.ranks.collect(piece[leaving.parent]))
    tree = peel(np.arange(count, dtype=np.uint32), above, np.ones(count), np.arange(count + 1) == count)[0]

    parent, conductance = np.full(size, NONE), np.zeros(size)
    parent[leaving.node], conductance[leaving.node] = part.in_whole(leaving.parent), leaving.conductance
    part.halo.exchange(parent)
    part.halo.exchange(conductance)
    here, parents = part.find(parent[owned:])
    ghosts = np.arange(owned, size, dtype=np.uint32)[here]
    return Crossings(part, leaving, Forest(ghosts, parents, conductance[ghosts]), piece[:size], first, tree)


@kernel
def _inherit(forest: Forest, owned: int, piece: Indices) -> None:
    for edge in range(len(forest.node) - 1, -1, -1):
        if forest.parent[edge] < owned:
            piece[forest.node[edge]] = piece[forest.parent[edge]]
