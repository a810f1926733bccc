"""Tells, from the first lines of delimited text, its delimiter, its header and where its rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from minsum_server.readers.source import Source
from minsum_server.readers.tables import headings
from minsum_server.readers.tables.cells import is_number

COMMENT = r"\s*(#|%|//)"
BRACES = r"\{.*\}\s*$"  # NetworkX's dictionary of attributes

SAMPLE_LINES = 500
_TITLE_LINES = 20
_MISSING = r"(?i)nan|#?n/?a|null|none|[-?]"


@dataclass
class Shape:
    delimiter: str
    width: int
    names: list[str] | None
    sample: list[list[str]]
    line: int  # of the first row, counting from 1
    offset: int  # of that line in the data
    braces: bool = False


class Line(NamedTuple):
    number: int
    offset: int
    text: str


def leading_lines(data: bytes, comment: str, count: int) -> tuple[list[Line], list[Line]]:
    """The comments at the top, and the first lines that are neither blank nor comments."""
    comments: list[Line] = []
    lines: list[Line] = []
    number, position = 1, 0
    for match in re.finditer(rb"[^\n]+", data):
        number, position = number + data.count(b"\n", position, match.start()), match.start()
        line = Line(number, position, match[0].decode())
        if re.match(comment, line.text):
            comments += [line] if not lines and len(comments) < 10_000 else []
        elif re.search(r'[^\s,;|"]', line.text):
            lines.append(line)
            if len(lines) == count:
                break
    return comments, lines


def split(text: str, delimiter: str) -> list[str]:
    """One line's cells, without padding and without empty ones at the end."""
    if delimiter == " ":
        text = re.sub(r"\s#(\s.*)?$", "", text).replace("\t", " ").strip()
    try:
        cells = [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:  # a very long cell
        cells = [cell.strip() for cell in text.split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def sniff(source: Source, ids: int, values: int, is_id: Callable[[str], bool] = lambda cell: False) -> Shape:
    """The shape of a table whose rows hold at least so many ids and values. is_id knows some ids already."""
    comments, lines = leading_lines(source.data, COMMENT, SAMPLE_LINES)
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0].text, re.IGNORECASE) if lines else None
    lines = lines[1:] if declared else lines
    if not lines:
        raise source.error("it has no rows.")
    braces = ids == 2 and bool(re.search(rf"[\s,;]{BRACES}", lines[0].text))
    texts = [re.sub(BRACES, "{}", line.text) if braces else line.text for line in lines]
    delimiter = declared[1] if declared and declared[1].isascii() else _choose_delimiter(texts, ids, values, is_id)
    rows = [split(text, delimiter) for text in texts]
    header, first = _find_header(source, rows, ids, values, is_id)
    names = None if header is None else rows[header]
    if skipped := first - (header is not None):
        more = f" and {skipped - 1} more" if skipped > 1 else ""
        source.notes.append(f"Skipped the title {lines[0].text.strip()[:60]!r}{more} in {source.name}.")
    sample = rows[first:]
    usual = _usual_width(sample) if sample else 0
    if names is None and source.options.header is not False:
        names = _commented_header(comments, delimiter, usual, ids)
    if names and len(names) == usual - 1 and all(len(row) == usual for row in sample) and counts_rows(sample, 0):
        # R gives its column of row numbers no heading. "1,2,0,5" may instead end in an unquoted decimal comma.
        decimal_comma = delimiter == "," and all(re.fullmatch(r"\d.*,-?\d+,\d+\s*", text) for text in texts[first:])
        names = names if decimal_comma else ["", *names]
    width = max(ids + values, len(names) if names else usual)
    if braces:
        sample = [
            [*row[:2], match[0].strip() if (match := re.search(BRACES, line.text)) else ""]
            for row, line in zip(sample, lines[first:], strict=True)
        ]
    # Comments at the top stay in the body if they could be rows, so that its reader judges them.
    doubtful = [
        line
        for line in comments[-SAMPLE_LINES:]
        if not (names or first or declared) and could_be_row(line.text, delimiter, width)
    ]
    start = (*doubtful, *lines[first:], Line(lines[-1].number + 1, len(source.data), ""))[0]
    padded = [(row + [""] * width)[:width] for row in sample]
    return Shape(delimiter, width, names, padded, start.number, start.offset, braces)


def _commented_header(comments: list[Line], delimiter: str, width: int, ids: int) -> list[str] | None:
    """The last comment at the top that names the columns, with the rows' delimiter or with another."""
    for line in reversed(comments[-_TITLE_LINES:]):
        text = re.sub(r"^[\s#%/]*(?i:(columns?|fields|format)\s*:)?", "", line.text)
        for mark in (delimiter, *"\t;, "):
            names = split(text, mark)
            telling = _is_heading(names, ids) or any(map(headings.meaning, names[ids:]))
            if len(names) == width and telling and not any(map(is_number, names)):
                return names
    return None


def could_be_row(comment: str, delimiter: str, width: int) -> bool:
    """Whether a line such as "#python,#rust" may hold ids that begin with a comment's mark."""
    cells = split(comment, delimiter)
    return bool(re.match(r"\s*(#|%|//)[^\s#%/]", comment)) and len(cells) == width


