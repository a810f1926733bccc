"""Current-flow betweenness of nodes and of edges (Newman).

Both follow from each edge's traffic: its absolute current, summed over unit currents between all pairs of nodes. That
is known outright for a bridge. For the other blocks it is computed over all pairs, or estimated from random ones.
"""

import numpy as np

from minsum_server.analyses.all_pairs import AllPairs
from minsum_server.analyses.blocks import Blocks, find_blocks, tiers
from minsum_server.analyses.random_pairs import estimate_traffic, sampling_cost
from minsum_server.analyses.work import AFFORDABLE, Sampling, Scores, Work
from minsum_server.compute.arrays import Floats, Integers, sum_at
from minsum_server.costs import memory, times
from minsum_server.graph import Graph
from minsum_server.solver import Solver


def find_betweenness(solver: Solver, of_edges: bool, sampling: Sampling, work: Work) -> Scores:
    """On NetworkX's scale, component by component. Each parallel edge has its own score; a self-loop has none."""
    graph = solver.graph
    work.reserve(memory.FINDING_BLOCKS.of(graph))
    blocks = find_blocks(graph)
    work.hold(blocks.nbytes + memory.BETWEENNESS.of(graph))
    solves = np.where(blocks.edge_count > 1, blocks.edge_count, 0)
    sampled = np.zeros(len(blocks), np.bool_)
    pieces = None if sampling.samples else _exact_if_affordable(solver, blocks, solves, work)
    if pieces is None:
        sampled = (solves > 0) & (solves >= min(sampling.count, solves.max(initial=0)))
        pieces = _all_pairs(solver, blocks, solves * ~sampled, work)
    if sampled.any():
        seconds = sampling_cost(solver, sampling.count, work) + sum(piece.cost(work) for piece in pieces)
        work.check_cost(seconds, f"Betweenness from {sampling.count:,} samples", "Ask for fewer samples")
        work.expect_samples(sampling.count)
    work.expect(sum(piece.steps for piece in pieces))

    traffic = _bridge_traffic(blocks)
    while pieces:
        piece = pieces.pop()
        traffic[piece.edges] = piece.traffic(work)
    scale = _Scale(graph, of_edges)
    if not sampled.any():
        return Scores(scale.scores(traffic), None, 0, work.diagnostics())
    unknown = np.append(sampled, False)[blocks.of_edge]
    estimate, errors = estimate_traffic(solver, unknown, scale.gather, sampling, work)
    return Scores(scale.scores(traffic + estimate), errors / scale.pairs, sampling.count, work.diagnostics())


def _exact_if_affordable(solver: Solver, blocks: Blocks, solves: Integers, work: Work) -> list[AllPairs] | None:
    insists, affordable = work.insists_on_exact, min(AFFORDABLE, work.limit)
    if not insists and times.SORTING_VOLTAGES(float(solves @ blocks.node_counts())) > affordable:
        return None  # which spares a large graph the set-up that a closer estimate would take
    pieces = _all_pairs(solver, blocks, solves, work)
    seconds = sum(piece.cost(work) for piece in pieces)
    if insists:
        work.check_cost(seconds, "Exact betweenness", "Give samples for an estimate")
    return pieces if insists or seconds <= affordable else None


def _all_pairs(solver: Solver, blocks: Blocks, solves: Integers, work: Work) -> list[AllPairs]:
    work.hold(blocks.piece_bytes(solves > 0))
    return [AllPairs(blocks.piece(tier), solver) for tier in tiers(solves)]


def _bridge_traffic(blocks: Blocks) -> Floats:
    """A bridge carries the whole current of each pair that it separates. Other edges get 0."""
    graph = blocks.graph
    near = np.append(blocks.top_weight, 0)[blocks.of_edge]
    return np.where(blocks.bridges, near * (np.bincount(graph.component)[graph.component[graph.source]] - near), 0)


class _Scale:
    """From the edges' traffic to the scores of edges or of nodes."""

    def __init__(self, graph: Graph, of_edges: bool) -> None:
        self._graph, self._of_edges = graph, of_edges
        size = np.bincount(graph.component)[graph.component].astype(np.float64)
        self._others = size - 1
        pairs = np.maximum((size - 1) * (size - 2), 2)
        self.pairs: Floats = pairs[graph.source] if of_edges else pairs

    def gather(self, traffic: Floats) -> Floats:
        graph = self._graph
        if self._of_edges:
            return traffic
        return sum_at(graph.source, traffic, graph.node_count) + sum_at(graph.target, traffic, graph.node_count)

    def scores(self, traffic: Floats) -> Floats:
        """What passes through a node is counted on two of its edges. What starts there is not counted."""
        own = 0 if self._of_edges else self._others
        scores: Floats = np.maximum(self.gather(traffic) - own, 0) / self.pairs
        return scores
