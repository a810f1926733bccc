"""Current-flow betweenness of nodes and of edges (Newman; Brandes and Fleischer).

Both follow from each edge's traffic: its absolute current, summed over unit currents between all pairs of nodes. By
reciprocity, the current on an edge when s feeds t is its conductance times the voltage between s and t when the edge's
own ends are fed. So one solve and one sort give an edge's traffic. Pairs that enter a block through the same two nodes
are counted together, by the nodes' weights.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from minsum_server.analyses.blocks import Blocks, Piece, blocks_bytes, find_blocks, pieces_bytes, tiers
from minsum_server.analyses.random_pairs import estimate_traffic, sampling_cost
from minsum_server.analyses.superposition import CANCELLATION, unit_currents
from minsum_server.analyses.work import AFFORDABLE, TABLE_BYTES, Sampling, Scores, Work
from minsum_server.compute.arrays import Floats, Indices, Integers, sum_at
from minsum_server.compute.kernels import kernel
from minsum_server.compute.multivector import MultiVector
from minsum_server.compute.threads import block_count, even_bounds, run_ranges, thread_count
from minsum_server.graph import Graph
from minsum_server.solver import Circuit, Method, NodeValues, Options, Solver

_SORT_SECONDS = 6e-9  # for each value
_ROWS_AT_ONCE = 128
_UNEVEN = 1e6  # with conductances further apart, a solve that has converged may still have a poor voltage
_ERROR = 10  # times the tolerance: what such a voltage may cost a score


def find_betweenness(solver: Solver, of_edges: bool, sampling: Sampling, work: Work) -> Scores:
    """On NetworkX's scale, component by component. Each parallel edge has its own score; a self-loop has none."""
    graph = solver.graph
    work.hold(blocks_bytes(graph) + pieces_bytes(graph) + 40 * (graph.node_count + graph.edge_count))
    blocks = find_blocks(graph)
    solves = np.where(blocks.edge_count > 1, blocks.edge_count, 0)
    sampled = np.zeros(len(blocks), np.bool_)
    pieces = None if _asks_for_estimate(sampling, work) else _exact_if_affordable(solver, blocks, solves, work)
    if pieces is None:
        sampled = (solves > 0) & (solves >= min(sampling.count, solves.max(initial=0)))
        pieces = [_Piece(blocks.piece(tier)) for tier in tiers(solves * ~sampled)]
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


def _asks_for_estimate(sampling: Sampling, work: Work) -> bool:
    return not work.insists_on_exact(sampling) and sampling.samples is not None


def _exact_if_affordable(solver: Solver, blocks: Blocks, solves: Integers, work: Work) -> "list[_Piece] | None":
    insists, affordable = work.insists_on_exact(Sampling()), min(AFFORDABLE, work.limit)
    if not insists and _SORT_SECONDS * float(solves @ blocks.node_counts()) > affordable:
        return None  # which spares a large graph the set-up that a closer estimate would take
    pieces = [_Piece(blocks.piece(tier)) for tier in tiers(solves)]
    seconds = sum(piece.cost(work) for piece in pieces)
    if insists:
        work.check_cost(seconds, "Exact betweenness", "Give samples for an estimate")
    return pieces if insists or seconds <= affordable else None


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


