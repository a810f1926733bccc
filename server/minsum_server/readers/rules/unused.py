"""Whatever is in the input and could change the answer is used, or named in a note, or refused.

Readers report here all that they left unused, without judging it. This module alone decides what deserves a note, and
words it. There is a function for each kind of thing.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.graph.duplicates import count
from minsum_server.readers.rules import headings, states
from minsum_server.readers.rules.headings import listed
from minsum_server.readers.rules.sample import id_kind, mostly_numbers
from minsum_server.readers.source import Source

_FULL_SAMPLE = 100  # rows. A table with so many in its sample may go on, and fill a column that begins blank.
_DATE_WORD = re.compile("years?|yr|jahr|baujahr|date|built|opened|since|commissioned|installed|founded")
_YEAR_OR_DATE = re.compile(r"(1[5-9]|2[01])\d\d(\.0*|[01]\d[0-3]\d)?|\d\d?[./]\d\d?[./]\d{4}")
_REMARK_WORD = re.compile("(name|label|title|comment|remark|note|description|timeset)s?")  # Gephi adds the last
_HOLDS_NUMBERS = re.compile(r"[-+]?[\d.,]+ ?[^\W\d_]{1,4}|\{.*[:=].*|<dict>")  # as do "4.7 kΩ" and "{'weight': 2}"
_OWN_IDS = ("_nx_name", "name", "label", "id")  # where igraph and others keep the ids of the nodes that they number

# What a case holds for other studies than a DC power flow, and what a solver leaves in it.
_NOT_OF_THE_FLOW = re.compile(
    r"\w*cost|areas|reserves|if|softlims|gentype|genfuel|\w+_(name|geo|coords)|[ANHCz][lu0w]?|[lu]|fparm"
    r"|order|internal|om|x|mu|g|dg|var|lin|nle|nli|nln|qdc|nlc|raw|branch_(g|[rgb]_asym)"
)

# What programs write into a cell that has no data: the ends of the ranges of integers, and floats beyond any measure.
_FILL_INTEGERS = (-(2**31), -(2**31) + 1, -32768, -32767, 32767, 65535, 2**31 - 1, 2**32 - 1)
_FILL_FLOATS = 1e20


class Column(NamedTuple):
    """A column of a table, or an attribute of edges."""

    name: str
    sample: Sequence[str]  # its first cells, as text


def edge_columns(source: Source, columns: Iterable[Column], weight: str | None, wants_weights: bool) -> None:
    """weight names the column that was used, if one was."""
    names = [each.name for each in columns if _selects_rows(each) or (wants_weights and _measures(each))]
    if names:
        used = "Every edge has weight 1" if weight is None else f"The weights are {weight!r}"
        may_choose = wants_weights and not source.options.weight_column and not all(map(_is_qualifier, names))
        source.notes.append(f"{used}. Not used: {listed(names)}{'; --weight-column chooses one' * may_choose}.")


def text_for_weights(source: Source, name: str, sample: Sequence[str]) -> None:
    """The column where a table with no header would have its weights."""
    example = next(cell for cell in sample if cell)
    source.notes.append(f"{name.capitalize()} holds text, such as {example[:40]!r}, and was not used.")


def node_columns(source: Source, columns: Iterable[Column], values: str | None) -> None:
    """Of a file that names a graph's nodes. values names the column of its numbers, unless it only lists nodes."""

    def matters(column: Column) -> bool:
        is_value = values is not None or bool(headings.find([column.name], "value"))
        return _selects_rows(column) or (is_value and _measures(column))

    if names := [column.name for column in columns if matters(column)]:
        used = f"Every row of {source.name} counts alike" if values is None else f"{source.name} gives {values!r}"
        source.notes.append(f"{used}. Not used: {listed(names)}.")


def node_attributes(source: Source, names: Sequence[str], are_numbered: bool, can_choose: bool = True) -> None:
    """are_numbered says that the nodes go by numbers which a program gave them, so their own ids may be here."""
    if are_numbered and (name := next((name for name in _OWN_IDS if name in names), None)):
        advice = f"; --source-column {name} takes that instead" if can_choose and name != "id" else ""
        source.notes.append(f"Nodes go by their numbers, and not by their attribute {name!r}{advice}.")
    if found := [name for name in names if states.is_switch(name) or "status" in headings.words(name)]:
        source.notes.append(f"Every node is in the graph. Not used: the nodes' {listed(found)}.")


