"""The biconnected blocks of a graph, by the depth-first search of Hopcroft and Tarjan.

A current between two nodes of a block never leaves it. So a block of one edge, a bridge, needs no solve. The other
blocks are cut apart and solved side by side, as the components of a smaller graph.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from minsum_server.analyses.incidence import Incidence, find_incidence
from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.cancellation import interruptible
from minsum_server.compute.kernels import kernel
from minsum_server.costs import memory
from minsum_server.graph import Graph, NodeIds
from minsum_server.graph.build import assemble_graph

# Blocks share their solves if none needs this many times more than another. Otherwise small ones would be idle load.
_SPREAD = 16


@dataclass(frozen=True, eq=False)
class Piece:
    """Some blocks as a graph of their own. Each is a component, with consecutive nodes and consecutive edges."""

    graph: Graph
    blocks: Integers
    edges: Integers  # by edge: its number in the whole graph
    edge_start: Integers  # by block, and one more
    node_start: Integers
    weight: Floats  # by node: how many nodes of the whole graph reach the block through it, itself included


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each block has one top node, the first that the search met. Any node is below the top in at most one block."""

    graph: Graph
    of_edge: Indices  # self-loops and zero conductances are in none, which is written as len(self)
    of_node: Indices  # the block where the node is below the top; likewise
    node_weight: Floats  # by node: its weight in that block, as in Piece
    top: Indices  # by block
    top_weight: Floats
    edge_count: Integers

    def __len__(self) -> int:
        return len(self.top)

    @property
    def bridges(self) -> Flags:
        """By edge."""
        bridges: Flags = np.append(self.edge_count == 1, False)[self.of_edge]
        return bridges

    def node_counts(self) -> Integers:
        return np.bincount(self.of_node, minlength=len(self) + 1)[:-1] + 1

    @property
    def nbytes(self) -> int:
        arrays = self.of_edge, self.of_node, self.node_weight, self.top, self.top_weight, self.edge_count
        return sum(array.nbytes for array in arrays)

    def piece_bytes(self, chosen: Flags) -> int:
        """What building and holding the piece takes. A block has no more nodes than edges, unless it is a bridge."""
        edges = int(self.edge_count[chosen].sum())
        return memory.PIECE_OF_BLOCKS(min(edges, self.graph.node_count + int(chosen.sum())), edges)

    def piece(self, chosen: Flags) -> Piece:
        graph, blocks = self.graph, np.flatnonzero(chosen)
        wanted = np.append(chosen, False)
        edges = np.flatnonzero(wanted[self.of_edge])
        edges = edges[np.argsort(self.of_edge[edges], kind="stable")]
        below = np.flatnonzero(wanted[self.of_node])
        block = np.append(self.of_node[below], blocks)
        order = np.argsort(block, kind="stable")
        place = np.empty(len(order), np.uint32)
        place[order] = np.arange(len(order))
        place_of_node, place_of_top = np.empty(graph.node_count, np.uint32), np.empty(len(self), np.uint32)
        place_of_node[below], place_of_top[blocks] = place[: len(below)], place[len(below) :]
        own = self.of_edge[edges]
        source, target = (
            np.where(self.of_node[ends] == own, place_of_node[ends], place_of_top[own])
            for ends in (graph.source[edges], graph.target[edges])
        )
        nodes = np.append(below, self.top[blocks])[order].astype(np.uint32)
        ids = NodeIds(graph.ids.take(nodes))  # only for the solver's messages
        return Piece(
            assemble_graph(ids, source, target, graph.conductance[edges]),
            blocks,
            edges,
            np.append(np.searchsorted(own, blocks), len(edges)),
            np.append(0, place_of_top[blocks].astype(np.int64) + 1),
            np.append(self.node_weight[below], self.top_weight[blocks])[order],
        )


def tiers(solves: Integers) -> Iterator[Flags]:
    """Group the blocks that need any solves by how many they need, the most first."""
    remaining = solves > 0
    while remaining.any():
        tier = remaining & (solves * _SPREAD > solves[remaining].max())
        yield tier
        remaining &= ~tier


class _Search(NamedTuple):
    """By node, unless noted."""

    order: Indices  # the nodes as the search met them
    place: Indices  # in that order
    low: Indices  # the first place that an edge from the node's subtree leads to, other than the edge to its parent
    parent: Indices
    parent_edge: Indices
    size: Indices  # of the subtree


def find_blocks(graph: Graph) -> Blocks:
    count, incidence = graph.node_count, find_incidence(graph)
    search = _Search(*np.full((6, count), NONE))
    _search(incidence, incidence.start[:-1].copy(), search)
    of_node, heads, weight = np.empty(count, np.uint32), np.empty(count, np.uint32), np.ones(count)
    blocks = _label(search, of_node, heads, weight)
    heads = heads[:blocks]
    of_node[search.parent == NONE] = blocks
    deeper = np.where(search.place[graph.source] > search.place[graph.target], graph.source, graph.target)
    of_edge = of_node[deeper]
    of_edge[(graph.source == graph.target) | (graph.conductance == 0)] = blocks
    top_weight = (np.bincount(graph.component)[graph.component[heads]] - search.size[heads]).astype(np.float64)
    edge_count = np.bincount(of_edge, minlength=blocks + 1)[:-1]
    return Blocks(graph, of_edge, of_node, weight, search.parent[heads], top_weight, edge_count)


@interruptible
@kernel
def _search(stop: Flags, incidence: Incidence, next_slot: Integers, out: _Search) -> None:
    met = 0
    for root in range(len(next_slot)):
        v = np.uint32(root) if out.place[root] == NONE else NONE
        while v != NONE and not stop[0]:
            if out.place[v] == NONE:
                out.order[met], out.place[v], out.low[v] = v, met, met
                met += 1
            slot = next_slot[v]
            if slot == incidence.start[v + 1]:
                out.size[v] = met - out.place[v]
                child, v = v, out.parent[v]
                if v != NONE:
                    out.low[v] = min(out.low[v], out.low[child])
                continue
            next_slot[v] += 1
            w = incidence.neighbour[slot]
            if out.place[w] == NONE:
                out.parent[w], out.parent_edge[w] = v, incidence.edge[slot]
                v = w
            elif incidence.edge[slot] != out.parent_edge[v]:  # by edge, so that a parallel one counts as a way back
                out.low[v] = min(out.low[v], out.place[w])


@kernel
def _label(search: _Search, of_node: Indices, heads: Indices, weight: Floats) -> int:
    """A node whose subtree reaches no higher than its parent is the head of a block, and the parent is its top."""
    blocks = 0
    for place in range(len(of_node)):
        v = search.order[place]
        parent = search.parent[v]
        if parent == NONE:
            continue
        if search.low[v] >= search.place[parent]:
            of_node[v], heads[blocks] = blocks, v
            weight[parent] += search.size[v]
            blocks += 1
        else:
            of_node[v] = of_node[parent]
    return blocks
