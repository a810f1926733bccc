"""Current maps, as Circuitscape defines them: where the current goes when each focal pair passes 1 A.

The solves are kept in a table with a column for each, and every pair is the difference of two columns. If the table
would be too large, the focal nodes are cut into groups, and each two groups get a table in turn.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from minsum_server.analyses.incidence import Incidence, find_incidence
from minsum_server.analyses.resistance import find_point_resistances
from minsum_server.analyses.superposition import CANCELLATION, Plan, grouped, places_within, plan_jobs, unit_currents
from minsum_server.analyses.work import TABLE_BYTES, Work
from minsum_server.compute.arrays import FLOAT_BYTES, NONE, Floats, Indices, Integers
from minsum_server.compute.kernels import kernel
from minsum_server.compute.threads import block_count, even_bounds, run_ranges
from minsum_server.costs import memory, times
from minsum_server.graph import Graph
from minsum_server.solver import Diagnostics, Merged, Solver

_FEWEST_COLUMNS = 24
_STEP = 200_000_000  # pairs times edges, between two chances to cancel


@dataclass(frozen=True)
class CurrentMap:
    currents: Floats  # by node: the larger of inflow and outflow, summed over the pairs
    peak: Floats  # by node: the largest for one pair
    edge_currents: Floats  # by edge: absolute, summed over the pairs
    resistances: Floats  # by pair
    diagnostics: Diagnostics


class _Pairs(NamedTuple):
    """Pairs in the order of their components, each with the two columns whose difference it is."""

    start: Integers  # by component, and one more
    first: Indices  # the merged nodes that are fed; NONE if they are one
    second: Indices
    plus: Indices
    minus: Indices


class _Tile(NamedTuple):
    """The pairs that share a table, in the order of their components."""

    pairs: Integers
    plan: Plan
    turn: Integers  # by job

    @property
    def solves(self) -> int:
        return int(self.turn.max()) + 1


def find_current_map(
    solver: Solver, sources: Indices, targets: Indices, work: Work, with_edges: bool = True
) -> CurrentMap:
    """A pair in different components, or of a node with itself, adds no current. Parallel edges add.

    Shorted nodes each show the current of their merged node. Without with_edges, the shorts' own are left at 0.
    """
    merged = work.merged(solver)
    of_node = merged.nodes
    if not with_edges:  # then it makes no difference which node of a merged one is fed
        sources, targets = of_node[sources], of_node[targets]
        solver = merged.solver
        merged = work.merged(solver)
    graph = solver.graph
    work.hold(memory.ANSWER(len(sources)) + memory.CURRENT_MAP.of(graph, len(of_node)))
    connected = graph.component[sources] == graph.component[targets]
    if apart := np.count_nonzero(~connected):
        work.notes.append(f"{apart:,} of the pairs lie in different components; they add no current.")
    tiles = _tiles(graph, sources, targets, np.flatnonzero(connected & (sources != targets)))
    solves = sum(tile.solves for tile in tiles)
    if solves:
        edges = np.bincount(graph.component[graph.source], minlength=graph.component_count)
        visits = float(edges[graph.component[sources[connected]]].sum())
        seconds = work.cost(solver, solves) + times.CURRENT_MAP(visits)
        work.check_cost(seconds, f"A current map of {len(sources):,} pairs", "Ask for fewer pairs")
        work.hold(FLOAT_BYTES * graph.node_count * (max(tile.solves for tile in tiles) + 1))
    work.expect(2 * solves)  # adding up the pairs counts as much as solving

    mapper = _Mapper(solver, merged, work)
    resistances = np.where(connected, 0.0, np.inf)
    for tile in tiles:
        resistances[tile.pairs] = mapper.add(tile, sources[tile.pairs], targets[tile.pairs])
    if len(unsure := np.flatnonzero(np.isnan(resistances))):
        resistances[unsure] = find_point_resistances(solver, sources[unsure], targets[unsure], work).values
    currents, peak = mapper.currents[of_node], mapper.peak[of_node]
    return CurrentMap(currents, peak, mapper.edge_currents, resistances, work.diagnostics())


def _tiles(graph: Graph, sources: Indices, targets: Indices, pairs: Integers) -> list[_Tile]:
    if not len(pairs):
        return []
    pairs = pairs[np.argsort(graph.component[sources[pairs]], kind="stable")]

    def tile(members: Integers) -> _Tile:
        plan = plan_jobs(sources[members], targets[members])
        return _Tile(members, plan, places_within(graph.component[plan.inlet]))

    whole, columns = tile(pairs), max(_FEWEST_COLUMNS, TABLE_BYTES // (FLOAT_BYTES * graph.node_count))
    if whole.solves <= columns:
        return [whole]
    ends = np.column_stack([sources[pairs], targets[pairs]]).ravel()
    nodes, first_seen, node_of = np.unique(ends, return_index=True, return_inverse=True)
    group = np.empty(len(nodes), np.int64)
    by_appearance = np.argsort(first_seen)
    group[by_appearance] = places_within(graph.component[nodes[by_appearance]]) // (columns // 2)
    one, other = np.sort(group[node_of].reshape(-1, 2)).T
    label = np.unique(one * len(nodes) + other, return_inverse=True)[1]
    return [tile(pairs[members]) for members in grouped(label)]


class _Mapper:
    """A table holds voltages by node, which take less memory, unless the solver answers with flows by edge."""

    def __init__(self, solver: Solver, merged: Merged, work: Work) -> None:
        self._solver = solver
        self._merged = merged.nodes
        self._graph = merged.solver.graph  # it has the solver's edges, but a short is a loop
        self._work = work
        self._incidence = find_incidence(self._graph)
        self._of_flows = False
        self.currents, self.peak = np.zeros((2, self._graph.node_count))
        self.edge_currents = np.zeros(self._graph.edge_count)

    def add(self, tile: _Tile, first: Indices, second: Indices) -> Floats:
        """Add the tile's pairs to the maps. Returns their resistances, or NaN where the table cannot tell them."""
        graph, table = self._graph, self._table(tile)
        column = np.append(tile.turn, tile.solves).astype(np.uint32)  # for the job -1, a last column of zeros
        first, second = self._merged[first], self._merged[second]
        start = np.searchsorted(graph.component[first], np.arange(graph.component_count + 1))
        ends = np.where(first == second, NONE, [first, second])
        pairs = _Pairs(start, ends[0], ends[1], column[tile.plan.plus], column[tile.plan.minus])
        self._add_pairs(table, pairs, tile.solves)
        if self._of_flows:
            loops = np.flatnonzero(graph.source == graph.target)
            _add_loop_currents(loops, graph.component[graph.source[loops]], table, pairs, self.edge_currents)
            return np.full(len(first), np.nan)
        resistances = (table[first, pairs.plus] - table[second, pairs.plus]) - (
            table[first, pairs.minus] - table[second, pairs.minus]
        )
        own = np.append(table[tile.plan.inlet, tile.turn] - table[tile.plan.outlet, tile.turn], 0)
        return np.where(resistances * CANCELLATION < own[tile.plan.plus] + own[tile.plan.minus], np.nan, resistances)

    def _table(self, tile: _Tile) -> Floats:
        graph, work = self._graph, self._work
        table = np.zeros((graph.edge_count if self._of_flows else graph.node_count, tile.solves + 1))
        currents = unit_currents(tile.plan.inlet, tile.plan.outlet, tile.turn)
        options = replace(work.options, voltages_suffice=True)
        for batch in work.solve(self._solver, currents, tile.solves, options, flows=True):
            if batch.of_flows and not self._of_flows:
                self._of_flows = True
                work.hold(FLOAT_BYTES * graph.edge_count * max(tile.solves + 1, _FEWEST_COLUMNS))
                voltages, table = table, np.zeros((graph.edge_count, tile.solves + 1))
                for column in range(batch.first):
                    table[:, column] = self._by_ohms_law(voltages[:, column])
                del voltages
            columns = table[:, batch.first : batch.first + batch.values.count]
            if batch.of_flows == self._of_flows:
                batch.values.copy_to(columns)
                continue
            for column in range(batch.values.count):
                columns[:, column] = self._by_ohms_law(batch.values.column(column))
        return table

    def _by_ohms_law(self, voltages: Floats) -> Floats:
        graph = self._graph
        return graph.conductance * (voltages[graph.source] - voltages[graph.target])

    def _add_pairs(self, table: Floats, pairs: _Pairs, steps: int) -> None:
        graph, most = self._graph, int(np.diff(pairs.start).max())
        effort = most * (graph.edge_count + graph.node_count)
        cuts = even_bounds(graph.node_count, min(graph.node_count, effort // _STEP + 1))

        def add(first: int, last: int) -> None:
            scratch = np.empty(table.shape[1]), np.empty(most)
            maps = self.currents, self.peak, self.edge_currents
            given = self._incidence, graph.conductance, graph.component, table, self._of_flows, pairs
            _add_currents(first, last, *given, *scratch, *maps)

        counted = np.diff(even_bounds(steps, len(cuts) - 1)).tolist()
        for first, last, done in zip(cuts[:-1], cuts[1:], counted, strict=True):
            run_ranges(first + even_bounds(last - first, block_count(effort)), add)
            self._work.advance(done)


@kernel
def _add_currents(
    first: int,
    last: int,
    incidence: Incidence,
    conductance: Floats,
    component: Indices,
    table: Floats,
    of_flows: bool,
    pairs: _Pairs,
    flows: Floats,
    passing: Floats,
    currents: Floats,
    peak: Floats,
    edge_currents: Floats,
) -> None:
    """Inflow equals outflow, so a node's current is half of what its edges carry. A pair's own nodes have 1 A."""
    for v in range(first, last):
        begin, end = pairs.start[component[v]], pairs.start[component[v] + 1]
        plus, minus, through = pairs.plus[begin:end], pairs.minus[begin:end], passing[: end - begin]
        through[:] = 0
        for slot in range(incidence.start[v], incidence.start[v + 1] if end > begin else 0):
            w, edge = incidence.neighbour[slot], incidence.edge[slot]
            for column in range(len(flows)):
                if of_flows:
                    flows[column] = table[edge, column]
                else:
                    flows[column] = conductance[edge] * (table[v, column] - table[w, column])
            total = 0.0
            for pair in range(len(through)):
                current = abs(flows[plus[pair]] - flows[minus[pair]])
                through[pair] += current
                total += current
            if v < w:
                edge_currents[edge] += total
        total, highest = 0.0, peak[v]
        for pair in range(len(through)):
            current = 1.0 if v in (pairs.first[begin + pair], pairs.second[begin + pair]) else through[pair] / 2
            total, highest = total + current, max(highest, current)
        currents[v], peak[v] = currents[v] + total, highest


@kernel
def _add_loop_currents(loops: Integers, component: Indices, flows: Floats, pairs: _Pairs, out: Floats) -> None:
    """Edges within a merged node add nothing to its current, but they carry one of their own."""
    for row in range(len(loops)):
        edge = loops[row]
        for pair in range(pairs.start[component[row]], pairs.start[component[row] + 1]):
            out[edge] += abs(flows[edge, pairs.plus[pair]] - flows[edge, pairs.minus[pair]])
