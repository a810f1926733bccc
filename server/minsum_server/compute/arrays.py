"""The array types of the numerical packages.

Kernels are compiled once per argument type, so every array that reaches one is C-contiguous, writable and of exactly
these element types. Indices are unsigned because Numba then omits its check for negative ones.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

FLOAT_BYTES = np.dtype(np.float64).itemsize
NONE = np.uint32(0xFFFFFFFF)  # in Indices: no node, no edge


def sum_at(places: Indices | Integers, values: Floats, size: int) -> Floats:
    return np.bincount(places, values, size).astype(np.float64, copy=False)