class _Piece:
    """The exact traffic of some blocks. Each turn deals with one edge of every block that has one left."""

    def __init__(self, piece: Piece) -> None:
        self._piece, self._solver, self.edges = piece, Solver(piece.graph), piece.edges
        self._turns = int(np.diff(piece.edge_start).max())
        self._spokes = int(np.diff(piece.node_start).max()) - 1
        self._table_bytes = 8 * (self._spokes + 1) * piece.graph.node_count
        self._tabled = self._turns >= 2 * self._spokes and self._table_bytes <= TABLE_BYTES

    @property
    def steps(self) -> int:
        return self._turns + self._tabled * self._spokes

    def cost(self, work: Work) -> float:
        sorting = _SORT_SECONDS * self._turns * self._piece.graph.node_count
        return sorting + work.cost(self._solver, self._spokes if self._tabled else self._turns)

    def traffic(self, work: Work) -> Floats:
        graph = self._piece.graph
        work.hold(self._tabled * self._table_bytes + 16 * thread_count() * graph.node_count)
        traffic = np.empty(graph.edge_count)
        table = self._spoke_voltages(work) if self._tabled else None
        if table is not None and graph.conductance.max() * max(table.max(), -table.min()) <= CANCELLATION:
            for first in range(0, self._turns, _ROWS_AT_ONCE):
                count = min(_ROWS_AT_ONCE, self._turns - first)
                self._sum_pairs(first, count, partial(self._superposed, table, first), traffic)
                work.advance(count)
            return traffic
        turn = np.arange(graph.edge_count) - self._piece.edge_start[graph.component[graph.source]]
        errors = np.zeros(graph.edge_count)  # of the current that one pair sends through the edge
        uneven = graph.conductance.max() > _UNEVEN * graph.conductance.min()
        for batch in work.solve(self._solver, unit_currents(graph.source, graph.target, turn), self._turns):
            self._sum_pairs(batch.first, batch.values.count, partial(_copy_column, batch.values), traffic)
            if uneven and batch.voltage_errors is not None:
                edges = np.flatnonzero((turn >= batch.first) & (turn < batch.first + batch.values.count))
                found = batch.voltage_errors[turn[edges] - batch.first, graph.component[graph.source[edges]]]
                errors[edges] = graph.conductance[edges] * found
        self._solve_grounded(np.flatnonzero(errors > _ERROR * work.options.tolerance), turn, errors, traffic, work)
        return traffic

    def _solve_grounded(self, edges: Integers, turn: Integers, errors: Floats, traffic: Floats, work: Work) -> None:
        """A weakly tied node hardly counts in the solver's norm, but its voltage counts here like any other.

        With the outlet grounded, no currents cancel, so elimination gets every voltage right. That takes a new set-up.
        """
        if not len(edges):
            return
        graph, exact = self._piece.graph, Options(Method.EXACT, work.options.tolerance)
        cost = self._solver.cost(Circuit(), self._turns, work.options, work.monitor, work.reserve)
        if not cost.exact or len(edges) * work.cost(self._solver, 1) > min(AFFORDABLE, work.limit):
            work.notes.append(
                f"The weights are so uneven that the scores of {len(edges):,} edges and of their nodes are only known "
                f"to within {min(1, 2 * errors.max()):.1e}."
            )
            return
        work.expect(len(edges))
        found = np.empty(graph.edge_count)
        for edge in edges.tolist():
            inlet, outlet = NodeValues(graph.source[[edge]], np.ones(1)), NodeValues(graph.target[[edge]], np.zeros(1))
            (batch,) = work.solve(self._solver, [inlet], 1, exact, Circuit(fixed=outlet), recorded=False)
            self._sum_pairs(int(turn[edge]), 1, partial(_copy_column, batch.values), found)
            traffic[edge] = found[edge]

    def _spoke_voltages(self, work: Work) -> Floats:
        """Row i: the voltages of a unit current from each block's node i to its last. They serve all its edges."""
        graph, start = self._piece.graph, self._piece.node_start
        nodes, last = np.arange(graph.node_count, dtype=np.uint32), (start[1:] - 1).astype(np.uint32)[graph.component]
        inner = nodes != last
        currents = unit_currents(nodes[inner], last[inner], (nodes - start[graph.component])[inner])
        table = np.zeros((self._spokes + 1, graph.node_count))
        for batch in work.solve(self._solver, currents, self._spokes):
            table[batch.first : batch.first + batch.values.count] = batch.values.rows()
        return table

    def _superposed(self, table: Floats, first: int, column: int, out: Floats) -> None:
        piece, graph = self._piece, self._piece.graph
        _superpose(first + column, piece.edge_start, piece.node_start, graph.source, graph.target, table, out)

    def _sum_pairs(self, first: int, count: int, fetch: Callable[[int, Floats], None], out: Floats) -> None:
        """Take count turns from first. fetch writes the voltages of one of them, counted from 0."""
        piece, graph = self._piece, self._piece.graph
        blocks, mask = len(piece.blocks), (1 << graph.node_count.bit_length()) - 1

        def take_turns(begin: int, end: int) -> None:
            voltages, keys = np.zeros(graph.node_count), np.empty(graph.node_count, np.int64)
            below, total = np.empty((2, blocks))
            for column in range(begin, end):
                fetch(column, voltages)
                _pack(voltages.view(np.int64), mask, keys)
                keys.view(np.float64).sort()
                _sum_differences(keys, mask, voltages, piece.weight, graph.component, size, below, total)
                _store(first + column, piece.edge_start, graph.conductance, total, out)

        size = np.add.reduceat(piece.weight, piece.node_start[:-1])
        run_ranges(even_bounds(count, block_count(count * graph.node_count, 20_000)), take_turns)


def _copy_column(voltages: MultiVector, column: int, out: Floats) -> None:
    out[:] = voltages.column(column)


@kernel
def _superpose(
    turn: int, edge_start: Integers, node_start: Integers, source: Indices, target: Indices, table: Floats, out: Floats
) -> None:
    for block in range(len(edge_start) - 1):
        edge, first, last = edge_start[block] + turn, node_start[block], node_start[block + 1]
        if edge < edge_start[block + 1]:
            plus, minus = table[source[edge] - first, first:last], table[target[edge] - first, first:last]
            voltages = out[first:last]
            for v in range(len(voltages)):
                voltages[v] = plus[v] - minus[v]


@kernel
def _pack(bits: Integers, mask: int, keys: Integers) -> None:
    """Put each node's number in the last bits of its voltage, since sorting is several times quicker than argsort.

    Voltages that agree in all other bits may come out in either order, which changes the sum only in those last bits.
    """
    for v in range(len(keys)):
        keys[v] = bits[v] & ~mask | v


@kernel
def _sum_differences(
    keys: Integers,
    mask: int,
    voltages: Floats,
    weight: Floats,
    block_of: Indices,
    size: Floats,
    below: Floats,
    total: Floats,
) -> None:
    """By block: Σ w_s w_t |ν_s − ν_t| over pairs. A node adds to the pairs below it, and takes from those above."""
    below[:], total[:] = 0, 0
    for place in range(len(keys)):
        v = np.uint64(keys[place] & mask)
        block = block_of[v]
        total[block] += weight[v] * voltages[v] * (2 * below[block] + weight[v] - size[block])
        below[block] += weight[v]


@kernel
def _store(turn: int, edge_start: Integers, conductance: Floats, total: Floats, out: Floats) -> None:
    for block in range(len(total)):
        edge = edge_start[block] + turn
        if edge < edge_start[block + 1]:
            out[edge] = conductance[edge] * total[block]