def case_tables(source: Source, prefix: str, fields: Iterable[str]) -> None:
    """The matrices of a power case that are not empty. prefix is that of its struct, such as "mpc."."""
    fields = [field for field in fields if not _NOT_OF_THE_FLOW.fullmatch(field.partition(".")[0])]
    if "dcline" in fields:
        source.notes.append(f"The DC lines in {prefix}dcline carry no power, as in MATPOWER without toggle_dcline.")
    if others := [prefix + field for field in fields if field != "dcline"]:
        source.notes.append(f"The flow is that of the buses, generators and branches. Not used: {listed(others)}.")


def directive(source: Source, name: str, line: int) -> None:
    """A card of a netlist that asks for an analysis or for output. Only a sweep is about other DC values."""
    if name == ".dc":
        source.notes.append(f"{source.place(line)}: the sweep was not run. Each source has the value on its own line.")


def cards_after_end(source: Source, line: int) -> None:
    source.notes.append(f"{source.place(line)} and what follows come after .end, and were not read.")


def sheets(source: Source, titles: Sequence[str], used: str) -> None:
    """The other sheets that have content, where the user has chosen none."""
    source.notes.append(f"Read the sheet {used!r} of {source.name}, and not {listed(titles)}.")


def bands(source: Source, descriptions: Iterable[str], later_images: int) -> None:
    """A band that the user passed over is another landscape, unless it says which cells count."""
    masks = [name for name in descriptions if re.search("mask|valid|nodata|quality|^qa", name.lower())]
    if masks:
        source.notes.append(f"Not used: the band {listed(masks)} of {source.name}.")
    if later_images:
        source.notes.append(f"Read the first image of {source.name}, and not {count(later_images, 'later one')}.")


def side_file(source: Source, name: str, content: str) -> None:
    """content says what in the file was not used."""
    source.notes.append(f"Not used: {content} in {name}, beside {source.name}. gdal_translate joins the two files.")


def is_fill_value(value: float, dtype: type | np.dtype[np.generic]) -> bool:
    return value in _FILL_INTEGERS or _FILL_FLOATS <= abs(value) < np.inf or (value == 255 and dtype == np.uint8)


def fill_values(source: Source, cells: Floats, dtype: type | np.dtype[np.generic]) -> None:
    """The cells of a raster as they were stored in dtype, with NaN for those that are known to have no data."""
    finite = np.isfinite(cells)
    for value in sorted({float(cells.min(where=finite, initial=0)), float(cells.max(where=finite, initial=0))}):
        is_on_a_scale = abs(value) < _FILL_FLOATS and (cells == value - np.sign(value)).any()  # as 255 is beside 254
        if is_fill_value(value, dtype) and not is_on_a_scale:
            source.notes.append(
                f"{source.name} has {value:.10g} in {count(cells == value, 'cell')}, which was read as a value. "
                f"If it marks missing data, set --nodata={value:.10g}."
            )


def _selects_rows(column: Column) -> bool:
    """Whether a column may say which rows count, or how often."""
    cells = {cell for cell in column.sample if cell}
    is_flag = bool(cells) and all(map(states.is_state, cells)) and not cells <= {"1", "1.0"}
    if _is_name(column.name) or headings.find([column.name], "index"):
        return False
    return is_flag or (_is_qualifier(column.name) and not _is_empty(column))


def _measures(column: Column) -> bool:
    """Whether a column may hold weights or values, or a factor of them."""
    name = column.name
    rows = [[cell] for cell in column.sample if cell and cell.lower() != "nan"]
    if _is_name(name) or _is_empty(column) or _is_dates(name, rows) or headings.is_coordinate(name):
        return False
    if headings.find([name], "index"):
        return mostly_numbers(rows, 0) and id_kind(rows, 0) is None
    if headings.is_weight(name) or headings.meaning(name) or headings.hinders(name) or not any(column.sample):
        return True
    return mostly_numbers(rows, 0) or (bool(rows) and all(_HOLDS_NUMBERS.fullmatch(cell) for (cell,) in rows))


def _is_qualifier(name: str) -> bool:
    return bool(headings.find([name], "qualifier")) or states.is_switch(name)


def _is_name(name: str) -> bool:
    return headings.is_label(name) or any(map(_REMARK_WORD.fullmatch, headings.words(name)[-1:]))


def _is_empty(column: Column) -> bool:
    return not any(column.sample) and len(column.sample) < _FULL_SAMPLE


def _is_dates(name: str, rows: list[list[str]]) -> bool:
    """The cells alone cannot tell, since a rating may be 2000 too. But a column with no heading has only those."""
    may_be = any(map(_DATE_WORD.fullmatch, headings.words(name))) or re.fullmatch(r"column \d+", name)
    return headings.plain(name) == "year" or bool(may_be and rows and all(_YEAR_OR_DATE.fullmatch(c) for (c,) in rows))
