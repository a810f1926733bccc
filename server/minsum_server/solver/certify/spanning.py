"""The spanning forest of high-conductance edges along which residuals are routed, by Kruskal's algorithm."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.cancellation import interruptible
from minsum_server.compute.kernels import kernel
from minsum_server.compute.multivector import MultiVector
from minsum_server.graph import Graph
from minsum_server.graph.adjacency import find_root
from minsum_server.solver.system.forest import Forest, peel
from minsum_server.solver.system.ordering import search
from minsum_server.solver.system.system import System


class TreeEdges(NamedTuple):
    """Where a forest's edges stand in the graph."""

    node: Indices
    edge: Indices
    direction: np.typing.NDArray[np.int8]  # 1 if the graph's edge points from the node to its parent, else −1
    leaky: Indices  # the other nodes, whose parent is earth


@dataclass(frozen=True, eq=False)
class SpanningForest:
    graph: Graph
    forest: Forest
    roots: Indices  # of the floating regions
    depth: Floats  # by region: at least the resistance of any path to a root

    @property
    def nbytes(self) -> int:
        return 25 * self.graph.node_count

    @cached_property
    def edges(self) -> TreeEdges:
        graph, node = self.graph, self.forest.node
        place = np.full(graph.node_count, NONE)
        place[node] = np.arange(len(node), dtype=np.uint32)
        edge = np.full(len(node), NONE)
        _match_edges(graph.source, graph.target, graph.conductance, self.forest, place, edge)
        leaky, node, edge = node[edge == NONE], node[edge != NONE], edge[edge != NONE]
        return TreeEdges(node, edge, np.where(graph.source[edge] == node, np.int8(1), np.int8(-1)), leaky)


def spanning_forest(system: System) -> SpanningForest:
    """A heavy tree in each region, rooted at the fixed nodes and at earth, which is node number node_count."""
    graph = system.graph
    weights = graph.adjacency.conductance
    if system.floating[:-1].all() and (not len(weights) or weights.min() == weights.max()):
        order, parent, hops = system.order, system.parent, system.depth
        if parent is None:
            order, parent, _, hops = search(graph.adjacency, system.fixed)
        reached = parent != NONE
        node = order[reached]
        forest = Forest(node, parent[reached], np.full(len(node), weights[0] if len(node) else 0.0))
        depth = np.minimum(hops, system.regions.sizes - 1) / (weights[0] if len(node) else 1.0)
        return SpanningForest(graph, forest, order[~reached], depth)
    earth = graph.node_count
    source, target, conductance = graph.source, graph.target, graph.conductance
    if system.has_leaks:
        leaky = system.leaky
        source, target = np.append(source, leaky), np.append(target, np.full(len(leaky), earth, np.uint32))
        conductance = np.append(conductance, system.leak[leaky])
    exponent = binary_exponent(conductance)  # sorting by it alone takes linear time
    group = np.arange(earth + 1, dtype=np.uint32)
    group[system.fixed] = earth
    rooted = group == earth
    chosen = np.zeros(len(source), np.bool_)
    _kruskal(np.argsort(-exponent, kind="stable"), source, target, conductance, group, chosen)
    edges = np.flatnonzero(chosen)
    forest = peel(source[edges], target[edges], conductance[edges], rooted)[0]
    rooted[forest.node] = True
    resistance = np.zeros(earth + 1)
    _find_depths(forest, resistance)
    depth = system.regions.totals(MultiVector.of(resistance[:-1])).highest[0]
    return SpanningForest(graph, forest, np.flatnonzero(~rooted).astype(np.uint32), depth)


def binary_exponent(conductance: Floats) -> np.typing.NDArray[np.int16]:
    """From 0 to 2046. No edge across the cut that a tree edge makes has a greater one than that edge."""
    return (conductance.view(np.int64) >> 52).astype(np.int16)


@kernel
def _find_depths(forest: Forest, resistance: Floats) -> None:
    for edge in range(len(forest.node) - 1, -1, -1):
        resistance[forest.node[edge]] = resistance[forest.parent[edge]] + 1 / forest.conductance[edge]


@interruptible
@kernel
def _kruskal(
    stop: Flags,
    heaviest_first: Integers,
    source: Indices,
    target: Indices,
    conductance: Floats,
    group: Indices,
    chosen: Flags,
) -> None:
    for edge in heaviest_first:
        if stop[0]:
            return
        v, w = find_root(group, source[edge]), find_root(group, target[edge])
        if v != w and conductance[edge] > 0:
            group[max(v, w)] = min(v, w)
            chosen[edge] = True


@interruptible
@kernel
def _match_edges(
    stop: Flags, source: Indices, target: Indices, conductance: Floats, forest: Forest, place: Indices, edges: Indices
) -> None:
    for edge in range(len(source)):
        if stop[0]:
            return
        for v, w in ((source[edge], target[edge]), (target[edge], source[edge])):
            if place[v] != NONE and forest.parent[place[v]] == w and forest.conductance[place[v]] == conductance[edge]:
                edges[place[v]] = edge
