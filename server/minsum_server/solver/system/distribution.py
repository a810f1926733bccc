"""Deals a graph's nodes out to the ranks: each gets a run of the order in which messages are passed."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Indices, Integers
from minsum_server.graph import Adjacency, Graph
from minsum_server.solver.partition.part import Part, cut_part, number_by_owner
from minsum_server.solver.partition.ranks import Ranks
from minsum_server.solver.partition.rows import balanced_bounds, running_total
from minsum_server.solver.system.ordering import Search, sweep_order

_SAMPLE = 500_000  # nodes


class _Run(NamedTuple):
    search: Search  # whose order and parents are those of one rank
    later: int  # the nodes that follow it in the order
    counts: Integers  # of each rank's nodes, the fixed ones included


def distribution_bytes(graph: Graph, ranks: int) -> int:
    """The most that any rank needs for distribute: rank 0 for its search, and then all for their parts."""
    nodes, edges = graph.node_count, graph.edge_count
    return max(24 * nodes, 5 * nodes + (80 * nodes + 130 * edges) // ranks)


def cut_order(adjacency: Adjacency, order: Indices, runs: int) -> Integers:
    """The bounds of runs that have about equal work, judged by a sample of the degrees."""
    stride, start = len(order) // _SAMPLE + 1, adjacency.start
    sample = order[::stride]
    bounds = balanced_bounds(running_total(start[sample + 1] - start[sample]), runs)
    return np.minimum(bounds * stride, len(order))


def distribute(graph: Graph, fixed: Indices, ranks: Ranks) -> tuple[Part, Search, Indices]:
    """This rank's part, its run of the search in local indices, and the region of each node of that run."""
    runs, number = _deal(graph, fixed, ranks.size) if ranks.rank == 0 else ([None] * ranks.size, None)
    run = ranks.trade(runs)[0]
    assert run
    del runs
    number = ranks.broadcast(number)
    part = cut_part(graph, number, run.counts, ranks)
    first = np.uint32(run.counts[: ranks.rank].sum())

    def local(nodes: Indices) -> Indices:
        numbers = number[nodes]
        indices = numbers - first
        foreign = indices >= part.owned
        indices[foreign] = part.owned + np.searchsorted(part.halo.ghosts, numbers[foreign])
        return indices

    order, parent, sizes, _ = run.search
    parent = parent.copy()
    parent[parent != NONE] = local(parent[parent != NONE])
    places = np.arange(run.later, run.later + len(order))[::-1]  # in the searches, which the order lists backwards
    region = np.searchsorted(np.cumsum(sizes), places, side="right").astype(np.uint32)
    return part, run.search._replace(order=local(order), parent=parent), region


def _deal(graph: Graph, fixed: Indices, size: int) -> tuple[list[_Run | None], Indices]:
    found = sweep_order(graph.adjacency, fixed)
    ends = list(pairwise(cut_order(graph.adjacency, found.order, size).tolist()))
    owner, counts = np.empty(graph.node_count, np.uint16), np.empty(size, np.int64)
    for rank, ((first, last), held) in enumerate(zip(ends, np.array_split(fixed, size), strict=True)):
        owner[found.order[first:last]] = owner[held] = rank
        counts[rank] = last - first + len(held)
    runs: list[_Run | None] = [
        _Run(found._replace(order=found.order[a:b], parent=found.parent[a:b]), len(found.order) - b, counts)
        for a, b in ends
    ]
    return runs, number_by_owner(owner, counts)
