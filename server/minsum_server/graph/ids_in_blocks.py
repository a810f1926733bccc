"""Numbers integer ids as index_ids does, but a block of rows at a time."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from minsum_server.compute.arrays import Indices, Integers
from minsum_server.compute.kernels import inline, kernel
from minsum_server.costs import memory
from minsum_server.graph.spool import Spool, Spooling
from minsum_server.progress import Reserve

Words = np.typing.NDArray[np.uint64]
Numbering = tuple[Integers, Callable[[Integers], Indices]]  # the distinct ids, ascending, and the index of any of them


def number_ids(columns: Sequence[Integers], spooling: Spooling, reserve: Reserve) -> Numbering:
    def blocks() -> Iterator[Integers]:
        return (column[rows] for column in columns for rows in spooling.blocks(len(column)))

    ranges = [(int(block.min()), int(block.max())) for block in blocks()]
    low, high = min(first for first, _ in ranges), max(last for _, last in ranges)
    if high - low > 4 * sum(map(len, columns)):
        return _number_by_sorting(blocks(), reserve)
    reserve((high - low) // 4)
    present = np.zeros((high - low) // 64 + 1, np.uint64)  # a bit for each id in the range
    for block in blocks():
        _mark(block, low, present)
    before = np.cumsum(np.bitwise_count(present), dtype=np.int64) - np.bitwise_count(present)
    ids, words = Spool(spooling, np.int64), spooling.block // 64
    for first in range(0, len(present), words):
        bits = np.unpackbits(present[first : first + words].astype("<u8").view(np.uint8), bitorder="little")
        ids.append(np.flatnonzero(bits) + (low + 64 * first))

    def index(block: Integers) -> Indices:
        indices = np.empty(len(block), np.uint32)
        _count_lower(block, low, present, before, indices)
        return indices

    return ids.mapped(), index


def _number_by_sorting(blocks: Iterator[Integers], reserve: Reserve) -> Numbering:
    """For ids that are too sparse for a bitmap."""
    runs = [np.empty(0, np.int64)]
    for block in blocks:
        runs.append(_distinct([block]))
        if 2 * (held := sum(map(len, runs))) > 3 * len(runs[0]):  # merging only now and then keeps the work n log n
            reserve(memory.MERGING_IDS(held))
            runs = [_distinct(runs)]
    reserve(memory.MERGING_IDS(sum(map(len, runs))))
    ids = _distinct(runs)

    def index(block: Integers) -> Indices:
        indices, ascending = np.empty(len(block), np.uint32), np.argsort(block)  # which suits the cache
        indices[ascending] = np.searchsorted(ids, block[ascending])
        return indices

    return ids, index


def _distinct(runs: list[Integers]) -> Integers:
    """This empties the list."""
    ids = np.concatenate(runs)
    runs.clear()
    ids.sort()
    return np.asarray(ids[np.append(True, ids[1:] != ids[:-1])])


@inline
def _count_bits(word: np.uint64) -> np.uint64:
    word = word - (word >> np.uint64(1) & np.uint64(0x5555555555555555))
    word = (word & np.uint64(0x3333333333333333)) + (word >> np.uint64(2) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return word * np.uint64(0x0101010101010101) >> np.uint64(56)


@kernel
def _mark(ids: Integers, low: int, present: Words) -> None:
    for row in range(len(ids)):
        present[(ids[row] - low) >> 6] |= np.uint64(1) << np.uint64((ids[row] - low) & 63)


@kernel
def _count_lower(ids: Integers, low: int, present: Words, before: Integers, out: Indices) -> None:
    for row in range(len(ids)):
        word, bit = (ids[row] - low) >> 6, np.uint64((ids[row] - low) & 63)
        out[row] = before[word] + np.int64(_count_bits(present[word] & ((np.uint64(1) << bit) - np.uint64(1))))
