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

from minsum_server.costs import memory
from minsum_server.errors import InputError, LimitError
from minsum_server.graph.spool import Spool
from minsum_server.readers.rules import cells
from minsum_server.readers.rules.attributes import Weighting
from minsum_server.readers.rules.cells import Locate
from minsum_server.readers.rules.states import read_live_weights
from minsum_server.readers.source import NotPlainError, Source
from minsum_server.readers.tables.edge_rows import EdgeColumns, EdgeRows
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

    def spool(self, chosen: EdgeColumns) -> EdgeRows:
        if chosen.edge_id is not None:
            raise NotPlainError(InputError("Its edges have ids of their own, which must all be compared."))
        spooling = self._source.spooling
        assert spooling
        spools = [Spool(spooling, dtype) for dtype in (np.int64, np.int64, np.float64, np.bool_)]
        first_rows = [0]
        try:
            for piece in self.pieces(chosen.places):
                plain = _plain_columns(piece, chosen)
                for spool, column in zip(spools, plain, strict=True):
                    spool.append(column)
                first_rows.append(first_rows[-1] + len(plain[0]))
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
            piece = next(islice(self.pieces(chosen.places), number, None))
            return chosen.split(piece.table, piece.columns, piece.locate).locate(row - first_rows[number])

        sources, targets, weights, in_service = (spool.mapped() for spool in spools)
        return EdgeRows(
            sources,
            targets,
            Weighting(weights if len(weights) else None, None, in_service if chosen.switch else None),
            locate,
        )


class ArrowPieces(PiecewiseTable):
    """Of a table that is mapped from a file."""

    def pieces(self, columns: Sequence[int]) -> Iterator[Piece]:
        whole, locate = self._head.read(columns)
        assert self._source.spooling
        for rows in self._source.spooling.blocks(len(whole[0])):
            yield typed_piece(self._source, self._head, [column[rows] for column in whole], locate, rows.start)


def typed_piece(source: Source, table: Table, columns: list[Any], locate: Locate, first: int) -> Piece:
    texts = sum(column.nbytes for column in columns if cells.is_text(column))
    source.need(memory.PIECE_OF_TABLE(len(columns[0]), texts))
    return Piece(replace(source, notes=[]), table, columns, lambda row: locate(first + row))


def _plain_columns(piece: Piece, chosen: EdgeColumns) -> list[Any]:
    """The sources, the targets, the weights and which rows are in service. What the table lacks is empty."""
    source, table = piece.source, piece.table
    ends, weights, _, in_service, locate = chosen.split(table, piece.columns, piece.locate)
    if not len(ends["source"]):
        return [[]] * 4
    ids = read_id_columns(source, table, ends, locate)
    if not isinstance(ids[0], np.ndarray):
        raise NotPlainError(InputError(f"Its ids are not all integers, at or after {locate(0)}."))
    values = np.empty(0)
    if weights is not None:
        values = read_live_weights(source, weights, in_service, locate, table.delimiter)
        live = weights if in_service is None else weights.filter(in_service)
        if cells.is_text(live) and len(live) and not _has_one_reading(source, live, table.delimiter):
            raise NotPlainError(InputError("Its weights are not plain numbers; --decimal may settle that."))
    if source.notes:
        raise NotPlainError(InputError(source.notes[0]))
    return [*ids, values, [] if in_service is None else in_service]


def _has_one_reading(source: Source, weights: Any, delimiter: str | None) -> bool:
    if source.options.decimal:
        return cells.is_number(weights[0].as_py())
    try:
        weights.cast(pa.int64() if delimiter == ";" else pa.float64())
    except pa.ArrowInvalid:
        return False
    return True
