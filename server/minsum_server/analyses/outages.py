"""The worst flow of a circuit after the loss of each edge, by line outage distribution factors.

When an edge is lost, its current takes the other ways between its ends. It divides among them as a unit current between
those ends does in the intact graph, so one solve an edge is enough, and all solves share one set-up. Only the edge's
own block is affected. For this purpose, fixed nodes and leaks are ways through one more node, the earth.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from minsum_server.analyses.blocks import Blocks, Piece, blocks_bytes, find_blocks, pieces_bytes, tiers
from minsum_server.analyses.superposition import places_within, unit_currents
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.compute.kernels import kernel
from minsum_server.compute.multivector import MultiVector
from minsum_server.compute.threads import block_count, even_bounds, run_ranges
from minsum_server.errors import InputError
from minsum_server.graph import Graph, NodeIds
from minsum_server.graph.build import assemble_graph
from minsum_server.solver import Circuit, Diagnostics, Solver, read_conditions

_BYTES_PER_OUTAGE = 200
_VISIT_SECONDS = 1.5e-9  # for each outage and edge of its block
_IDLE = 1e-9  # of the largest flow in its component: a bridge with less carries nothing, as far as a balance is checked
_MARGIN = 100  # unit currents are solved this much better than the tolerance, since losing an edge magnifies an error
_UNWATCHED = -1.0  # as a loading


@dataclass(frozen=True)
class Outages:
    """A row for each edge that is lost. See OutageChunk in the proto file."""

    edges: Integers
    flows: Floats
    disconnects: Flags
    worst_edges: Integers
    worst_flows: Floats
    loadings: Floats
    in_doubt: Flags
    diagnostics: Diagnostics


class _Worst(NamedTuple):
    """By outage: the most loaded edge that has been found so far."""

    edge: Integers
    flow: Floats
    loading: Floats

    @classmethod
    def none(cls, count: int) -> "_Worst":
        return cls(np.full(count, -1), np.full(count, np.nan), np.full(count, _UNWATCHED))


class _Lines(NamedTuple):
    """By edge."""

    source: Indices
    target: Indices
    conductance: Floats
    flow: Floats  # in the intact circuit
    weight: Floats  # 1 / limit; 0 if the edge is not watched


def find_outages(
    solver: Solver, circuit: Circuit, edges: Integers | None, limits: Floats | None, work: Work
) -> Outages:
    """Lose each of edges, or each edge. limits is by edge, and infinite for those that are not watched."""
    graph = solver.graph
    asked = np.arange(graph.edge_count) if edges is None else edges
    work.hold(2 * blocks_bytes(graph) + 2 * pieces_bytes(graph) + _BYTES_PER_OUTAGE * len(asked))
    weight = _weights(graph, limits)
    earthed = _earthed(graph, circuit)
    blocks = find_blocks(earthed)
    lost, row_of = np.unique(asked, return_inverse=True)
    block = blocks.of_edge[lost]
    meshed = np.append(blocks.edge_count > 1, False)[block]
    solves = np.bincount(block[meshed], minlength=len(blocks))
    pieces = [_Piece(blocks.piece(tier), lost, block, work) for tier in tiers(solves)]
    seconds = work.cost(solver, 1, circuit) + sum(piece.cost() for piece in pieces)
    work.check_cost(seconds, f"The outages of {len(lost):,} edges", "Name fewer edges to lose")
    work.expect(1 + sum(piece.turns for piece in pieces))

    (flows,) = [
        batch.values.column(0) for batch in work.solve(solver, [circuit.injections], 1, circuit=circuit, flows=True)
    ]
    leaks = np.zeros(earthed.edge_count - graph.edge_count)  # neither lost nor watched, so their flows do not matter
    lines = _Lines(
        earthed.source, earthed.target, earthed.conductance, *(np.append(own, leaks) for own in (flows, weight))
    )
    worst, in_doubt = _worst_elsewhere(lines, blocks, lost, meshed), np.zeros(len(lost), np.bool_)
    spare = work.limit - seconds
    while pieces:
        spare = pieces.pop().redistribute(lines, worst, in_doubt, spare)

    stranded = blocks.bridges[lost] & ~_is_idle(graph, flows, lost)
    none = stranded | (worst.edge < 0)
    worst.edge[none], worst.flow[none], worst.loading[none] = -1, np.nan, np.nan
    if in_doubt.any():
        work.notes.append(_doubt_note(graph, lost[in_doubt]))
    disconnects = (blocks if earthed is graph else find_blocks(graph)).bridges[asked]
    worst_by_row = worst.edge[row_of], worst.flow[row_of], worst.loading[row_of]
    return Outages(asked, flows[asked], disconnects, *worst_by_row, in_doubt[row_of], work.diagnostics())


def _weights(graph: Graph, limits: Floats | None) -> Floats:
    if limits is None:
        return np.ones(graph.edge_count)
    if len(limits) != graph.edge_count:
        raise InputError(
            f"The limits have length {len(limits):,}, but the graph has {graph.edge_count:,} edges. "
            "Give one limit for every edge, or name the edges."
        )
    if not (valid := limits >= np.finfo(np.float64).tiny).all():
        edge = int(valid.argmin())
        raise InputError(
            f"The limit of the edge {_show(graph, edge)} is {limits[edge]:g}; it must be positive. "
            "Give infinity for an edge that has no limit."
        )
    return 1 / limits


def _show(graph: Graph, edge: int) -> str:
    return f"between {graph.ids.show(graph.source[edge])} and {graph.ids.show(graph.target[edge])}"


def _doubt_note(graph: Graph, edges: Integers) -> str:
    more = f", and of {len(edges) - 1:,} more," if len(edges) > 1 else ""
    return (
        f"The flows after the loss of the edge {_show(graph, edges[0])}{more} are in doubt: they could not be shown to "
        "meet the tolerance. Ask for fewer edges at a time, or for more iterations or a larger tolerance."
    )


def _earthed(graph: Graph, circuit: Circuit) -> Graph:
    """The graph with its fixed nodes merged into a last node, the earth, and with its leaks as last edges to that."""
    conditions, earth = read_conditions(graph, circuit), graph.node_count
    if not (len(conditions.fixed) or len(conditions.leaky)):
        return graph
    node = np.arange(earth, dtype=np.uint32)
    ids = NodeIds(graph.ids.take(np.append(node, np.append(conditions.fixed, conditions.leaky)[0])))
    node[conditions.fixed] = earth
    source = np.append(node[graph.source], conditions.leaky)
    target = np.append(node[graph.target], np.full(len(conditions.leaky), earth, np.uint32))
    return assemble_graph(ids, source, target, np.append(graph.conductance, conditions.leaks))


def _is_idle(graph: Graph, flows: Floats, edges: Integers) -> Flags:
    component, largest = graph.component[graph.source], np.zeros(graph.component_count)
    np.maximum.at(largest, component, np.abs(flows))
    idle: Flags = np.abs(flows[edges]) <= _IDLE * largest[component[edges]]
    return idle


def _worst_elsewhere(lines: _Lines, blocks: Blocks, lost: Integers, meshed: Flags) -> _Worst:
    """Among the edges whose flows stay: those of other blocks or, if the lost edge is in no mesh, all other edges."""
    worst = _Worst.none(len(lost))
    if not len(lost):
        return worst
    loading = np.where(lines.weight > 0, np.abs(lines.flow) * lines.weight, _UNWATCHED)
    first = int(loading.argmax())
    beside = (blocks.of_edge == blocks.of_edge[first]) & (blocks.of_edge[first] < len(blocks))
    beside[first] = True
    others = np.where(beside, _UNWATCHED, loading)
    second = int(others.argmax())
    worst.edge[:] = np.where(beside[lost], second, first)
    worst.loading[:] = np.where(beside[lost], others[second], loading[first])
    worst.flow[:] = lines.flow[worst.edge]
    worst.edge[worst.loading < 0] = -1
    return worst


class _Piece:
    """The outages in some blocks. Each turn loses one edge of every block that has one left to lose."""

    def __init__(self, piece: Piece, lost: Integers, block: Indices, work: Work) -> None:
        self._piece, self._solver, self._work = piece, Solver(piece.graph), work
        # The residual in the graph without the edge is checked here, so the solver need not bound its error.
        self._options = replace(work.options, tolerance=max(work.options.tolerance / _MARGIN, 1e-14), certify=False)
        rows = np.flatnonzero(np.isin(block, piece.blocks))
        turn = places_within(block[rows])
        order = np.argsort(turn, kind="stable")
        self._rows, self._turn, self.turns = rows[order], turn[order], int(turn.max()) + 1
        ascending = np.argsort(piece.edges)
        self._lost = ascending[np.searchsorted(piece.edges, lost[self._rows], sorter=ascending)]

    def cost(self) -> float:
        solving = self._work.cost(self._solver, self.turns, options=self._options)
        return solving + _VISIT_SECONDS * self.turns * self._piece.graph.edge_count

    def redistribute(self, whole: _Lines, worst: _Worst, in_doubt: Flags, spare_seconds: float) -> float:
        """Raise worst where an edge of the lost edge's block is loaded more. Returns the seconds still to spare."""
        piece, graph, work, lost = self._piece, self._piece.graph, self._work, self._lost
        lines = _Lines(
            graph.source, graph.target, graph.conductance, whole.flow[piece.edges], whole.weight[piece.edges]
        )
        found, residuals = _Worst.none(len(lost)), np.empty(len(lost))
        currents = unit_currents(graph.source[lost], graph.target[lost], self._turn)
        for batch in work.solve(self._solver, currents, self.turns, self._options, recorded=False):
            self._take_batch(batch.first, batch.values, lines, found, residuals)

        for job in np.flatnonzero(~(residuals <= work.options.tolerance)).tolist():
            spare_seconds -= work.cost(self._solver, 1)
            in_doubt[self._rows[job]] = spare_seconds < 0 or not self._solve_afresh(job, lines, found)
        higher = found.loading > worst.loading[self._rows]
        for column, own in zip(worst, (piece.edges[found.edge], found.flow, found.loading), strict=True):
            column[self._rows[higher]] = own[higher]
        return spare_seconds

    def _take_batch(self, first: int, voltages: MultiVector, lines: _Lines, found: _Worst, residuals: Floats) -> None:
        piece, graph = self._piece, self._piece.graph
        begin, end = np.searchsorted(self._turn, [first, first + voltages.count])

        def take(first_job: int, last_job: int) -> None:
            given = self._lost, self._turn, first, voltages.numbers, lines, graph.component
            scratch = np.empty(graph.edge_count), np.empty(graph.node_count)
            _redistribute(first_job, last_job, *given, piece.edge_start, piece.node_start, *scratch, found, residuals)

        run_ranges(begin + even_bounds(end - begin, block_count(voltages.count * graph.edge_count)), take)

    def _solve_afresh(self, job: int, lines: _Lines, found: _Worst) -> bool:
        """Where the lost edge carried nearly all of the unit current, what went around it was lost in rounding."""
        graph, work, edge = self._piece.graph, self._work, self._lost[job]
        conductance = graph.conductance.copy()
        conductance[edge] = 0
        solver = Solver(assemble_graph(graph.ids, graph.source, graph.target, conductance))
        currents = unit_currents(graph.source[[edge]], graph.target[[edge]], np.zeros(1, np.int64))
        work.expect(1)
        (batch,) = work.solve(solver, currents, 1, flows=True, recorded=False)
        block = graph.component[graph.source[edge]]
        first, last = self._piece.edge_start[block : block + 2]
        _find_worst(first, last, edge, batch.values.column(0), 1.0, lines, job, found)
        return batch.diagnostics.converged and batch.diagnostics.relative_residual <= work.options.tolerance


