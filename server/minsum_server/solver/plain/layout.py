"""The analysis of a system's pattern for plain Min-Sum: a simple graph, its trees, and the 2-core that remains."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.cancellation import checkpoint
from minsum_server.compute.sorting import number_keys
from minsum_server.graph.adjacency import find_components
from minsum_server.graph.graph import pair_keys
from minsum_server.solver.system.forest import peel
from minsum_server.solver.system.system import System


class Trees(NamedTuple):
    """Edges of the simple graph from a node to its parent, children before parents."""

    node: Indices
    parent: Indices
    edge: Indices


class Layout(NamedTuple):
    """It holds no weight.

    The simple graph has the system's free nodes, in its order, and then an earth node for each anchored region. That
    region's fixed neighbours and leaks are merged into it, and an edge to it is a tie. Parallel edges are one edge.
    """

    region: Indices  # by node of the simple graph
    source: Indices  # by edge of the simple graph, ascending
    target: Indices  # the higher of its two ends
    links: Integers  # the edges of the user's graph that conduct and have a free end; leaks follow them below
    link_edge: Integers  # the simple edge that each is part of
    link_agrees: Flags  # whether it points the same way
    leaky_trees: Trees  # regions that are trees but for their ties; they are solved outright
    tree_ties: Indices  # the ties of those regions
    trees: Trees  # all that was peeled, once those ties were cut
    in_core: Flags  # by edge
    nodes: Indices  # of the 2-core
    side: Floats  # by node of the 2-core: ±1 in bipartite components, else 0
    on_cycle: Floats  # likewise: 1 in components that are one cycle

    def core_ends(self) -> tuple[Indices, Indices]:
        """The edges of the 2-core, between places in nodes."""
        return _renumbered(self.nodes, len(self.region), self.source[self.in_core], self.target[self.in_core])


def analyse(system: System) -> Layout:
    anchored = np.flatnonzero(~system.floating[:-1]).astype(np.uint32)
    region = np.append(system.regions.label[system.order], anchored)
    links, link_source, link_target = _list_links(system, region, anchored)
    link_agrees = link_source < link_target
    keys, link_edge = number_keys(pair_keys(link_source, link_target))
    source, target = (keys >> np.uint64(32)).astype(np.uint32), keys.astype(np.uint32)
    del link_source, link_target, keys
    checkpoint()

    # Where the only cycles pass through earth, sweeps could oscillate needlessly.
    is_tie = target >= len(system.order)
    inner_edges = np.bincount(region[source[~is_tie]], minlength=len(system.regions))
    is_leaky_tree = (inner_edges == system.regions.sizes - 1) & ~system.floating
    in_leaky_tree = is_leaky_tree[region[source]]
    leaky_trees = _peel(len(system.order), source, target, in_leaky_tree & ~is_tie)
    in_core = ~(in_leaky_tree & is_tie)
    tree_ties = np.flatnonzero(~in_core).astype(np.uint32)
    trees = _peel(len(region), source, target, in_core)
    in_core[trees.edge] = False

    core_ends = source[in_core], target[in_core]
    degree = np.bincount(core_ends[0], minlength=len(region)) + np.bincount(core_ends[1], minlength=len(region))
    nodes = np.flatnonzero(degree).astype(np.uint32)
    checkpoint()
    core_ends = _renumbered(nodes, len(region), *core_ends)
    branches = np.bincount(region, degree > 2, len(system.regions)) > 0
    return Layout(
        region=region,
        source=source,
        target=target,
        links=links,
        link_edge=link_edge,
        link_agrees=link_agrees,
        leaky_trees=leaky_trees,
        tree_ties=tree_ties,
        trees=trees,
        in_core=in_core,
        nodes=nodes,
        side=_sides(len(nodes), *core_ends),
        on_cycle=(~branches[region[nodes]]).astype(np.float64),
    )


def _list_links(system: System, region: Indices, anchored: Indices) -> tuple[Integers, Indices, Indices]:
    """Layout.links, and the ends in the simple graph of those edges and then of the leaks."""
    graph, free = system.graph, len(system.order)
    source, target = system.position[graph.source], system.position[graph.target]  # NONE at a fixed node
    checkpoint()
    links = np.flatnonzero((source != target) & (graph.conductance > 0))
    source = np.append(source[links], system.position[system.leaky])
    target = np.append(target[links], np.full(len(system.leaky), NONE))
    checkpoint()
    if len(anchored):
        earth = np.full(len(system.regions), NONE)
        earth[anchored] = np.arange(free, free + len(anchored))
        own_earth = earth[region[np.minimum(source, target)]]
        source, target = np.minimum(source, own_earth), np.minimum(target, own_earth)
    checkpoint()
    return links, source, target


def _peel(size: int, source: Indices, target: Indices, chosen: Flags) -> Trees:
    """The trees that hang in the graph of the chosen edges."""
    checkpoint()
    edges = np.flatnonzero(chosen).astype(np.uint32)
    forest, peeled = peel(source[edges], target[edges], np.empty(len(edges)), np.zeros(size, np.bool_))
    return Trees(forest.node.copy(), forest.parent.copy(), edges[peeled])  # copies, to free the rest


def _renumbered(nodes: Indices, size: int, source: Indices, target: Indices) -> tuple[Indices, Indices]:
    place = np.empty(size, np.uint32)
    place[nodes] = np.arange(len(nodes), dtype=np.uint32)
    return place[source], place[target]


def _sides(size: int, source: Indices, target: Indices) -> Floats:
    """A component is bipartite when its double cover, in which each edge changes the copy, falls in two."""
    ends = np.append(source, target), np.append(target, source) + np.uint32(size)
    checkpoint()
    cover = find_components(2 * size, *ends, np.ones(2 * len(source)))[0].astype(np.float64)
    return np.sign(cover[:size] - cover[size:])
