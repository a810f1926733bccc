"""Reads the rows of delimited text through Arrow, and keeps each row's line for messages."""

import csv
import io
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from minsum_server.compute.arrays import Integers
from minsum_server.costs import memory
from minsum_server.readers.rules.cells import Locate
from minsum_server.readers.source import Source
from minsum_server.readers.tables.faulty_cells import UNSAVED_CELL, refuse_faults
from minsum_server.readers.tables.sniffing import BRACES, COMMENT, Line, Shape, could_be_row
from minsum_server.readers.text import MAX_LINE_BYTES, check_line_lengths, large, matches, split_lines


class DelimitedTable:
    typed = False

    def __init__(self, source: Source, shape: Shape, comment: str = COMMENT, marks: bytes = b"#%/") -> None:
        """comment matches the start of a comment line, and every such line holds one of the marks."""
        self.names, self.width, self.sample = shape.names, shape.width, shape.sample
        self.delimiter: str | None = shape.delimiter
        self.doubtful_comment: int | None = None  # the line of one that could be a row
        self._source, self._shape, self._comment, self._marks = source, shape, comment, marks

    def read(self, columns: Sequence[int]) -> tuple[list[Any], Locate]:
        source, shape = self._source, self._shape
        size, lines = len(source.data), source.data.count(b"\n", shape.offset) + 1
        # Arrow parses all cells, and then copies out those that are wanted.
        parsing = size + int(size * self._share(columns)) + memory.PARSING_CELLS((self.width + len(columns)) * lines)
        source.need(parsing)
        body, table = pa.py_buffer(source.data)[shape.offset :], None
        if not self._is_untidy():
            with suppress(pa.ArrowInvalid):
                table = self._parse(body, columns)
        if table is None:
            source.need(parsing + memory.TIDYING_LINES(size, lines))
            body = self._tidied()
            try:
                table = self._parse(body, columns)
            except pa.ArrowInvalid as error:
                self._row_lines(body)
                raise source.error(f"it cannot be read as a table ({str(error)[:200]}).") from None
        source.need()
        row_lines: Integers | None = None
        if self._holds(b'"') and table.num_rows < lines - source.data.endswith(b"\n"):
            source.need(parsing + memory.FINDING_ROWS(size, lines))
            row_lines = self._row_lines(body)  # a quoted cell spans lines, or a quote was never closed
        padded = not source.data.isascii() or any(
            self._holds(blank.encode()) for blank in " \t" if blank != shape.delimiter
        )
        cells = [pc.utf8_trim_whitespace(column) if padded else column for column in table.columns]
        if cells and pc.min(pc.binary_length(cells[0])).as_py() == 0:
            blank = f"^$|{UNSAVED_CELL}" if source.from_sheet else "^$"  # as in a row of totals
            is_blank = [matches(cells[0], "^$"), *(matches(column, blank) for column in cells[1:])]
            kept = np.flatnonzero(~np.all(is_blank, axis=0))
            cells, row_lines = [column.take(kept) for column in cells], kept if row_lines is None else row_lines[kept]
        if source.from_sheet:
            refuse_faults(source, cells)
        source.held += sum(column.nbytes for column in cells)
        return cells, lambda row: source.place(shape.line + (row if row_lines is None else int(row_lines[row])))

    def _share(self, columns: Sequence[int]) -> float:
        """Of the text, in some columns. It is twice that of the first rows, since ids tend to grow longer."""
        total = sum(len(cell) for row in self.sample for cell in row)
        return min(1, 2 * sum(len(row[column]) for row in self.sample for column in columns) / total) if total else 1

    def _holds(self, text: bytes) -> bool:
        return self._source.data.find(text, self._shape.offset) >= 0

    def _is_untidy(self) -> bool:
        """Whether Arrow could read the text as it stands without failing, but wrongly."""
        marks = [bytes([mark]) for mark in self._marks]
        if self._shape.delimiter == " ":
            marks += [b"\t", b"  ", b"\n ", b" \n"] if self._has_adjacent_blanks() else [b"\t"]
        elif self._holds(b'"'):
            marks += [self._shape.delimiter.encode() + b" ", b"\n ", b'\t"' if self._shape.delimiter != "\t" else b"\0"]
        return (
            self._shape.braces or self._source.data.startswith(b" ", self._shape.offset) or any(map(self._holds, marks))
        )

    def _has_adjacent_blanks(self) -> bool:
        """Several times quicker than searching for each pair, since their first bytes are everywhere."""
        data, step = np.frombuffer(self._source.data, np.uint8), 1 << 18
        blocks = (data[start : start + step + 1] <= ord(" ") for start in range(self._shape.offset, len(data), step))
        return any((blank[1:] & blank[:-1]).any() for blank in blocks)

    def _parse(self, body: Any, columns: Sequence[int]) -> Any:
        names, wanted = [str(column) for column in range(self.width)], [str(column) for column in columns]
        if not body.size:
            return pa.table([pa.array([], pa.large_string())] * len(wanted), wanted)
        return pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, block_size=4 * MAX_LINE_BYTES),
            pyarrow.csv.ParseOptions(
                delimiter=self._shape.delimiter, newlines_in_values=self._holds(b'"'), ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted
            ),
        )

    def _tidied(self) -> Any:
        """The same lines with comments blanked, padding removed, and short rows filled up."""
        shape = self._shape
        delimiter, mark = shape.delimiter, f"\\x{ord(shape.delimiter):02x}"
        lines = pc.utf8_rtrim(split_lines(self._source.data, shape.offset), f"\n \t{delimiter}")
        lines = pc.utf8_ltrim(lines, " " if delimiter == "\t" else " \t")
        if (comments := matches(lines, f"^{self._comment}")).any():
            suspects = np.flatnonzero(matches(lines, r"^(#|%|//)[^\s#%/]"))[:1000].tolist()
            doubtful = (row for row in suspects if could_be_row(lines[row].as_py(), delimiter, self.width))
            self.doubtful_comment = next((shape.line + row for row in doubtful), None)
            lines = pc.if_else(comments, large(""), lines)
        quoted = shape.braces or self._holds(b'"')
        if shape.braces:
            lines = pc.replace_substring_regex(pc.replace_substring(lines, '"', "'"), f"({BRACES})", r'"\1"')
        if delimiter == " " and self._holds(b"#"):
            lines = pc.replace_substring_regex(lines, r'[ \t]+#([ \t][^"]*)?$', "")
        if delimiter == " " and quoted:
            lines = pc.replace_substring_regex(lines, r'("[^"]*"|[^ \t])[ \t]+|("[^"]*"$)', r"\1\2 ")
            lines = pc.utf8_rtrim(lines, " ")
        elif delimiter == " ":
            lines = pc.binary_join(pc.ascii_split_whitespace(lines), large(" "))
        elif quoted:
            blank = "[ ]" if delimiter == "\t" else r"[ \t]"
            lines = pc.replace_substring_regex(lines, f'(^|{mark}){blank}*("(?:[^"]|"")*")', r"\1\2")
        self._source.need()
        bare = pc.replace_substring_regex(lines, f'(^|{mark})"(?:[^"]|"")*"', r"\1") if quoted else lines
        missing = np.maximum(self.width - 1 - pc.count_substring(bare, delimiter).to_numpy(), 0)
        if quoted:  # leave alone the lines of a cell that spans several
            opens, odd = matches(bare, f'(^|{mark})"'), pc.count_substring(lines, '"').to_numpy() % 2 == 1
            if opens.any():
                missing[(np.cumsum(odd) % 2 == 1) | odd] = 0
        lines = pc.binary_join_element_wise(lines, pc.binary_repeat(large(delimiter), missing), large("\n"), large(""))
        return lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()] if len(lines) else pa.py_buffer(b"")

    def _row_lines(self, body: Any) -> Integers:
        """Each row's line, counted from the first's. Slow, but names the line of any fault in the rows' form."""
        shape, starts = self._shape, [0]
        reader = csv.reader(io.StringIO(body.to_pybytes().decode(), newline="\n"), delimiter=shape.delimiter)
        try:
            for row in reader:
                if row and len(row) != self.width:
                    shown = shape.delimiter.join(row)[:80]
                    problem = f"the row {shown!r} has {len(row)} cells, where the table has {self.width}."
                    raise self._source.error(problem, shape.line + starts[-1])
                if not len(starts) % 500_000:
                    self._source.need()
                starts.append(reader.line_num)
        except csv.Error:
            raise self._source.error("a quote is never closed.", shape.line + starts[-1]) from None
        lines = split_lines(self._source.data, shape.offset)
        for long in np.flatnonzero(np.diff(starts) > 1).tolist():
            self._check_span("".join(lines[starts[long] : starts[long + 1]].to_pylist()), starts[long])
        return np.array(starts[:-1])

    def _check_span(self, text: str, start: int) -> None:
        """A stray quote swallows the rows after it, and must not pass for a cell of several lines."""
        try:
            next(csv.reader(io.StringIO(text), delimiter=self._shape.delimiter, strict=True, skipinitialspace=True))
        except csv.Error:
            raise self._source.error("a quote is never closed.", self._shape.line + start) from None


def body_after(source: Source, line: Line, width: int, comment: str, marks: bytes) -> DelimitedTable:
    """The rows of words that follow a format's header line."""
    check_line_lengths(source)
    offset = min(line.offset + len(line.text.encode()) + 1, len(source.data))
    return DelimitedTable(source, Shape(" ", width, None, [], line.number + 1, offset), comment, marks)
