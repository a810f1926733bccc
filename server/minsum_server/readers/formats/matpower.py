"""MATPOWER cases, as the circuit of their DC power flow: flows are in MW, and voltages are angles in radians."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.errors import InputError
from minsum_server.graph import Graph, Weights
from minsum_server.graph.duplicates import count
from minsum_server.graph.edge_ids import with_edge_ids
from minsum_server.graph.own_circuit import OwnCircuit, with_circuit, with_limits
from minsum_server.readers.formats.matlab_data import Saved, read_saved
from minsum_server.readers.formats.matlab_literals import Literal, Matrix, read_literals
from minsum_server.readers.rules import unused
from minsum_server.readers.rules.cells import Locate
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
    at_bus = case.find_buses(buses, at, generators.locate)
    _require_finite("GEN_STATUS", status, generators.locate)
    running = (status > 0) & live[at_bus]
    generates = np.bincount(at_bus[running], minlength=len(live)) > 0
    in_service = _Buses._make(column[live] for column in buses)
    references, dead, notes = _choose_references(graph, in_service, generates[live], case.file_order[live])
    # A reference bus makes up whatever its island lacks, so its own generation may be left open.
    is_open = np.isnan(power) & np.isin(at, in_service.number[references])
    stated = running & ~is_open
    _require_finite("PG", power, generators.locate, used=stated)
    injections = np.bincount(at_bus[stated], power[stated], len(live))[live] - in_service.load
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
    graph = replace(graph, notes=(*graph.notes, *notes))
    return with_limits(with_circuit(graph, circuit), ratings)


class _Case:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.file_order = np.empty(0, np.int64)  # of each bus
        is_saved = source.data.startswith(b"MATLAB 5.0 MAT-file")
        values: Mapping[str, Saved | Literal] = read_saved(source) if is_saved else read_literals(source)
        # Version 2 of the format fills a struct, usually mpc. Version 1 and PYPOWER have bare variables.
        structs = [name.removesuffix("bus") for name in values if name.count(".") < 2 and f".{name}".endswith(".bus")]
        if len(structs) != 1:
            raise source.error("a MATPOWER case must have one matrix of buses, such as mpc.bus.")
        self._prefix = structs[0]
        self._fields = {
            name.removeprefix(self._prefix): value for name, value in values.items() if name.startswith(self._prefix)
        }
        others = [name for name, value in self._fields.items() if value.is_table and name not in _COLUMNS]
        if "bus3p" in others:
            raise source.error(f"it has a three-phase network in {self._prefix}bus3p, which cannot be read.")
        unused.case_tables(source, self._prefix, others)

    def matrix(self, field: str) -> Matrix:
        if field not in self._fields:
            raise self.source.error(f"it has no {self._prefix}{field}. Was it cut short?")
        return self._fields[field].matrix(self.source, self._prefix + field, list(_COLUMNS[field].values()))

    def find_buses(self, buses: _Buses, numbers: Floats, locate: Locate) -> Integers:
        places = np.minimum(np.searchsorted(buses.number, numbers), len(buses.number) - 1)
        _require(buses.number[places] == numbers, numbers, locate, f"bus {{}} is not in {self._prefix}bus.")
        return places


def _require(valid: Flags, values: Floats, locate: Locate, problem: str) -> None:
    """Refuse the first row that is not valid. problem has a place for its value."""
    if not valid.all():
        row = int(valid.argmin())
        raise InputError(f"{locate(row)}: {problem.format(f'{values[row]:.15g}')}")


def _require_finite(heading: str, values: Floats, locate: Locate, used: Flags | bool = True) -> None:
    """A field that the flow does not use may hold anything."""
    _require(np.isfinite(values) | np.logical_not(used), values, locate, f"{heading} is {{}}; it must be finite.")


def _read_buses(case: _Case) -> _Buses:
    (number, kind, load, shunt, angle), locate = case.matrix("bus")
    if not len(number):
        raise case.source.error("it has no buses.")
    _require_finite("BUS_I", number, locate)
    _require((number % 1 == 0) & (np.abs(number) < 2**53), number, locate, "the bus number {} is not a whole number.")
    _require(np.isin(kind, (1, _PV, _REFERENCE, _ISOLATED)), kind, locate, "BUS_TYPE is {}; it must be 1 to 4.")
    _require_finite("PD", load, locate, used=kind != _ISOLATED)
    _require_finite("GS", shunt, locate, used=kind != _ISOLATED)
    _require_finite("VA", angle, locate, used=kind == _REFERENCE)
    order = case.file_order = np.argsort(number, kind="stable")
    is_first = np.ones(len(order), np.bool_)
    is_first[order[1:]] = np.diff(number[order]) > 0
    _require(is_first, number, locate, "bus {} is listed twice.")
    # A bus that stands in for a reference is the only one of its island, so any angle will do for it.
    load, shunt, angle = (np.where(np.isfinite(column), column, 0) for column in (load, shunt, angle))
    return _Buses(number[order].astype(np.int64), kind[order], (load + shunt)[order], np.radians(angle[order]))


def _read_branches(case: _Case, buses: _Buses, live: Flags) -> tuple[Graph, Floats, Floats]:
    """The graph of the branches in service, and for each the flow that its phase shift drives and its rating."""
    (base,), locate_base = case.matrix("baseMVA")
    if len(base) != 1 or not 0 < base[0] < np.inf:
        raise InputError(f"{locate_base(0) if len(base) else case.source.name}: baseMVA must be one positive number.")
    branches = case.matrix("branch")
    start, end = (case.find_buses(buses, numbers, branches.locate) for numbers in branches.columns[:2])
    kept = np.flatnonzero((branches.columns[6] != 0) & live[start] & live[end])

    def locate(edge: int) -> str:
        return branches.locate(int(kept[edge]))

    reactance, rating, tap, shift, status = branches.columns[2:, kept]
    for heading, column in (("BR_X", reactance), ("TAP", tap), ("SHIFT", shift)):
        _require_finite(heading, column, locate)
    _require(status == 1, status, locate, "BR_STATUS is {}; it must be 0 or 1.")
    _require(~(rating < 0), rating, locate, "RATE_A is {}; it cannot be negative.")
    _require((shift == 0) | (reactance != 0), shift, locate, "a phase shift of {} degrees needs a reactance.")
    if (unrated := np.isnan(rating)).any():
        case.source.notes.append(f"RATE_A is NaN for {count(unrated, 'branch', 'branches')}, which means no limit.")
    graph = case.source.graph(
        buses.number[start[kept]],
        buses.number[end[kept]],
        reactance * np.where(tap == 0, 1, tap) / base[0],  # a tap of 0 marks a line
        locate,
        nodes=buses.number[live],
        weights=Weights.RESISTANCE,
        are_elements=True,
    )
    if len(kept) < len(start):  # a branch's id is its row, and no later edge gets that of one which is left out
        graph = with_edge_ids(graph, kept + 1, next_number=len(start) + 1)
    driven_flows = -np.where(shift == 0, 0, graph.conductance) * np.radians(shift)
    return graph, driven_flows, np.where(rating > 0, rating, np.inf)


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
