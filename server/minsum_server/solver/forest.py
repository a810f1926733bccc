"""Trees, on which message passing is exact: currents gather towards the root, and voltages spread back."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.kernels import kernel
from minsum_server.graph import Graph
from minsum_server.graph.adjacency import find_root
from minsum_server.solver.layout import Layout
from minsum_server.solver.ordering import search


class Forest(NamedTuple):
    """Edges from a node to its parent, children before parents."""

    node: Indices
    parent: Indices
    conductance: Floats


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


def peel(source: Indices, target: Indices, conductance: Floats, rooted: Flags) -> tuple[Forest, Indices]:
    """Remove leaves that are not rooted until none is left. Returns them, and the indices of their edges."""
    node, parent, edge = np.empty((3, len(rooted)), np.uint32)
    count = _peel(source, target, rooted, np.zeros((len(rooted), 3), np.uint32), node, parent, edge)
    return Forest(node[:count], parent[:count], conductance[edge[:count]]), edge[:count]


def spanning_forest(layout: Layout) -> SpanningForest:
    """A heavy tree in each region, rooted at the fixed nodes and at earth, which is node number node_count."""
    graph = layout.graph
    weights = graph.adjacency.conductance
    if layout.floating[:-1].all() and (not len(weights) or weights.min() == weights.max()):
        order, parent = layout.order, layout.parent
        if parent is None:
            order, parent, *_ = search(graph.adjacency, layout.fixed)
        reached = parent != NONE
        node = order[reached]
        forest = Forest(node, parent[reached], np.full(len(node), weights[0] if len(node) else 0.0))
        return SpanningForest(graph, forest, order[~reached])
    earth = graph.node_count
    source, target, conductance = graph.source, graph.target, graph.conductance
    if layout.has_leaks:
        leaky = np.flatnonzero(layout.leak).astype(np.uint32)
        source, target = np.append(source, leaky), np.append(target, np.full(len(leaky), earth, np.uint32))
        conductance = np.append(conductance, layout.leak[leaky])
    exponent = (conductance.view(np.int64) >> 52).astype(np.int16)  # sorting by it alone takes linear time
    group = np.arange(earth + 1, dtype=np.uint32)
    group[layout.fixed] = earth
    rooted = group == earth
    chosen = np.zeros(len(source), np.bool_)
    _kruskal(np.argsort(-exponent, kind="stable"), source, target, conductance, group, chosen)
    edges = np.flatnonzero(chosen)
    forest = peel(source[edges], target[edges], conductance[edges], rooted)[0]
    rooted[forest.node] = True
    return SpanningForest(graph, forest, np.flatnonzero(~rooted).astype(np.uint32))


@kernel
def gather_currents(forest: Forest, currents: Floats) -> None:
    """Turn the current into each node into the current from it to its parent."""
    for edge in range(len(forest.node)):
        currents[forest.parent[edge]] += currents[forest.node[edge]]


@kernel
def spread_voltages(forest: Forest, currents: Floats, voltages: Floats) -> None:
    """Set each node's voltage by Ohm's law from its parent's, given the currents towards parents by node."""
    for edge in range(len(forest.node) - 1, -1, -1):
        v = forest.node[edge]
        voltages[v] = voltages[forest.parent[edge]] + currents[v] / forest.conductance[edge]


@kernel
def solve_leaky(forest: Forest, leak: Floats, currents: Floats, voltages: Floats) -> None:
    """Min-Sum on trees with leaks, in place: a subtree reaches its parent as one more leak and one more current."""
    for edge in range(len(forest.node)):
        v, parent = forest.node[edge], forest.parent[edge]
        gain = forest.conductance[edge] / (forest.conductance[edge] + leak[v])
        leak[parent] += gain * leak[v]
        currents[parent] += gain * currents[v]
    for v in range(len(leak)):  # right for the roots; the others follow
        voltages[v] = currents[v] / leak[v] if leak[v] > 0 else 0.0
    for edge in range(len(forest.node) - 1, -1, -1):
        v, conductance = forest.node[edge], forest.conductance[edge]
        voltages[v] = (currents[v] + conductance * voltages[forest.parent[edge]]) / (conductance + leak[v])


@kernel
def _peel(
    source: Indices, target: Indices, rooted: Flags, left: Indices, node: Indices, parent: Indices, edge: Indices
) -> int:
    """left[v] holds v's degree and the XOR of its neighbours and of its edges, which for a leaf are the last ones."""
    for e in range(len(source)):
        for v, w in ((source[e], target[e]), (target[e], source[e])):
            left[v, 0] += 1
            left[v, 1] ^= w
            left[v, 2] ^= e
    count = 0
    for first in range(len(rooted)):
        v = np.uint32(first)
        while left[v, 0] == 1 and not rooted[v]:
            w = left[v, 1]
            node[count], parent[count], edge[count] = v, w, left[v, 2]
            count += 1
            left[v, 0] = 0
            left[w, 0] -= 1
            left[w, 1] ^= v
            left[w, 2] ^= left[v, 2]
            v = w
    return count


@kernel
def _kruskal(
    heaviest_first: Integers, source: Indices, target: Indices, conductance: Floats, group: Indices, chosen: Flags
) -> None:
    for edge in heaviest_first:
        v, w = find_root(group, source[edge]), find_root(group, target[edge])
        if v != w and conductance[edge] > 0:
            group[max(v, w)] = min(v, w)
            chosen[edge] = True


@kernel
def _match_edges(
    source: Indices, target: Indices, conductance: Floats, forest: Forest, place: Indices, edges: Indices
) -> None:
    for edge in range(len(source)):
        for v, w in ((source[edge], target[edge]), (target[edge], source[edge])):
            if place[v] != NONE and forest.parent[place[v]] == w and forest.conductance[place[v]] == conductance[edge]:
                edges[place[v]] = edge
