"""One rank's subdomain of a graph: its rows, and the ghosts that they touch."""

from dataclasses import dataclass

import numpy as np

from minsum_server.compute.arrays import Indices, Integers
from minsum_server.compute.caching import cached_property
from minsum_server.compute.kernels import kernel
from minsum_server.graph.adjacency import slots_of
from minsum_server.solver.partition.ranks import Halo, Ranks
from minsum_server.solver.partition.rows import Rows, running_total


@dataclass(frozen=True, eq=False)
class Subdomain:
    rows: Rows  # neighbours from rows.size on are ghosts
    halo: Halo
    ranks: Ranks
    offset: int  # the number of row 0 in the whole graph

    @classmethod
    def localise(cls, rows: Rows, ranks: Ranks) -> "Subdomain":
        """Take rows whose neighbours have their numbers in the whole graph, and renumber those in place."""
        sizes = ranks.collect(rows.size)
        offset = sum(sizes[: ranks.rank])
        ghosts = np.empty(0, np.uint32)
        if ranks.size > 1:
            foreign = np.empty(len(rows.neighbour), np.int64)  # pages that are never written cost nothing
            foreign = foreign[: _localise(rows, offset, foreign)]
            is_ghost = np.zeros(sum(sizes), np.bool_)
            is_ghost[rows.neighbour[foreign]] = True
            ghosts = np.flatnonzero(is_ghost).astype(np.uint32)
            rows.neighbour[foreign] = rows.size + np.searchsorted(ghosts, rows.neighbour[foreign])
        return cls(rows, ranks.halo(rows.size, ghosts), ranks, offset)

    @property
    def width(self) -> int:
        """The length of a vector with room for the ghosts."""
        return self.rows.size + len(self.halo.ghosts)

    @property
    def degrees(self) -> Integers:
        return self.rows.end - self.rows.start

    @cached_property
    def whole_size(self) -> tuple[int, int]:
        """The nodes and the edges on all ranks together."""
        nodes, slots = self.ranks.total(self.rows.size, self.rows.end.sum() - self.rows.start.sum())
        return int(nodes), int(slots) // 2

    def whole_numbers(self) -> Indices:
        """The number in the whole graph of each row, and then of each ghost."""
        return np.append(np.arange(self.offset, self.offset + self.rows.size, dtype=np.uint32), self.halo.ghosts)

    def gathered(self) -> "Subdomain":
        """The whole graph, on every rank."""
        numbers = self.whole_numbers()
        slots = slots_of(self.rows.start, self.rows.end)
        mine = self.degrees, numbers[self.rows.neighbour[slots]], self.rows.conductance[slots], self.rows.leak
        degrees, neighbour, conductance, leak = map(np.concatenate, zip(*self.ranks.collect(mine), strict=True))
        start = running_total(degrees)
        return Subdomain.localise(Rows(start[:-1], start[1:], neighbour, conductance, leak), Ranks())


@kernel
def _localise(rows: Rows, offset: int, foreign: Integers) -> int:
    """Renumber this rank's own nodes, and list the slots that hold others."""
    count = 0
    for v in range(len(rows.start)):
        for slot in range(rows.start[v], rows.end[v]):
            if offset <= rows.neighbour[slot] < offset + len(rows.start):
                rows.neighbour[slot] -= offset
            else:
                foreign[count] = slot
                count += 1
    return count
