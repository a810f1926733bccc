"""Gathers the chunks of an upload that is not a file: edges, edges with attributes, or a table."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from minsum.v1 import minsum_pb2 as pb
from minsum_server.compute.arrays import FLOAT_BYTES, Floats
from minsum_server.costs import memory
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Duplicates, Graph, IdArray, Weights, build_graph
from minsum_server.graph.build import rows_bytes
from minsum_server.graph.build_on_disk import build_on_disk
from minsum_server.graph.ids import text_ids
from minsum_server.graph.spool import Spool, Spooling
from minsum_server.progress import Monitor, Reserve
from minsum_server.readers import ReadOptions, read_attributed_edges, read_table
from minsum_server.readers.shorts import with_shorts
from minsum_server.readers.source import NodeAttributes, Source
from minsum_server.service import wire
from minsum_server.service.limits import MAX_COLUMNS


class _Chunks:
    def __init__(self, options: ReadOptions, reserve: Reserve, spooling: Spooling | None = None) -> None:
        self.count = 0  # of edges
        self._options, self._reserve, self._spooling = options, reserve, spooling
        self._bytes = 0  # of the chunks that are in memory
        self._ids: dict[str, list[IdArray]] = {"nodes": [], "sources": [], "targets": []}
        self._batches: list[Any] = []
        self._schema: Any = None

    def _grow(self, size: int) -> None:
        self._bytes += size
        self._reserve(self._bytes)

    def _add_ids(self, edges: pb.Edges) -> int:
        """Returns the number of edges."""
        columns = {name: wire.read_ids(getattr(edges, name)) for name in self._ids}
        rows = len(columns["sources"])
        if len(columns["targets"]) != rows or len(edges.weights) not in (0, rows):
            raise InputError(
                f"The lengths differ after edge {self.count:,}: {rows:,} sources, "
                f"{len(columns['targets']):,} targets and {len(edges.weights):,} weights."
            )
        self._grow(rows_bytes(*columns.values()) + FLOAT_BYTES * len(edges.weights))
        for name, column in columns.items():
            if len(column):
                self._ids[name].append(column)
        return rows

    def _take_ids(self) -> list[IdArray]:
        """The nodes, the sources and the targets."""
        self._reserve(memory.COPYING(self._bytes))
        return [_join(self._ids.pop(name)) for name in list(self._ids)]

    def _add_columns(self, columns: Sequence[pb.Column], rows: int) -> None:
        import pyarrow as pa

        if len(columns) > MAX_COLUMNS:
            raise LimitError(f"There are {len(columns):,} columns or attributes; the limit is {MAX_COLUMNS:,}.")
        arrays = [_read_column(column, rows) for column in columns]
        fields = [
            pa.field(column.name[:200], array.type, metadata={"stands_for": column.stands_for[:80]})
            for column, array in zip(columns, arrays, strict=True)
        ]
        batch = pa.RecordBatch.from_arrays(arrays, schema=pa.schema(fields))
        self._schema = batch.schema if self._schema is None else self._schema
        if batch.schema != self._schema:
            raise InputError(f"The columns, or their types, change from edge {self.count:,} on.")
        self._grow(batch.nbytes)
        self._batches.append(batch)

    def take_table(self) -> Any:
        import pyarrow as pa

        batches, self._batches = self._batches, []
        return pa.Table.from_batches(batches) if batches else pa.table({})

    def _reserve_beside(self, held: int) -> Reserve:
        return lambda size: self._reserve(held + size)


class EdgeChunks(_Chunks):
    """Once there are many edges, and for as long as their ids are integers, they go to disk."""

    def __init__(self, options: ReadOptions, reserve: Reserve, spooling: Spooling | None = None) -> None:
        for name, value in vars(options).items():
            if value is not None and name not in ("weights", "duplicates", "allow_negative", "shorts"):
                raise InputError(f"The option {name} does not apply to edges that are given as arrays or as a list.")
        super().__init__(options, reserve, spooling)
        self._weights: list[Floats] = []
        self._is_weighted = False
        self._spools: dict[str, Spool] = {}

    def add(self, edges: pb.Edges) -> None:
        if any(ids.texts for ids in (edges.nodes, edges.sources, edges.targets)):
            self._stop_spooling()
        rows = self._add_ids(edges)
        if rows and self.count and bool(edges.weights) != self._is_weighted:
            raise InputError(f"Some chunks have weights and others none, from edge {self.count:,} on.")
        if edges.weights:
            self._weights.append(np.array(edges.weights, np.float64))
            self._is_weighted = True
        self.count += rows
        if self._spooling and self.count >= self._spooling.large:
            self._spool(self._spooling)

    def _lists(self) -> dict[str, list[Any]]:
        return {**self._ids, "weights": self._weights}

    def _spool(self, spooling: Spooling) -> None:
        for name, chunks in self._lists().items():
            if name not in self._spools:
                self._spools[name] = Spool(spooling, np.float64 if name == "weights" else np.int64)
            while chunks:
                self._spools[name].append(chunks.pop(0))
        self._bytes = 0

    def _stop_spooling(self) -> None:
        for name, spool in self._spools.items():
            self._lists()[name].append(spool.mapped())
        if self._spools:
            self._grow(8 * len(self._ids["nodes"][0]) + 50 * self.count)  # as text, which they will become
        self._spooling, self._spools = None, {}

    def build(self, monitor: Monitor) -> Graph:
        build: Callable[..., Graph]
        held = 0
        if self._spools and self._spooling:
            nodes, sources, targets, values = (spool.mapped() for spool in self._spools.values())
            build = partial(build_on_disk, spooling=self._spooling, reserve=self._reserve)
        else:
            nodes, sources, targets = self._take_ids()
            values, self._weights = np.concatenate([np.empty(0), *self._weights]), []
            held = rows_bytes(nodes, sources, targets, values)
            build = partial(build_graph, reserve=self._reserve_beside(held))
        graph = build(
            sources,
            targets,
            values if self._is_weighted else None,
            nodes=nodes,
            weights=self._options.weights or Weights.CONDUCTANCE,
            duplicates=self._options.duplicates or Duplicates.SUM,
            allow_negative=bool(self._options.allow_negative),
        )
        graph = replace(graph, allows_negative=bool(self._options.allow_negative))
        return with_shorts(Source("The edges", self._options, self._reserve_beside(held), monitor), graph)


class AttributedChunks(_Chunks):
    node_attributes = NodeAttributes()

    def __init__(self, options: ReadOptions, reserve: Reserve, spooling: Spooling | None = None) -> None:
        super().__init__(options, reserve, spooling)
        self._keys: list[IdArray] = []

    def add(self, chunk: pb.AttributedEdges) -> None:
        if chunk.edges.weights:
            raise InputError("Edges with attributes have their weights among those, and none of their own.")
        if rows := self._add_ids(chunk.edges):
            self._add_columns(chunk.attributes, rows)
        keys = wire.read_ids(chunk.keys)
        has_keys = bool(self._keys if self.count else len(keys))
        if len(keys) != rows * has_keys:
            raise InputError(f"Every edge must have one key, or none any. That fails from edge {self.count:,} on.")
        if len(keys):
            self._grow(keys.nbytes)
            self._keys.append(keys)
        self.count += rows

    def build(self, monitor: Monitor) -> Graph:
        nodes, *ends = self._take_ids()
        keys = _join(self._keys) if self._keys else None
        self._keys = []
        table = self.take_table()
        reserve = self._reserve_beside(table.nbytes)
        return read_attributed_edges(nodes, ends, table, self._options, reserve, monitor, self.node_attributes, keys)


class TableChunks(_Chunks):
    """Once there are many rows, they go to disk as an Arrow stream."""

    _stream: Spool | None = None

    def add(self, chunk: pb.Table) -> None:
        if rows := max((len(column.integers or column.numbers or column.texts) for column in chunk.columns), default=0):
            self._add_columns(chunk.columns, rows)
        self.count += rows
        if self._spooling and self.count >= self._spooling.large:
            messages = [self._schema, *self._batches] if self._stream is None else self._batches
            self._stream = self._stream or Spool(self._spooling, np.uint8)
            for message in messages:
                self._stream.append(np.frombuffer(message.serialize(), np.uint8))
            self._batches, self._bytes = [], 0

    def build(self, monitor: Monitor) -> Graph:
        if self._stream is None:
            return read_table(self.take_table(), self._options, self._reserve_beside(self._bytes), monitor)
        import pyarrow as pa

        table = pa.ipc.open_stream(pa.py_buffer(self._stream.mapped())).read_all()
        return read_table(table, self._options, self._reserve, monitor, self._spooling)


# By the part of UploadGraphRequest that each gathers.
CHUNKS: dict[str, type[EdgeChunks | AttributedChunks | TableChunks]] = {
    "edges": EdgeChunks,
    "attributed_edges": AttributedChunks,
    "table": TableChunks,
}


def _read_column(column: pb.Column, rows: int) -> Any:
    import pyarrow as pa

    if sorted([len(column.integers), len(column.numbers), len(column.texts)]) != [0, 0, rows]:
        raise InputError(f"The column {column.name[:80]!r} must have {rows:,} entries of one type in this chunk.")
    missing_rows, missing = np.array(column.missing_rows, np.int64), np.zeros(rows, np.bool_)
    if ((missing_rows < 0) | (missing_rows >= rows)).any():
        raise InputError(f"The missing rows of the column {column.name[:80]!r} must lie between 0 and {rows - 1:,}.")
    missing[missing_rows] = True
    if column.texts:
        return pa.array(column.texts[:], pa.large_string(), mask=missing)
    values = np.array(column.integers, np.int64) if column.integers else np.array(column.numbers, np.float64)
    return pa.array(values, mask=missing)


def _join(chunks: list[IdArray]) -> IdArray:
    if all(isinstance(chunk, np.ndarray) for chunk in chunks):
        return np.concatenate([np.empty(0, np.int64), *chunks])
    import pyarrow as pa

    return pa.concat_arrays([text_ids(chunk) for chunk in chunks])