@kernel
def _redistribute(
    first: int,
    last: int,
    lost: Integers,
    turn: Integers,
    first_turn: int,
    numbers: Floats,
    lines: _Lines,
    block_of: Indices,
    edge_start: Integers,
    node_start: Integers,
    around: Floats,
    outflow: Floats,
    found: _Worst,
    residuals: Floats,
) -> None:
    """What goes around the lost edge is 1 − cR. It is summed from the other edges, since that difference can cancel."""
    for job in range(first, last):
        group, lane = divmod(turn[job] - first_turn, numbers.shape[2])
        voltages, gone = numbers[group], lost[job]
        block = block_of[lines.source[gone]]
        own = outflow[node_start[block] : node_start[block + 1]]
        own[:] = 0
        for edge in range(np.uint64(edge_start[block]), np.uint64(edge_start[block + 1])):
            v, w = lines.source[edge], lines.target[edge]
            current = 0.0 if edge == gone else lines.conductance[edge] * (voltages[v, lane] - voltages[w, lane])
            around[edge] = current
            outflow[v] += current
            outflow[w] -= current
        bypass = outflow[lines.source[gone]]
        outflow[lines.source[gone]] = 0
        outflow[lines.target[gone]] += bypass
        share, squares = 1 / bypass, 0.0
        for v in range(len(own)):
            squares += (own[v] * share) ** 2
        residuals[job] = np.sqrt(squares / 2)
        _find_worst(edge_start[block], edge_start[block + 1], gone, around, share, lines, job, found)


@kernel
def _find_worst(
    first: int, last: int, gone: int, around: Floats, share: float, lines: _Lines, job: int, found: _Worst
) -> None:
    """share times around is a unit current between the ends of the edge that is gone."""
    moved, worst, highest = lines.flow[gone] * share, np.int64(-1), _UNWATCHED
    for edge in range(np.uint64(first), np.uint64(last)):
        loading = abs(lines.flow[edge] + moved * around[edge]) * lines.weight[edge]
        if loading > highest and lines.weight[edge] > 0 and edge != gone:
            worst, highest = np.int64(edge), loading
    found.edge[job], found.loading[job] = worst, highest
    found.flow[job] = lines.flow[worst] + moved * around[worst]
