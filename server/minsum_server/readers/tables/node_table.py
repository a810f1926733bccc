"""Tables about a known graph's nodes: values at nodes, pairs, limits of edges, and plain lists."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow.compute as pc

from minsum_server.compute.arrays import Flags, Floats, Indices
from minsum_server.errors import InputError, NotFoundError
from minsum_server.graph import IdArray, NodeIds
from minsum_server.graph.ids import text_ids
from minsum_server.readers.kinds import LGL, Kind
from minsum_server.readers.rules import cells, ends, headings, states, unused
from minsum_server.readers.rules.cells import Locate
from minsum_server.readers.rules.sample import column_samples, counts_rows, mostly_numbers
from minsum_server.readers.signatures import binary_kind, text_kind
from minsum_server.readers.source import Source
from minsum_server.readers.tables import parquet, xlsx
from minsum_server.readers.tables.opening import open_table, read_id_columns
from minsum_server.readers.tables.table import Table
from minsum_server.readers.text import decode

_ENDS = ("source", "target")

# For a cell that is no id as it stands: without the apostrophe that guards a formula, or with accents coded otherwise.
_RESPELLINGS: list[Callable[[str], str]] = [
    partial(re.sub, r"^'(?=[=+\-@\t\r])", ""),
    partial(unicodedata.normalize, "NFC"),
    partial(unicodedata.normalize, "NFD"),
]


@dataclass(frozen=True)
class NodeTable:
    ids: list[IdArray]  # a column of the graph's own ids, or two for pairs
    values: Floats
    heading: str | None  # of the values
    locate: Locate
    notes: list[str]


def limits_of(source: Source, table: Table, graph: NodeIds) -> NodeTable:
    names, free = free_columns(table, 3)
    found = headings.find(names, "limit")
    pair = _named_nodes(names, _ENDS) or [place for place in free if place not in found][:2]
    # A lone third column will do, but not the weights of the graph's own file.
    found = found or [
        place for place in free if place not in pair and len(free) == 3 and not headings.meaning(names[place])
    ]
    if len(pair) != 2 or len(found) != 1:
        raise source.error("it must have one column each of sources, targets and limits. Head the last 'limit'.")
    # The graph's own file may serve, and its weights and its switch are no loss here.
    of_graph = [place for place, name in enumerate(names) if headings.is_weight(name) or states.is_switch(name)]
    report_unused(source, table, [*pair, *found, *of_graph], names[found[0]])
    (*columns, column), locate = table.read([*pair, *found])
    values = cells.read_numbers(source, column, "limit", locate, table.delimiter)
    if not (valid := values > 0).all():
        row = int(valid.argmin())
        raise InputError(
            f"{locate(row)}: the limit is {values[row]:g}; it must be positive. For no limit, give inf or drop the row."
        )
    ids = known_ids(source, table, dict(zip(_ENDS, columns, strict=True)), locate, graph)
    return NodeTable(ids, values, None, locate, source.notes)


def _named_nodes(names: list[str], roles: tuple[str, ...]) -> list[int]:
    """The columns whose headings give them these roles, if there is one for each."""
    named = [found[0] for role in roles if (found := headings.find(names, role))]
    if len(named) < len(roles) == 2:
        named = next(iter(ends.node_pairs(names)), [])
    return named if len(named) == len(roles) else []


def values_of(source: Source, table: Table, graph: NodeIds, infinite: bool) -> NodeTable:
    names, free = free_columns(table, 2)
    node = (
        headings.find(names, "node") or [place for place in free if place not in headings.find(names, "value")] or free
    )[0]
    numeric = [place for place in free if place != node and (mostly_numbers(table.sample, place) or len(free) == 2)]
    found = [place for place in headings.find(names, "value") if place != node] or numeric
    if len(found) != 1:
        choices = headings.listed([names[place] for place in found]) or "none of its columns"
        raise source.error(f"the values could be {choices}. Head one column 'node' and one 'value'.")
    report_unused(source, table, [node, *found], names[found[0]])
    (nodes, column), locate = table.read([node, found[0]])
    values = cells.read_numbers(source, column, "value", locate, table.delimiter)
    check_finite(values, locate, infinite)
    heading = table.names[found[0]] if table.names else None
    return NodeTable(known_ids(source, table, {"node": nodes}, locate, graph), values, heading, locate, source.notes)


def nodes_of(source: Source, table: Table, graph: NodeIds, roles: tuple[str, ...]) -> NodeTable:
    columns, locate = read_node_columns(source, table, roles)
    return NodeTable(known_ids(source, table, columns, locate, graph), np.empty(0), None, locate, source.notes)


def read_node_columns(source: Source, table: Table, roles: tuple[str, ...]) -> tuple[dict[str, Any], Locate]:
    names, free = free_columns(table, len(roles))
    named = _named_nodes(names, roles)
    chosen = named or free[: len(roles)]
    if len(chosen) < len(roles) or (len(free) > len(roles) == 1 and table.names is None and len(table.sample) == 1):
        raise source.error(f"it must have a row for each {'pair' if len(roles) == 2 else 'node'}.")
    if len(free) > len(roles) and chosen != named:
        source.notes.append(f"The nodes in {source.name} are {headings.listed([names[place] for place in chosen])}.")
    report_unused(source, table, chosen, None)
    columns, locate = table.read(chosen)
    return dict(zip(roles, columns, strict=True)), locate


def report_unused(source: Source, table: Table, used: Sequence[int], values: str | None) -> None:
    """values names the column of numbers that was used, if one was."""
    names, free = free_columns(table, 0)
    axes = headings.find(names, "x"), headings.find(names, "y")
    others = [place for place in free if place not in used and not (all(axes) and place in (*axes[0], *axes[1]))]
    columns = [unused.Column(names[place], sample) for place, sample in column_samples(table.sample, others).items()]
    unused.node_columns(source, columns, values)
    if not table.sample:
        source.notes.append(f"{source.name} has a header but no rows.")


def check_finite(values: Floats, locate: Locate, infinite: bool) -> None:
    """If infinite is set, only NaN is refused."""
    if (bad := np.isnan(values) if infinite else ~np.isfinite(values)).any():
        raise InputError(f"{locate(int(bad.argmax()))}: the value is {values[bad.argmax()]}; it must be finite.")


def identify(source: Source) -> Kind | None:
    """None for plain text, which is decoded on the way."""
    if kind := binary_kind(source):
        return kind
    decode(source)
    return text_kind(source)


def open_node_table(source: Source, kind: Kind | None, graph: NodeIds, ids: int, values: int) -> Table:
    if kind and kind.name == "parquet":
        return parquet.ParquetTable(source)
    if kind and kind.name == "xlsx":
        xlsx.open_sheet(source, ids)
    elif kind and kind.module != "tables.edge_table" and kind is not LGL:  # a list under a comment looks like LGL
        raise source.error(f"it is {f'in the {kind.name} format' if kind.module else kind.name}, not a table.")

    def is_id(cell: str) -> bool:
        return graph.is_text and pc.index(graph.values, cell).as_py() >= 0

    return open_table(source, ids, values, is_id)


def free_columns(table: Table, needed: int) -> tuple[list[str], list[int]]:
    """The columns' names, and the columns that are not a data frame's index."""
    names = table.names or [f"column {number + 1}" for number in range(table.width)]
    free = [place for place in range(table.width) if place not in headings.find(names, "index")]
    if (
        table.names is None
        and len(free) > needed
        and counts_rows(table.sample, 0)
        and not mostly_numbers(table.sample, 1)
    ):
        free = free[1:]
    return names, free if len(free) >= needed else list(range(table.width))


def search_ids(graph: NodeIds, ids: IdArray) -> tuple[Indices, Flags]:
    """As NodeIds.search, but a cell that is no id as it stands is also tried in its other spellings."""
    indices, known = graph.search(ids)
    for respell in _RESPELLINGS if graph.is_text else ():
        rows = np.flatnonzero(~known)
        indices[rows], known[rows] = graph.search(text_ids([respell(cell) for cell in ids.take(rows).to_pylist()]))
    return indices, known


def known_ids(source: Source, table: Table, columns: dict[str, Any], locate: Locate, graph: NodeIds) -> list[IdArray]:
    found = []
    for ids in read_id_columns(source, table, columns, locate, as_text=graph.is_text):
        indices, known = search_ids(graph, ids)
        if not known.all():
            row = int(known.argmin())
            raise NotFoundError(f"{locate(row)}: node {NodeIds(ids).show(row)} is not in the graph.")
        found.append(graph.take(indices))
    return found
