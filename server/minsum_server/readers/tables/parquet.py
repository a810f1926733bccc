"""Parquet tables."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from minsum_server.costs import memory
from minsum_server.graph import Graph
from minsum_server.readers.rules.cells import Locate
from minsum_server.readers.source import Source
from minsum_server.readers.tables.arrow import sample_of
from minsum_server.readers.tables.edge_table import graph_of
from minsum_server.readers.tables.pieces import Piece, PiecewiseTable, typed_piece

_BUFFER_BYTES = 1 << 20


def read(source: Source) -> Graph:
    return graph_of(source, ParquetTable(source))


class ParquetTable:
    delimiter: str | None = None
    typed = True

    def __init__(self, source: Source, path: Path | None = None) -> None:
        """With a path, only a few pages of the file are in memory at a time."""
        source.refuse_options("Parquet", "header")
        self._source = source
        with self._reporting():
            self._file = pyarrow.parquet.ParquetFile(
                pa.OSFile(os.fsencode(path)) if path else pa.BufferReader(source.data),
                buffer_size=_BUFFER_BYTES if path else 0,
                pre_buffer=False,
                page_checksum_verification=True,
            )
            metadata = self._file.metadata
            size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
            source.check_size(size, path.stat().st_size if path else len(source.data))
            self.rows: int = metadata.num_rows
            if not path:
                source.need(edges=self.rows)
            self.names: list[str] | None = list(self._file.schema_arrow.names)
            self.width = len(self.names)
            first = next(self._file.iter_batches(100), None)
            self.sample = sample_of(first) if first else []

    def read(self, columns: Sequence[int]) -> tuple[list[Any], Locate]:
        names = [self._file.schema_arrow.names[column] for column in columns]
        with self._reporting():
            self._source.need(memory.COPYING(self._decoded_bytes(names)))
            arrays = _plain_columns(self._file.read(names), names)
        self._source.hold(sum(array.nbytes for array in arrays))
        return arrays, self.locate

    def batches(self, columns: Sequence[int], rows: int) -> Iterator[list[Any]]:
        names = [self._file.schema_arrow.names[column] for column in columns]
        with self._reporting():
            for batch in self._file.iter_batches(rows, columns=names, use_threads=False):
                yield _plain_columns(batch, names)

    def locate(self, row: int) -> str:
        return f"{self._source.name}, row {row + 1}"

    def _decoded_bytes(self, names: list[str]) -> int:
        """A column may be stored as a dictionary, so the first rows have a say in how long its cells are."""
        metadata, first = self._file.metadata, next(self._file.iter_batches(100, columns=names), None)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        chunks = (group.column(place) for group in groups for place in range(group.num_columns))
        stored = sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema in names)
        sampled = sum(array.nbytes for array in _plain_columns(first, names)) * self.rows // len(first) if first else 0
        return int(max(stored, sampled))

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeError, KeyError, OverflowError) as error:
            raise self._source.error(f"this is not a sound Parquet file ({error}).") from None


class ParquetPieces(PiecewiseTable):
    def __init__(self, source: Source, path: Path) -> None:
        self._table = ParquetTable(source, path)
        self.rows = self._table.rows
        super().__init__(source, self._table)

    def pieces(self, columns: Sequence[int]) -> Iterator[Piece]:
        assert self._source.spooling
        first = 0
        for batch in self._table.batches(columns, self._source.spooling.block):
            yield typed_piece(self._source, self._table, batch, self._table.locate, first)
            first += len(batch[0])


def _plain_columns(table: Any, names: list[str]) -> list[Any]:
    table.validate(full=True)
    arrays = [table[name] for name in names]
    return [array.cast(array.type.value_type) if pa.types.is_dictionary(array.type) else array for array in arrays]
