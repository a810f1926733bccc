"""Where the current of a lost edge goes, by line outage distribution factors.

It takes the other ways between the edge's ends, and divides among them as a unit current between those ends does in the
intact graph. So one solve an edge is enough, and all solves share one set-up. Only the edge's own block is affected.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from minsum_server.analyses.blocks import Piece
from minsum_server.analyses.superposition import places_within, unit_currents
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.compute.kernels import kernel
from minsum_server.compute.multivector import MultiVector, run_columns
from minsum_server.compute.threads import block_count, even_bounds
from minsum_server.graph.build import assemble_graph
from minsum_server.solver import Batch, Solver, solver_for

UNWATCHED = -1.0  # as a loading

_VISIT_SECONDS = 3e-10  # for each outage and edge of its block
_MARGIN = 100  # unit currents are solved this much better than the tolerance, since losing an edge magnifies an error
ROUNDING = 4 * float(np.finfo(np.float64).eps)  # of 1 − cR
_RUN = 64


class Worst(NamedTuple):
    """By outage: the most loaded edge that has been found so far."""

    edge: Integers
    flow: Floats
    loading: Floats

    @classmethod
    def none(cls, count: int) -> "Worst":
        return cls(np.full(count, -1), np.full(count, np.nan), np.full(count, UNWATCHED))


class Lines(NamedTuple):
    """By edge."""

    source: Indices
    target: Indices
    conductance: Floats
    flow: Floats  # in the intact circuit
    weight: Floats  # 1 / limit; 0 if the edge is not watched


class _Runs(NamedTuple):
    """Each block's edges, cut into runs of at most _RUN."""

    start: Integers  # by run, and one more
    block: Indices
    watched: Flags  # whether any of its edges is
    first: Integers  # by block, and one more: its first run

    @classmethod
    def of(cls, piece: Piece, weight: Floats) -> "_Runs":
        counts = -(-np.diff(piece.edge_start) // _RUN)
        first, block = np.append(0, np.cumsum(counts)), np.repeat(np.arange(len(counts), dtype=np.uint32), counts)
        start = piece.edge_start[block] + _RUN * (np.arange(len(block)) - first[block])
        return cls(np.append(start, len(weight)), block, np.maximum.reduceat(weight, start) > 0, first)


class Redistribution:
    """The outages in some blocks. Each turn loses one edge of every block that has one left to lose."""

    _of_flows = False  # whether the batches hold flows, and not voltages

    def __init__(self, piece: Piece, whole: Solver, lost: Integers, block: Indices, work: Work) -> None:
        self._piece, self._solver, self._work = piece, solver_for(piece.graph, whole.backend), work
        # A flow is no further off than the residual allows, so the solver need not bound its error.
        self._options = replace(work.options, tolerance=max(work.options.tolerance / _MARGIN, 1e-14), certify=False)
        rows = np.flatnonzero(np.isin(block, piece.blocks))
        turn = places_within(block[rows])
        order = np.argsort(turn, kind="stable")
        self._rows, self._turn, self.turns = rows[order], turn[order], int(turn.max()) + 1
        self._peaks: MultiVector | None = None
        ascending = np.argsort(piece.edges)
        self._lost = ascending[np.searchsorted(piece.edges, lost[self._rows], sorter=ascending)]

    def cost(self) -> float:
        solving = self._work.cost(self._solver, self.turns, options=self._options)
        return solving + _VISIT_SECONDS * self.turns * self._piece.graph.edge_count

    def redistribute(self, whole: Lines, worst: Worst, in_doubt: Flags, spare_seconds: float) -> float:
        """Raise worst where an edge of the lost edge's block is loaded more. Returns the seconds still to spare."""
        piece, graph, work, lost = self._piece, self._piece.graph, self._work, self._lost
        lines = Lines(graph.source, graph.target, graph.conductance, whole.flow[piece.edges], whole.weight[piece.edges])
        self._runs = _Runs.of(piece, lines.weight)
        found, residuals = Worst.none(len(lost)), np.empty(len(lost))
        currents = unit_currents(graph.source[lost], graph.target[lost], self._turn)
        for batch in work.solve(
            self._solver, currents, self.turns, self._options, flows=self._of_flows, recorded=False
        ):
            self._take_batch(batch, lines, found, residuals)

        for job in np.flatnonzero(~(residuals <= work.options.tolerance)).tolist():
            spare_seconds -= work.cost(self._solver, 1)
            in_doubt[self._rows[job]] = spare_seconds < 0 or not self._solve_afresh(job, lines, found)
        higher = found.loading > worst.loading[self._rows]
        for column, own in zip(worst, (piece.edges[found.edge], found.flow, found.loading), strict=True):
            column[self._rows[higher]] = own[higher]
        return spare_seconds

    def _take_batch(self, batch: Batch, lines: Lines, found: Worst, residuals: Floats) -> None:
        """Without the edge, a unit current has the residual of the solve over 1 − cR, the share that went around it."""
        graph, voltages = self._piece.graph, batch.values
        jobs = slice(*np.searchsorted(self._turn, [batch.first, batch.first + voltages.count]))
        lost, column = self._lost[jobs], self._turn[jobs] - batch.first
        block = graph.component[graph.source[lost]]
        drop = voltages.pick(column, graph.source[lost]) - voltages.pick(column, graph.target[lost])
        moved = MultiVector(voltages.count, graph.component_count)
        at_most = batch.diagnostics.relative_residual * np.sqrt(2 * graph.component_count)
        with np.errstate(all="ignore"):
            around = np.maximum(1 - graph.conductance[lost] * drop, 0)
            residuals[jobs] = (
                (at_most if batch.residuals is None else batch.residuals[column, block]) + ROUNDING
            ) / around
            moved.numbers[moved.places(column, block)] = lines.flow[lost] / around
        if self._peaks is None or self._peaks.count != voltages.count:
            self._peaks = MultiVector(voltages.count, len(self._runs.start) - 1)
        bounds = even_bounds(self._peaks.size, 1 if voltages.groups > 1 else block_count(graph.edge_count))
        run_columns(bounds, _find_peaks, voltages, self._runs, lines, moved, self._peaks)
        tables = voltages.numbers, moved.numbers, self._peaks.numbers
        _find_worst(
            lost,
            column,
            block,
            self._runs,
            lines,
            *tables,
            Worst(found.edge[jobs], found.flow[jobs], found.loading[jobs]),
        )

    def _solve_afresh(self, job: int, lines: Lines, found: Worst) -> bool:
        """Where the lost edge carried nearly all of the unit current, what went around it was lost in rounding."""
        graph, work, edge = self._piece.graph, self._work, self._lost[job]
        conductance = graph.conductance.copy()
        conductance[edge] = 0
        solver = solver_for(assemble_graph(graph.ids, graph.source, graph.target, conductance))
        currents = unit_currents(graph.source[[edge]], graph.target[[edge]], np.zeros(1, np.int64))
        work.expect(1)
        (batch,) = work.solve(solver, currents, 1, flows=True, recorded=False)
        self._note_worst(job, lines, batch.values.column(0), lines.flow[edge], found)
        return batch.diagnostics.converged and batch.diagnostics.relative_residual <= work.options.tolerance

    def _note_worst(self, job: int, lines: Lines, unit_flows: Floats, moved: float, found: Worst) -> None:
        """The flows after the loss are those before it, plus moved times the flows of a unit current."""
        graph, edge = self._piece.graph, self._lost[job]
        block = graph.component[graph.source[edge]]
        own = slice(*self._piece.edge_start[block : block + 2])
        flows = lines.flow[own] + moved * unit_flows[own]
        loadings = np.where(lines.weight[own] > 0, np.abs(flows) * lines.weight[own], UNWATCHED)
        loadings[edge - own.start] = UNWATCHED
        worst = loadings.argmax()
        found.edge[job], found.flow[job], found.loading[job] = own.start + worst, flows[worst], loadings[worst]


@kernel
def _find_peaks(first: int, last: int, columns: Floats, runs: _Runs, lines: Lines, moved: Floats, out: Floats) -> None:
    """The highest loading in each run of edges. Several outages share this pass, which cannot tell where that is."""
    for group in range(len(columns)):
        voltages = columns[group]
        for run in range(first, last):
            scale = moved[group, runs.block[run]]
            highest = 0.0 * voltages[0]
            for edge in range(np.uint64(runs.start[run]), np.uint64(runs.start[run + 1])):
                unit = lines.conductance[edge] * (voltages[lines.source[edge]] - voltages[lines.target[edge]])
                highest = max(highest, abs(lines.flow[edge] + scale * unit) * lines.weight[edge])
            out[group, run] = highest


@kernel
def _find_worst(
    lost: Integers,
    column: Integers,
    block: Indices,
    runs: _Runs,
    lines: Lines,
    voltages: Floats,
    moved: Floats,
    peaks: Floats,
    out: Worst,
) -> None:
    """Look closely at the run with the lost edge, whose peak means nothing, and at the highest of the other runs."""
    for job in range(len(lost)):
        group, lane = divmod(column[job], voltages.shape[2])
        own = best = runs.first[block[job]] + (lost[job] - runs.start[runs.first[block[job]]]) // _RUN
        highest = UNWATCHED
        for run in range(runs.first[block[job]], runs.first[block[job] + 1]):
            if peaks[group, run, lane] > highest and run != own and runs.watched[run]:
                best, highest = run, peaks[group, run, lane]
        for run in (min(own, best), max(own, best)):
            for edge in range(runs.start[run], runs.start[run + 1]):
                drop = voltages[group, lines.source[edge], lane] - voltages[group, lines.target[edge], lane]
                flow = lines.flow[edge] + moved[group, block[job], lane] * (lines.conductance[edge] * drop)
                loading = abs(flow) * lines.weight[edge]
                if loading > out.loading[job] and lines.weight[edge] > 0 and edge != lost[job]:
                    out.edge[job], out.flow[job], out.loading[job] = edge, flow, loading
