"""What the set of fixed nodes and the leaks make of a graph, whatever the voltages and currents."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.graph import Graph
from minsum_server.solver.ordering import hubs_last, is_well_mixed, sweep_order
from minsum_server.solver.regions import Regions
from minsum_server.solver.rows import balanced_bounds, running_total, slots_of

_SAMPLE = 500_000  # nodes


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
    order: Indices  # the free nodes
    position: Indices  # each node's place in order; NONE if it is fixed
    parent: Indices | None  # of the search that gave the order, if one did
    well_mixed: bool

    @property
    def nbytes(self) -> int:
        return 24 * self.graph.node_count + 16 * len(self.boundary.free)

    @property
    def keeps_order(self) -> bool:
        return self.order is self.position

    @cached_property
    def has_leaks(self) -> bool:
        return bool(self.leak.any())

    def cut(self, runs: int) -> Integers:
        """The bounds of runs of the order that have about equal work, judged by a sample of the degrees."""
        stride, start = len(self.order) // _SAMPLE + 1, self.graph.adjacency.start
        sample = self.order[::stride]
        bounds = balanced_bounds(running_total(start[sample + 1] - start[sample]), runs)
        return np.minimum(bounds * stride, len(self.order))

    def ordered_earthing(self) -> Floats:
        """By place in order: the conductance to earth, once the fixed nodes are merged into it."""
        earthing = sum_at(self.position[self.boundary.free], self.boundary.conductance, len(self.order))
        return earthing + self.leak[self.order] if self.has_leaks else earthing


def sum_at(nodes: Indices | Integers, values: Floats, size: int) -> Floats:
    return np.bincount(nodes, values, size).astype(np.float64, copy=False)


def lay_out(graph: Graph, fixed: Indices, leak: Floats) -> Layout:
    size, adjacency = graph.node_count, graph.adjacency
    well_mixed = is_well_mixed(adjacency)
    label = graph.component
    if well_mixed and not len(fixed):
        order, parent = hubs_last(adjacency), None
        sizes = np.bincount(label) if graph.component_count > 1 else np.array([size])
    else:
        order, parent, sizes, _ = sweep_order(adjacency, fixed)
    if order is None:
        order = position = np.arange(size, dtype=np.uint32)
    else:
        position = np.full(size, NONE)
        position[order] = np.arange(len(order), dtype=np.uint32)
    count = len(sizes)
    if len(fixed):
        label = np.full(size, count, np.uint32)
        label[order[::-1]] = np.repeat(np.arange(count, dtype=np.uint32), sizes)
    regions = Regions(label, np.append(sizes, max(1, len(fixed))))

    start, end = adjacency.start[fixed], adjacency.start[fixed + 1]
    slots = slots_of(start, end)
    ends = Boundary(adjacency.neighbour[slots], np.repeat(fixed, end - start), adjacency.conductance[slots])
    outward = position[ends.free] != NONE
    boundary = Boundary(ends.free[outward], ends.fixed[outward], ends.conductance[outward])
    floating = np.ones(count + 1, np.bool_)
    floating[label[boundary.free]] = floating[label[leak != 0]] = floating[count] = False
    return Layout(graph, fixed, leak, boundary, regions, floating, order, position, parent, well_mixed)
