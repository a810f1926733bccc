"""Counts distinct text ids roughly, and in no memory, so that the memory for numbering them is known beforehand.

This is HyperLogLog (Flajolet, Fusy, Gandouet and Meunier, 2007).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from minsum_server.compute.arrays import Integers
from minsum_server.compute.kernels import kernel

Bytes = np.typing.NDArray[np.uint8]

_REGISTER_BITS = 14
_MARGIN = 1.04  # five standard errors


def most_distinct(columns: Sequence[Any]) -> int:
    """Slightly more than the number of distinct values in some Arrow arrays of large strings. A low count is rough."""
    registers = np.zeros(1 << _REGISTER_BITS, np.uint8)
    for column in filter(len, columns):
        _, offsets, text = (memoryview(buffer or b"").toreadonly() for buffer in column.buffers())
        starts = np.frombuffer(offsets, np.int64, len(column) + 1, 8 * column.offset)
        _observe(starts, np.frombuffer(text, np.uint8), registers)
    return int(_MARGIN * 0.7213 * len(registers) ** 2 / np.exp2(-registers.astype(np.float64)).sum())


def warm_up() -> None:
    _observe(np.frombuffer(bytes(8), np.int64), np.frombuffer(b"", np.uint8), np.zeros(1, np.uint8))


@kernel
def _observe(starts: Integers, text: Bytes, registers: Bytes) -> None:
    """A text's hash picks a register, which keeps the longest run of zeros that the hashes' other bits have had."""
    for row in range(len(starts) - 1):
        bits = np.uint64(0xCBF29CE484222325)
        for place in range(starts[row], starts[row + 1]):  # FNV-1a
            bits = (bits ^ np.uint64(text[place])) * np.uint64(0x100000001B3)
        bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)  # the last step of SplitMix64
        bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        register = bits >> np.uint64(64 - _REGISTER_BITS)
        while registers[register] < 40 and not bits & (np.uint64(1) << np.uint64(registers[register])) - np.uint64(1):
            registers[register] += 1
