"""Where the current of a lost edge goes, by line outage distribution factors.

It takes the other ways between the edge's ends, and divides among them as a unit current between those ends does in the
intact graph. So one solve an edge is enough, and all solves share one set-up. Only the edge's own block is affected.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from minsum_server.analyses.blocks import Piece
from minsum_server.analyses.superposition import places_within, unit_currents
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.compute.columns import entry
from minsum_server.compute.kernels import inline, kernel
from minsum_server.compute.multivector import MultiVector, run_columns
from minsum_server.compute.threads import block_count, even_bounds
from minsum_server.costs import times
from minsum_server.errors import SingularError
from minsum_server.graph.build import assemble_graph
from minsum_server.solver import Batch, Doubt, Solver, is_accurate, solver_for

UNWATCHED = -1.0  # as a loading

_MARGIN = 100  # unit currents are solved this much better than usual, since losing an edge magnifies their error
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

    def __init__(self, piece: Piece, whole: Solver, lost: Integers, block: Indices, work: Work) -> None:
        self._piece = piece
        self._solver = solver_for(piece.graph, whole.backend)
        self._work = work
        self._options = replace(work.options, flow_margin=_MARGIN, voltages_suffice=True)
        rows = np.flatnonzero(np.isin(block, piece.blocks))
        turn = places_within(block[rows])
        order = np.argsort(turn, kind="stable")
        # A job is one outage. They are listed turn by turn.
        self._rows = rows[order]
        self._turn = turn[order]
        ascending = np.argsort(piece.edges)
        self._lost = ascending[np.searchsorted(piece.edges, lost[self._rows], sorter=ascending)]
        self.turns = int(turn.max()) + 1
        self._peaks: MultiVector | None = None

    def cost(self) -> float:
        solving = self._work.cost(self._solver, self.turns, options=self._options)
        return solving + self.turns * times.OUTAGE(self._piece.graph.edge_count)

    def redistribute(self, whole: Lines, worst: Worst, in_doubt: Flags, spare_seconds: float) -> float:
        """Raise worst where an edge of the lost edge's block is loaded more. Returns the seconds still to spare."""
        piece, graph, work, lost = self._piece, self._piece.graph, self._work, self._lost
        lines = Lines(graph.source, graph.target, graph.conductance, whole.flow[piece.edges], whole.weight[piece.edges])
        self._runs = _Runs.of(piece, lines.weight)
        found = Worst.none(len(lost))
        errors = np.empty(len(lost))  # as a share of the current that has to go around
        currents = unit_currents(graph.source[lost], graph.target[lost], self._turn)
        for batch in work.solve(self._solver, currents, self.turns, self._options, flows=True, recorded=False):
            jobs = slice(*np.searchsorted(self._turn, [batch.first, batch.first + batch.values.count]))
            errors[jobs] = self._take_batch(batch, jobs, self._turn[jobs] - batch.first, lines, found)

        for job in np.flatnonzero(~is_accurate(errors, work.options.tolerance)).tolist():
            spare_seconds -= work.cost(self._solver, 1)
            in_doubt[self._rows[job]] = spare_seconds < 0 or not self._solve_afresh(job, lines, found)
        work.record(batch.diagnostics, is_mended=not in_doubt[self._rows].any())
        higher = found.loading > worst.loading[self._rows]
        for column, own in zip(worst, (piece.edges[found.edge], found.flow, found.loading), strict=True):
            column[self._rows[higher]] = own[higher]
        return spare_seconds

    def _take_batch(self, batch: Batch, jobs: slice, column: Integers, lines: Lines, found: Worst) -> Floats:
        """Find the worst edge for some jobs, each in its column of the batch. Returns the errors of their flows."""
        graph, values, lost = self._piece.graph, batch.values, self._lost[jobs]
        block = graph.component[graph.source[lost]]
        assert batch.flow_errors is not None
        with np.errstate(all="ignore"):
            if batch.of_flows:
                through = values.pick(column, lost)
            else:
                drop = values.pick(column, graph.source[lost]) - values.pick(column, graph.target[lost])
                through = graph.conductance[lost] * drop
            around = 1 - through
            errors: Floats = 2 * batch.flow_errors[column, block] / np.abs(around)  # of a flow, and of this share
            moved = MultiVector(values.count, graph.component_count)
            moved.put(column, block, np.where(around == 0, 0, lines.flow[lost] / around))

        if self._peaks is None or self._peaks.count != values.count:
            self._peaks = MultiVector(values.count, len(self._runs.start) - 1)
        bounds = even_bounds(self._peaks.size, block_count(graph.edge_count))
        run_columns(bounds, _find_peaks, values, batch.of_flows, self._runs, lines, moved, self._peaks)
        own = Worst.none(len(lost))
        tables = values.numbers, batch.of_flows, moved.numbers, self._peaks.numbers
        _find_worst(lost, column, block, self._runs, lines, *tables, own)
        for of_all, of_jobs in zip(found, own, strict=True):
            of_all[jobs] = of_jobs
        return np.where(around == 0, np.inf, errors)

    def _solve_afresh(self, job: int, lines: Lines, found: Worst) -> bool:
        """Where the lost edge carried nearly all of the unit current, what went around it was lost in rounding."""
        graph, work, edge = self._piece.graph, self._work, self._lost[job]
        conductance = graph.conductance.copy()
        conductance[edge] = 0
        solver = solver_for(assemble_graph(graph.ids, graph.source, graph.target, conductance))
        first_column = np.zeros(1, np.int64)
        currents = unit_currents(graph.source[[edge]], graph.target[[edge]], first_column)
        work.expect(1)
        try:
            (batch,) = work.solve(solver, currents, 1, flows=True, recorded=False)
        except SingularError:  # what is left has no single answer
            return False
        self._take_batch(batch, slice(job, job + 1), first_column, lines, found)  # all of this current goes around
        # Notes on the signs would speak of a graph that the user does not have.
        doubts = tuple(note for note in batch.diagnostics.notes if isinstance(note, Doubt))
        work.record(replace(batch.diagnostics, notes=doubts), is_mended=batch.diagnostics.converged)
        return batch.diagnostics.converged


