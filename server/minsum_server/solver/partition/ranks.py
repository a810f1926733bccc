"""The seam between one process and many.

The solver is written for one rank: it owns some nodes, and sees the other ranks' nodes that they touch as ghosts,
numbered after its own. Every rank makes the same calls in the same order, so whatever decides on a call, or on an
error, must first be reduced over all ranks. These classes are the case of one rank, which has no ghosts; the cluster
package overrides them.
"""

from collections.abc import Iterable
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

    def reduce(self, operation: np.ufunc, values: Floats) -> Floats:
        """Entry by entry over all ranks, with the same bits on each."""
        return values

    def collect(self, item: Item) -> list[Item]:
        """Every rank's item, in rank order."""
        return [item]

    def trade(self, items: Iterable[Item]) -> list[Item]:
        """Give each rank one of the items. Returns what each has given this one."""
        return list(items)

    def broadcast(self, item: Item | None, root: int = 0) -> Item:
        """The root's item. What the others pass is ignored."""
        assert item is not None
        return item

    def halo(self, owned: int, ghosts: Indices) -> Halo:
        """Ranks own consecutive runs of the whole graph's nodes, in rank order."""
        return Halo(ghosts)

    def sum(self, values: Floats) -> Floats:
        return self.reduce(np.add, values)

    def highest(self, values: Floats) -> Floats:
        return self.reduce(np.maximum, values)

    def lowest(self, values: Floats) -> Floats:
        return self.reduce(np.minimum, values)

    def total(self, *values: SupportsFloat) -> list[float]:
        totals: list[float] = self.sum(np.array(values, np.float64)).tolist()
        return totals

    def any(self, flag: bool | np.bool_) -> bool:
        return self.total(flag)[0] > 0
