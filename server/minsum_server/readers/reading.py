"""The doors to the readers: a file, a table in memory, and edges with attributes."""

import importlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from minsum_server.errors import InputError
from minsum_server.graph import Graph, IdArray
from minsum_server.graph.doubts import with_doubts
from minsum_server.progress import Monitor, Reserve, unmonitored
from minsum_server.readers.identify import identify
from minsum_server.readers.shorts import with_shorts
from minsum_server.readers.source import ReadOptions, Source, within_machine

_DEFAULTS = ReadOptions()
# The options that only some formats have.
_CHOICES = ("header", "source_column", "target_column", "weight_column", "sheet", "neighbours", "average_of")
_OF_FILES = ("format", "encoding", "header", "sheet", "neighbours", "average_of")


def read_graph(
    path: Path,
    options: ReadOptions = _DEFAULTS,
    *,
    name: str | None = None,
    reserve: Reserve = within_machine,
    monitor: Monitor = unmonitored,
) -> Graph:
    """Read a graph in any format. name stands for the path in messages, and hints at the format."""
    source = Source(name or str(path), options, reserve, monitor)
    with notes_on_errors(source):
        kind = identify(source.load(path))
        source.refuse_options(f"the {kind.name} format", *(name for name in _CHOICES if name not in kind.options))
        graph = importlib.import_module(f"{__package__}.{kind.module}").read(source)
        return with_doubts(with_shorts(source, graph))


def read_table(table: Any, options: ReadOptions, reserve: Reserve, monitor: Monitor) -> Graph:
    """Read an Arrow table with a row for each edge."""
    from minsum_server.readers.tables.arrow import ArrowTable
    from minsum_server.readers.tables.edge_table import graph_of

    source = Source("The table", options, reserve, monitor)
    source.refuse_options("a table in memory", *_OF_FILES)
    with notes_on_errors(source):
        return with_shorts(source, graph_of(source, ArrowTable(table)))


def read_attributed_edges(
    nodes: IdArray,
    ends: Sequence[IdArray],
    attributes: Any,
    options: ReadOptions,
    reserve: Reserve,
    monitor: Monitor,
) -> Graph:
    """Read edges whose attributes are the columns of an Arrow table, with nulls where an edge lacks one."""
    from minsum_server.readers.rules.attributes import Attribute, read_weights

    source = Source("The edges", options, reserve, monitor)
    source.refuse_options("a graph in memory", *_OF_FILES, "source_column", "target_column")
    locate = "Edge {} (counting from 0)".format
    with notes_on_errors(source):
        named = [Attribute.of(*column) for column in zip(attributes.column_names, attributes.columns, strict=True)]
        values, meaning = read_weights(source, named, locate) if len(ends[0]) else (None, None)
        return with_shorts(source, source.graph(ends[0], ends[1], values, locate, nodes, meaning))


@contextmanager
def notes_on_errors(source: Source) -> Iterator[None]:
    """What was guessed so far may be the real cause of a failure, so the error tells that too."""
    try:
        yield
    except InputError as error:
        error.args = ("\nnote: ".join([str(error), *source.notes]),)
        raise
