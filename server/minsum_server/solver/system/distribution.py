"""Deals a graph's nodes out to the ranks: each gets a run of the order in which messages are passed."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Indices, Integers
from minsum_server.graph import Adjacency, Graph
from minsum_server.solver.partition.part import Part, cut_part
from minsum_server.solver.partition.ranks import Ranks
from minsum_server.solver.partition.rows import balanced_bounds, running_total
from minsum_server.solver.system.ordering import Search, sweep_order

_SAMPLE = 500_000  # nodes


class _Run(NamedTuple):
    """What a rank must know of the search that gave the order."""

    parent: Indices  # of this rank's free nodes, in the whole graph
    sizes: Integers
    depth: int
    later: int  # the nodes that follow this rank's in the order
    counts: Integers  # of each rank's nodes, the fixed ones included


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
    first, reached = np.uint32(run.counts[: ranks.rank].sum()), run.parent != NONE
    numbers = number[run.parent[reached]]
    del number
    local = numbers - first  # those of earlier ranks wrap round
    foreign = local >= part.owned
    local[foreign] = part.owned + np.searchsorted(part.halo.ghosts, numbers[foreign])
    parent = np.full(len(reached), NONE)
    parent[reached] = local
    del numbers, local

    # The order lists the searches backwards.
    ends = np.clip(np.cumsum(run.sizes) - run.later, 0, len(parent))
    region = np.repeat(np.arange(len(ends), dtype=np.uint32), np.diff(ends, prepend=0))[::-1]
    return part, Search(np.arange(len(parent), dtype=np.uint32), parent, run.sizes, run.depth), region


def _deal(graph: Graph, fixed: Indices, size: int) -> tuple[list[_Run | None], Indices]:
    """The runs, and a number for each node: rank by rank, the free nodes in order and then a share of the fixed."""
    order, parent, sizes, depth = sweep_order(graph.adjacency, fixed)
    ends = list(pairwise(cut_order(graph.adjacency, order, size).tolist()))
    number, counts = np.empty(graph.node_count, np.uint32), np.zeros(size, np.int64)
    for rank, ((first, last), held) in enumerate(zip(ends, np.array_split(fixed, size), strict=True)):
        for nodes in (order[first:last], held):
            number[nodes] = np.arange(counts.sum(), counts.sum() + len(nodes), dtype=np.uint32)
            counts[rank] += len(nodes)
    # Copies, or rank 0's own run would keep all the others in memory.
    return [_Run(parent[first:last].copy(), sizes, depth, len(order) - last, counts) for first, last in ends], number
