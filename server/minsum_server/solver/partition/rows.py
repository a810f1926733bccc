"""Neighbour lists in a solver's own numbering, from which its edge blocks and coarser graphs are built."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.cancellation import interruptible
from minsum_server.compute.kernels import kernel, prefetch
from minsum_server.compute.threads import block_count, even_bounds, run_ranges
from minsum_server.graph import Adjacency


class Rows(NamedTuple):
    """Node v's edges fill slots start[v]:end[v]. Gaps between rows let threads write them without counting first."""

    start: Integers
    end: Integers
    neighbour: Indices
    conductance: Floats
    leak: Floats  # each node's conductance to earth

    @classmethod
    def of(cls, adjacency: Adjacency, leak: Floats) -> "Rows":
        return cls(adjacency.start[:-1], adjacency.start[1:], adjacency.neighbour, adjacency.conductance, leak)

    @property
    def size(self) -> int:
        return len(self.start)


def nbytes_of(value: object) -> int:
    """The size of all arrays in some nested tuples and lists."""
    if isinstance(value, tuple | list):
        return sum(map(nbytes_of, value))
    return value.nbytes if isinstance(value, np.ndarray) else 0


def running_total(counts: Integers) -> Integers:
    """0, counts[0], counts[0] + counts[1], ..."""
    total = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=total[1:])
    return total


def balanced_bounds(start: Integers, blocks: int | None = None) -> Integers:
    """Cut nodes into blocks of equal work, given the running total of their slots. A node counts as two slots."""
    nodes = len(start) - 1
    work = int(start[-1]) + 2 * nodes
    blocks = blocks or block_count(work // 2)
    samples = even_bounds(nodes, max(1, min(nodes, 512 * blocks)))
    bounds: Integers = samples[np.searchsorted(start[samples] + 2 * samples, even_bounds(work, blocks))]
    return bounds


def renumber(adjacency: Adjacency, nodes: Indices, position: Indices, leak: Floats) -> Rows:
    """The rows of some nodes, with each neighbour w renamed position[w], or left out if that is NONE."""
    start = running_total(adjacency.degrees[nodes])
    rows = Rows(start[:-1], np.empty(len(nodes), np.int64), np.empty(start[-1], np.uint32), np.empty(start[-1]), leak)
    run_ranges(balanced_bounds(start), _renumber, adjacency, nodes, position, rows)
    return rows


@interruptible
@kernel
def _renumber(
    stop: Flags, first: int, last: int, adjacency: Adjacency, nodes: Indices, position: Indices, out: Rows
) -> None:
    for row in range(first, last):
        if stop[0]:
            return
        prefetch(adjacency.start, nodes[min(row + 16, last - 1)])
        ahead = adjacency.start[nodes[min(row + 8, last - 1)]]
        prefetch(adjacency.neighbour, ahead)
        prefetch(adjacency.conductance, ahead)
        prefetch(adjacency.conductance, ahead + 7)
        soon = adjacency.start[nodes[min(row + 4, last - 1)]]
        for slot in range(soon, min(soon + 4, len(adjacency.neighbour))):
            prefetch(position, adjacency.neighbour[slot])
        free = out.start[row]
        for slot in range(adjacency.start[nodes[row]], adjacency.start[nodes[row] + 1]):
            w = position[adjacency.neighbour[slot]]
            if w != NONE:
                out.neighbour[free], out.conductance[free] = w, adjacency.conductance[slot]
                free += 1
        out.end[row] = free
