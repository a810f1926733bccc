"""Estimates each edge's traffic, its absolute current summed over all pairs of nodes, from random pairs.

A few pairs would miss what happens near a pair's own nodes, which is most of the traffic on a well-mixed graph. So each
solve feeds as many pairs as there are nodes, with currents from the Cauchy distribution. An edge's current is then
Cauchy too, and its scale is the sum of the pairs' absolute currents (Indyk). The geometric mean of k such currents
estimates that sum with a relative standard error of π / (2√k), on any edge.
"""

from collections.abc import Callable, Iterator

import numpy as np

from minsum_server.analyses.work import Sampling, Work
from minsum_server.compute.arrays import Flags, Floats, Indices, sum_at
from minsum_server.costs import memory, times
from minsum_server.solver import NodeValues, Solver

_GROUPS = 32  # of samples, for the jackknife
_FEWEST_PAIRS = 4096  # in one solve; with fewer, the geometric mean over different sets of pairs would fall short


def sampling_cost(solver: Solver, samples: int, work: Work) -> float:
    return work.cost(solver, samples) + samples * times.RANDOM_PAIR.of(solver.graph)


def estimate_traffic(
    solver: Solver, wanted: Flags, gather: Callable[[Floats], Floats], sampling: Sampling, work: Work
) -> tuple[Floats, Floats]:
    """The traffic of the wanted edges, 0 on the others, and the standard errors of gather(traffic), which is linear."""
    graph, count = solver.graph, sampling.count
    groups = min(_GROUPS, count)
    work.hold(memory.RANDOM_PAIRS.of(graph, groups * graph.edge_count))
    edges = np.flatnonzero(wanted)
    component = graph.component[graph.source[edges]]
    nodes = np.flatnonzero(np.isin(graph.component, component)).astype(np.uint32)
    rounds = -(-_FEWEST_PAIRS // len(nodes))
    size = np.bincount(graph.component)[component]

    logarithms = np.zeros((groups, len(edges)), np.float32)
    currents = _cauchy_currents(graph.component, nodes, rounds, count, np.random.default_rng(sampling.seed))
    for batch in work.solve(solver, currents, count, flows=True):
        for column in range(batch.values.count):
            flows = np.maximum(np.abs(batch.values.column(column)[edges]), np.finfo(np.float64).tiny)
            logarithms[(batch.first + column) % groups] += np.log(flows)

    def traffic(logarithm: Floats, samples: int) -> Floats:
        unbiased = np.cos(np.pi / (2 * samples)) ** samples * np.exp(logarithm / samples)
        on_all = np.zeros(graph.edge_count)
        on_all[edges] = unbiased * (size - 1) / (2 * rounds)  # a round has n of the n (n − 1) / 2 pairs
        return on_all

    total = logarithms.sum(axis=0, dtype=np.float64)
    estimate = traffic(total, count)
    whole = gather(estimate)
    squares = np.zeros(len(whole))
    for group, own in enumerate(logarithms):
        work.advance()
        squares += np.square(gather(traffic(total - own, count - len(range(group, count, groups)))) - whole)
    return estimate, np.sqrt(squares * (groups - 1) / groups)


def _cauchy_currents(
    component: Indices, nodes: Indices, rounds: int, count: int, random: np.random.Generator
) -> Iterator[NodeValues]:
    """In each round, the nodes of a component stand in a random circle, and each feeds the next."""
    sizes = np.unique(component[nodes], return_counts=True)[1]
    ends = np.cumsum(sizes)
    nodes = np.tile(nodes[np.argsort(component[nodes], kind="stable")], (rounds, 1))
    before = np.arange(ends[-1]) - 1
    before[ends - sizes] = ends - 1
    for _ in range(count):
        for first, last in zip((ends - sizes).tolist(), ends.tolist(), strict=True):
            random.permuted(nodes[:, first:last], axis=1, out=nodes[:, first:last])
        currents = np.tan(np.pi * (random.random(nodes.shape) - 0.5))
        yield NodeValues(None, sum_at(nodes.ravel(), (currents - currents[:, before]).ravel(), len(component)))
