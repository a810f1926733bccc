"""Other ways to the whole-graph answers, each at its best settings. The graphs are connected and unweighted."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from benchmarks.gallery import laplacian
from benchmarks.measuring import timed
from minsum_server.compute.arrays import Floats
from minsum_server.graph import Graph


class Sampled(NamedTuple):
    """A share of a sampling method's work, to be scaled up."""

    count: int
    resistances: Floats
    fixed_seconds: float
    seconds_each: float

    def seconds(self, count: int) -> float:
        return self.fixed_seconds + count * self.seconds_each


def cholmod_factorisation(graph: Graph) -> Callable[[], None]:
    """With its minimum-degree order, and its own choice between supernodes and single columns."""
    import cvxopt
    from cvxopt import cholmod

    lower = sparse.tril(laplacian(graph)[1:, 1:]).tocsc().tocoo()
    matrix = cvxopt.spmatrix(
        *(cvxopt.matrix(each) for each in (lower.data, lower.row.astype(int), lower.col.astype(int)))
    )
    cholmod.options.update(supernodal=1, nmethods=2)
    return lambda: cholmod.numeric(matrix, cholmod.symbolic(matrix))


def _in_networkit(graph: Graph) -> tuple[Any, list[int]]:
    """The graph, and the id that each edge has there."""
    import networkit

    networkit.setSeed(7, True)
    ends = graph.source.astype(np.uint64), graph.target.astype(np.uint64)
    theirs = networkit.GraphFromCoo(ends, n=graph.node_count)
    theirs.indexEdges()
    return theirs, list(map(theirs.edgeId, graph.source.tolist(), graph.target.tolist()))


def trees_for(graph: Graph, epsilon: float) -> int:
    """How many random spanning trees ApproxSpanningEdge draws."""
    return math.ceil(math.log(2 * graph.edge_count * graph.node_count) / (2 * epsilon**2))


def spanning_trees(graph: Graph, count: int) -> Sampled:
    """A run with two trees, one for each thread, tells the fixed cost from that of a tree."""
    from networkit.centrality import ApproxSpanningEdge

    theirs, ids = _in_networkit(graph)
    times = []
    for trees in (2, count):
        sampler = ApproxSpanningEdge(
            theirs, math.sqrt(math.log(2 * graph.edge_count * graph.node_count) / (2 * trees - 1))
        )
        times.append(timed(sampler.run))
    each = (times[1] - times[0]) / (count - 2)
    return Sampled(count, np.array(sampler.scores())[ids], times[0] - 2 * each, each)


def projections(graph: Graph, count: int) -> Sampled:
    """SpanningEdgeCentrality takes ⌈log₂ n⌉ / tol² projections."""
    from networkit.centrality import SpanningEdgeCentrality

    theirs, ids = _in_networkit(graph)
    started = time.perf_counter()
    sampler = SpanningEdgeCentrality(theirs, math.sqrt(math.ceil(math.log2(graph.node_count)) / (count + 0.5)))
    fixed = time.perf_counter() - started
    each = timed(sampler.runParallelApproximation) / count
    return Sampled(count, np.array(sampler.scores())[ids], fixed, each)


def networkx_centrality(graph: Graph, question: str) -> tuple[float, list[float]]:
    import networkx

    theirs = networkx.Graph(zip(graph.source.tolist(), graph.target.tolist(), strict=True))
    started = time.perf_counter()
    scores = getattr(networkx, f"current_flow_{question}_centrality")(theirs)
    return time.perf_counter() - started, [scores[node] for node in range(graph.node_count)]


def splu_outages(graph: Graph, injections: Floats, width: int = 64) -> Floats:
    """The largest flow after each loss; NaN for a bridge. It solves for several edges at once."""
    factor = linalg.splu(laplacian(graph)[1:, 1:].tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    edges = np.arange(graph.edge_count)
    signs = np.repeat([1.0, -1.0], len(edges))
    incidence = sparse.csr_array((signs, (np.tile(edges, 2), np.append(graph.source, graph.target))))[:, 1:]
    flows, worst = incidence @ factor.solve(injections[1:]), np.full(len(edges), np.nan)
    for first in range(0, len(edges), width):
        lost = edges[first : first + width]
        unit, columns = incidence @ factor.solve(incidence[first : first + width].toarray().T), np.arange(len(lost))
        bypass = 1 - unit[lost, columns]
        unit *= flows[lost] / np.where(bypass > 1e-9, bypass, np.nan)
        unit += flows[:, None]
        unit[lost, columns] = 0
        worst[lost] = np.abs(unit, out=unit).max(axis=0)
    return worst
