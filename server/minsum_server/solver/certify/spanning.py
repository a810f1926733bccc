"""The spanning forest of high-conductance edges along which residuals are routed."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices
from minsum_server.compute.cancellation import interruptible
from minsum_server.compute.kernels import kernel
from minsum_server.compute.multivector import MultiVector
from minsum_server.graph import Graph
from minsum_server.solver.certify.crossings import Crossings, find_crossings
from minsum_server.solver.certify.kruskal import Edges, heaviest_forest
from minsum_server.solver.system.forest import Forest, gather_currents, peel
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
    forest: Forest  # the edges from this rank's nodes to their parents
    crossings: Crossings
    roots: Indices  # of the floating regions
    depth: Floats  # by region: at least the resistance of any path to a root

    @property
    def nbytes(self) -> int:
        return 25 * self.graph.node_count + self.crossings.nbytes

    def gather(self, currents: Floats) -> None:
        """Turn the current into each node into the current from it to its parent."""
        self.crossings.send(currents)
        gather_currents(self.crossings.entering, currents)
        gather_currents(self.forest, currents)

    @cached_property
    def edges(self) -> TreeEdges:
        """With those that enter from other ranks, since both sides of an edge must agree on its flow."""
        graph, forest = self.graph, self.forest
        if len(self.crossings.entering.node):
            forest = Forest(*Edges(*self.crossings.entering).followed_by(Edges(*forest)))
        node = forest.node
        place = np.full(graph.node_count, NONE)
        place[node] = np.arange(len(node), dtype=np.uint32)
        edge = np.full(len(node), NONE)
        _match_edges(graph.source, graph.target, graph.conductance, forest, place, edge)
        leaky, node, edge = node[edge == NONE], node[edge != NONE], edge[edge != NONE]
        return TreeEdges(node, edge, np.where(graph.source[edge] == node, np.int8(1), np.int8(-1)), leaky)


def spanning_forest(system: System) -> SpanningForest:
    """A heavy tree in each region, rooted at the fixed nodes and at earth, which is node number node_count."""
    graph, part = system.graph, system.part
    if system.floating[:-1].all() and (weight := _common_conductance(system)):
        order, parent, hops = system.order, system.parent, system.depth
        if parent is None:
            order, parent, _, hops = search(graph.adjacency, system.fixed)
        reached = parent != NONE
        node = order[reached]
        forest = Forest(node, parent[reached], np.full(len(node), weight))
        depth = np.minimum(hops, system.regions.sizes - 1) / weight
        return SpanningForest(graph, forest, find_crossings(part, forest), order[~reached], depth)
    earth, edges = graph.node_count, edges_with_leaks(system)
    rooted = np.zeros(earth + 1, np.bool_)
    rooted[system.fixed] = rooted[earth] = True
    edges = heaviest_forest(part, edges, rooted)
    rooted[part.owned :] = True
    forest = peel(*edges, rooted)[0]
    rooted[forest.node] = True
    crossings, resistance = find_crossings(part, forest), np.zeros(earth + 1)
    _find_depths(forest, resistance)
    crossings.deepen(resistance)
    depth = system.regions.totals(MultiVector.of(resistance[:-1])).highest[0]
    return SpanningForest(graph, forest, crossings, np.flatnonzero(~rooted).astype(np.uint32), depth)


def edges_with_leaks(system: System) -> Edges:
    """A leak is an edge to earth."""
    graph, leaky = system.graph, system.leaky
    if not system.has_leaks:
        return Edges(graph.source, graph.target, graph.conductance)
    earth = np.full(len(leaky), graph.node_count, np.uint32)
    conductance = np.append(graph.conductance, system.leak[leaky])
    return Edges(np.append(graph.source, leaky), np.append(graph.target, earth), conductance)


def _common_conductance(system: System) -> float | None:
    """If all edges that conduct have one. Any tree is then heavy, and that of a search is the shallowest."""
    weights = system.graph.adjacency.conductance
    least, most = system.ranks.lowest(np.array([weights.min(initial=np.inf), -weights.max(initial=0)])) * [1, -1]
    return 1.0 if least > most else float(least) if least == most else None


@kernel
def _find_depths(forest: Forest, resistance: Floats) -> None:
    for edge in range(len(forest.node) - 1, -1, -1):
        resistance[forest.node[edge]] = resistance[forest.parent[edge]] + 1 / forest.conductance[edge]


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