def counts_rows(sample: list[list[str]], column: int) -> bool:
    """Whether a column counts up from 0 or 1, as a data frame's index does."""
    cells = [row[column] for row in sample]
    return any(cells == [str(number) for number in range(first, first + len(cells))] for first in (0, 1))


def mostly_numbers(rows: list[list[str]], column: int) -> bool:
    cells = [row[column] for row in rows if column < len(row) and row[column]]
    return bool(cells) and sum(map(is_number, cells)) >= len(cells) / 2


def _usual_width(rows: list[list[str]]) -> int:
    """The commonest, and of equally common ones the latest, since titles come first."""
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def _choose_delimiter(texts: list[str], ids: int, values: int, is_id: Callable[[str], bool]) -> str:
    body = texts[min(len(texts) // 2, _TITLE_LINES) :]
    least = max(2, ids + values)
    words = [split(text, " ") for text in body]
    # Numbers between spaces, perhaps with decimal commas: "1 2 0,5" is not the two cells "1 2 0" and "5".
    spaced = all(
        len(row) >= least
        and not re.search("[,;|]", "".join(row[:ids]))
        and all(is_number(cell) and cell[-1] != "," != cell[0] for cell in row[ids:])
        for row in words
    )
    if spaced and all(is_number(cell) for row in words for cell in row[:ids]) and not is_id(split(body[-1], ",")[0]):
        return " "
    for delimiter in "\t;,|":
        rows = [split(text, delimiter) for text in body]
        if sum(len(row) >= least for row in rows) > len(rows) / 2 or (len(rows) <= 2 and len(rows[0]) >= least):
            decimal_commas = delimiter == "," and spaced and len(words[-1]) > ids and not is_id(rows[-1][0])
            return " " if decimal_commas else delimiter
    for delimiter in "\t;,|":  # too few cells: the error will name the line
        if any(delimiter in text.strip() for text in texts[:1]) and all(len(row) < least for row in words):
            return delimiter
    return "\t" if ids + values == 1 and not all(is_number(cell) for row in words for cell in row) else " "


def _is_heading(row: list[str], ids: int) -> bool:
    if any(map(is_number, row)):
        return False
    if ids == 2:
        ends = [bool(headings.find(row, role)) for role in ("source", "target")]
        return all(ends) or (any(ends) and any(map(headings.meaning, row)))
    return bool(headings.find(row, "node"))


def _find_header(
    source: Source, rows: list[list[str]], ids: int, values: int, is_id: Callable[[str], bool]
) -> tuple[int | None, int]:
    """The header's row, if any, and the first row of data. Rows before them are a title."""
    if source.options.header is False:
        return None, 0
    width, first, header = _usual_width(rows), 0, None
    if ids == len(rows[0]) == 2 < width and all(re.fullmatch("[0-9]{1,18}", cell) for cell in rows[0]):
        count = len(rows) - 1 if len(rows) < SAMPLE_LINES - 1 else source.data.rstrip().count(b"\n")
        if source.options.header or int(rows[0][1]) == count:  # the numbers of nodes and edges
            return None, 1
    for place, row in enumerate(islice(rows, _TITLE_LINES)):
        later = rows[place + 1 :]
        repeated = _is_heading(row, ids)  # a second copy of a header makes no ids of its names
        known = {cell for other in later if not (repeated and other == row) for cell in other[:ids]}
        if row[:1] == [""] and len(row) > ids + values and (not later or all(other[:1] != [""] for other in later)):
            return place, place + 1  # a data frame's index has no heading
        if any(cell in known or is_id(cell) for cell in row[:ids]) or all(map(is_number, row[:ids])):
            break
        if not source.options.header and any(re.fullmatch(_MISSING, cell) for cell in row[ids : ids + 1]):
            break
        numbered = all(re.fullmatch(r"\D+\d+", cell) for other in later for cell in other[:ids])
        if _is_heading(row, ids) and not (later and numbered and re.fullmatch(r"\D+\d+", row[0]) and len(row) == ids):
            return place, place + 1
        numeric = [column for column in range(width) if mostly_numbers(later, column)]
        wordy = not any(is_number(row[column]) for column in numeric if column < len(row))
        telling = any(column >= ids for column in numeric) or len(numeric) >= ids
        if len(row) in (width, width - 1) and len(row) >= ids + values and wordy and telling:
            first, header = place + 1, place
        elif (
            header is None
            and later
            and (sum(map(bool, row)) < min(2, ids + values) or (len(row) != width and (telling or len(row) > width)))
        ) or (
            any(_is_heading(other, ids) and len(other) == width for other in later[:3])
            and not any(map(is_number, row[ids:]))
        ):
            first = place + 1
        else:
            break
    if header is None and source.options.header:
        return first, first + 1
    if header is not None and not any(map(headings.is_weight, rows[header])) and not source.options.header:
        source.notes.append(
            f"Read {headings.listed(rows[header])} as the header of {source.name}; --no-header keeps it as a row."
        )
    return header, first
