"""The matrix side of a linear system: what fixed nodes and leaks make of a graph."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.multivector import MultiVector
from minsum_server.graph import Graph
from minsum_server.solver.partition.rows import balanced_bounds, running_total, slots_of
from minsum_server.solver.system.conditions import UNGROUNDED, BoundaryConditions
from minsum_server.solver.system.ordering import hubs_last, is_well_mixed, sweep_order
from minsum_server.solver.system.regions import Regions, sum_at

_SAMPLE = 500_000  # nodes


class Boundary(NamedTuple):
    """The edges between free and fixed nodes."""

    free: Indices
    fixed: Indices
    conductance: Floats


@dataclass(frozen=True, eq=False)
class System:
    """The free nodes fall into regions, the components that remain without the fixed nodes. Each is a problem apart."""

    graph: Graph
    fixed: Indices
    leaky: Indices
    leak: Floats  # by node: the conductance to earth, as the user gave it
    boundary: Boundary
    regions: Regions
    floating: Flags  # by region: it touches no fixed node and has no leak
    order: Indices  # the free nodes
    position: Indices  # each node's place in order; NONE if it is fixed
    parent: Indices | None  # of the search that gave the order, if one did
    depth: int  # of that search
    well_mixed: bool

    @property
    def nbytes(self) -> int:
        return 24 * self.graph.node_count + 16 * len(self.boundary.free)

    @property
    def keeps_order(self) -> bool:
        return self.order is self.position

    @property
    def has_leaks(self) -> bool:
        return bool(len(self.leaky))

    @cached_property
    def typical_conductance(self) -> float:
        """The median of a sample, which sets the scale that voltages have beside currents."""
        conductance = self.graph.adjacency.conductance
        sample = np.sort(conductance[:: len(conductance) // 1000 + 1] if len(conductance) else self.leak[self.leaky])
        return float(sample[len(sample) // 2]) if len(sample) else 1.0

    def centre(self, voltages: MultiVector, columns: Integers | slice = slice(None)) -> None:
        """Give the floating regions zero mean, in place."""
        if self.floating.any():
            shift = np.zeros((voltages.count, len(self.regions)))
            shift[columns] = (-(self.regions.totals(voltages).sum / self.regions.sizes) * self.floating)[columns]
            self.regions.add(voltages, shift)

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


def build_system(graph: Graph, conditions: BoundaryConditions = UNGROUNDED) -> System:
    size, adjacency, fixed, leaky = graph.node_count, graph.adjacency, conditions.fixed, conditions.leaky
    leak = np.zeros(size)
    leak[leaky] = conditions.leaks
    well_mixed = is_well_mixed(adjacency)
    label = graph.component
    if well_mixed and not len(fixed):
        order, parent, depth = hubs_last(adjacency), None, 0
        sizes = np.bincount(label) if graph.component_count > 1 else np.array([size])
    else:
        order, parent, sizes, depth = sweep_order(adjacency, fixed)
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
    floating[label[boundary.free]] = floating[label[leaky]] = floating[count] = False
    return System(graph, fixed, leaky, leak, boundary, regions, floating, order, position, parent, depth, well_mixed)
