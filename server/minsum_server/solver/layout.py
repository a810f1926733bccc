"""What the set of fixed nodes and the leaks make of a graph, whatever the voltages and currents."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from minsum_server.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.graph import Adjacency, Graph
from minsum_server.kernels import kernel
from minsum_server.solver.regions import Regions
from minsum_server.solver.rows import Rows


class Boundary(NamedTuple):
    """The edges between free and fixed nodes."""

    free: Indices
    fixed: Indices
    conductance: Floats


@dataclass(frozen=True, eq=False)
class Layout:
    """The free nodes fall into regions, the components that remain without the fixed nodes. Each is a problem apart."""

    graph: Graph
    fixed: Indices
    leak: Floats  # conductance to earth, as the user gave it
    boundary: Boundary
    regions: Regions
    floating: Flags  # by region: it touches no fixed node and has no leak
    order: Indices  # the free nodes, region by region in reverse breadth-first order: neighbours near, leaves first
    position: Indices  # each node's place in order; NONE if it is fixed
    parent: Indices  # by place in order: the node from which it was reached, or NONE
    depth: int  # of the deepest search

    @property
    def nbytes(self) -> int:
        return 24 * self.graph.node_count + 16 * len(self.boundary.free)

    @cached_property
    def has_leaks(self) -> bool:
        return bool(self.leak.any())

    def ordered_earthing(self) -> Floats:
        """By place in order: the conductance to earth, once the fixed nodes are merged into it."""
        earthing = sum_at(self.position[self.boundary.free], self.boundary.conductance, len(self.order))
        return earthing + self.leak[self.order] if self.has_leaks else earthing


def sum_at(nodes: Indices | Integers, values: Floats, size: int) -> Floats:
    return np.bincount(nodes, values, size).astype(np.float64, copy=False)


def lay_out(graph: Graph, fixed: Indices, leak: Floats) -> Layout:
    size, adjacency = graph.node_count, graph.adjacency
    seen = np.zeros(size, np.bool_)
    seen[fixed] = True
    queue, parent = np.empty((2, size - len(fixed) + 1), np.uint32)
    region_start = np.empty(len(queue), np.int64)
    count, depth = _search(adjacency, seen, queue, parent, region_start)
    order, parent = queue[-2::-1].copy(), parent[-2::-1].copy()
    position = np.full(size, NONE)
    position[order] = np.arange(len(order), dtype=np.uint32)
    label = graph.component
    if len(fixed):
        label = np.full(size, count, np.uint32)
        label[queue[:-1]] = np.repeat(np.arange(count, dtype=np.uint32), np.diff(region_start[: count + 1]))
    regions = Regions(label, np.append(np.diff(region_start[: count + 1]), max(1, len(fixed))))

    rows = Rows(adjacency.start[fixed], adjacency.start[fixed + 1], adjacency.neighbour, adjacency.conductance, leak)
    slots = rows.slots()
    ends = Boundary(rows.neighbour[slots], np.repeat(fixed, rows.end - rows.start), rows.conductance[slots])
    outward = position[ends.free] != NONE
    boundary = Boundary(ends.free[outward], ends.fixed[outward], ends.conductance[outward])
    floating = np.ones(count + 1, np.bool_)
    floating[label[boundary.free]] = floating[label[leak != 0]] = floating[count] = False
    return Layout(graph, fixed, leak, boundary, regions, floating, order, position, parent, depth)


@kernel
def _search(
    adjacency: Adjacency, seen: Flags, queue: Indices, parent: Indices, region_start: Integers
) -> tuple[int, int]:
    """Breadth-first search from each node not yet seen. Returns the number of searches and the greatest depth."""
    head = tail = count = deepest = 0
    for root in range(len(seen)):
        if seen[root]:
            continue
        region_start[count] = tail
        queue[tail], parent[tail], seen[root] = root, NONE, True
        count, tail, depth = count + 1, tail + 1, 0
        while head < tail:
            front, head, depth = head, tail, depth + 1
            for place in range(front, head):
                v = queue[place]
                for slot in range(adjacency.start[v], adjacency.start[v + 1]):
                    w = adjacency.neighbour[slot]
                    queue[tail], parent[tail] = w, v  # kept only if w is new: no branch to mispredict
                    tail += not seen[w]
                    seen[w] = True
        deepest = max(deepest, depth)
    region_start[count] = tail
    return count, deepest
