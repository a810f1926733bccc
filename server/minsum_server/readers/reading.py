"""The doors to the readers: a file, a table in memory, and edges with attributes."""

import importlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from minsum_server.errors import BusyError, InputError, LimitError
from minsum_server.graph import Graph, IdArray
from minsum_server.graph.build import rows_bytes
from minsum_server.graph.doubts import with_doubts
from minsum_server.graph.given_ids import GivenIds
from minsum_server.graph.spool import Spooling
from minsum_server.progress import Monitor, Reserve, unmonitored
from minsum_server.readers.identify import check_format, identify
from minsum_server.readers.kinds import OF_RASTERS, Kind
from minsum_server.readers.shorts import with_shorts
from minsum_server.readers.source import NodeAttributes, NotPlainError, ReadOptions, SentFile, Source, within_machine

_DEFAULTS = ReadOptions()
_NO_ATTRIBUTES = NodeAttributes()
# The options that only some formats have.
_CHOICES = ("header", "source_column", "target_column", "weight_column", "edge_id_column", "sheet", *OF_RASTERS)
_OF_FILES = ("format", "encoding", "header", "sheet", *OF_RASTERS)


def read_graph(
    path: Path,
    options: ReadOptions = _DEFAULTS,
    *,
    name: str | None = None,
    reserve: Reserve = within_machine,
    monitor: Monitor = unmonitored,
    spooling: Spooling | None = None,
    side_files: Sequence[SentFile] = (),
) -> Graph:
    """Read a graph in any format. name stands for the path in messages, and hints at the format.

    With spooling, a large edge list or Parquet file with integer ids is read in bounded memory.
    """

    def refuse_options(source: Source, kind: Kind) -> None:
        source.refuse_options(f"the {kind.name} format", *(name for name in _CHOICES if name not in kind.options))

    def in_pieces(source: Source) -> Graph | None:
        from minsum_server.readers.large import open_large
        from minsum_server.readers.tables.edge_table import graph_of

        if not (opened := open_large(source, path)):
            return None
        refuse_options(source, opened[0])
        return graph_of(source, opened[1])

    def whole(source: Source) -> Graph:
        kind = identify(source.load(path))
        refuse_options(source, kind)
        graph: Graph = importlib.import_module(f"{__package__}.{kind.module}").read(source)
        return graph

    source = Source(name or str(path), options, reserve, monitor, side_files=side_files)
    check_format(source.name, options)
    return with_doubts(_read(source, spooling, in_pieces, whole), reserve)


def read_table(
    table: Any, options: ReadOptions, reserve: Reserve, monitor: Monitor, spooling: Spooling | None = None
) -> Graph:
    """Read an Arrow table with a row for each edge. With spooling, the table is mapped from a file.

    The caller reserves for the table itself.
    """
    from minsum_server.readers.rules.edge_ids import check_stands_for_ids
    from minsum_server.readers.tables.arrow import ArrowTable
    from minsum_server.readers.tables.edge_table import graph_of
    from minsum_server.readers.tables.pieces import ArrowPieces

    def in_pieces(source: Source) -> Graph:
        return graph_of(source, ArrowPieces(source, ArrowTable(table)))

    def whole(source: Source) -> Graph:
        source.need(edges=table.num_rows)  # a lower bound, for an early refusal
        return graph_of(source, ArrowTable(table))

    source = Source("The table", options, reserve, monitor)
    source.refuse_options("a table in memory", *_OF_FILES)
    check_stands_for_ids(source, table)
    return _read(source, spooling, in_pieces, whole)


def _read(
    source: Source,
    spooling: Spooling | None,
    in_pieces: Callable[[Source], Graph | None],
    whole: Callable[[Source], Graph],
) -> Graph:
    obstacle = None
    if spooling:
        trial = replace(source, notes=[], spooling=spooling)
        try:
            with notes_on_errors(trial):
                if graph := in_pieces(trial):
                    return with_shorts(trial, graph)
        except NotPlainError as error:
            obstacle = str(error.reason), error.is_fault
        del trial
    with notes_on_errors(source):
        try:
            return with_shorts(source, whole(source))
        except LimitError as error:
            if obstacle is None or isinstance(error, BusyError):
                raise
            reason, is_fault = obstacle
            if is_fault:
                raise InputError(reason) from None
            raise LimitError(f"{error} It has to be read whole. {reason}") from None


def read_attributed_edges(
    nodes: IdArray,
    ends: Sequence[IdArray],
    attributes: Any,
    options: ReadOptions,
    reserve: Reserve,
    monitor: Monitor,
    node_attributes: NodeAttributes = _NO_ATTRIBUTES,
    keys: IdArray | None = None,
) -> Graph:
    """Read edges whose attributes are the columns of an Arrow table, with nulls where an edge lacks one.

    keys are those of a multigraph. They are the edges' ids unless the options name an attribute.
    """
    from minsum_server.readers.rules import unused
    from minsum_server.readers.rules.attributes import Attribute, Weighting, read_weights
    from minsum_server.readers.rules.edge_ids import check_stands_for_ids, take_edge_ids

    source = Source("The edges", options, reserve, monitor)
    source.refuse_options("a graph in memory", *_OF_FILES, "source_column", "target_column")
    locate = "Edge {} (counting from 0)".format
    source.need(rows_bytes(nodes, *ends, keys) + attributes.nbytes, edges=len(ends[0]))
    check_stands_for_ids(source, attributes)
    with notes_on_errors(source):
        named = [Attribute.of(*column) for column in zip(attributes.column_names, attributes.columns, strict=True)]
        edge_ids, others = take_edge_ids(source, named, len(ends[0]), locate, typed=True)
        if edge_ids is None and keys is not None:
            edge_ids = GivenIds(keys, are_keys=True)
        values, meaning, in_service = read_weights(source, others, locate) if len(ends[0]) else Weighting()
        unused.node_attributes(source, *node_attributes)
        graph = source.graph(ends[0], ends[1], values, locate, nodes, meaning, in_service, edge_ids=edge_ids)
        return with_shorts(source, graph)


@contextmanager
def notes_on_errors(source: Source) -> Iterator[None]:
    """What was guessed so far may be the real cause of a failure, so the error tells that too."""
    try:
        yield
    except InputError as error:
        error.args = ("\nnote: ".join([str(error), *source.notes]),)
        raise
