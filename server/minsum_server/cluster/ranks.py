"""The solver's seam for exchange and reduction, over MPI."""

import os
import pickle
from typing import Any

import numpy as np
from mpi4py import MPI

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.solver.partition.ranks import Halo, Item, Ranks

_HALO_TAG = 1


def wait(*requests: Any) -> None:
    """MPI's own wait spins, which starves the awaited rank when ranks outnumber cores."""
    while not MPI.Request.Testall(requests):
        os.sched_yield()


class MpiRanks(Ranks):
    def __init__(self, comm: Any) -> None:
        self.comm, self.rank, self.size = comm, comm.rank, comm.size

    def sum(self, values: Floats) -> Floats:
        """Added in rank order on every rank: an all-reduce need not give each the same bits, and they must agree."""
        everyone = np.empty((self.size, *values.shape))
        values = np.ascontiguousarray(values)
        wait(self.comm.Iallgather(values, everyone))
        sums: Floats = everyone.sum(axis=0)
        return sums

    def collect(self, item: Item) -> list[Item]:
        message = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
        own = np.zeros(self.size)
        own[self.rank] = len(message)
        sizes = self.sum(own).astype(np.int64)
        everyone = np.empty(sizes.sum(), np.uint8)
        wait(self.comm.Iallgatherv(message, (everyone, sizes)))
        return [pickle.loads(part.data) for part in np.split(everyone, np.cumsum(sizes)[:-1])]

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
