"""The matrix side of a linear system: what fixed nodes and leaks make of a graph."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.multivector import MultiVector
from minsum_server.costs import memory
from minsum_server.graph import Adjacency, Graph
from minsum_server.graph.adjacency import slots_of
from minsum_server.solver.partition.part import Part
from minsum_server.solver.partition.ranks import Ranks
from minsum_server.solver.partition.rows import Rows, renumber
from minsum_server.solver.partition.subdomain import Subdomain
from minsum_server.solver.system.conditions import UNGROUNDED, BoundaryConditions
from minsum_server.solver.system.distribution import cut_order, distribute
from minsum_server.solver.system.ordering import hubs_last, is_well_mixed, sweep_order
from minsum_server.solver.system.regions import Regions, sum_at

_ONE_RANK = Ranks()


class Boundary(NamedTuple):
    """The edges between this rank's free nodes and fixed ones."""

    free: Indices
    fixed: Indices
    conductance: Floats


@dataclass(frozen=True, eq=False)
class System:
    """The free nodes fall into regions, the components that remain without the fixed nodes. Each is a problem apart.

    Nodes have their local indices in the part, and a vector has an entry for each node of that, ghosts included.
    """

    part: Part
    fixed: Indices  # ascending, ghosts included
    fixed_rows: Integers | slice  # where those stand among the fixed nodes of the whole graph
    leaky: Indices
    leak: Floats  # by node: the conductance to earth, as the user gave it
    boundary: Boundary
    regions: Regions
    floating: Flags  # by region: it touches no fixed node and has no leak
    order: Indices  # this rank's free nodes
    position: Indices  # each node's place in order; NONE if it is fixed or a ghost
    parent: Indices | None  # of the search that gave the order, if one did
    depth: int  # of that search
    well_mixed: bool
    is_tied: bool  # whether the whole graph has any fixed node or leak
    is_signed: bool  # whether the whole graph has any negative conductance
    typical_conductance: float  # sets the scale that voltages have beside currents

    @property
    def graph(self) -> Graph:
        return self.part.graph

    @property
    def ranks(self) -> Ranks:
        return self.part.ranks

    @property
    def nbytes(self) -> int:
        return 24 * self.graph.node_count + 16 * len(self.boundary.free) + self.part.nbytes

    @property
    def keeps_order(self) -> bool:
        return self.order is self.position

    @property
    def has_leaks(self) -> bool:
        return bool(len(self.leaky))

    def show(self, node: int) -> str:
        """A node of the whole graph, as messages print it."""
        return self.part.whole.ids.show(node)

    @property
    def absolute_bytes(self) -> int:
        """What without_signs adds."""
        return self.graph.conductance.nbytes + self.graph.adjacency.conductance.nbytes

    def on(self, graph: Graph) -> "System":
        """In one process: the same conditions and order on a graph with the same components, and no signs.

        No edge of that graph may join two regions. One that falls apart still counts as one, which does no harm.
        """
        part = Part.of(graph)
        return replace(
            self,
            part=part,
            boundary=_find_boundary(graph.adjacency, self.fixed, self.position),
            regions=Regions(part, self.regions.label, self.regions.sizes),
            parent=self.parent if graph.has_pattern_of(self.graph) else None,
            typical_conductance=_median_of_sample(graph.adjacency.conductance, self.leak[self.leaky]),
        )

    def without_signs(self) -> "System":
        """The same system with the absolute values of the conductances."""
        if not self.is_signed:
            return self
        signed = self.graph
        adjacency = signed.adjacency._replace(conductance=np.abs(signed.adjacency.conductance))
        edges = signed.source, signed.target, np.abs(signed.conductance)
        graph = Graph(signed.ids, *edges, adjacency, signed.component, signed.component_count)
        boundary = self.boundary._replace(conductance=np.abs(self.boundary.conductance))
        return replace(self, part=replace(self.part, graph=graph), boundary=boundary, is_signed=False)

    def regions_of(self, edges: Integers | slice) -> Indices:
        """An edge belongs to the region of its free ends. The fixed nodes have the highest label."""
        return np.minimum(self.regions.label[self.graph.source[edges]], self.regions.label[self.graph.target[edges]])

    def centre(self, voltages: MultiVector, columns: Integers | slice = slice(None)) -> None:
        """Give the floating regions zero mean, in place."""
        if self.floating.any():
            shift = np.zeros((voltages.count, len(self.regions)))
            shift[columns] = (-(self.regions.totals(voltages).sum / self.regions.sizes) * self.floating)[columns]
            self.regions.add(voltages, shift)

    def cut(self, runs: int) -> Integers:
        """The bounds of runs of the order that have about equal work."""
        return cut_order(self.graph.adjacency, self.order, runs)

    def ordered_earthing(self) -> Floats:
        """By place in order: the conductance to earth, once the fixed nodes are merged into it."""
        earthing = sum_at(self.position[self.boundary.free], self.boundary.conductance, len(self.order))
        return earthing + self.leak[self.order] if self.has_leaks else earthing

    def subdomain(self) -> Subdomain:
        """The free nodes' rows, in order."""
        adjacency, leak, ranks, position = self.graph.adjacency, self.ordered_earthing(), self.ranks, self.position
        if self.keeps_order:
            return Subdomain.localise(Rows.of(adjacency, leak), ranks)
        if ranks.size > 1:
            size = len(self.order)
            offset = sum(ranks.collect(size)[: ranks.rank])
            if not ranks.any(bool(len(self.fixed))):  # the part is in order, and no node is to be left out of it
                rows = Rows.of(adjacency._replace(start=adjacency.start[: size + 1]), leak)
                return Subdomain(rows, self.part.halo, ranks, offset)
            position = position.copy()  # the place in the whole order
            position[self.order] += np.uint32(offset)
            self.part.halo.exchange(position)
        return Subdomain.localise(renumber(adjacency, self.order, position, leak), ranks)