@kernel
def _find_peaks(
    first: int, last: int, columns: Floats, of_flows: bool, runs: _Runs, lines: Lines, moved: Floats, out: Floats
) -> None:
    """The highest loading in each run of edges. Several outages share this pass, which cannot tell where that is."""
    for group in range(len(columns)):
        values = columns[group]
        for run in range(first, last):
            scale = moved[group, runs.block[run]]
            highest = 0.0 * values[0]
            for edge in range(np.uint64(runs.start[run]), np.uint64(runs.start[run + 1])):
                if of_flows:
                    unit = values[edge]
                else:
                    unit = lines.conductance[edge] * (values[lines.source[edge]] - values[lines.target[edge]])
                highest = max(highest, abs(lines.flow[edge] + scale * unit) * lines.weight[edge])
            out[group, run] = highest


@inline
def _unit_flow(values: Floats, of_flows: bool, column: int, lines: Lines, edge: int) -> Any:
    if of_flows:
        return entry(values, column, edge)
    drop = entry(values, column, lines.source[edge]) - entry(values, column, lines.target[edge])
    return lines.conductance[edge] * drop


@kernel
def _find_worst(
    lost: Integers,
    column: Integers,
    block: Indices,
    runs: _Runs,
    lines: Lines,
    values: Floats,
    of_flows: bool,
    moved: Floats,
    peaks: Floats,
    out: Worst,
) -> None:
    """Look closely at the run with the lost edge, whose peak means nothing, and at the highest of the other runs."""
    for job in range(len(lost)):
        first_run = runs.first[block[job]]
        own = best = first_run + (lost[job] - runs.start[first_run]) // _RUN
        highest = UNWATCHED
        for run in range(first_run, runs.first[block[job] + 1]):
            peak = entry(peaks, column[job], run)
            if peak > highest and run != own and runs.watched[run]:
                best, highest = run, peak
        scale = entry(moved, column[job], block[job])
        for run in (min(own, best), max(own, best)):
            for edge in range(runs.start[run], runs.start[run + 1]):
                flow = lines.flow[edge] + scale * _unit_flow(values, of_flows, column[job], lines, edge)
                loading = abs(flow) * lines.weight[edge]
                if loading > out.loading[job] and lines.weight[edge] > 0 and edge != lost[job]:
                    out.edge[job] = edge
                    out.flow[job] = flow
                    out.loading[job] = loading
