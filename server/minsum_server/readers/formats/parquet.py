"""Parquet tables."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from minsum_server.graph import Graph
from minsum_server.readers.source import Source
from minsum_server.readers.tables.arrow import sample_of
from minsum_server.readers.tables.cells import Locate
from minsum_server.readers.tables.edge_table import graph_of


def read(source: Source) -> Graph:
    return graph_of(source, ParquetTable(source))


class ParquetTable:
    delimiter: str | None = None
    typed = True

    def __init__(self, source: Source) -> None:
        source.refuse_options("Parquet", "header")
        self._source = source
        with self._reporting():
            self._file = pyarrow.parquet.ParquetFile(pa.BufferReader(source.data), page_checksum_verification=True)
            metadata = self._file.metadata
            size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
            source.check_size(size, len(source.data))
            source.need(2 * size, edges=metadata.num_rows)
            self.names: list[str] | None = list(self._file.schema_arrow.names)
            self.width = len(self.names)
            first = next(self._file.iter_batches(100), None)
            self.sample = sample_of(first) if first else []

    def read(self, columns: Sequence[int]) -> tuple[list[Any], Locate]:
        names = [self._file.schema_arrow.names[column] for column in columns]
        with self._reporting():
            table = self._file.read(names)
            table.validate(full=True)
            arrays = [table[name] for name in names]
            arrays = [
                array.cast(array.type.value_type) if pa.types.is_dictionary(array.type) else array for array in arrays
            ]
        return arrays, lambda row: f"{self._source.name}, row {row + 1}"

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeError, KeyError, OverflowError) as error:
            raise self._source.error(f"this is not a sound Parquet file ({error}).") from None
