"""The solver's seam for exchange and reduction, over MPI.

MPI cannot cancel a collective operation, so a rank that runs out of memory could leave the others waiting for ever.
Therefore each operation first allocates all that it needs, and then begins with the same roll call. A rank that cannot
go on answers whichever roll call comes next with its withdrawal, and all ranks give up there together.
"""

import os
import pickle
import time
from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np
from mpi4py import MPI

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.lanes import LANES
from minsum_server.solver.partition.ranks import Halo, Item, Ranks

Bytes = np.typing.NDArray[np.uint8]

_HALO_TAG, _WITHDRAWN_TAG, _PARCEL_TAG = 1, 2, 3
_EAGER_SECONDS = 0.02  # a wait that lasts longer begins to sleep
_GATHERED_NUMBERS = 1 << 20  # that a reduction holds at once
_CARRIED_NUMBERS = 3 * LANES  # that a roll call takes along, so that the sums of a cycle need no second message
_LARGEST_MESSAGE = 1 << 30  # bytes; some libraries count them in 32 bits
_PRESENT, _FOLLOWING, _OUT_OF_MEMORY = range(3)  # the answers to a roll call
_NOTHING = np.empty(0)


class WithdrawnError(Exception):
    """Raised on all other ranks at the roll call at which a rank withdraws."""

    def __init__(self, rank: int) -> None:
        self.rank = rank


def wait(*requests: Any, statuses: list[Any] | None = None) -> None:
    """MPI's own wait spins, which starves the awaited rank when ranks outnumber cores."""
    started = time.monotonic()
    while not MPI.Request.Testall(requests, statuses):
        pause(started)


def pause(started: float) -> None:
    if (waited := time.monotonic() - started) < _EAGER_SECONDS:
        os.sched_yield()
    else:
        time.sleep(min(1e-3, waited / 200))


class MpiRanks(Ranks):
    def __init__(self, comm: Any) -> None:
        """Nothing else may use the communicator."""
        self.comm, self.rank, self.size = comm, comm.rank, comm.size
        self._answer, self._answers = np.zeros(1 + _CARRIED_NUMBERS), np.zeros((self.size, 1 + _CARRIED_NUMBERS))

    def roll_call(self, values: Floats = _NOTHING) -> Floats:
        """Wait for all ranks. Returns a row of a few values from each, which lasts until the next roll call."""
        self._answer[0], self._answer[1 : 1 + len(values)] = _PRESENT, values
        wait(self.comm.Iallgather(self._answer, self._answers))
        if self._answers[:, 0].any():
            raise WithdrawnError(int(self._answers[:, 0].argmax()))
        return self._answers[:, 1 : 1 + len(values)]

    def withdraw(self, reason: int = _OUT_OF_MEMORY) -> int:
        """Answer the next roll call, and meanwhile turn away any neighbour's exchange. Returns who has run out."""
        self._answer[0] = reason
        call, status, started = self.comm.Iallgather(self._answer, self._answers), MPI.Status(), time.monotonic()
        while not call.Test():
            if self.comm.Iprobe(tag=_HALO_TAG, status=status):
                ignored = np.empty(status.Get_count(), np.uint8)
                wait(
                    self.comm.Irecv(ignored, status.source, _HALO_TAG),
                    self.comm.Isend(b"", status.source, _WITHDRAWN_TAG),
                )
            pause(started)
        return int(self._answers[:, 0].argmax())

    def reduce(self, operation: np.ufunc, values: Floats) -> Floats:
        """In rank order on every rank: an all-reduce need not give each the same bits, and they must agree."""
        flat, step = np.ascontiguousarray(values, np.float64).ravel(), _GATHERED_NUMBERS // self.size + 1
        reduced = np.empty_like(flat)
        if len(flat) <= _CARRIED_NUMBERS:
            operation.reduce(self.roll_call(flat), out=reduced)
            return reduced.reshape(values.shape)
        room = np.empty(self.size * min(step, len(flat)))
        self.roll_call()
        for first in range(0, len(flat), step):
            own = flat[first : first + step]
            everyone = room[: self.size * len(own)].reshape(self.size, len(own))
            wait(self.comm.Iallgather(own, everyone))
            operation.reduce(everyone, out=reduced[first : first + step])
        return reduced.reshape(values.shape)

    def collect(self, item: Item) -> list[Item]:
        message = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
        sizes = self.roll_call(np.array([len(message)], np.float64))[:, 0].astype(np.int64)
        everyone = np.empty(sizes.sum(), np.uint8)
        self.roll_call()
        wait(self.comm.Iallgatherv(message, (everyone, sizes)))
        return [pickle.loads(part.data) for part in np.split(everyone, np.cumsum(sizes)[:-1])]

    def trade(self, items: Iterable[Item]) -> list[Item]:
        items = list(items)
        outgoing = [[] if rank == self.rank else _pack(item) for rank, item in enumerate(items)]
        sizes = self.collect([[len(part) for part in parcel] for parcel in outgoing])
        incoming = [[np.empty(size, np.uint8) for size in by_receiver[self.rank]] for by_receiver in sizes]
        self.roll_call()
        wait(
            *(self.comm.Irecv(m, rank, _PARCEL_TAG) for rank, parcel in enumerate(incoming) for m in _messages(parcel)),
            *(self.comm.Isend(m, rank, _PARCEL_TAG) for rank, parcel in enumerate(outgoing) for m in _messages(parcel)),
        )
        return [items[rank] if rank == self.rank else _unpack(parcel) for rank, parcel in enumerate(incoming)]

    def broadcast(self, item: Item | None, root: int = 0) -> Item:
        parcel = _pack(item) if self.rank == root else []
        sizes = self.collect([len(part) for part in parcel])[root]
        parcel = parcel or [np.empty(size, np.uint8) for size in sizes]
        self.roll_call()
        wait(*(self.comm.Ibcast(message, root) for message in _messages(parcel)))
        return cast(Item, item if self.rank == root else _unpack(parcel))

    def halo(self, owned: int, ghosts: Indices) -> Halo:
        return MpiHalo(self, owned, ghosts)


