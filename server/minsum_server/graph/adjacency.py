"""Neighbour lists and components of the edges that conduct."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.compute.cancellation import interruptible
from minsum_server.compute.kernels import inline, kernel
from minsum_server.compute.threads import block_count, even_bounds, run_ranges


class Adjacency(NamedTuple):
    """Node v's edges fill slots start[v]:start[v + 1], in edge order unless the graph has been edited.

    Each edge has a slot at both ends. Parallel edges stay apart; self-loops and zero conductances are left out.
    """

    start: Integers
    neighbour: Indices
    conductance: Floats

    @property
    def node_count(self) -> int:
        return len(self.start) - 1

    @property
    def degrees(self) -> Integers:
        return np.diff(self.start)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)

    def bounds(self, blocks: int | None = None) -> Integers:
        """Cut the nodes into blocks with about equal numbers of slots, by default one for each thread."""
        slots = len(self.neighbour)
        bounds = np.searchsorted(self.start, even_bounds(slots, blocks or block_count(slots // 2)))
        bounds[-1] = self.node_count
        return bounds


def find_slot_starts(node_count: int, source: Indices, target: Indices, conductance: Floats) -> Integers:
    """Where each node's slots begin, as in Adjacency.start. The last entry is the number of slots."""
    start = np.zeros(node_count + 1, np.int64)
    _count_slots(source, target, conductance, start[1:])
    np.cumsum(start, out=start)
    return start


def build_adjacency(node_count: int, source: Indices, target: Indices, conductance: Floats) -> Adjacency:
    start = find_slot_starts(node_count, source, target, conductance)
    adjacency = Adjacency(start, np.empty(start[-1], np.uint32), np.empty(start[-1]))
    run_ranges(adjacency.bounds(), _fill_slots, source, target, conductance, start[:-1].copy(), adjacency)
    return adjacency


def find_components(node_count: int, source: Indices, target: Indices, conductance: Floats) -> tuple[Indices, int]:
    """Each node's component, numbered in order of their first nodes, and how many there are."""
    component = np.arange(node_count, dtype=np.uint32)
    return component, _label_components(source, target, conductance, component)


@interruptible
@kernel
def _count_slots(stop: Flags, source: Indices, target: Indices, conductance: Floats, count: Integers) -> None:
    for edge in range(len(source)):
        if stop[0]:
            return
        if source[edge] != target[edge] and conductance[edge] != 0:
            count[source[edge]] += 1
            count[target[edge]] += 1


@interruptible
@kernel
def _fill_slots(
    stop: Flags,
    first: int,
    last: int,
    source: Indices,
    target: Indices,
    conductance: Floats,
    free: Integers,
    out: Adjacency,
) -> None:
    for edge in range(len(source)):
        if stop[0]:
            return
        if source[edge] != target[edge] and conductance[edge] != 0:
            for v, w in ((source[edge], target[edge]), (target[edge], source[edge])):
                if first <= v < last:
                    out.neighbour[free[v]] = w
                    out.conductance[free[v]] = conductance[edge]
                    free[v] += 1


@inline
def find_root(parent: Indices, v: int) -> int:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


@interruptible
@kernel
def _label_components(stop: Flags, source: Indices, target: Indices, conductance: Floats, parent: Indices) -> int:
    """Union-find in which parents precede their children, so one pass turns parents into labels."""
    for edge in range(len(source)):
        if stop[0]:
            return 0
        if conductance[edge] != 0:
            v, w = find_root(parent, source[edge]), find_root(parent, target[edge])
            parent[max(v, w)] = min(v, w)
    count = 0
    for v in range(len(parent)):
        if parent[v] == v:
            parent[v] = count
            count += 1
        else:
            parent[v] = parent[parent[v]]
    return count
