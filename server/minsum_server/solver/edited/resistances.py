"""The resistances among the changed pairs of nodes, on the graph that a set-up was built for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices
from minsum_server.compute.lanes import LANES
from minsum_server.compute.multivector import MultiVector
from minsum_server.graph.graph import pair_keys
from minsum_server.solver.edited.differences import Differences


class _Found(NamedTuple):
    keys: np.typing.NDArray[np.uint64]  # of the pairs, ascending
    matrix: Floats


class PairResistances:
    """UᵀL⁻¹U for the pairs U. A run of edits shares one of these, so that each solves only for its own new pairs."""

    def __init__(self) -> None:
        self._latest = _Found(np.empty(0, np.uint64), np.empty((0, 0)))

    @property
    def nbytes(self) -> int:
        return int(self._latest.matrix.nbytes)

    def missing(self, differences: Differences) -> int:
        return int(np.count_nonzero(~_are_among(differences, self._latest)))

    def among(self, differences: Differences, voltages_for: Callable[[Indices, Indices], MultiVector]) -> Floats:
        """voltages_for gives the voltages of a unit current between each of a few pairs."""
        source, target, _ = differences
        keys, latest = pair_keys(source, target), self._latest
        is_known = _are_among(differences, latest)
        places = np.searchsorted(latest.keys, keys[is_known])
        matrix = np.empty((len(keys), len(keys)))
        matrix[np.ix_(is_known, is_known)] = latest.matrix[np.ix_(places, places)]
        new = np.flatnonzero(~is_known)
        for first in range(0, len(new), LANES):
            pairs = new[first : first + LANES]
            voltages = voltages_for(source[pairs], target[pairs])
            matrix[pairs] = voltages.at(source) - voltages.at(target)
            matrix[:, pairs] = matrix[pairs].T
        self._latest = _Found(keys, matrix)
        return matrix


def _are_among(differences: Differences, found: _Found) -> Flags:
    return np.isin(pair_keys(differences.source, differences.target), found.keys)
