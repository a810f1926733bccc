"""Each edge's exact traffic: its absolute current, summed over unit currents between all pairs of nodes.

By reciprocity, the current on an edge when s feeds t is its conductance times the voltage between s and t when the
edge's own ends are fed. So one solve and one sort give an edge's traffic (Brandes and Fleischer). Pairs that enter a
block through the same two nodes are counted together, by the nodes' weights.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from minsum_server.analyses.blocks import Piece
from minsum_server.analyses.superposition import CANCELLATION, grounded_current, unit_currents
from minsum_server.analyses.work import AFFORDABLE, TABLE_BYTES, Work
from minsum_server.compute.arrays import FLOAT_BYTES, Floats, Indices, Integers
from minsum_server.compute.columns import copy_columns
from minsum_server.compute.kernels import kernel
from minsum_server.compute.threads import block_count, even_bounds, run_ranges, thread_count
from minsum_server.costs import memory, times
from minsum_server.solver import Circuit, Method, Options, Solver, is_accurate, solver_for

_SORTED_AT_ONCE = 25_000  # values, which stay in the cache
_ROWS_AT_ONCE = 128
_UNEVEN = 1e6  # with conductances further apart, a solve that has converged may still have a poor voltage
_MARGIN = 10  # for a node's score, which adds up the errors of its edges


class _Blocks(NamedTuple):
    of_node: Indices
    weight: Floats  # by node
    size: Floats  # by block: the sum of its weights
    edge_start: Integers
    conductance: Floats


class AllPairs:
    """The exact traffic of some blocks. Each turn deals with one edge of every block that has one left."""

    def __init__(self, piece: Piece, whole: Solver) -> None:
        self._piece, self._solver, self.edges = piece, solver_for(piece.graph, whole.backend), piece.edges
        self._turns = int(np.diff(piece.edge_start).max())
        self._spokes = int(np.diff(piece.node_start).max()) - 1
        self._table_bytes = FLOAT_BYTES * (self._spokes + 1) * piece.graph.node_count
        self._tabled = self._turns >= 2 * self._spokes and self._table_bytes <= TABLE_BYTES

    @property
    def steps(self) -> int:
        return self._turns + self._tabled * self._spokes

    def cost(self, work: Work) -> float:
        sorting = times.SORTING_VOLTAGES(self._turns * self._piece.graph.node_count)
        return sorting + work.cost(self._solver, self._spokes if self._tabled else self._turns)

    def traffic(self, work: Work) -> Floats:
        graph = self._piece.graph
        sorting = thread_count() * memory.SORTING_VOLTAGES(max(graph.node_count, _SORTED_AT_ONCE))
        work.hold(self._tabled * self._table_bytes + sorting)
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
            self._sum_pairs(batch.first, batch.values.count, partial(copy_columns, batch.values), traffic)
            if uneven and batch.voltage_errors is not None:
                edges = np.flatnonzero((turn >= batch.first) & (turn < batch.first + batch.values.count))
                found = batch.voltage_errors[turn[edges] - batch.first, graph.component[graph.source[edges]]]
                errors[edges] = graph.conductance[edges] * found
        inaccurate = np.flatnonzero(~is_accurate(_MARGIN * errors, work.options.tolerance))
        self._solve_grounded(inaccurate, turn, errors, traffic, work)
        return traffic

    def _solve_grounded(self, edges: Integers, turn: Integers, errors: Floats, traffic: Floats, work: Work) -> None:
        """A weakly tied node hardly counts in the solver's norm, but its voltage counts here like any other.

        With the outlet grounded, elimination gets every voltage right.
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
            circuit = grounded_current(graph.source[edge], graph.target[edge])
            (batch,) = work.solve(self._solver, [circuit.injections], 1, exact, circuit)
            self._sum_pairs(int(turn[edge]), 1, partial(copy_columns, batch.values), found)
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
        """Take count turns from first. fetch fills rows with their voltages, from one of them on, counted from 0."""
        piece, graph = self._piece, self._piece.graph
        mask, height = (1 << graph.node_count.bit_length()) - 1, max(1, _SORTED_AT_ONCE // graph.node_count)
        size = np.add.reduceat(piece.weight, piece.node_start[:-1])
        blocks = _Blocks(graph.component, piece.weight, size, piece.edge_start, graph.conductance)

        def take_turns(begin: int, end: int) -> None:
            rows, all_keys = np.zeros((2, min(height, end - begin), graph.node_count))
            below, total = np.empty((2, len(size)))
            for column in range(begin, end, height):
                voltages, keys = rows[: end - column], all_keys[: end - column]
                fetch(column, voltages)
                _pack(voltages.view(np.int64), mask, keys.view(np.int64))
                keys.sort()
                _sum_differences(first + column, keys.view(np.int64), mask, voltages, blocks, below, total, out)

        run_ranges(even_bounds(count, block_count(count * graph.node_count, 20_000)), take_turns)


@kernel
def _superpose(
    turn: int, edge_start: Integers, node_start: Integers, source: Indices, target: Indices, table: Floats, out: Floats
) -> None:
    for row in range(len(out)):
        for block in range(len(edge_start) - 1):
            edge, first, last = edge_start[block] + turn + row, node_start[block], node_start[block + 1]
            if edge < edge_start[block + 1]:
                plus, minus = table[source[edge] - first, first:last], table[target[edge] - first, first:last]
                voltages = out[row, first:last]
                for v in range(len(voltages)):
                    voltages[v] = plus[v] - minus[v]


@kernel
def _pack(bits: Integers, mask: int, keys: Integers) -> None:
    """Put each node's number in the last bits of its voltage, since sorting is several times quicker than argsort.

    Voltages that agree in all other bits may come out in either order, which changes the sum only in those last bits.
    """
    for row in range(len(keys)):
        for v in range(keys.shape[1]):
            keys[row, v] = bits[row, v] & ~mask | v


@kernel
def _sum_differences(
    turn: int, keys: Integers, mask: int, rows: Floats, blocks: _Blocks, below: Floats, total: Floats, out: Floats
) -> None:
    """By block: c Σ w_s w_t |ν_s − ν_t| over pairs. A node adds to the pairs below it, and takes from those above."""
    for row in range(len(rows)):
        below[:], total[:] = 0, 0
        voltages, block, own_below, own_total = rows[row], np.uint32(0), 0.0, 0.0
        for key in keys[row]:
            v = np.uint64(key & mask)
            if blocks.of_node[v] != block:  # a run of one block adds up in registers
                below[block], total[block] = own_below, own_total
                block = blocks.of_node[v]
                own_below, own_total = below[block], total[block]
            weight = blocks.weight[v]
            own_total += weight * voltages[v] * (2 * own_below + weight - blocks.size[block])
            own_below += weight
        total[block] = own_total
        for each in range(len(total)):
            edge = blocks.edge_start[each] + turn + row
            if edge < blocks.edge_start[each + 1]:
                out[edge] = blocks.conductance[edge] * total[each]
