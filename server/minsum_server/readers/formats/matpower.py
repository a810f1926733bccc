"""MATPOWER cases, as the circuit of their DC power flow: flows are in MW, and voltages are angles in radians."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.graph import Graph, Weights
from minsum_server.graph.duplicates import count
from minsum_server.graph.own_circuit import OwnCircuit, with_circuit, with_limits
from minsum_server.readers.formats.matlab_literals import Literal, Matrix, read_literals, read_matrix
from minsum_server.readers.source import Source

_PV, _REFERENCE, _ISOLATED = 2, 3, 4  # types of bus

# The columns that a DC power flow depends on, by MATPOWER's names and counted from 0.
_COLUMNS = {
    "bus": {"BUS_I": 0, "BUS_TYPE": 1, "PD": 2, "GS": 4, "VA": 8},
    "gen": {"GEN_BUS": 0, "PG": 1, "GEN_STATUS": 7},
    "branch": {"F_BUS": 0, "T_BUS": 1, "BR_X": 3, "RATE_A": 5, "TAP": 8, "SHIFT": 9, "BR_STATUS": 10},
    "baseMVA": {"baseMVA": 0},
}


class _Buses(NamedTuple):
    """Ascending by number."""

    number: Integers
    kind: Floats
    load: Floats  # MW, with what the shunt draws at 1 p.u.
    angle: Floats  # radians


def read(source: Source) -> Graph:
    source.refuse_options("a MATPOWER case", "weights", "duplicates", "decimal")
    source.options = replace(source.options, allow_negative=True)  # series capacitors are usual here
    case = _Case(source)
    buses = _read_buses(case)
    live = buses.kind != _ISOLATED
    if not live.all():
        source.notes.append(f"Left out {count(~live, 'isolated bus', 'isolated buses')} of type 4.")
    graph, driven_flows, ratings = _read_branches(case, buses, live)

    generators = case.matrix("gen")
    at, power, status = generators.columns
    at_bus = case.find_buses(buses, at, generators.lines)
    running = status > 0
    generation = np.bincount(at_bus[running], power[running], len(live))
    generates = np.bincount(at_bus[running], minlength=len(live)) > 0
    in_service = _Buses._make(column[live] for column in buses)
    injections = generation[live] - in_service.load
    references, dead, notes = _choose_references(graph, in_service, generates[live], case.file_order[live])
    injections[dead] = 0
    if (unserved := dead & (in_service.load != 0)).any():
        notes.append(
            f"No generator reaches {count(unserved, 'loaded bus', 'loaded buses')}, such as "
            f"{in_service.number[unserved.argmax()]}, so {in_service.load[unserved].sum():g} MW are not served."
        )
    nodes, driven = np.flatnonzero(injections).astype(np.uint32), np.flatnonzero(driven_flows).astype(np.uint32)
    circuit = OwnCircuit(
        injection_nodes=nodes,
        injections=injections[nodes],
        fixed_nodes=references,
        fixed_voltages=in_service.angle[references],
        driven_edges=driven,
        driven_flows=driven_flows[driven],
    )
    graph = replace(graph, notes=(*graph.notes, *notes, *case.notes_on_unused()))
    return with_limits(with_circuit(graph, circuit), ratings)


class _Case:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.file_order = np.empty(0, np.int64)  # of each bus
        literals = read_literals(source)
        # Version 2 of the format fills a struct, usually mpc. Version 1 has bare variables.
        structs = [name.removesuffix("bus") for name in literals if name.count(".") < 2 and f".{name}".endswith(".bus")]
        if len(structs) != 1:
            raise source.error("a MATPOWER case must assign one matrix of buses, such as mpc.bus.")
        self._prefix = structs[0]
        self._fields = {
            name.removeprefix(self._prefix): value for name, value in literals.items() if name.startswith(self._prefix)
        }
        if self._is_filled("bus3p"):
            raise source.error("it has a three-phase network, which cannot be read.", self._fields["bus3p"].line)

    def matrix(self, field: str) -> Matrix:
        name, columns = self._prefix + field, _COLUMNS[field]
        if field not in self._fields:
            raise self.source.error(f"it has no {name}. Was it cut short?")
        matrix = read_matrix(self.source, name, self._fields[field], list(columns.values()))
        for heading, column in zip(columns, matrix.columns, strict=True):
            valid = np.isfinite(column) | ((heading == "RATE_A") & (column > 0))
            self.require(valid, column, matrix.lines, f"{heading} is {{}}; it must be finite.")
        return matrix

    def require(self, valid: Flags, values: Floats, lines: list[int], problem: str) -> None:
        """Refuse the first row that is not valid. problem has a place for its value."""
        if not valid.all():
            row = int(valid.argmin())
            raise self.source.error(problem.format(f"{values[row]:.15g}"), lines[row])

    def find_buses(self, buses: _Buses, numbers: Floats, lines: list[int]) -> Integers:
        places = np.minimum(np.searchsorted(buses.number, numbers), len(buses.number) - 1)
        self.require(buses.number[places] == numbers, numbers, lines, f"bus {{}} is not in {self._prefix}bus.")
        return places

    def notes_on_unused(self) -> list[str]:
        if not self._is_filled("dcline"):
            return []
        return [f"The DC lines in {self._prefix}dcline carry no power, as in MATPOWER without toggle_dcline."]

    def _is_filled(self, field: str) -> bool:
        return bool(self._fields.get(field, Literal("", 0, True)).text.strip())


def _read_buses(case: _Case) -> _Buses:
    (number, kind, load, shunt, angle), lines = case.matrix("bus")
    if not lines:
        raise case.source.error("it has no buses.")
    case.require(
        (number % 1 == 0) & (np.abs(number) < 2**53), number, lines, "the bus number {} is not a whole number."
    )
    case.require(np.isin(kind, (1, _PV, _REFERENCE, _ISOLATED)), kind, lines, "BUS_TYPE is {}; it must be 1 to 4.")
    order = case.file_order = np.argsort(number, kind="stable")
    is_first = np.ones(len(order), np.bool_)
    is_first[order[1:]] = np.diff(number[order]) > 0
    case.require(is_first, number, lines, "bus {} is listed twice.")
    return _Buses(number[order].astype(np.int64), kind[order], (load + shunt)[order], np.radians(angle[order]))


def _read_branches(case: _Case, buses: _Buses, live: Flags) -> tuple[Graph, Floats, Floats]:
    """The graph of the branches in service, and for each the flow that its phase shift drives and its rating."""
    (base,), base_lines = case.matrix("baseMVA")
    if len(base) != 1 or base[0] <= 0:
        raise case.source.error("baseMVA must be one positive number.", base_lines[0] if base_lines else None)
    branches = case.matrix("branch")
    start, end = (case.find_buses(buses, numbers, branches.lines) for numbers in branches.columns[:2])
    kept = np.flatnonzero((branches.columns[6] != 0) & live[start] & live[end])
    lines = [branches.lines[row] for row in kept]
    reactance, rating, tap, shift, status = branches.columns[2:, kept]
    case.require(status == 1, status, lines, "BR_STATUS is {}; it must be 0 or 1.")
    case.require(rating >= 0, rating, lines, "RATE_A is {}; it cannot be negative.")
    case.require((shift == 0) | (reactance != 0), shift, lines, "a phase shift of {} degrees needs a reactance.")
    graph = case.source.graph(
        buses.number[start[kept]],
        buses.number[end[kept]],
        reactance * np.where(tap == 0, 1, tap) / base[0],  # a tap of 0 marks a line
        lambda edge: case.source.place(lines[edge]),
        nodes=buses.number[live],
        weights=Weights.RESISTANCE,
        are_elements=True,
    )
    driven_flows = -np.where(shift == 0, 0, graph.conductance) * np.radians(shift)
    return graph, driven_flows, np.where(rating == 0, np.inf, rating)


def _choose_references(
    graph: Graph, buses: _Buses, generates: Flags, file_order: Integers
) -> tuple[Indices, Flags, list[str]]:
    """The buses that hold their angle and balance their island, the buses of islands with no supply, and notes.

    As in MATPOWER, a reference bus counts only if a generator runs there. Otherwise the first PV bus that has one
    stands in. MATPOWER does that for the whole case; here each island gets its own.
    """
    is_reference = buses.kind == _REFERENCE
    rank = np.select([is_reference & generates, (buses.kind == _PV) & generates, is_reference, generates], range(4), 4)
    best_first = np.lexsort((file_order, rank))
    best = best_first[np.unique(graph.component[best_first], return_index=True)[1]]
    notes = []
    if len(stand_ins := best[np.isin(rank[best], (1, 3))]):
        more = f" The same goes for {len(stand_ins) - 1:,} more islands." if len(stand_ins) > 1 else ""
        notes.append(
            f"Bus {buses.number[stand_ins[0]]} balances its island, which has no reference bus with a running "
            f"generator.{more}"
        )
    references = np.union1d(best, np.flatnonzero(rank == 0)).astype(np.uint32)
    return references, rank[best][graph.component] == 4, notes
