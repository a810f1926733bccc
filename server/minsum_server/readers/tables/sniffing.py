"""Tells, from the first lines of delimited text, its delimiter, its header and where its rows begin."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from minsum_server.readers.rules import headings
from minsum_server.readers.rules.cells import is_number
from minsum_server.readers.rules.sample import counts_rows
from minsum_server.readers.source import Source
from minsum_server.readers.tables.first_rows import SAMPLE_LINES, TITLE_LINES, find_header, is_heading, usual_width
from minsum_server.readers.text import matches, split_lines

COMMENT = r"\s*(#|%|//)"
BRACES = r"\{.*\}\s*$"  # NetworkX's dictionary of attributes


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
    delimiter = "\t" if source.from_sheet else delimiter
    rows = [split(text, delimiter) for text in texts]
    is_konect = ids == 2 and konect_kind(source) is not None
    if is_konect and not source.options.header and is_number(rows[0][0]):
        header, first = None, 0
    else:
        header, first = find_header(source, rows, texts, delimiter, ids, values, is_id)
    names = None if header is None else rows[header]
    if skipped := first - (header is not None):
        more = f" and {skipped - 1} more" if skipped > 1 else ""
        source.notes.append(f"Skipped the title {lines[0].text.strip()[:60]!r}{more} in {source.name}.")
    sample = rows[first:]
    usual = usual_width(sample) if sample else 0
    if is_konect and names is None:  # a row may leave out its weight and its time
        sample += _longer_rows(source, usual)
        usual = max(map(len, sample), default=0)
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


def konect_kind(source: Source) -> str | None:
    """The first word of a KONECT file: sym, asym or bip. It is empty where only --format says KONECT."""
    match = re.match(rb"\s*% *(sym|asym|bip)\b", source.data)
    return match[1].decode() if match else "" if source.options.format == "konect" else None


def _longer_rows(source: Source, width: int) -> list[list[str]]:
    """An example of each length of row above width, from anywhere in a file of at most four words a row."""
    lines, examples = split_lines(source.data), []
    for count in range(width + 1, 5):
        if (found := matches(lines, rf"^[ \t]*\d+([ \t]+[^\s#]+){{{count - 1}}}\s*$")).any():
            examples.append(lines[int(found.argmax())].as_py().split())
    return examples


def _commented_header(comments: list[Line], delimiter: str, width: int, ids: int) -> list[str] | None:
    """The last comment at the top that names the columns, with the rows' delimiter or with another."""
    for line in reversed(comments[-TITLE_LINES:]):
        text = re.sub(r"^[\s#%/]*(?i:(columns?|fields|format)\s*:)?", "", line.text)
        for mark in (delimiter, *"\t;, "):
            names = split(text, mark)
            telling = is_heading(names, ids) or any(map(headings.meaning, names[ids:]))
            if len(names) == width and telling and not any(map(is_number, names)):
                return names
    return None


def could_be_row(comment: str, delimiter: str, width: int) -> bool:
    """Whether a line such as "#python,#rust" may hold ids that begin with a comment's mark."""
    cells = split(comment, delimiter)
    return bool(re.match(r"\s*(#|%|//)[^\s#%/]", comment)) and len(cells) == width


def _choose_delimiter(texts: list[str], ids: int, values: int, is_id: Callable[[str], bool]) -> str:
    body = texts[min(len(texts) // 2, TITLE_LINES) :]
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
