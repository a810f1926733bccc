"""The seam between one process and many.

Iterations are written for one rank's subdomain: it owns some nodes, and sees the other ranks' nodes that they
touch as ghosts, numbered after its own. Every rank makes the same calls in the same order. These classes are the case
of one rank, which has no ghosts; the cluster package overrides them.
"""

from typing import Any, SupportsFloat, TypeVar

import numpy as np

from minsum_server.compute.arrays import Floats, Indices

Item = TypeVar("Item")


class Halo:
    """The ghosts of one graph."""

    def __init__(self, ghosts: Indices) -> None:
        self.ghosts = ghosts  # their numbers in the whole graph, ascending

    def exchange(self, values: np.typing.NDArray[Any]) -> None:
        """Fill the ghosts' rows of values, which follow this rank's own, from their owners."""


class Ranks:
    rank = 0
    size = 1

    def sum(self, values: Floats) -> Floats:
        """The sums over all ranks, with the same bits on each."""
        return values

    def collect(self, item: Item) -> list[Item]:
        """Every rank's item, in rank order."""
        return [item]

    def halo(self, owned: int, ghosts: Indices) -> Halo:
        """Ranks own consecutive runs of the whole graph's nodes, in rank order."""
        return Halo(ghosts)

    def total(self, *values: SupportsFloat) -> list[float]:
        totals: list[float] = self.sum(np.array(values, np.float64)).tolist()
        return totals
