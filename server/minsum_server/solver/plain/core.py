"""The set-up of plain Min-Sum: an ordinary simple graph, its trees peeled off, and the 2-core that remains."""

from dataclasses import dataclass

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.cancellation import checkpoint
from minsum_server.compute.sorting import number_keys
from minsum_server.graph import Adjacency
from minsum_server.graph.adjacency import build_adjacency, find_components
from minsum_server.graph.graph import pair_keys
from minsum_server.solver.system.forest import Forest, peel
from minsum_server.solver.system.regions import sum_at
from minsum_server.solver.system.system import System


@dataclass(frozen=True, eq=False)
class Core:
    """The simple graph has the system's free nodes, in its order, and then an earth node for each anchored region,
    into which that region's fixed neighbours and leaks are merged. Parallel edges are added up."""

    region: Indices  # by node of the simple graph
    keys: np.typing.NDArray[np.uint64]  # its edges, ascending; each points from the lower number to the higher
    links: Integers  # the edges of the user's graph that conduct and have a free end; leaks follow them below
    link_edge: Integers  # the simple edge that each is part of
    link_share: Floats  # its signed share of that edge's flow
    leaky_trees: Forest  # regions that are trees but for their ties to earth; they are solved outright
    tree_leak: Floats  # by free node of those regions: its conductance to earth
    trees: Forest  # what was peeled
    tree_edges: Indices
    in_core: Flags  # by edge
    nodes: Indices  # of the 2-core
    side: Floats  # by node of the 2-core: ±1 in bipartite components, else 0
    on_cycle: Floats  # likewise: 1 in components that are one cycle

    @property
    def nbytes(self) -> int:
        return 9 * len(self.keys) + 24 * len(self.link_edge) + 44 * len(self.region)


def find_core(system: System) -> tuple[Core, Adjacency]:
    """Also returns the edges of the 2-core, between places in Core.nodes."""
    graph, label, free = system.graph, system.regions.label, len(system.order)
    anchored = np.flatnonzero(~system.floating[:-1]).astype(np.uint32)
    earth = np.full(len(system.regions), NONE)
    earth[anchored] = np.arange(free, free + len(anchored))
    region = np.append(label[system.order], anchored)

    source, target = system.position[graph.source], system.position[graph.target]
    checkpoint()
    links = np.flatnonzero((source != target) & (graph.conductance > 0))
    leaky = system.leaky
    source, target = (
        np.append(source[links], system.position[leaky]),
        np.append(target[links], np.full(len(leaky), NONE)),
    )
    checkpoint()
    if len(anchored):
        own_earth = earth[region[np.minimum(source, target)]]
        source, target = np.minimum(source, own_earth), np.minimum(target, own_earth)
    checkpoint()
    link_conductance = np.append(graph.conductance[links], system.leak[leaky])
    keys, link_edge = number_keys(pair_keys(source, target))
    conductance = sum_at(link_edge, link_conductance, len(keys))
    checkpoint()
    link_share = np.where(source < target, link_conductance, -link_conductance) / conductance[link_edge]

    checkpoint()
    source, target = (keys >> np.uint64(32)).astype(np.uint32), keys.astype(np.uint32)
    leaky_trees, tree_leak, remains = _cut_leaky_trees(system, region, source, target, conductance)
    checkpoint()
    edges = np.flatnonzero(remains).astype(np.uint32)
    trees, peeled = peel(source[edges], target[edges], conductance[edges], np.zeros(len(region), np.bool_))
    tree_edges = edges[peeled]
    remains[tree_edges] = False
    in_core = np.zeros(len(region), np.bool_)
    in_core[source[remains]] = in_core[target[remains]] = True
    checkpoint()
    nodes, place = np.flatnonzero(in_core).astype(np.uint32), np.cumsum(in_core, dtype=np.uint32) - np.uint32(1)
    source, target = place[source[remains]], place[target[remains]]
    adjacency = build_adjacency(len(nodes), source, target, conductance[remains])
    branching: Flags = np.bincount(region[nodes], adjacency.degrees > 2, len(system.regions)) > 0
    on_cycle = (~branching[region[nodes]]).astype(np.float64)
    side = _sides(len(nodes), source, target)
    core = Core(
        region,
        keys,
        links,
        link_edge,
        link_share,
        leaky_trees,
        tree_leak,
        trees,
        tree_edges,
        remains,
        nodes,
        side,
        on_cycle,
    )
    return core, adjacency


def _cut_leaky_trees(
    system: System, region: Indices, source: Indices, target: Indices, conductance: Floats
) -> tuple[Forest, Floats, Flags]:
    """Find the anchored regions whose only cycles pass through earth, on which sweeps could oscillate needlessly.

    Returns their trees, their nodes' conductances to earth, and the edges that stay: of their ties, the heaviest.
    """
    free = len(system.order)
    inner = target < free
    inner_count = np.bincount(region[source[inner]], minlength=len(system.regions))
    chosen = ((inner_count == system.regions.sizes - 1) & ~system.floating)[region[source]]
    edges, ties = np.flatnonzero(chosen & inner), np.flatnonzero(chosen & ~inner)
    forest = peel(source[edges], target[edges], conductance[edges], np.zeros(free, np.bool_))[0]
    ties = ties[np.argsort(-conductance[ties], kind="stable")]
    stays = inner | ~chosen
    stays[ties[np.unique(target[ties], return_index=True)[1]]] = True
    return forest, sum_at(source[ties], conductance[ties], free), stays


def _sides(size: int, source: Indices, target: Indices) -> Floats:
    """A component is bipartite when its double cover, in which each edge changes the copy, falls in two."""
    ends = np.append(source, target), np.append(target, source) + np.uint32(size)
    checkpoint()
    cover = find_components(2 * size, *ends, np.ones(2 * len(source)))[0].astype(np.float64)
    return np.sign(cover[:size] - cover[size:])
