"""The pattern of the graph that the fringe leaves."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Indices, Integers
from minsum_server.compute.kernels import kernel


class Pattern(NamedTuple):
    """Neighbour lists without weights: those of node v are neighbour[start[v]:start[v + 1]]."""

    start: Integers
    neighbour: Indices


def assemble_core(size: int, number: Indices, ends: list[tuple[Indices, Indices]]) -> Pattern:
    """The simple graph of some lists of edges, once each node v is renamed number[v]."""
    start = np.zeros(size + 2, np.int64)
    for source, target in ends:
        _count_ends(number, source, target, start[2:])
    np.cumsum(start, out=start)
    core = Pattern(start[:-1], np.empty(start[-1], np.uint32))
    for source, target in ends:
        _list_ends(number, source, target, start[1:], core.neighbour)
    core.neighbour.resize(_drop_repeats(core, np.zeros(size, np.uint32)), refcheck=False)
    return core


def later_neighbours(core: Pattern, order: Indices, position: Indices) -> Pattern:
    """The core renumbered by an order, with each edge only at its earlier end, and neighbours ascending."""
    start = np.zeros(len(order) + 2, np.int64)
    _count_later(core, position, start[2:])
    np.cumsum(start, out=start)
    later = Pattern(start[:-1], np.empty(start[-1], np.uint32))
    _list_later(core, order, position, start[1:], later.neighbour)
    return later


def find_slots(later: Pattern, number: Indices, source: Indices, target: Indices) -> Indices:
    """Where later_neighbours has put some edges, whose ends it calls number[source] and number[target]."""
    slots = np.empty(len(source), np.uint32)
    _find_slots(later, number, source, target, slots)
    return slots


@kernel
def _count_ends(number: Indices, source: Indices, target: Indices, count: Integers) -> None:
    for edge in range(len(source)):
        count[number[source[edge]]] += 1
        count[number[target[edge]]] += 1


@kernel
def _list_ends(number: Indices, source: Indices, target: Indices, free: Integers, neighbour: Indices) -> None:
    for edge in range(len(source)):
        one, other = number[source[edge]], number[target[edge]]
        for v, w in ((one, other), (other, one)):
            neighbour[np.uint64(free[v])] = w
            free[v] += 1


@kernel
def _drop_repeats(core: Pattern, seen_from: Indices) -> int:
    """In place. seen_from[w] is one more than the latest node that has listed w. Returns the slots that are left."""
    start, neighbour = core
    free = 0
    for v in range(len(seen_from)):
        begin = start[v]
        start[v] = free
        for w in neighbour[begin : start[v + 1]]:
            neighbour[np.uint64(free)] = w
            free += seen_from[w] != v + 1
            seen_from[w] = v + 1
    start[-1] = free
    return free


@kernel
def _count_later(core: Pattern, position: Indices, count: Integers) -> None:
    for v in range(len(position)):
        later = 0
        for w in core.neighbour[core.start[v] : core.start[v + 1]]:
            later += position[w] > position[v]
        count[position[v]] = later


@kernel
def _list_later(core: Pattern, order: Indices, position: Indices, free: Integers, neighbour: Indices) -> None:
    for w in range(len(order)):
        for slot in range(core.start[order[w]], core.start[order[w] + 1]):
            v = position[core.neighbour[slot]]
            if v < w:
                neighbour[free[v]] = w
                free[v] += 1


@kernel
def _find_slots(later: Pattern, number: Indices, source: Indices, target: Indices, out: Indices) -> None:
    """A binary search in the list of each edge's earlier end."""
    for edge in range(len(source)):
        one, other = number[source[edge]], number[target[edge]]
        v, w = min(one, other), max(one, other)
        slot = later.start[v]
        length = later.start[v + 1] - slot
        while length > 1:
            half = length >> 1
            slot += half * (later.neighbour[np.uint64(slot + half)] <= w)
            length -= half
        out[edge] = slot