class MpiHalo(Halo):
    """Neighbours exchange one message each way, even if it is empty. Only so can one that has withdrawn say so."""

    def __init__(self, ranks: MpiRanks, owned: int, ghosts: Indices) -> None:
        super().__init__(ghosts)
        comm = ranks.comm
        offsets = np.cumsum([0, *ranks.collect(owned)])
        cuts = np.searchsorted(ghosts, offsets).tolist()
        counts = np.array(ranks.collect(np.diff(cuts)))  # by the rank that wants ghosts, and the rank that owns them
        neighbours = np.flatnonzero(counts[ranks.rank] + counts[:, ranks.rank]).tolist()
        asked = {rank: np.empty(counts[rank, ranks.rank], np.uint32) for rank in neighbours}
        ranks.roll_call()
        wait(
            *(comm.Irecv(asked[rank], rank, _PARCEL_TAG) for rank in neighbours),
            *(comm.Isend(ghosts[cuts[rank] : cuts[rank + 1]], rank, _PARCEL_TAG) for rank in neighbours),
        )
        self._ranks = ranks
        self._sends = [(rank, asked[rank] - offsets[ranks.rank]) for rank in neighbours]
        self._receives = [(rank, slice(owned + cuts[rank], owned + cuts[rank + 1])) for rank in neighbours]

    def exchange(self, values: np.typing.NDArray[Any]) -> None:
        values, comm = np.asarray(values), self._ranks.comm
        outgoing = [(rank, values.take(nodes, axis=0)) for rank, nodes in self._sends]
        statuses = [MPI.Status() for _ in range(2 * len(outgoing))]
        wait(
            *(comm.Irecv(values[rows].view(np.uint8), rank, MPI.ANY_TAG) for rank, rows in self._receives),
            *(comm.Isend(rows.view(np.uint8), rank, _HALO_TAG) for rank, rows in outgoing),
            statuses=statuses,
        )
        if any(status.tag == _WITHDRAWN_TAG for status in statuses[: len(outgoing)]):
            raise WithdrawnError(self._ranks.withdraw(_FOLLOWING))


def _pack(item: object) -> list[Bytes]:
    """A pickle, and then the item's arrays, which are not copied."""
    arrays: list[pickle.PickleBuffer] = []
    head = pickle.dumps(item, pickle.HIGHEST_PROTOCOL, buffer_callback=arrays.append)
    return [np.frombuffer(bytearray(head), np.uint8), *(np.frombuffer(array.raw(), np.uint8) for array in arrays)]


def _unpack(parcel: Sequence[Bytes]) -> Any:
    return pickle.loads(parcel[0].data, buffers=[part.data for part in parcel[1:]])


def _messages(parcel: Sequence[Bytes]) -> list[Bytes]:
    return [
        part[first : first + _LARGEST_MESSAGE] for part in parcel for first in range(0, len(part), _LARGEST_MESSAGE)
    ]
