"""What a question is: a function from plain values to tables.

    def ask_something(graph: Graph, <the fields of its request>) -> Compute:
        <refuse a graph or a parameter that it cannot take>
        return lambda solver, work: Answer({"chunk": Table(<the fields of its chunks>)}, work.diagnostics())

The outer function is the check. It is quick and changes nothing, so the service can run it before the call has a slot.
Nodes are indices here. service/parameters.py says which value stands for which kind of field.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from minsum_server.analyses.work import HOUR, WEEK, Scores, Work
from minsum_server.compute.arrays import Floats, Indices, Integers
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Graph, IdArray
from minsum_server.graph.edge_ids import edge_ids, has_own_edge_ids
from minsum_server.solver import Diagnostics, Method, Options, Solver

MAX_PAIRS = 10_000_000


class Pairs(NamedTuple):
    sources: Indices
    targets: Indices


class RegionPairs(NamedTuple):
    regions: list[Indices]  # the nodes of each
    sources: Integers  # places among the regions
    targets: Integers

    @property
    def first_nodes(self) -> Pairs:
        """The same pairs, with each region's first node standing for it."""
        nodes = np.array([members[0] for members in self.regions], np.uint32)
        return Pairs(nodes[self.sources], nodes[self.targets])


class EdgeValues(NamedTuple):
    pairs: Pairs | None  # None: the values are in edge order
    values: Floats


class Table(dict[str, Any]):
    """Columns of equal length, under the names of a chunk's fields. A column is anything that slices into arrays."""


@dataclass(frozen=True)
class Answer:
    parts: dict[str, Table | dict[str, Any]]  # under the names of a response's parts: tables, or single messages
    diagnostics: Diagnostics | None = None
    keeps_ids: tuple[str, ...] = ()  # the parts that omit_ids does not apply to


# An answer that may not fit in memory is yielded in steps, of which only the last has diagnostics.
Steps = Generator[Answer, None, None]
Compute = Callable[[Solver, Work], Answer | Steps]


@dataclass(frozen=True)
class Question:
    ask: Callable[..., Compute]
    work_limit: float = HOUR  # unless the request sets one
    takes_initial: bool = False  # whether it has a use for initial voltages

    def check(self, graph: Graph, options: Options, parameters: dict[str, Any]) -> Compute:
        if options.initial is not None and not self.takes_initial:
            raise InputError("Initial voltages do not apply here, since the answer takes many different solves.")
        if (sampling := parameters.get("sampling")) and sampling.samples and options.method is Method.EXACT:
            raise InputError("Give samples for an estimate, or the exact method for an exact answer, not both.")
        return self.ask(graph, **parameters)

    def default_limit(self, options: Options) -> float:
        """Plain sweeps that may stop early are estimated as if all were needed. That is no ground for a refusal."""
        may_stop_early = options.method is Method.PLAIN and options.iterations is None
        return math.inf if may_stop_early and self.work_limit == WEEK else self.work_limit


class AllNodes:
    """A column of every node's index, which is made a slice at a time and so takes no memory."""

    def __init__(self, graph: Graph) -> None:
        self._count = graph.node_count

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, rows: slice) -> Indices:
        return np.arange(*rows.indices(self._count), dtype=np.uint32)


class EdgeIdColumn:
    """A column of the ids of all edges, or of some. It is made a slice at a time, and only for a request that asks."""

    def __init__(self, graph: Graph, edges: Integers | None = None, has_positions: bool = False) -> None:
        """has_positions says that the table lists the edges' positions too, from which the default ids follow."""
        self._ids = edge_ids(graph)
        self._edges = edges
        self.is_implied = (edges is None or has_positions) and not has_own_edge_ids(graph)

    def __len__(self) -> int:
        return self._ids.count if self._edges is None else len(self._edges)

    def __getitem__(self, rows: slice) -> IdArray:
        return self._ids.take(np.arange(*rows.indices(len(self))) if self._edges is None else self._edges[rows])


def by_node(graph: Graph, **columns: Any) -> Table:
    """A table with a row for each node."""
    return Table(nodes=AllNodes(graph), **columns)


def by_edge(graph: Graph, rows: Integers | None = None, /, **columns: Any) -> Table:
    """A table with a row for each edge, or for each of the edges in rows."""
    edges = slice(None) if rows is None else rows
    ids = EdgeIdColumn(graph, rows)
    return Table(sources=graph.source[edges], targets=graph.target[edges], **{"edge_ids": ids, **columns})


def with_ids_apart(rows: Table) -> dict[str, Table]:
    """A table of edges as two parts of an answer, where its message has no room for their ids."""
    others = Table({name: column for name, column in rows.items() if name != "edge_ids"})
    return {"edges": others, "edge_ids": Table(edge_ids=rows["edge_ids"])}


def scored(rows: Table, heading: str, scores: Scores) -> Answer:
    """Exact or estimated values for some rows. See AnalysisSummary in the proto file."""
    rows[heading] = scores.values
    if scores.standard_errors is not None:
        rows["standard_errors"] = scores.standard_errors
    summary = {
        "exact": scores.standard_errors is None,
        "samples": scores.samples,
        "kirchhoff_index": scores.kirchhoff_index,
        "kirchhoff_standard_error": scores.kirchhoff_standard_error,
    }
    return Answer({"chunk": rows, "summary": summary}, scores.diagnostics)


def check_pair_count(count: int) -> None:
    if count > MAX_PAIRS:
        raise LimitError(f"The request asks for {count:,} pairs; the limit is {MAX_PAIRS:,}.")
