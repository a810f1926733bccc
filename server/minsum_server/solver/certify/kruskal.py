"""Kruskal's algorithm for a forest of the heaviest edges, by their binary exponents, on one rank or across several."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.compute.cancellation import interruptible
from minsum_server.compute.kernels import kernel
from minsum_server.graph.adjacency import find_components, find_root
from minsum_server.solver.partition.part import Part
from minsum_server.solver.system.forest import peel


class Edges(NamedTuple):
    source: Indices
    target: Indices
    conductance: Floats

    def at(self, rows: Integers) -> "Edges":
        return Edges(self.source[rows], self.target[rows], self.conductance[rows])

    def followed_by(self, more: "Edges") -> "Edges":
        return Edges._make(np.append(self[k], more[k]) for k in range(3))


def binary_exponent(conductance: Floats) -> np.typing.NDArray[np.int16]:
    """From 0 to 2046. No edge across the cut that a tree edge makes has a greater one than that edge."""
    return (conductance.view(np.int64) >> 52).astype(np.int16)


def heaviest_forest(part: Part, edges: Edges, rooted: Flags) -> Edges:
    """The forest's edges among this rank's nodes, and those by which they hang from ghosts.

    The rooted nodes count as one, and the last of them is earth.
    """
    if part.ranks.size == 1:
        return edges.at(_choose(edges, rooted))
    earth, owned = len(rooted) - 1, part.owned
    is_ghost = ~rooted
    is_ghost[:owned] = False
    crosses = (is_ghost[edges.source] | is_ghost[edges.target]) & (edges.conductance > 0)
    crossing, inner = edges.at(np.flatnonzero(crosses)), np.flatnonzero(~crosses)
    border = rooted.copy()
    border[crossing.source] = border[crossing.target] = True
    # An edge that the rank's own forest lacks closes a cycle of heavier ones. One that is chosen even with the whole
    # border as one node is the heaviest way out of some set of nodes. Only the few others depend on other ranks.
    possible = edges.at(inner[_choose(edges.at(inner), rooted)])
    certain = _choose(possible, border)
    doubtful = possible.at(np.setdiff1d(np.arange(len(possible.source)), certain, assume_unique=True))
    settled = possible.at(certain)

    # Each border node heads a cluster of certain edges. The clusters are numbered over all ranks, with earth as 0.
    label = find_components(earth + 1, *settled)[0]
    heads = np.flatnonzero(border[:owned] & ~rooted[:owned])
    counts = part.ranks.collect(len(heads))
    first = 1 + sum(counts[: part.ranks.rank])
    cluster = np.zeros(earth + 1, np.uint32)
    cluster[label[heads]] = np.arange(first, first + len(heads))
    cluster = cluster[label]
    part.halo.exchange(cluster)
    # An edge to a fixed ghost is inner. So of an edge from a fixed node, only the rank of the free end has a say.
    offered = crossing.at(np.flatnonzero(~(rooted[crossing.source] | rooted[crossing.target])))
    undecided = doubtful.followed_by(offered)
    ends = Edges(cluster[undecided.source], cluster[undecided.target], undecided.conductance)
    taken = _settle_between_ranks(part, ends, undecided.source < owned, undecided.target < owned, 1 + sum(counts))
    return settled.followed_by(undecided.at(taken))


def _settle_between_ranks(part: Part, edges: Edges, owns_source: Flags, owns_target: Flags, size: int) -> Integers:
    """Of some edges between clusters, those of the forest whose lower cluster is this rank's."""
    ranks, is_earth = part.ranks, np.arange(size) == 0
    once = edges.at(np.flatnonzero(owns_source | (edges.source == 0)))
    forest = once.at(np.empty(0, np.int64))
    for root in range(ranks.size):  # one rank's edges at a time, so that nobody holds all that cross
        joined = forest.followed_by(ranks.broadcast(once, root))
        forest = joined.at(_choose(joined, is_earth))
    tree = peel(*forest, is_earth)[0]
    parent, conductance = np.zeros(size, np.uint32), np.zeros(size)
    parent[tree.node], conductance[tree.node] = tree.parent, tree.conductance
    edge_of = np.full(size, -1)  # any edge serves that joins the same clusters with the same conductance
    for child, other, owns in ((edges.source, edges.target, owns_source), (edges.target, edges.source, owns_target)):
        rows = np.flatnonzero(owns & (parent[child] == other) & (conductance[child] == edges.conductance))
        edge_of[child[rows]] = rows
    return edge_of[edge_of >= 0]


def _choose(edges: Edges, merged: Flags) -> Integers:
    """The edges of a heaviest forest, if the marked nodes count as one."""
    group = np.arange(len(merged), dtype=np.uint32)
    group[merged] = merged.argmax()
    chosen = np.zeros(len(edges.source), np.bool_)
    heaviest_first = np.argsort(-binary_exponent(edges.conductance), kind="stable")  # which takes linear time
    _kruskal(heaviest_first, *edges, group, chosen)
    return np.flatnonzero(chosen)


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