def system_bytes(graph: Graph, ranks: Ranks) -> int:
    """The most that any rank needs for build_system: rank 0 for its search, and then all for their parts."""
    nodes = graph.node_count
    if ranks.size == 1:
        return memory.SYSTEM(nodes)
    return max(memory.SEARCH_OF_RANK_0(nodes), memory.DISTRIBUTING(nodes) + memory.PARTS.of(graph) // ranks.size)


def build_system(whole: Graph, conditions: BoundaryConditions = UNGROUNDED, ranks: Ranks = _ONE_RANK) -> System:
    well_mixed, is_grounded = is_well_mixed(whole.adjacency), bool(len(conditions.fixed))
    part, region = Part.of(whole), None
    order: Indices | None
    if ranks.size > 1:
        part, (order, parent, sizes, depth), region = distribute(whole, conditions.fixed, ranks)
    elif well_mixed and not is_grounded:
        order, parent, depth = hubs_last(whole.adjacency), None, 0
        sizes = np.bincount(whole.component) if whole.component_count > 1 else np.array([whole.node_count])
    else:
        order, parent, sizes, depth = sweep_order(whole.adjacency, conditions.fixed)
    size, adjacency, label, count = part.graph.node_count, part.graph.adjacency, part.graph.component, len(sizes)
    if order is None:
        order = position = np.arange(size, dtype=np.uint32)
    else:
        position = np.full(size, NONE)
        position[order] = np.arange(len(order), dtype=np.uint32)
        if ranks.size > 1:  # a part is in order, so one array serves for both
            order = position[: len(order)]
    if is_grounded:
        label = np.full(size, count, np.uint32)
        label[order] = np.repeat(np.arange(count, dtype=np.uint32), sizes)[::-1] if region is None else region
        part.halo.exchange(label)
    regions = Regions(part, label, np.append(sizes, max(1, len(conditions.fixed))))

    leak, (rows, leaky) = np.zeros(size), part.find(conditions.leaky)
    leak[leaky] = conditions.leaks[rows]
    fixed_rows, fixed = part.find(conditions.fixed, with_ghosts=True)
    if not isinstance(fixed_rows, slice):
        fixed_rows, fixed = fixed_rows[np.argsort(fixed)], np.sort(fixed)
    boundary = _find_boundary(adjacency, fixed, position)
    tied = np.zeros(count + 1)
    tied[label[boundary.free]] = tied[label[leaky]] = tied[count] = 1
    return System(
        part=part,
        fixed=fixed,
        fixed_rows=fixed_rows,
        leaky=leaky,
        leak=leak,
        boundary=boundary,
        regions=regions,
        floating=ranks.sum(tied) == 0,
        order=order,
        position=position,
        parent=parent,
        depth=depth,
        well_mixed=well_mixed,
        is_tied=is_grounded or bool(len(conditions.leaky)),
        is_signed=_has_negative_edges(part),
        typical_conductance=_median_of_sample(whole.adjacency.conductance, conditions.leaks),
    )


def _find_boundary(adjacency: Adjacency, fixed: Indices, position: Indices) -> Boundary:
    start, end = adjacency.start[fixed], adjacency.start[fixed + 1]
    slots = slots_of(start, end)
    ends = Boundary(adjacency.neighbour[slots], np.repeat(fixed, end - start), adjacency.conductance[slots])
    outward = position[ends.free] != NONE
    return Boundary(ends.free[outward], ends.fixed[outward], ends.conductance[outward])


def _has_negative_edges(part: Part) -> bool:
    if part.ranks.size == 1:
        return bool(len(part.whole.negative_edges))
    return part.ranks.any(part.graph.adjacency.conductance.min(initial=0) < 0)  # no rank need read all the weights


def _median_of_sample(conductance: Floats, leaks: Floats) -> float:
    sample = np.sort(np.abs(conductance[:: len(conductance) // 1000 + 1]) if len(conductance) else leaks)
    return float(sample[len(sample) // 2]) if len(sample) else 1.0
