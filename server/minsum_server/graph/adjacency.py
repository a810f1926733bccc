"""Neighbour lists and components of the edges that conduct."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.compute.cancellation import interruptible
from minsum_server.compute.kernels import inline, kernel
from minsum_server.compute.threads import block_count, even_bounds, run_ranges

_SLOTS_FOR_A_HOP = 50_000  # a pass over so many takes longer than one hop of a search in NumPy
_SEARCHED_SHARE = 1 / 500  # of all slots, in one hop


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


def slots_of(start: Integers, end: Integers) -> Integers:
    """All slots of some rows, row by row."""
    degrees = end - start
    slots: Integers = np.arange(degrees.sum()) + np.repeat(start - (np.cumsum(degrees) - degrees), degrees)
    return slots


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


def are_joined_nearby(adjacency: Adjacency, v: int, w: int) -> bool:
    """Whether searches from two nodes meet in far less time than finding all components would take."""
    start, neighbour, _ = adjacency
    smaller, larger = np.array([v]), np.array([w])
    for _ in range(len(neighbour) // _SLOTS_FOR_A_HOP):
        first, last = start[smaller], start[smaller + 1]
        if (last - first).sum() > len(neighbour) * _SEARCHED_SHARE:
            break
        grown = np.union1d(smaller, neighbour[slots_of(first, last)])
        if np.isin(grown, larger).any():
            return True
        if len(grown) == len(smaller):
            break
        smaller, larger = sorted((grown, larger), key=len)
    return False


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
