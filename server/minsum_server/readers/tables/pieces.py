"""Reads a large table of edges a piece at a time, into columns on disk.

Some rules look at a whole column, such as those that tell text ids from integers, or a decimal comma from one that
marks thousands. So only a table to which they make no difference is read in this way. Any other is read whole.
"""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.errors import InputError, LimitError
from minsum_server.graph.spool import Spool
from minsum_server.readers.source import NotPlainError, Source
from minsum_server.readers.tables import cells
from minsum_server.readers.tables.cells import Locate
from minsum_server.readers.tables.opening import read_id_columns
from minsum_server.readers.tables.table import Table


class Piece(NamedTuple):
    source: Source
    table: Table
    columns: list[Any]
    locate: Locate


class PiecewiseTable(ABC):
    """It has the names and the sample of the table that it wraps, which knows the first rows."""

    def __init__(self, source: Source, head: Table) -> None:
        self.names, self.width, self.sample = head.names, head.width, head.sample
        self.delimiter, self.typed = head.delimiter, head.typed
        self._source, self._head = source, head

    @abstractmethod
    def pieces(self, columns: Sequence[int]) -> Iterator[Piece]:
        """From the beginning, each time."""

    def read(self, columns: Sequence[int]) -> tuple[list[Any], Locate]:
        raise NotPlainError(InputError("Its weights are among attributes."))

    def spool(self, ends: Sequence[int], weight: int | None) -> tuple[Integers, Integers, Floats | None, Locate]:
        spooling, columns = self._source.spooling, [*ends, *([] if weight is None else [weight])]
        assert spooling
        spools = [Spool(spooling, dtype) for dtype in (np.int64, np.int64, np.float64)]
        first_rows = [0]
        try:
            for piece in self.pieces(columns):
                for spool, column in zip(spools, _plain_columns(piece), strict=False):
                    spool.append(column)
                first_rows.append(first_rows[-1] + len(piece.columns[0]))
        except LimitError:
            raise
        except InputError as error:  # the rules for the whole table may still make sense of it
            raise NotPlainError(error, is_fault=True) from None
        finally:
            pa.default_memory_pool().release_unused()
        if not first_rows[-1]:
            raise NotPlainError(InputError("It has no edges."))

        def locate(row: int) -> str:
            """By reading the table again, since keeping each row's line would take memory."""
            number = bisect_right(first_rows, row) - 1
            return next(islice(self.pieces(columns), number, None)).locate(row - first_rows[number])

        return spools[0].mapped(), spools[1].mapped(), None if weight is None else spools[2].mapped(), locate


class ArrowPieces(PiecewiseTable):
    """Of a table that is mapped from a file."""

    def pieces(self, columns: Sequence[int]) -> Iterator[Piece]:
        whole, locate = self._head.read(columns)
        assert self._source.spooling
        for rows in self._source.spooling.blocks(len(whole[0])):
            yield typed_piece(self._source, self._head, [column[rows] for column in whole], locate, rows.start)


def typed_piece(source: Source, table: Table, columns: list[Any], locate: Locate, first: int) -> Piece:
    source.need(100 * len(columns[0]) + 8 * sum(column.nbytes for column in columns if cells.is_text(column)))
    return Piece(replace(source, notes=[]), table, columns, lambda row: locate(first + row))


def _plain_columns(piece: Piece) -> list[Any]:
    source, table, columns, locate = piece
    if not len(columns[0]):
        return []
    plain = read_id_columns(source, table, {"source": columns[0], "target": columns[1]}, locate)
    if not isinstance(plain[0], np.ndarray):
        raise NotPlainError(InputError(f"Its ids are not all integers, at or after {locate(0)}."))
    for weights in columns[2:]:
        plain.append(cells.read_numbers(source, weights, "weight", locate, table.delimiter))
        if cells.is_text(weights) and not _has_one_reading(source, weights, table.delimiter):
            raise NotPlainError(InputError("Its weights are not plain numbers; --decimal may settle that."))
    if source.notes:
        raise NotPlainError(InputError(source.notes[0]))
    return plain


def _has_one_reading(source: Source, weights: Any, delimiter: str | None) -> bool:
    if source.options.decimal:
        return cells.is_number(weights[0].as_py())
    try:
        weights.cast(pa.int64() if delimiter == ";" else pa.float64())
    except pa.ArrowInvalid:
        return False
    return True
