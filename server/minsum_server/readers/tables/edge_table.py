"""Tables with a row for each edge: CSV, TSV, words, SNAP, KONECT, Neo4j import files, NetworkX's lists, Parquet."""

import re
from typing import Any

import numpy as np
import pyarrow.compute as pc

from minsum_server.graph import Graph, IdArray, Weights
from minsum_server.graph.ids import text_ids
from minsum_server.readers.source import Source
from minsum_server.readers.tables import cells, headings, lookalikes
from minsum_server.readers.tables.opening import open_table, read_id_columns
from minsum_server.readers.tables.sniffing import COMMENT, counts_rows, leading_lines, mostly_numbers
from minsum_server.readers.tables.table import Table
from minsum_server.readers.text import matches

_ATTRIBUTE = r"""['"]%s['"]: *(?:np\.\w+\()?(?P<value>[^,)}]*)"""
_NESTED = r"([:,(\[] *)\{[^{}]*\}"


def read(source: Source) -> Graph:
    table = open_table(source, 2, 0)
    lookalikes.check_layout(source, table)
    preamble = "" if table.typed else "\n".join(line.text for line in leading_lines(source.data, COMMENT, 1)[0])
    konect = re.match(r"% *(sym|asym|bip)\b", preamble)
    if konect and konect[1] == "bip" and source.options.format in (None, "konect"):
        raise source.error(
            "this bipartite KONECT graph numbers both its sides from 1, so their ids would merge. Give the sides "
            "distinct ids; if they have them already, set --format edgelist."
        )
    names = table.names or [f"column {number + 1}" for number in range(table.width)]
    if names[1:] == [str(number) for number in range(table.width - 1)]:  # a data frame's default headings
        names = ["", "source", "target", "weight", *names[4:]][: table.width]
    ends = _choose_ends(source, table, names, indexed=not konect)
    braces = (
        table.width == 3
        and bool(table.sample)
        and all(row[2][:1] in ("{", "") for row in table.sample)
        and table.sample[0][2] != ""
    )
    weight, meaning = (2, None) if braces else _choose_weight(source, table, names, ends)
    columns, locate = table.read([*ends, *([] if weight is None else [weight])])
    if not len(columns[0]):
        raise source.error("it has no edges.")
    sources, targets = read_id_columns(source, table, {"source": columns[0], "target": columns[1]}, locate)
    lookalikes.check_repeated_header(table, ends, sources, targets, locate)
    values = None
    if braces:
        columns[2], meaning = _attribute(source, columns[2])
    if weight is not None and columns[2] is not None:
        values = cells.read_numbers(source, columns[2], "weight", locate, table.delimiter)
    del columns
    _check_count(source, preamble, bool(konect), len(sources))
    _check_id_groups(source, [names[end] for end in ends], sources, targets)
    if table.names is None and source.options.header is None:
        _check_first_row(source, table, sources, targets, locate(0))
    return source.graph(sources, targets, values, locate, weights=meaning)


def _choose_ends(source: Source, table: Table, names: list[str], indexed: bool) -> list[int]:
    options, chosen = source.options, []
    for role, option in (("source", options.source_column), ("target", options.target_column)):
        found = (
            [headings.find_named(source, names, option, f"--{role}-column")] if option else headings.find(names, role)
        )
        if len(found) > 1:  # such as source_id beside source_name
            found = [
                place for place in found if headings.plain(names[place]).removesuffix("id") in (role, "start", "end")
            ] or found
        if len(found) > 1:
            raise source.error(
                f"the {role}s could be {headings.listed([names[k] for k in found])}. Choose with --{role}-column."
            )
        chosen.append(found[0] if found else None)
    if None in chosen:
        weight = (
            options.weight_column and headings.find_named(source, names, options.weight_column, "--weight-column") + 1
        )
        taken = {*chosen, *headings.find(names, "index"), (weight or 0) - 1}
        free = [place for place, name in enumerate(names) if place not in taken and not headings.is_weight(name)]
        if (
            free[:1] == [0]
            and len(free) > chosen.count(None)
            and indexed
            and chosen == [None, None]
            and _is_index(source, table)
        ):
            free = free[1:]
        if len(free) < chosen.count(None):
            raise source.error(f"it needs columns of sources and targets, but has only {headings.listed(names)}.")
        guessed = table.names is not None and len(free) > chosen.count(None)
        chosen = [free.pop(0) if place is None else place for place in chosen]
        if guessed or (table.names is None and chosen[0] and not options.source_column):
            ends = " and ".join(repr(names[place or 0]) for place in chosen)
            source.notes.append(f"The edges' ends are {ends}; --source-column and --target-column choose others.")
    if chosen[0] == chosen[1]:
        raise source.error("the sources and the targets are the same column.")
    return [place or 0 for place in chosen]


