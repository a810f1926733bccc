"""The literal values that a MATLAB file assigns. Nothing is run: a statement that would compute is refused."""

import re
import sys
from array import array
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.costs import memory
from minsum_server.readers.source import Source

_TEXT = r"'[^'\n]*+'|\"[^\"\n]*+\""
_BLOCK_COMMENT = r"^[ \t]*+%\{[ \t]*+\n(?s:.*?)(?:^[ \t]*+%\}[ \t]*+$|\Z)"
_IGNORED = re.compile(rf"(?m){_BLOCK_COMMENT}|({_TEXT})|[%#].*+|(\.\.\.).*+\n")
# It stands for the line end after "...", so that a statement goes on while its lines can still be counted.
_CONTINUED = "\v"
_GAP = f"[ \t{_CONTINUED}]*+"
_END = rf"{_GAP}(?:[;,\n]|\Z)"
_PLAIN = r"[-+]?(?:(?:\d++\.?+\d*+|\.\d++)(?:[eEdD][-+]?\d++)?|Inf|inf|NaN|nan)"
_NUMBER = re.compile(rf"({_PLAIN})(?:/({_PLAIN}))?")
_BETWEEN = re.compile(r"[\s;,]*+")
_FUNCTION = re.compile(r"function\b[^\n]*+|(?:end|endfunction|return|define_constants)" + _END)
_ASSIGNMENT = re.compile(rf"([A-Za-z][\w.]*+){_GAP}={_GAP}")
_VALUE = re.compile(
    rf"(?:\[(?P<matrix>(?>(?:[^\[\]'\"]++|{_TEXT})*))\]|(?P<other>\{{(?>(?:[^{{}}'\"]++|{_TEXT})*)\}}|(?>(?:{_TEXT})+))"
    rf"|(?P<number>{_PLAIN}(?:/{_PLAIN})?)){_END}"
)
# A switch at the top of a file, and the block that it turns off.
_SWITCHED = re.compile(
    r"if[ \t]++(\w++)[ \t]*+\n(?:(?![ \t]*+(?:if|else|elseif|for|while|switch|try)\b).*+\n)*?[ \t]*+end\b"
)
_ROW = re.compile(r"[^;\n]++")


class Matrix(NamedTuple):
    columns: Floats  # a row for each column that was asked for
    locate: Callable[[int], str]  # the place of a row


class Literal(NamedTuple):
    text: str  # of a matrix, without its brackets
    line: int
    is_numeric: bool

    @property
    def is_table(self) -> bool:
        """Whether it holds more than one number."""
        return self.is_numeric and bool(re.search(r"[^\s,;][\s,;]+[^\s,;]", self.text))

    def matrix(self, source: Source, name: str, columns: Sequence[int]) -> Matrix:
        """Some columns, counted from 0. The others need only be there."""
        return _read_matrix(source, name, self, columns)


def read_literals(source: Source) -> dict[str, Literal]:
    """By the name that they are assigned to, such as mpc.bus."""
    remarks = sum(map(source.data.count, (b"%", b"#", b"..."))) + source.data.count(b"'") // 2
    source.need((memory.MATLAB_TEXT if source.data.isascii() else memory.MATLAB_UNICODE)(len(source.data), remarks))
    text = _IGNORED.sub(_blanked, source.data.decode().replace(_CONTINUED, " "))
    literals: dict[str, Literal] = {}
    position, line = 0, 1
    while position < len(text):
        source.need()
        start = position
        if (gap := _BETWEEN.match(text, position)) and gap.end() > position:
            position = gap.end()
        elif skipped := _FUNCTION.match(text, position) or _switched_off(text, position, literals):
            position = skipped.end()
        elif (name := _ASSIGNMENT.match(text, position)) and (value := _VALUE.match(text, name.end())):
            literals[name[1]] = Literal(value[value.lastgroup or 0], line, value["other"] is None)
            position = value.end()
        elif name and text.startswith(("[", "{"), name.end()) and not re.search(r"[\]}]", text[position:]):
            raise source.error(f"the bracket of {name[1]} is never closed. Was the file cut short?", line)
        else:
            statement = " ".join(text[position : position + 60].partition("\n")[0].split())
            raise source.error(
                f"{statement!r} is code, which could change the data, and a case is never run. "
                "Load the case in MATPOWER, and write it out as plain numbers with savecase.",
                line,
            )
        line += _count_lines(text, start, position)
    source.hold(sys.getsizeof(text))  # which the literals are cut from
    return literals


def _blanked(match: re.Match[str]) -> str:
    return match[1] or (_CONTINUED if match[2] else "\n" * match[0].count("\n"))


def _count_lines(text: str, start: int, end: int) -> int:
    return text.count("\n", start, end) + text.count(_CONTINUED, start, end)


def _switched_off(text: str, position: int, literals: dict[str, Literal]) -> re.Match[str] | None:
    block = _SWITCHED.match(text, position)
    return block if block and block[1] in literals and literals[block[1]].text == "0" else None


def _read_matrix(source: Source, name: str, literal: Literal, columns: Sequence[int]) -> Matrix:
    if not literal.is_numeric:
        raise source.error(f"{name} must hold numbers.", literal.line)
    numbers = array("d")
    lines: list[int] = []
    width = 0
    for line, cells in _rows(literal):
        width = width or len(cells)
        if len(cells) != width:
            raise source.error(f"this row of {name} has {len(cells)} columns, but its first has {width}.", line)
        if width <= max(columns):
            raise source.error(f"{name} has {width} columns, but it needs at least {max(columns) + 1}.", line)
        # MATLAB reads "1 - 2" as one cell, which would shift the columns after it.
        if operator := next((cell for cell in cells if cell[-1] in "+-*/^:(" or cell[0] in "*/^:)"), None):
            raise source.error(f"{name} has a formula at {operator[:40]!r}. Write its value instead.", line)
        numbers.extend([_number(source, name, cells[column], column, line) for column in columns])
        lines.append(line)
        source.hold(memory.MATLAB_ROW(len(columns)))
    return Matrix(np.array(numbers).reshape(len(lines), len(columns)).T, lambda row: source.place(lines[row]))


def _rows(literal: Literal) -> Iterator[tuple[int, list[str]]]:
    line, position = literal.line, 0
    for row in _ROW.finditer(literal.text):
        line, position = line + _count_lines(literal.text, position, row.start()), row.start()
        if cells := row[0].replace(",", " ").split():
            yield line, cells


def _number(source: Source, name: str, cell: str, column: int, line: int) -> float:
    if match := _NUMBER.fullmatch(cell):
        above, below = (float(text.lower().replace("d", "e")) for text in match.groups("1"))
        if below:
            return above / below
    raise source.error(f"column {column + 1} of {name} is {cell[:40]!r}, which is not a plain number.", line)
