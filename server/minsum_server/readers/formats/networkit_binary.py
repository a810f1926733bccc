"""NetworKit's binary format."""

import math
import struct

from minsum_server.graph import Graph
from minsum_server.readers.formats.through_networkit import load
from minsum_server.readers.source import Source

_HEADER = struct.Struct("<8s9Q")  # magic, checksum, features, nodes, chunks, and the offsets of five sections


def read(source: Source) -> Graph:
    data = source.data
    magic, _, _, nodes, chunks, *offsets = _HEADER.unpack(data[: _HEADER.size].ljust(_HEADER.size, b"\xff"))
    count_at = offsets[1] + 8 * (chunks - 1)  # the lists begin with their chunks' offsets and then their total length
    if nodes and (not 0 < chunks <= nodes <= len(data) or max(*offsets, count_at + 8) > len(data)):
        raise source.error(f"its header does not fit its {len(data):,} bytes. Was it cut short?")
    edges = struct.unpack_from("<Q", data, count_at)[0] if nodes else 0
    if edges > len(data):
        raise source.error(f"its header claims {edges:,} edges, more than its {len(data):,} bytes can hold.")
    flags = data[offsets[0] : offsets[0] + nodes]
    if magic < b"nkbg004" and 1 in flags:  # then 1 marks a node that exists, but the reader takes it for deleted
        inverted = flags.translate(bytes.maketrans(b"\0\1", b"\1\0"))
        data = magic.replace(b"3", b"4") + data[8 : offsets[0]] + inverted + data[offsets[0] + nodes :]
    # The reader runs past the end of a file that was cut short. Let it find values there that cannot add up.
    graph = load(source, "NetworkitBinaryReader", nodes, edges, data + b"\xff" * 4096)
    total = float(graph.weights.sum())
    if math.isfinite(total) and not math.isclose(graph.total, total, rel_tol=1e-9):
        raise source.error("its two copies of the weights disagree. It is damaged, or was cut short.")
    return source.graph(
        graph.sources, graph.targets, graph.weights, lambda edge: f"{source.name}, edge {edge}", graph.nodes
    )