def _is_index(source: Source, table: Table) -> bool:
    """Whether the first column numbers the rows. So does that of a path, which the other columns must rule out."""
    sample = table.sample
    if table.names and headings.plain(table.names[0]) in ("id", "edge", "edgeid", "row", "no"):
        return True
    if len(sample) < 2 or not counts_rows(sample, 0):
        return False
    if not mostly_numbers(sample, 1):
        return not mostly_numbers(sample, 2)
    if table.width < 4 or table.names or not all(re.fullmatch(r"-?\d+", row[2]) for row in sample):
        return False
    raise source.error(
        "the first column may number the rows or hold the sources. Choose with --source-column and --target-column."
    )


def _choose_weight(
    source: Source, table: Table, names: list[str], ends: list[int]
) -> tuple[int | None, Weights | None]:
    others = [place for place in range(table.width) if place not in (*ends, *headings.find(names, "index"))]
    numeric = [place for place in others if mostly_numbers(table.sample, place)]
    following = max(ends) + 1
    if table.names is None and source.options.weight_column is None and source.options.weights is not Weights.NONE:
        numeric = [place for place in numeric if place >= following]
        filled = [row[following] for row in table.sample] if following < table.width else []
        if filled and all(re.fullmatch(r"1\d{9}(\d{3})?", cell) for cell in filled):
            raise source.error(
                f"{names[following]} looks like times, such as {filled[0]}. "
                f"Set --weights none, or --weight-column {following + 1}."
            )
        if any(cells.is_number(cell) or cell.lower() in ("nan", "na", "null") for cell in filled):
            names = [*names[:following], "weight", *names[following + 1 :]]
        elif filled:
            source.notes.append(
                f"{names[following].capitalize()} holds text, such as {filled[0][:40]!r}, and was not used."
            )
    names = (
        ["" if place in ends else name for place, name in enumerate(names)]
        if not source.options.weight_column
        else names
    )
    weight, meaning = headings.choose_weight(source, names, numeric)
    if weight in ends:
        raise source.error("the weights' column also holds the edges' ends.")
    if weight is not None and table.names is None and source.options.weights is None:
        for line in leading_lines(source.data, COMMENT, 1)[0]:
            if headings.meaning(line.text) is Weights.RESISTANCE:
                raise source.error(
                    "this comment speaks of resistances. Say what the weights are with --weights.", line.number
                )
    return weight, meaning


def _attribute(source: Source, column: Any) -> tuple[Any, Weights | None]:
    """The weights in a column of NetworkX's attribute dictionaries; 1 where an edge has none, as there."""
    while matches(column, _NESTED).any():  # their keys are not the edge's
        column = pc.replace_substring_regex(column, _NESTED, r"\1nested")
        source.need()
    shapes = (
        pc.unique(pc.replace_substring_regex(column, r": *(np\.\w+\()?-?[\d.][^,}]*", ": 0")).slice(0, 1000).to_pylist()
    )
    found = [pair for shape in shapes for pair in re.findall(r"'([^']*)': *(0)?", shape)]
    names = list(dict.fromkeys(name for name, _ in found))
    chosen, meaning = headings.choose_weight(
        source, names, sorted({names.index(name) for name, number in found if number})
    )
    if chosen is None:
        return None, None
    pattern = _ATTRIBUTE % re.escape(names[chosen]).replace("\\ ", " ")
    if lacking := np.count_nonzero(~matches(column, pattern)):
        source.notes.append(f"{lacking:,} of the edges have no {names[chosen]!r}, and got 1.")
    return pc.utf8_trim(pc.struct_field(pc.extract_regex(column, pattern), "value").fill_null("1"), " '"), meaning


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
