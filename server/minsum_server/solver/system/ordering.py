"""The order in which messages are passed, and whether a graph needs one."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Indices, Integers
from minsum_server.compute.cancellation import interruptible
from minsum_server.compute.kernels import kernel, prefetch
from minsum_server.graph import Adjacency
from minsum_server.graph.adjacency import slots_of

_PROBE_SLOTS = 4096
_HUB = 16  # times the mean degree
_SHALLOW = 3  # a search at most this many times log₂ n deep has fronts too wide to be good cuts
_BUNDLE = 8192  # nodes


class Search(NamedTuple):
    """Breadth-first searches, each from the first node that is left, listed backwards as in reverse Cuthill-McKee.

    That puts neighbours near each other in memory, leaves before their parents, and few edges across any cut.
    """

    order: Indices
    parent: Indices  # by place in order: the node from which it was reached, or NONE
    sizes: Integers  # of the searches, first search first
    depth: int  # of the deepest


def search(adjacency: Adjacency, excluded: Indices) -> Search:
    seen = np.zeros(adjacency.node_count, np.bool_)
    seen[excluded] = True
    queue, parent = np.empty((2, len(seen) - len(excluded) + 1), np.uint32)
    starts = np.empty(len(queue), np.int64)
    count, depth = _search(adjacency, seen, queue, parent, starts)
    return Search(queue[-2::-1].copy(), parent[-2::-1].copy(), np.diff(starts[: count + 1]), depth)


def sweep_order(adjacency: Adjacency, excluded: Indices) -> Search:
    """The searches' own order or, where they are shallow, as in social graphs, one that keeps branches together."""
    found = search(adjacency, excluded)
    size = len(found.order)
    if size > _BUNDLE and found.depth <= _SHALLOW * size.bit_length():
        queue, parent = found.order[::-1].copy(), found.parent[::-1].copy()
        _bundle(queue, parent, np.ones(size, np.uint32), np.arange(0, size, _BUNDLE), found)
    return found


def is_well_mixed(adjacency: Adjacency) -> bool:
    """Whether balls around a few nodes grow as fast as trees, hubs aside, in a graph that is far from being a tree.

    Such a graph has no locality for an order to find, and sweeps alone are likely to converge quickly on it.
    """
    nodes, slots, start = adjacency.node_count, len(adjacency.neighbour), adjacency.start
    if nodes < 1000 or slots < 2.8 * nodes:
        return False
    seen = np.zeros(nodes, np.bool_)
    front = np.arange(1, 16, 2) * nodes // 16
    scanned = reached = 0
    for step in range(12):
        seen[front] = True
        front = front[start[front + 1] - start[front] <= 4 * slots / nodes][: 2 + _PROBE_SLOTS * nodes // slots]
        neighbours = adjacency.neighbour[slots_of(start[front], start[front + 1])]
        front = np.unique(neighbours[~seen[neighbours]]).astype(np.int64)
        scanned, reached = scanned + len(neighbours), reached + len(front)
        if step and scanned >= min(_PROBE_SLOTS, nodes // 8):
            return reached >= min(scanned, nodes) / 2
    return False


def hubs_last(adjacency: Adjacency) -> Indices | None:
    """The order for a well-mixed graph, by rising ⌊log₂ degree⌋; None if it has no hubs, so that any order will do."""
    degrees = adjacency.degrees
    if degrees.max() <= _HUB * degrees.mean():
        return None
    return np.argsort(np.frexp(degrees.astype(np.float32))[1].astype(np.uint8), kind="stable").astype(np.uint32)


@interruptible
@kernel
def _search(
    stop: Flags, adjacency: Adjacency, seen: Flags, queue: Indices, parent: Indices, starts: Integers
) -> tuple[int, int]:
    """Breadth-first search from each node not yet seen. Returns the number of searches, and their greatest depth."""
    head = tail = count = deepest = 0
    for root in range(len(seen)):
        if seen[root]:
            continue
        starts[count] = tail
        queue[tail], parent[tail], seen[root] = root, NONE, True
        count, tail = count + 1, tail + 1
        depth, front_end = 0, tail
        while head < tail:
            if stop[0]:
                return 0, 0
            if head == front_end:
                depth, front_end = depth + 1, tail
            v = queue[head]
            prefetch(adjacency.start, queue[min(head + 16, tail - 1)])
            prefetch(adjacency.neighbour, adjacency.start[queue[min(head + 8, tail - 1)]])
            soon = queue[min(head + 4, tail - 1)]
            for slot in range(adjacency.start[soon], min(adjacency.start[soon] + 4, len(adjacency.neighbour))):
                prefetch(seen, adjacency.neighbour[slot])
            for slot in range(adjacency.start[v], adjacency.start[v + 1]):
                w = adjacency.neighbour[slot]
                queue[tail], parent[tail] = w, v  # kept only if w is new: no branch to mispredict
                tail += not seen[w]
                seen[w] = True
            head += 1
        deepest = max(deepest, depth)
    starts[count] = tail
    return count, deepest


@kernel
def _bundle(queue: Indices, parent: Indices, tally: Indices, free: Integers, out: Search) -> None:
    """Cut the depth-first order of the searches' trees into bundles, and keep the breadth-first order within each.

    tally holds the size of a node's branch, and then the next depth-first number below it.
    """
    above = last = len(queue) - 1
    for place in range(last, -1, -1):
        if parent[place] != NONE:
            while queue[above] != parent[place]:  # parents come in the order of their children
                above -= 1
            tally[above] += tally[place]
    above = 0
    for place in range(len(queue)):
        number = place
        if parent[place] != NONE:
            while queue[above] != parent[place]:
                above += 1
            number = tally[above]
            tally[above] += tally[place]
        tally[place] = number + 1
        to = last - free[number // _BUNDLE]
        out.order[to], out.parent[to] = queue[place], parent[place]
        free[number // _BUNDLE] += 1
