"""The seam between threads of one process. It lets the warm-up and quick tests run the solver's code for ranks."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from typing import Any

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.solver.partition.ranks import Halo, Item, Ranks


def on_threads(size: int, work: Callable[[Ranks], Item], timeout: float | None = None) -> list[Item]:
    """Call work for each of so many ranks, side by side."""
    barrier, board = threading.Barrier(size, timeout=timeout), [None] * size

    def run(rank: int) -> Item:
        try:
            return work(_ThreadRanks(rank, barrier, board))
        except BaseException:
            barrier.abort()
            raise

    with ThreadPoolExecutor(size) as pool:
        futures = [pool.submit(run, rank) for rank in range(size)]
    for future in sorted(futures, key=lambda each: isinstance(each.exception(), threading.BrokenBarrierError)):
        future.result()  # the cause comes before what it did to the others
    return [future.result() for future in futures]


class _ThreadRanks(Ranks):
    def __init__(self, rank: int, barrier: threading.Barrier, board: list[Any]) -> None:
        self.rank, self.size, self._barrier, self._board = rank, len(board), barrier, board

    def collect(self, item: Item) -> list[Item]:
        self._board[self.rank] = item
        self._barrier.wait()
        items = deepcopy(self._board)
        self._barrier.wait()
        return items

    def reduce(self, operation: np.ufunc, values: Floats) -> Floats:
        reduced: Floats = operation.reduce(self.collect(values))
        return reduced

    def trade(self, items: Iterable[Item]) -> list[Item]:
        return [given[self.rank] for given in self.collect(list(items))]

    def broadcast(self, item: Item | None, root: int = 0) -> Item:
        return super().broadcast(self.collect(item if self.rank == root else None)[root])

    def halo(self, owned: int, ghosts: Indices) -> Halo:
        return _ThreadHalo(self, owned, ghosts)


class _ThreadHalo(Halo):
    def __init__(self, ranks: Ranks, owned: int, ghosts: Indices) -> None:
        super().__init__(ghosts)
        self._ranks, self._owned = ranks, owned

    def exchange(self, values: np.typing.NDArray[Any]) -> None:
        values = np.asarray(values)
        whole = np.concatenate(self._ranks.collect(values[: self._owned]))
        values[self._owned : self._owned + len(self.ghosts)] = whole[self.ghosts]
