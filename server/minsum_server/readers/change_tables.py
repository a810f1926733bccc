"""Tables of changes to a known graph. Columns are chosen as in an upload, with the graph's own headings first."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from minsum_server.compute.arrays import Flags
from minsum_server.errors import InputError
from minsum_server.graph import Columns, NodeIds, Weights
from minsum_server.graph.changes import NewEdges
from minsum_server.graph.ids import text_ids
from minsum_server.readers.reading import notes_on_errors
from minsum_server.readers.rules import cells, headings
from minsum_server.readers.rules.cells import Locate
from minsum_server.readers.rules.ends import choose_ends
from minsum_server.readers.rules.sample import column_samples
from minsum_server.readers.rules.states import find_switch
from minsum_server.readers.rules.weights import choose_weights
from minsum_server.readers.source import ReadOptions, Source
from minsum_server.readers.tables import node_table
from minsum_server.readers.tables.arrow import ArrowTable
from minsum_server.readers.tables.opening import read_id_columns
from minsum_server.readers.tables.table import Table

_ACTIONS = ("add", "remove", "reweight")
_ACTION_HEADINGS = ("change", "action", "operation", "op")
_ID_HEADINGS = ("edge", "edgeid")


class Change(NamedTuple):
    """One row. Ids are text, which stands for an integer where the graph has those."""

    action: str  # add, remove or reweight
    place: str  # for messages
    ends: tuple[str, ...]  # two nodes, or none
    edge: str | None = None
    weight: float | None = None


def read_new_edges(arrow_table: Any, own: Columns, weights: Weights) -> tuple[NewEdges, list[str]]:
    """The edges in a table that a client sent, and the notes on it."""
    source = Source("The table of add", ReadOptions())
    table = ArrowTable(arrow_table)
    locate = "Row {} of add (counting from 0)".format
    with notes_on_errors(source):
        places = _choose_columns(source, table, own, weights, {})
        if "source" not in places:
            raise source.error("it needs columns of sources and targets.")
        if own.weight and "weight" not in places:
            raise source.error(f"it has no weights. Head their column {own.weight!r}.")
        columns, _ = _read_columns(source, table, places, locate)
        sources, targets = read_id_columns(source, table, {end: columns[end] for end in ("source", "target")}, locate)
        new = NewEdges(sources, targets)
        if "weight" in columns:
            new = new._replace(weights=cells.read_numbers(source, columns["weight"], "weight", locate))
        if "edge" in columns:
            new = new._replace(ids=read_id_columns(source, table, {"id": columns["edge"]}, locate)[0])
    return new, source.notes


def read_changes(source: Source, nodes: NodeIds, own: Columns, weights: Weights) -> list[Change]:
    """A file with a row for each change. A row leaves empty the cells that it does not need."""
    kind = node_table.identify(source)
    if not (kind and kind.name == "parquet"):  # which always has one
        source.options = replace(source.options, header=True)
    table = node_table.open_node_table(source, kind, nodes, 2, 0)
    action = _headed(table.names or [], _ACTION_HEADINGS)
    if action is None:
        raise source.error("it needs a header with the column 'change', which says add, remove or reweight.")
    places = _choose_columns(source, table, own, weights, {"change": action})
    if not table.sample:
        source.notes.append(f"{source.name} has a header but no rows.")
        return []
    columns, locate = _read_columns(source, table, places)
    count = len(columns["change"])

    def read(role: str) -> list[Any]:
        """A value for each row, or None."""
        found = np.full(count, None, object)
        if role not in columns or not len(rows := np.flatnonzero(_is_filled(columns[role]))):
            return list(found)

        def locate_filled(row: int) -> str:
            return locate(int(rows[row]))

        column = columns[role].take(rows)
        if role == "weight":
            found[rows] = cells.read_numbers(source, column, role, locate_filled, table.delimiter).tolist()
        elif role in ("source", "target"):
            (ids,) = read_id_columns(source, table, {role: column}, locate_filled, as_text=nodes.is_text)
            indices, known = node_table.search_ids(nodes, ids)
            found[rows] = text_ids(ids).to_pylist()
            found[rows[known]] = text_ids(nodes.take(indices[known])).to_pylist()
        else:
            found[rows] = text_ids(read_id_columns(source, table, {role: column}, locate_filled)[0]).to_pylist()
        return list(found)

    rows = zip(*map(read, ("change", "source", "target", "edge", "weight")), strict=True)
    changes = [_change(locate(row), bool(own.weight), *values) for row, values in enumerate(rows)]
    if weighed := [row for row in changes if row.action == "remove" and row.ends and row.edge is None and row.weight]:
        source.notes.append(f"{weighed[0].place}: a pair removes all edges between its nodes, whatever their weight.")
    return changes


def _change(
    place: str, needs_weight: bool, said: str | None, source: str | None, target: str | None, edge: Any, weight: Any
) -> Change:
    action = (said or "").strip().lower()
    ends = tuple(end for end in (source, target) if end is not None)
    if action not in _ACTIONS:
        raise InputError(f"{place}: the change is {said or ''!r:.60}; it must be add, remove or reweight.")
    if len(ends) == 1 or (not ends and (action == "add" or edge is None)):
        raise InputError(f"{place}: give a source and a target{'' if action == 'add' else ', or the id of an edge'}.")
    if weight is None and (action == "reweight" or (action == "add" and needs_weight)):
        raise InputError(f"{place}: the weight is missing.")
    return Change(action, place, ends, edge, weight)


def _choose_columns(
    source: Source, table: Table, own: Columns, weights: Weights, taken: dict[str, int]
) -> dict[str, int]:
    """The place of each role's column, beginning with the ends. Every other column gets a note."""
    names = table.names or []
    meaning = Weights.RESISTANCE if weights is Weights.RESISTANCE else Weights.CONDUCTANCE
    places = dict(taken)
    edge = names.index(own.edge_id) if own.edge_id and own.edge_id in names else _headed(names, _ID_HEADINGS)
    if edge is not None:
        places["edge"] = edge
    # The rules of uploads see only the other columns, and their notes are replaced by one that leaves none out.
    free = [place for place in range(table.width) if place not in places.values()]
    free_names = [names[place] for place in free]
    sample = [[row[place] for place in free] for row in table.sample]
    options = ReadOptions()
    if own.source and {own.source, own.target} <= set(free_names):
        options = replace(options, source_column=own.source, target_column=own.target)
    if own.weight and own.weight in free_names:
        options = replace(options, weight_column=own.weight, weights=meaning)
    rules = Source(source.name, options)
    others = [name for name in free_names if name != options.weight_column and not headings.is_weight(name)]
    try:
        ends = [] if edge is not None and len(others) < 2 else choose_ends(rules, free_names, sample, True, False)
        if rules.notes:
            source.notes.append(f"The ends in {source.name} are {headings.listed([free_names[k] for k in ends])}.")
        samples = column_samples(sample, (place for place in range(len(free)) if place not in ends))
        weight, stated = choose_weights(rules, free_names, samples)
    except InputError as error:  # whose advice is of an upload's options
        problem = str(error).partition(" Choose with --")[0]
        raise InputError(f"{problem} Head the columns 'source', 'target' and 'weight'.") from None
    places = {role: free[end] for role, end in zip(("source", "target"), ends, strict=False)} | places
    if weight is not None:
        places["weight"] = free[weight]
        if stated not in (None, meaning) and not options.weight_column:
            raise source.error(
                f"{free_names[weight]!r} holds {stated}s, but this graph's weights are {meaning}s. Give the "
                f"reciprocals under the heading '{meaning}'."
            )
    if switch := find_switch(rules, free_names, samples):
        places["switch"] = free[switch.place]
    index = headings.find(names, "index")
    if unused := [names[place] for place in free if place not in places.values() and place not in index]:
        source.notes.append(f"Not used in {source.name.replace('The table', 'the table')}: {headings.listed(unused)}.")
    return places


def _read_columns(
    source: Source, table: Table, places: dict[str, int], locate: Locate | None = None
) -> tuple[dict[str, Any], Locate]:
    """By role. A row that is out of service would be in service once it was added, so it is refused."""
    found, by_line = table.read(list(places.values()))
    columns = dict(zip(places, found, strict=True))
    locate = locate or by_line
    if "switch" in columns:
        names, place = table.names or [], places["switch"]
        switch = find_switch(source, names, column_samples(table.sample, [place]))
        assert switch
        if not (is_on := switch.read(columns["switch"])).all():
            raise InputError(f"{locate(int(is_on.argmin()))}: {names[place]!r} takes it out of service. Leave it out.")
        switch.add_notes(source)
    return columns, locate


def _headed(names: list[str], wanted: tuple[str, ...]) -> int | None:
    return next((place for place, name in enumerate(names) if headings.plain(name) in wanted), None)


def _is_filled(column: Any) -> Flags:
    """Data frames write a gap in a column of numbers as NaN."""
    if cells.is_text(column):
        return np.asarray(pc.not_equal(column, pa.scalar("")).fill_null(False))
    return ~np.asarray(pc.is_null(column, nan_is_null=True))
