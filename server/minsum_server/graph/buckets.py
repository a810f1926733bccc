"""Sorts the ends of edges into buckets of consecutive nodes on disk, so that each bucket can be worked on in memory."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import IO, Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats, Indices, Integers
from minsum_server.compute.cancellation import checkpoint
from minsum_server.compute.kernels import kernel
from minsum_server.costs import memory
from minsum_server.graph.spool import Spooling

# One end of an edge. A loop has only one.
END = np.dtype([("node", "u4"), ("other", "u4"), ("row", "u4"), ("is_target", "u4"), ("conductance", "f8")])
_GROUP_BITS = 18  # buckets are cut between this many groups of nodes, as a power of two


class Bucket(NamedTuple):
    first: int
    last: int
    ends: np.typing.NDArray[Any]  # at the nodes first:last, in the order of their rows


class Buckets:
    def __init__(self, file: IO[bytes], nodes: Integers, places: Integers) -> None:
        self._file, self._nodes, self._places = file, nodes, places
        self.largest = int((np.diff(places) + np.diff(nodes)).max())  # in ends and nodes

    def __iter__(self) -> Iterator[Bucket]:
        for (first, last), (start, end) in zip(pairwise(self._nodes.tolist()), pairwise(self._places), strict=True):
            checkpoint()
            ends = np.empty(end - start, END)
            self._file.seek(start * END.itemsize)
            self._file.readinto(ends.view(np.uint8).data)  # type: ignore[attr-defined]
            yield Bucket(first, last, ends)


def _group_shift(node_count: int) -> int:
    return max(0, node_count.bit_length() - _GROUP_BITS)


def cutting_bytes(node_count: int) -> int:
    """What it takes to cut the nodes into buckets."""
    return memory.CUTTING_BUCKETS(node_count >> _group_shift(node_count))


@contextmanager
def sorted_ends(
    node_count: int, source: Indices, target: Indices, conductance: Floats, spooling: Spooling
) -> Iterator[Buckets]:
    shift = _group_shift(node_count)
    groups = np.arange((node_count - 1 >> shift) + 1, dtype=np.uint32)
    counts = np.zeros(len(groups), np.int64)
    for rows in spooling.blocks(len(source)):
        _count(source[rows], target[rows], shift, groups, counts)
    # A group that is larger than a bucket, as that of a hub may be, ends its bucket.
    load = counts + (1 << shift)
    _, first_groups, bucket_of = np.unique((np.cumsum(load) - load) // spooling.block, True, True)
    places = np.append(0, np.cumsum(np.add.reduceat(counts, first_groups)))
    bucket_of, written = bucket_of.astype(np.uint32), places[:-1].copy()
    with tempfile.TemporaryFile(dir=spooling.folder) as file:
        for rows in spooling.blocks(len(source)):
            sizes = np.zeros(len(written), np.int64)
            _count(source[rows], target[rows], shift, bucket_of, sizes)
            free, ends = np.cumsum(sizes) - sizes, np.empty(sizes.sum(), END)
            _place(source[rows], target[rows], conductance[rows], rows.start, shift, bucket_of, free, ends)
            for bucket in np.flatnonzero(sizes).tolist():
                data = ends[free[bucket] - sizes[bucket] : free[bucket]].view(np.uint8)
                _write_at(file, data.data, int(written[bucket]) * END.itemsize)
            written += sizes
        yield Buckets(file, np.append(first_groups << shift, node_count), places)


def _write_at(file: IO[bytes], data: memoryview, offset: int) -> None:
    done = 0
    while done < len(data):
        done += os.pwrite(file.fileno(), data[done:], offset + done)


@kernel
def _count(source: Indices, target: Indices, shift: int, bucket_of: Indices, counts: Integers) -> None:
    for edge in range(len(source)):
        counts[bucket_of[source[edge] >> shift]] += 1
        counts[bucket_of[target[edge] >> shift]] += source[edge] != target[edge]


@kernel
def _place(
    source: Indices,
    target: Indices,
    conductance: Floats,
    first_row: int,
    shift: int,
    bucket_of: Indices,
    free: Integers,
    out: np.typing.NDArray[Any],
) -> None:
    for edge in range(len(source)):
        node, other = source[edge], target[edge]
        for is_target in range(1 + (node != other)):
            end = out[free[bucket_of[node >> shift]]]
            end["node"], end["other"], end["row"], end["is_target"] = node, other, first_row + edge, is_target
            end["conductance"] = conductance[edge]
            free[bucket_of[node >> shift]] += 1
            node, other = other, node
