"""Sorting that can be cancelled. NumPy takes several seconds to number 20 million keys, all in one call."""

from typing import Any

import numpy as np

from minsum_server.compute.arrays import Integers
from minsum_server.compute.cancellation import checkpoint
from minsum_server.costs import memory

_KEYS_A_PART = 600_000
_MOST_PARTS = 48  # since each costs a pass over all the keys
_SAMPLE = 10_000


def _part_count(keys: int) -> int:
    return min(keys // _KEYS_A_PART, _MOST_PARTS)


def numbering_bytes(count: int) -> int:
    """The peak memory of number_keys for so many keys of 8 bytes, with its results."""
    parts = _part_count(count)
    return memory.NUMBERING_AT_ONCE(count) if parts < 2 else memory.NUMBERING_IN_PARTS(count, count // parts)


def number_keys(keys: np.typing.NDArray[Any]) -> tuple[np.typing.NDArray[Any], Integers]:
    """The distinct keys in ascending order, and each key's place among them, as np.unique gives them.

    Many keys are cut into ranges of values, which also take less memory and suit the cache better than the whole.
    """
    parts = _part_count(len(keys))
    if parts < 2:
        return np.unique(keys, return_inverse=True)
    sample = np.sort(keys[np.random.default_rng(0).integers(len(keys), size=_SAMPLE)])
    distinct, places, count = [], np.empty(len(keys), np.int64), 0
    left = np.ones(len(keys), np.bool_)
    for highest in (*sample[np.arange(1, parts) * _SAMPLE // parts], keys.max()):
        checkpoint()
        rows = np.flatnonzero(left & (keys <= highest))
        values, inverse = np.unique(keys[rows], return_inverse=True)
        places[rows], left[rows] = count + inverse, False
        distinct.append(values)
        count += len(values)
    return np.concatenate(distinct), places
