"""The solver's seam for exchange and reduction, over MPI."""

import os
import pickle
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.solver.partition.ranks import Halo, Item, Ranks

_HALO_TAG, _TRADE_TAG = 1, 5
_EAGER_SECONDS = 0.02  # a wait that lasts longer begins to sleep
_GATHERED_NUMBERS = 1 << 20  # that a reduction holds at once


def wait(*requests: Any) -> None:
    """MPI's own wait spins, which starves the awaited rank when ranks outnumber cores."""
    started = time.monotonic()
    while not MPI.Request.Testall(requests):
        pause(started)


def pause(started: float) -> None:
    if (waited := time.monotonic() - started) < _EAGER_SECONDS:
        os.sched_yield()
    else:
        time.sleep(min(1e-3, waited / 200))


class MpiRanks(Ranks):
    def __init__(self, comm: Any) -> None:
        self.comm, self.rank, self.size = comm, comm.rank, comm.size
        self._objects = pkl5.Intracomm(comm)  # sends arrays of any size, without copying them

    def reduce(self, operation: np.ufunc, values: Floats) -> Floats:
        """In rank order on every rank: an all-reduce need not give each the same bits, and they must agree."""
        flat, step = np.ascontiguousarray(values, np.float64).ravel(), _GATHERED_NUMBERS // self.size + 1
        reduced = np.empty_like(flat)
        for first in range(0, len(flat), step):
            own = flat[first : first + step]
            everyone = np.empty((self.size, len(own)))
            wait(self.comm.Iallgather(own, everyone))
            operation.reduce(everyone, out=reduced[first : first + step])
        return reduced.reshape(values.shape)

    def collect(self, item: Item) -> list[Item]:
        message = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
        own = np.zeros(self.size)
        own[self.rank] = len(message)
        sizes = self.sum(own).astype(np.int64)
        everyone = np.empty(sizes.sum(), np.uint8)
        wait(self.comm.Iallgatherv(message, (everyone, sizes)))
        return [pickle.loads(part.data) for part in np.split(everyone, np.cumsum(sizes)[:-1])]

    def trade(self, items: Iterable[Item]) -> list[Item]:
        items = list(items)
        wait(self.comm.Ibarrier())  # since what follows spins
        received = list(items)
        for step in range(1, self.size):
            to, origin = (self.rank + step) % self.size, (self.rank - step) % self.size
            received[origin] = self._objects.sendrecv(items[to], to, _TRADE_TAG, source=origin, recvtag=_TRADE_TAG)
        return received

    def broadcast(self, item: Item | None, root: int = 0) -> Item:
        wait(self.comm.Ibarrier())
        received: Item = self._objects.bcast(item if self.rank == root else None, root)
        return received

    def halo(self, owned: int, ghosts: Indices) -> Halo:
        return MpiHalo(self, owned, ghosts)


class MpiHalo(Halo):
    def __init__(self, ranks: MpiRanks, owned: int, ghosts: Indices) -> None:
        super().__init__(ghosts)
        comm = self._comm = ranks.comm
        offsets = np.cumsum([0, *ranks.collect(owned)])
        cuts = np.searchsorted(ghosts, offsets).tolist()
        counts = ranks.collect(np.diff(cuts))
        wanted = [(rank, cuts[rank], cuts[rank + 1]) for rank in range(ranks.size) if cuts[rank] < cuts[rank + 1]]
        asked = {rank: np.empty(row[ranks.rank], np.uint32) for rank, row in enumerate(counts) if row[ranks.rank]}
        wait(
            *(comm.Irecv(nodes, rank, _HALO_TAG) for rank, nodes in asked.items()),
            *(comm.Isend(ghosts[first:last], rank, _HALO_TAG) for rank, first, last in wanted),
        )
        self._sends = [(rank, nodes - offsets[ranks.rank]) for rank, nodes in asked.items()]
        self._receives = [(rank, slice(owned + first, owned + last)) for rank, first, last in wanted]

    def exchange(self, values: np.typing.NDArray[Any]) -> None:
        values = np.asarray(values)
        outgoing = [(rank, values.take(nodes, axis=0)) for rank, nodes in self._sends]
        wait(
            *(self._comm.Irecv(values[rows].view(np.uint8), rank, _HALO_TAG) for rank, rows in self._receives),
            *(self._comm.Isend(rows.view(np.uint8), rank, _HALO_TAG) for rank, rows in outgoing),
        )
