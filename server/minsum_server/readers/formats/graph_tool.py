"""graph-tool's binary format: a list of neighbours for each node, and then the properties.

NetworKit reads the lists. It skips the properties and drops parallel edges, so a file with weights or with such edges
is decoded here.
"""

import struct
from contextlib import suppress
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pyarrow as pa

from minsum_server.compute.arrays import Integers
from minsum_server.costs import memory
from minsum_server.graph import Graph
from minsum_server.readers.formats.through_networkit import NotReadError, load
from minsum_server.readers.rules import unused
from minsum_server.readers.rules.attributes import Attribute, read_weights
from minsum_server.readers.rules.edge_ids import take_edge_ids
from minsum_server.readers.source import Source

_SCALARS = ["u1", "i2", "i4", "i8", "f8", "V16"]  # by type code; then a string, vectors of all seven, and a pickle
_DOUBLE, _STRING, _STRINGS = 4, 6, 13
_CUT_SHORT = "it ends before its content does. Was it cut short?"


class _Lists(NamedTuple):
    """The neighbour lists, not yet decoded. Each is a count of 8 bytes, and then that many nodes."""

    words: np.typing.NDArray[np.generic]  # all of the lists, in words of a node's size
    degrees: Integers


class _Cursor:
    def __init__(self, source: Source) -> None:
        self._source, self._position = source, 8
        if source.data[6:8] not in (b"\1\0", b"\1\1"):
            raise source.error("only version 1 of graph-tool's format can be read.")
        self._order = ">" if source.data[7] else "<"

    def take(self, size: int) -> bytes:
        self._position += size
        if self._position > len(self._source.data):
            raise self._source.error(_CUT_SHORT)
        return self._source.data[self._position - size : self._position]

    def count(self) -> int:
        return int.from_bytes(self.take(8), "big" if self._order == ">" else "little")

    def array(self, data: bytes, kind: str) -> np.typing.NDArray[np.generic]:
        return np.frombuffer(data, self._order + kind)

    def at_end(self) -> bool:
        return self._position == len(self._source.data)

    def lists(self, nodes: int) -> _Lists:
        """Step over the lists, from count to count."""
        size = next(size for size in (1, 2, 4, 8) if nodes < 256**size)
        data, end, degrees = self._source.data, self._position, []
        count_at = struct.Struct(self._order + "Q").unpack_from
        try:
            for _ in range(nodes):
                (degree,) = count_at(data, end)
                degrees.append(degree)
                end += 8 + size * degree
        except (struct.error, OverflowError):
            raise self._source.error(_CUT_SHORT) from None
        return _Lists(self.array(self.take(end - self._position), f"u{size}"), np.array(degrees, np.int64))

    def ids(self, code: int, count: int) -> Any:
        """As values, but with text too, and with integers that are not rounded."""
        if code == _STRING:
            self._source.hold(memory.GRAPH_TOOL_TEXTS(len(self._source.data), count))
            try:
                return [self.take(self.count()).decode() for _ in range(count)]
            except UnicodeDecodeError:
                raise self._source.error("the edges' ids are not UTF-8.") from None
        return self.values(code, count, np.int64 if code < _DOUBLE else np.float64)

    def values(self, code: int, count: int, dtype: type = np.float64) -> Any:
        """One property's values, if they are numbers that NumPy has; else None."""
        if code < _STRING:
            data = self.take(count * np.dtype(_SCALARS[code]).itemsize)
            return self.array(data, _SCALARS[code]).astype(dtype) if code <= _DOUBLE else None
        if code > _STRINGS + 1:
            raise self._source.error(f"a property has the unknown type {code}.")
        item = np.dtype(_SCALARS[code - 7]).itemsize if _STRING < code < _STRINGS else 1
        for _ in range(count):
            for _ in range(self.count() if code == _STRINGS else 1):
                self.take(item * self.count())
        return None


def read(source: Source) -> Graph:
    cursor = _Cursor(source)
    comment, directed, nodes = cursor.take(cursor.count()), cursor.take(1) == b"\1", cursor.count()
    source.need(nodes=nodes)
    source.hold(memory.GRAPH_TOOL(len(source.data), nodes))
    lists = cursor.lists(nodes)
    # NetworKit's writer leaves no comment, and stops after the lists. graph-tool always writes a comment.
    has_properties = bool(comment) or not cursor.at_end()
    edges = int(lists.degrees.sum())
    of_nodes, of_edges = (
        _properties(cursor, nodes, edges, source.options.edge_id_column) if has_properties else ([], {})
    )

    def locate(edge: int) -> str:
        return f"{source.name}, edge {edge}"

    attributes = [_attribute(source, name, values) for name, values in of_edges.items()]
    edge_ids, others = take_edge_ids(source, attributes, edges, locate, typed=True)
    weights, meaning, in_service = read_weights(source, others, locate)
    unused.node_attributes(source, of_nodes, are_numbered=True, can_choose=False)
    if weights is None and in_service is None and edge_ids is None:
        sources, targets = _unweighted_edges(source, lists, directed)
    else:
        sources, targets = _decode(source, lists)
    return source.graph(sources, targets, weights, locate, np.arange(nodes), meaning, in_service, edge_ids=edge_ids)


def _properties(cursor: _Cursor, nodes: int, edges: int, id_name: str | None) -> tuple[list[str], dict[str, Any]]:
    """The names of the nodes' properties, and the edges' properties."""
    of_nodes, of_edges = [], {}
    for _ in range(cursor.count()):
        kind, name = cursor.take(1)[0], cursor.take(cursor.count()).decode(errors="replace")
        read_values = cursor.ids if kind == 2 and name == id_name else cursor.values
        values = read_values(cursor.take(1)[0], (1, nodes, edges)[min(kind, 2)])
        if kind == 1:
            of_nodes.append(name)
        elif kind == 2:
            of_edges[name] = values
    return of_nodes, of_edges


def _attribute(source: Source, name: str, values: Any) -> Attribute:
    def refuse() -> NoReturn:
        raise source.error(f"the edge property {name!r} does not hold integers or doubles.")

    return Attribute(name, ["<text>"], refuse) if values is None else Attribute.of(name, pa.array(values))


def _unweighted_edges(source: Source, lists: _Lists, directed: bool) -> tuple[Integers, Integers]:
    """In NetworKit's order, whoever reads them: an undirected edge is listed at its lower end."""
    nodes, edges = len(lists.degrees), int(lists.degrees.sum())
    with suppress(NotReadError):  # decoding keeps the parallel edges, or names the damage
        return load(source, "GraphToolBinaryReader", source.data, nodes, edges, weighted=False).edges[:2]
    sources, targets = _decode(source, lists)
    if directed:
        return sources, targets
    lower, higher = np.minimum(sources, targets), np.maximum(sources, targets)
    order = np.argsort(lower, kind="stable")
    return lower[order], higher[order]


def _decode(source: Source, lists: _Lists) -> tuple[Integers, Integers]:
    """The edges in the file's order, which is that of their properties."""
    nodes, words_a_count = len(lists.degrees), 8 // lists.words.itemsize
    source.need(nodes=nodes, edges=int(lists.degrees.sum()))
    sources = np.repeat(np.arange(nodes), lists.degrees)
    targets = lists.words[np.arange(len(sources)) + words_a_count * (sources + 1)].astype(np.int64)
    if len(targets) and not 0 <= targets.min() <= targets.max() < nodes:
        raise source.error(f"it is damaged: an edge leads to node {targets.max()}, of {nodes:,}.")
    return sources, targets
