"""graph-tool's binary format. NetworKit's reader skips the properties, so a file with weights is read here."""

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.graph import Graph
from minsum_server.readers.formats.through_networkit import load
from minsum_server.readers.source import Source
from minsum_server.readers.tables import headings

_SCALARS = ["u1", "i2", "i4", "i8", "f8", "V16"]  # by type code; then a string, vectors of all seven, and a pickle
_STRING, _STRINGS = 6, 13


class _Cursor:
    def __init__(self, source: Source) -> None:
        self._source, self._position = source, 8
        if source.data[6:8] not in (b"\1\0", b"\1\1"):
            raise source.error("only version 1 of graph-tool's format can be read.")
        self._order = ">" if source.data[7] else "<"

    def take(self, size: int) -> bytes:
        self._position += size
        if self._position > len(self._source.data):
            raise self._source.error("it ends before its content does. Was it cut short?")
        return self._source.data[self._position - size : self._position]

    def count(self) -> int:
        return int.from_bytes(self.take(8), "big" if self._order == ">" else "little")

    def array(self, data: bytes, kind: str) -> np.typing.NDArray[np.generic]:
        return np.frombuffer(data, self._order + kind)

    def values(self, code: int, count: int) -> Floats | None:
        """One property's values, if they are numbers that NumPy has."""
        if code < _STRING:
            data = self.take(count * np.dtype(_SCALARS[code]).itemsize)
            return self.array(data, _SCALARS[code]).astype(np.float64) if code < 5 else None
        if code > _STRINGS + 1:
            raise self._source.error(f"a property has the unknown type {code}.")
        item = np.dtype(_SCALARS[code - 7]).itemsize if _STRING < code < _STRINGS else 1
        for _ in range(count):
            for _ in range(self.count() if code == _STRINGS else 1):
                self.take(item * self.count())
        return None


def read(source: Source) -> Graph:
    cursor = _Cursor(source)
    cursor.take(cursor.count() + 1)  # a comment, and whether the graph is directed
    nodes = cursor.count()
    source.need(nodes=nodes)
    size = next(size for size in (1, 2, 4, 8) if nodes <= 256**size)
    lists = [cursor.take(size * cursor.count()) for _ in range(nodes)]
    sources = np.repeat(np.arange(nodes), [len(neighbours) // size for neighbours in lists])
    targets = cursor.array(b"".join(lists), f"u{size}").astype(np.int64)
    if len(targets) and not 0 <= targets.min() <= targets.max() < nodes:
        raise source.error(f"it is damaged: an edge leads to node {targets.max()}, of {nodes:,}.")
    properties: dict[str, Floats | None] = {}
    for _ in range(cursor.count()):
        kind, name = cursor.take(1)[0], cursor.take(cursor.count()).decode(errors="replace")
        values = cursor.values(cursor.take(1)[0], (1, nodes, len(targets))[min(kind, 2)])
        if kind == 2:
            properties[name] = values
    names = list(properties)
    numeric = [place for place, name in enumerate(names) if properties[name] is not None]
    chosen, meaning = headings.choose_weight(source, names, numeric)
    if chosen is None:
        _, sources, targets, weights, _ = load(source, "GraphToolBinaryReader", nodes, len(targets), source.data)
    elif (found := properties[names[chosen]]) is None:
        raise source.error(f"the edge property {names[chosen]!r} does not hold integers or doubles.")
    else:
        weights = found
    return source.graph(
        sources, targets, weights, lambda edge: f"{source.name}, edge {edge}", np.arange(nodes), meaning
    )
