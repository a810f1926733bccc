"""NetworKit's binary format."""

import math
import re
import struct
from importlib.metadata import version

import numpy as np

from minsum_server.compute.arrays import Flags
from minsum_server.graph import Graph
from minsum_server.readers.formats.through_networkit import Loaded, NotReadError, load
from minsum_server.readers.source import Source

_HEADER = struct.Struct("<8s9Q")  # magic, checksum, features, nodes, chunks, and the offsets of five sections
_VERSION_2, _VERSION_3, _VERSION_4 = b"nkbg002\0", b"nkbg003\0", b"nkbg004\0"


def read(source: Source) -> Graph:
    data = source.data
    magic, _, _, nodes, chunks, *offsets = _HEADER.unpack(data[: _HEADER.size].ljust(_HEADER.size, b"\xff"))
    if magic not in (_VERSION_2, _VERSION_3, _VERSION_4):
        raise source.error("only versions 2 to 4 of NetworKit's binary format can be read. Export a table.")
    count_at = offsets[1] + 8 * (chunks - 1)  # the lists begin with their chunks' offsets and then their total length
    if nodes and (not 0 < chunks <= nodes or max(*offsets, offsets[0] + nodes, count_at + 8) > len(data)):
        raise source.error(f"its header does not fit its {len(data):,} bytes. Was it cut short?")
    count = struct.unpack_from("<Q", data, count_at)[0] if nodes else 0
    if count > len(data):
        raise source.error(f"its header claims {count:,} edges, more than its {len(data):,} bytes can hold.")
    flags = slice(offsets[0], offsets[0] + nodes) if nodes else slice(len(data), len(data))
    exists = _existing_nodes(magic, data[flags])
    try:
        loaded = load(source, "NetworkitBinaryReader", _for_any_reader(data, flags), nodes, count, weighted=True)
    except NotReadError as error:
        raise source.error(str(error)) from None
    _check(source, loaded, exists)
    return source.graph(*loaded.edges, lambda edge: f"{source.name}, edge {edge}", np.flatnonzero(exists))


def _existing_nodes(magic: bytes, flags: bytes) -> Flags:
    """A node's flag is set if it was deleted. Before version 4 of the format, it was set if the node existed."""
    is_set: Flags = (np.frombuffer(flags, np.uint8) & 1).astype(np.bool_)
    return is_set if magic != _VERSION_4 and is_set.any() else ~is_set


def _for_any_reader(data: bytes, flags: slice) -> bytes:
    """The file with no node deleted, and under a version that the installed NetworKit knows.

    Versions 3 and 4 differ only in the meaning of the flags. NetworKit 11.2 knows the older meaning, and 11.3 takes the
    newer one for files of every version.
    """
    release = [int(number) for number in re.findall(r"\d+", version("networkit"))]
    exists = b"\0" if release >= [11, 3] else b"\1"
    magic = data[:8].replace(_VERSION_4, _VERSION_3)
    # The reader runs past the end of a file that was cut short. Let it find values there that cannot add up.
    padding, view = b"\xff" * 4096, memoryview(data)
    return b"".join([magic, view[8 : flags.start], exists * (flags.stop - flags.start), view[flags.stop :], padding])


def _check(source: Source, loaded: Loaded, exists: Flags) -> None:
    edges, copies = loaded
    if not loaded.copies_agree(in_weight=False):
        raise source.error("its two copies of the edges disagree. It is damaged, or was cut short.")
    if not (exists.all() or (exists[edges.sources] & exists[edges.targets]).all()):
        raise source.error("it is damaged: an edge ends at a node that is marked as deleted.")
    if edges.weights is not None and copies.weights is not None:
        # In a sound file the copies can differ by rounding, if an algorithm summed each of them apart.
        with np.errstate(all="ignore"):
            total, other = float(edges.weights.sum()), float(copies.weights.sum())
        if math.isfinite(total) and not math.isclose(total, other, rel_tol=2e-9):  # else building names the weight
            raise source.error("its two copies of the weights disagree. It is damaged, or was cut short.")
