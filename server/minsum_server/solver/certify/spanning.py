"""The spanning forest of high-conductance edges along which residuals are routed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices
from minsum_server.compute.caching import cached_property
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
    leak: Floats  # by node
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
        row_of_node = np.full(graph.node_count, NONE)
        row_of_node[forest.node] = np.arange(len(forest.node), dtype=np.uint32)
        edge = np.full(len(forest.node), NONE)
        _match_edges(graph.source, graph.target, graph.conductance, forest, row_of_node, edge)
        is_leak = edge == NONE
        node = forest.node[~is_leak]
        edge = edge[~is_leak]
        direction = np.where(graph.source[edge] == node, np.int8(1), np.int8(-1))
        return TreeEdges(node, edge, direction, forest.node[is_leak])

    def chords(self) -> Flags:
        """By edge: whether it closes a loop with the forest."""
        is_chord: Flags = self.graph.source != self.graph.target
        is_chord[self.edges.edge] = False
        return is_chord

    @cached_property
    def strongest(self) -> float:
        """The highest conductance of any edge or leak."""
        own = max(self.graph.adjacency.conductance.max(initial=0), self.leak.max(initial=0))
        return float(self.crossings.part.ranks.highest(np.array([own]))[0])

    @cached_property
    def loop_conductance(self) -> float:
        """A current that only circles, and has the energy norm 1, puts at most the root of this on any one edge.

        An edge of conductance c takes at most √c. And whatever circles must also pass through the chords, which by
        Cauchy-Schwarz take at most the root of their total conductance.
        """
        is_chord = np.ones(len(self.leak), np.bool_)
        is_chord[self.edges.leaky] = False
        own = self.graph.conductance.sum(where=self.chords()) + self.leak.sum(where=is_chord)
        (of_chords,) = self.crossings.part.ranks.total(own)
        return min(self.strongest, of_chords)


def spanning_forest(system: System) -> SpanningForest:
    """A heavy tree in each region, rooted at the fixed nodes and at earth, which is node number node_count."""
    all_float = system.floating[:-1].all()
    if all_float and (conductance := _common_conductance(system)):
        return _breadth_first_forest(system, conductance)
    return _maximum_weight_forest(system)


def _breadth_first_forest(system: System, conductance: float) -> SpanningForest:
    """If all edges conduct alike, any tree is heavy, and that of a breadth-first search is the shallowest."""
    if system.parent is None:
        order, parent, _, hops = search(system.graph.adjacency, system.fixed)
    else:  # the search that gave the sweeps their order
        order, parent, hops = system.order, system.parent, system.depth
    is_root = parent == NONE
    node = order[~is_root]
    forest = Forest(node, parent[~is_root], np.full(len(node), conductance))
    depth = np.minimum(hops, system.regions.sizes - 1) / conductance
    crossings = find_crossings(system.part, forest)
    return SpanningForest(system.graph, system.leak, forest, crossings, order[is_root], depth)


def _maximum_weight_forest(system: System) -> SpanningForest:
    part, earth = system.part, system.graph.node_count
    is_tied = np.zeros(earth + 1, np.bool_)
    is_tied[system.fixed] = True
    is_tied[earth] = True
    edges = heaviest_forest(part, edges_with_leaks(system), is_tied)

    is_tied[part.owned :] = True  # a branch that reaches a ghost hangs from another rank
    forest, _ = peel(*edges, is_tied)
    is_root = ~is_tied
    is_root[forest.node] = False
    roots = np.flatnonzero(is_root).astype(np.uint32)

    crossings = find_crossings(part, forest)
    return SpanningForest(system.graph, system.leak, forest, crossings, roots, find_depths(system, forest, crossings))


def find_depths(system: System, forest: Forest, crossings: Crossings) -> Floats:
    """By region: the highest resistance of a path to a root."""
    earth = system.graph.node_count
    resistance_to_root = np.zeros(earth + 1)
    _find_depths(forest, resistance_to_root)
    crossings.deepen(resistance_to_root)
    depth: Floats = system.regions.totals(MultiVector.of(resistance_to_root[:earth])).highest[0]
    return depth


def edges_with_leaks(system: System) -> Edges:
    """A leak is an edge to earth."""
    graph, leaky = system.graph, system.leaky
    if not system.has_leaks:
        return Edges(graph.source, graph.target, graph.conductance)
    earth = np.full(len(leaky), graph.node_count, np.uint32)
    conductance = np.append(graph.conductance, system.leak[leaky])
    return Edges(np.append(graph.source, leaky), np.append(graph.target, earth), conductance)


def _common_conductance(system: System) -> float | None:
    """The conductance of all edges that conduct, or None if they differ."""
    weights = system.graph.adjacency.conductance
    (lowest,) = system.ranks.lowest(weights.min(initial=np.inf, keepdims=True))
    (highest,) = system.ranks.highest(weights.max(initial=0, keepdims=True))
    if lowest > highest:  # no edge conducts, so any value serves
        return 1.0
    return float(lowest) if lowest == highest else None


@kernel
def _find_depths(forest: Forest, resistance: Floats) -> None:
    for edge in range(len(forest.node) - 1, -1, -1):
        resistance[forest.node[edge]] = resistance[forest.parent[edge]] + 1 / forest.conductance[edge]


@interruptible
@kernel
def _match_edges(
    stop: Flags, source: Indices, target: Indices, conductance: Floats, forest: Forest, row: Indices, out: Indices
) -> None:
    """For each row of the forest, find an edge of the graph that has the same ends and conductance."""
    for edge in range(len(source)):
        if stop[0]:
            return
        for v, w in ((source[edge], target[edge]), (target[edge], source[edge])):
            hangs_from_w = row[v] != NONE and forest.parent[row[v]] == w
            if hangs_from_w and forest.conductance[row[v]] == conductance[edge]:
                out[row[v]] = edge
