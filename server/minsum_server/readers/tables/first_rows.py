"""Tells which of a table's first rows are a title, which is the header, and where the data begin."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import islice

from minsum_server.readers.rules import ends, headings
from minsum_server.readers.rules.cells import is_number
from minsum_server.readers.rules.sample import counts_rows, id_kind, mostly_numbers
from minsum_server.readers.source import Source
from minsum_server.readers.tables.faulty_cells import FAULTY_CELL

SAMPLE_LINES = 500
TITLE_LINES = 20
_MISSING = r"(?i)nan|#?n/?a|null|none|[-?]"
_TITLE_WORDS = {"graph", "network", "edges", "edgelist", "list", "table", "data", "of", "the", "my", "for"}


def usual_width(rows: list[list[str]]) -> int:
    """The commonest, and of equally common ones the latest, since titles come first."""
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def is_heading(row: list[str], ids: int) -> bool:
    if any(map(is_number, row)):
        return False
    if ids == 2:
        has_an_end = any(headings.find(row, role) for role in ("source", "target"))
        return ends.names_ends(row) or (has_an_end and any(map(headings.meaning, row)))
    return bool(headings.find(row, "node") or (headings.find(row, "x") and headings.find(row, "y")))


def find_header(
    source: Source,
    rows: list[list[str]],
    texts: list[str],
    delimiter: str,
    ids: int,
    values: int,
    is_id: Callable[[str], bool],
) -> tuple[int | None, int]:
    """The header's row, if any, and the first row of data. Rows before them are a title. texts are the rows' lines."""
    if source.options.header is False:
        return None, 0
    if source.options.header is None and _is_default_header(source, rows, delimiter, ids, values):
        advice = "; --no-header keeps it as a row" if ids == 2 and not values else ""
        source.notes.append(f"Read {headings.listed(rows[0])} as the header that pandas gave {source.name}{advice}.")
        return 0, 1
    width, first, header = usual_width(rows), 0, None
    if ids == len(rows[0]) == 2 < width and all(re.fullmatch("[0-9]{1,18}", cell) for cell in rows[0]):
        count = len(rows) - 1 if len(rows) < SAMPLE_LINES - 1 else source.data.rstrip().count(b"\n")
        if source.options.header or int(rows[0][1]) == count:  # the numbers of nodes and edges
            return None, 1
    for place, row in enumerate(islice(rows, TITLE_LINES)):
        later = rows[place + 1 :]
        if len(row) > 1 and any(re.match(FAULTY_CELL, cell) for cell in row[: ids + 1]) and not is_heading(row, ids):
            break
        repeated = is_heading(row, ids)  # a second copy of a header makes no ids of its names
        known = {cell for other in later if not (repeated and other == row) for cell in other[:ids]}
        if row[:1] == [""] and len(row) > ids + values and (not later or all(other[:1] != [""] for other in later)):
            return place, place + 1  # a data frame's index has no heading
        if any(cell in known or is_id(cell) for cell in row[:ids]) or all(map(is_number, row[:ids])):
            break
        if not source.options.header and any(re.fullmatch(_MISSING, cell) for cell in row[ids : ids + 1]):
            break
        # Whether this row and all others have ids such as node1 and node2.
        numbered = all(re.fullmatch(r"\D+\d+", cell) for other in (row, *later) for cell in other[:ids])
        if is_heading(row, ids) and not (later and numbered and len(row) == ids):
            return place, place + 1
        numeric = [column for column in range(width) if mostly_numbers(later, column)]
        wordy = not any(is_number(row[column]) for column in numeric if column < len(row))
        telling = any(column >= ids for column in numeric) or len(numeric) >= ids
        if header is None and telling and _is_title(source, row, later, texts[place], delimiter, ids):
            first = place + 1
        elif len(row) in (width, width - 1) and len(row) >= ids + values and wordy and telling:
            first, header = place + 1, place
        elif (
            header is None
            and later
            and (sum(map(bool, row)) < min(2, ids + values) or (len(row) != width and (telling or len(row) > width)))
        ) or (
            any(is_heading(other, ids) and len(other) == width for other in later[:3])
            and not any(map(is_number, row[ids:]))
            and not (numbered and len(row) == width)
        ):
            first = place + 1
        else:
            break
    if header is None and source.options.header:
        return first, first + 1
    if header is not None and not source.options.header and _could_be_data(source, rows[header], rows[first:], ids):
        source.notes.append(
            f"Read {headings.listed(rows[header])} as the header of {source.name}; --no-header keeps it as a row."
        )
    return header, first


def _could_be_data(source: Source, header: list[str], later: list[list[str]], ids: int) -> bool:
    is_pair_above_numbers = any(all(mostly_numbers(later, end) for end in pair) for pair in ends.pairs(header))
    return not (_has_known_heading(source, header) or (ids == 2 and is_pair_above_numbers))


def _is_title(source: Source, row: list[str], later: list[list[str]], text: str, delimiter: str, ids: int) -> bool:
    """Whether words above numbers are prose, though there are as many of them as there are columns, or one fewer."""
    if source.options.header or _has_known_heading(source, row) or ends.pairs(row):
        return False
    if any(map(is_number, row)) and not all(mostly_numbers(later, column) for column in range(ids)):
        return False  # it could be a row like the others
    if len(row) == usual_width(later) - 1:
        # R gives its column of row numbers no heading.
        is_from_r = all(later) and counts_rows(later, 0) and all(id_kind(later, k + 1) for k in range(ids))
        if not is_from_r or (text[0].isupper() and id_kind(later, 1) == "integer"):
            return True
    is_sentence = re.fullmatch(r"[^\W\d_a-z][a-z]*( +([a-z]{2,}|\d+))+[.:]?|.*:", text.strip())
    has_title_word = _TITLE_WORDS.intersection(cell.lower() for cell in row)
    return delimiter == " " and bool(is_sentence or (has_title_word and text[0].isupper()))


def _has_known_heading(source: Source, row: list[str]) -> bool:
    options = source.options
    given = options.source_column, options.target_column, options.weight_column, options.edge_id_column
    named = {headings.plain(name) for name in given if name}
    return any(headings.is_weight(cell) or (not is_number(cell) and headings.plain(cell) in named) for cell in row)


def _is_default_header(source: Source, rows: list[list[str]], delimiter: str, ids: int, values: int) -> bool:
    """Whether the first row is the 0,1,2 that pandas writes above columns that have no names.

    It is also a sound row. It shows as a header if the other rows are spelt differently: with text for ids, or with a
    decimal point in every value, even in whole ones.
    """
    first, later = rows[0], rows[1:]
    if delimiter == " " or not later or len(first) < 2 or first != [str(number) for number in range(len(first))]:
        return False
    if len(first) != usual_width(later) or not all(len(row) >= max(2, ids + values) for row in later):
        return False
    if not any(is_number(cell) for row in later for cell in row[:ids]):
        return True
    for column in range(len(first)):
        cells = [row[column] for row in later if column < len(row)]
        if all(re.fullmatch(r"-?\d+([.,]\d+|([.,]\d+)?e[-+]\d+)", cell) for cell in cells) and (
            len(cells) >= 10 or any(re.search(r"[.,]0$", cell) for cell in cells)
        ):
            return True
    if len(first) > ids == 2:
        source.notes.append(f"The first row of {source.name} was read as an edge. If pandas wrote it, set --header.")
    return False
