"""Tables with a row for each edge. As text: CSV, TSV, words, SNAP, KONECT, Neo4j import files, NetworkX's lists."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow.compute as pc

from minsum_server.costs import memory
from minsum_server.graph import Columns, Graph, IdArray, Weights
from minsum_server.graph.build import rows_bytes
from minsum_server.graph.given_ids import GivenIds
from minsum_server.graph.ids import text_ids
from minsum_server.readers.rules import cells, headings, unused
from minsum_server.readers.rules.attributes import SAMPLE_VALUES, Attribute, Weighting, fill_missing, read_weights
from minsum_server.readers.rules.edge_ids import ROLE, find_edge_ids, without_name
from minsum_server.readers.rules.ends import choose_ends
from minsum_server.readers.rules.sample import column_samples, counts_rows
from minsum_server.readers.rules.states import find_switch, read_live_weights
from minsum_server.readers.rules.weights import choose_weights
from minsum_server.readers.source import Source
from minsum_server.readers.tables import lookalikes
from minsum_server.readers.tables.edge_rows import EdgeColumns, EdgeRows
from minsum_server.readers.tables.opening import open_table, read_id_columns
from minsum_server.readers.tables.pieces import PiecewiseTable
from minsum_server.readers.tables.sniffing import COMMENT, konect_kind, leading_lines
from minsum_server.readers.tables.table import Table
from minsum_server.readers.text import matches

_ATTRIBUTE = r"""['"]%s['"]: *(?:np\.\w+\()?(?P<value>[^,)}]*)"""
_NESTED = r"([:,(\[] *)\{[^{}]*\}"


def read(source: Source) -> Graph:
    return graph_of(source, open_table(source, 2, 0))


def graph_of(source: Source, table: Table) -> Graph:
    lookalikes.check_layout(source, table)
    preamble = "" if table.typed else "\n".join(line.text for line in leading_lines(source.data, COMMENT, 1)[0])
    konect = None if table.typed else konect_kind(source)
    if konect == "bip" and source.options.format in (None, "konect"):
        raise source.error(
            "this bipartite KONECT graph numbers both its sides from 1, so their ids would merge. Give the sides "
            "distinct ids; if they have them already, set --format edgelist."
        )
    written = table.names or [f"column {number + 1}" for number in range(table.width)]
    names = _with_roles_for_numbers(source, written)
    braces = (
        table.width == 3
        and not table.typed
        and bool(table.sample)
        and all(row[2][:1] in ("{", "") for row in table.sample)
        and table.sample[0][2] != ""
    )
    if braces:
        source.refuse_options("a list with attribute dictionaries", "edge_id_column")
    edge_id = find_edge_ids(source, written)
    ends = choose_ends(source, names, table.sample, table.names is not None, konect is None, edge_id)
    samples = column_samples(table.sample, (place for place in range(table.width) if place not in (*ends, edge_id)))
    if switch := find_switch(source, names, samples):
        del samples[switch.place]
    weight, meaning = (2, None) if braces else _choose_weight(source, table, names, ends, edge_id, samples)
    chosen = EdgeColumns(ends, weight, edge_id, switch)
    if isinstance(table, PiecewiseTable) and not braces:
        sources, targets, weighting, locate, edge_ids = table.spool(chosen)
    else:
        sources, targets, weighting, locate, edge_ids = _read_whole(source, table, chosen, braces, konect is not None)
    if switch:
        switch.add_notes(source)
    weight_name = source.columns.weight if braces or weight is None else written[weight]
    shown = [name or f"column {place + 1}" for place, name in enumerate(written)]
    source.columns = Columns(shown[ends[0]], shown[ends[1]], weight_name, "" if edge_id is None else shown[edge_id])
    _check_count(source, preamble, bool(konect), len(sources))
    _check_id_groups(source, [names[end] for end in ends], sources, targets)
    if table.names is None and source.options.header is None:
        _check_first_row(source, table, sources, targets, locate(0))
    values, in_service = weighting.values, weighting.in_service
    meaning = meaning or weighting.meaning
    return source.graph(sources, targets, values, locate, weights=meaning, in_service=in_service, edge_ids=edge_ids)


def _read_whole(source: Source, table: Table, chosen: EdgeColumns, braces: bool, is_konect: bool) -> EdgeRows:
    held = source.held
    ends, column, id_column, in_service, locate = chosen.split(table, *table.read(chosen.places))
    if not len(ends["source"]):
        raise source.error("it has no edges.")
    sources, targets = read_id_columns(source, table, ends, locate)
    lookalikes.check_repeated_header(table, chosen.ends, sources, targets, locate)
    source.hold(rows_bytes(sources, targets))
    edge_ids = None
    if id_column is not None:
        edge_ids = GivenIds(read_id_columns(source, table, {ROLE: id_column}, locate)[0])
        source.hold(edge_ids.values.nbytes)
        source.notes[:] = dict.fromkeys(source.notes)  # one on the table's comments comes with each reading of ids
    weighting = Weighting(in_service=in_service)
    if braces:
        source.need(memory.PARSING_DICTIONARIES(column.nbytes))
        weighting = read_weights(source, _attributes(source, column), locate)
    elif column is not None:
        if is_konect:
            column = fill_missing(source, "weight", pc.if_else(pc.equal(column, ""), None, column))
        weighting = weighting._replace(values=read_live_weights(source, column, in_service, locate, table.delimiter))
    source.held = held
    return EdgeRows(sources, targets, weighting, locate, edge_ids)


def _with_roles_for_numbers(source: Source, names: list[str]) -> list[str]:
    """pandas heads columns that have no names 0, 1, 2 and so on. They mean what they would with no header."""
    if len(names) > 2 and headings.find(names[-1:], "index"):  # a frame's unnamed levels follow its columns
        return [*_with_roles_for_numbers(source, names[:-1]), names[-1]]
    numbers, roles = [str(number) for number in range(len(names))], ["source", "target", "weight"]
    if names[1:] == numbers[:-1]:  # after an index
        return ["", *roles, *names[4:]][: len(names)]
    options = source.options
    if names == numbers and not (options.source_column or options.target_column):
        roles = roles[: 2 if options.weight_column else 3]
        return [*roles, *names[len(roles) :]][: len(names)]
    return names


def _choose_weight(
    source: Source,
    table: Table,
    names: list[str],
    ends: list[int],
    edge_id: int | None,
    samples: dict[int, Sequence[str]],
) -> tuple[int | None, Weights | None]:
    following = max(ends) + 1
    if following == edge_id:
        following += 1
    if table.names is None and counts_rows(table.sample, 0):  # an index
        samples.pop(0, None)
    if table.names is None and source.options.weight_column is None and source.options.weights is not Weights.NONE:
        samples = {place: sample for place, sample in samples.items() if place >= following}
        filled = [row[following] for row in table.sample if following < table.width and row[following]]
        if filled and all(re.fullmatch(r"1\d{9}(\d{3})?", cell) for cell in filled):
            raise source.error(
                f"{names[following]} looks like times, such as {filled[0]}. "
                f"Set --weights none, or --weight-column {following + 1}."
            )
        if any(cells.is_number(cell) or cell.lower() in ("nan", "na", "null") for cell in filled):
            names = [*names[:following], "weight", *names[following + 1 :]]
        elif filled:
            unused.text_for_weights(source, names[following], samples.pop(following))
    names = (
        ["" if place in ends else name for place, name in enumerate(without_name(names, edge_id))]
        if not source.options.weight_column
        else names
    )
    weight, meaning = choose_weights(source, names, samples)
    if weight in ends:
        raise source.error("the weights' column also holds the edges' ends.")
    if weight is not None and weight == edge_id:
        raise source.error("the weights' column also holds the edges' ids.")
    if weight is not None and table.names is None and source.options.weights is None:
        for line in leading_lines(source.data, COMMENT, 1)[0]:
            if headings.meaning(line.text) is Weights.RESISTANCE:
                raise source.error(
                    "this comment speaks of resistances. Say what the weights are with --weights.", line.number
                )
    return weight, meaning


def _attributes(source: Source, column: Any) -> list[Attribute]:
    """The attributes in a column of NetworkX's dictionaries."""
    while matches(column, _NESTED).any():  # their keys are not the edge's
        column = pc.replace_substring_regex(column, _NESTED, r"\1nested")
        source.need()
    shapes = (
        pc.unique(pc.replace_substring_regex(column, r": *(np\.\w+\()?-?[\d.][^,}]*", ": 0")).slice(0, 1000).to_pylist()
    )
    found = [pair for shape in shapes for pair in re.findall(r"'([^']*)': *(0)?", shape)]
    numeric = {name for name, number in found if number}
    attributes = []
    for name in dict.fromkeys(name for name, _ in found):
        first = _attribute_values(column.slice(0, SAMPLE_VALUES), name).drop_null().to_pylist()
        sample = first or ["2" if name in numeric else ""]  # any number will do for one that only later edges have
        attributes.append(Attribute(name, sample, partial(_attribute_values, column, name)))
    return attributes


def _attribute_values(column: Any, name: str) -> Any:
    pattern = _ATTRIBUTE % re.escape(name).replace("\\ ", " ")
    return pc.utf8_trim(pc.struct_field(pc.extract_regex(column, pattern), "value"), " '")


def _check_count(source: Source, preamble: str, konect: bool, rows: int) -> None:
    if (
        konect
        and (match := re.search(r"^% *(\d{1,18}) +\d+ +\d+ *$", preamble, re.MULTILINE))
        and int(match[1]) != rows
    ):
        raise source.error(f"its header says {int(match[1]):,} edges, but it has {rows:,}. Was it cut short?")
    if (match := re.search(r"Nodes: *\d+\s+Edges: *(\d{1,18})", preamble)) and rows not in (
        int(match[1]),
        2 * int(match[1]),
    ):
        source.notes.append(
            f"The header says {int(match[1]):,} edges, but the file has {rows:,} rows. Was it cut short?"
        )


def _check_id_groups(source: Source, names: list[str], sources: IdArray, targets: IdArray) -> None:
    """In Neo4j's import files, ids are only unique within their group."""
    groups = {match[1] for name in names if (match := re.search(r"_ID\((.*)\)", name, re.IGNORECASE))}
    if len(groups) == 2 and pc.any(pc.is_in(text_ids(sources), text_ids(targets))).as_py():
        raise source.error(f"the id groups {headings.listed(sorted(groups))} share ids, whose nodes would merge.")


def _check_first_row(source: Source, table: Table, sources: IdArray, targets: IdArray, place: str) -> None:
    """A first row that was taken for an edge may be a header after all."""
    if isinstance(sources, np.ndarray):
        nodes, edges = sources[0], targets[0]
        if edges == len(sources) - 1 > 0 and table.width == 2 and max(sources.max(), targets[1:].max()) <= nodes:
            doubt = f"{place}: {nodes} {edges} may count the nodes and edges, or be an edge"
            if edges >= 10:
                raise source.error(
                    f"{doubt.removeprefix(source.name + ', ')}. Set --header to skip it, or --no-header."
                )
            source.notes.append(f"{doubt}. It was kept; --header skips it.")
    elif len(sources) > 2 and not any(map(cells.is_number, table.sample[0])):
        first = text_ids([sources[0].as_py(), targets[0].as_py()])
        if not any(pc.any(pc.is_in(column[1:], first)).as_py() for column in (sources, targets)):
            source.notes.append(
                f"{place} was read as an edge, though its nodes have no other. If it is a header, set --header."
            )
