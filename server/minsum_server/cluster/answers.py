"""Answers that stay on the ranks which computed them, until rank 0 asks for a few at a time."""

import numpy as np

from minsum_server.cluster.team import Kept, Member
from minsum_server.compute.arrays import Floats, Indices, Integers
from minsum_server.compute.multivector import MultiVector
from minsum_server.progress import Monitor, Progress
from minsum_server.solver import Batch

_PAGE = 1 << 20  # values


class Held:
    """One rank's values. An edge between two ranks has the same flow on both."""

    nbytes = 0  # the call that asked for them has reserved their memory

    def __init__(self, batch: Batch) -> None:
        assert batch.entries is not None
        self._values, self._rows = batch.values, batch.ascending
        self.entries = batch.entries if self._rows is None else batch.entries[self._rows]  # ascending

    def at(self, places: slice | Integers) -> Floats:
        """The values of entries[places]."""
        return self._values.at(places if self._rows is None else self._rows[places])


class HeldValues:
    """Reads as a vector of the first circuit's values does, by slices or by lists of entries."""

    def __init__(self, held: Kept, count: int, size: int, monitor: Monitor) -> None:
        self._held, self._count, self._size, self._monitor = held, count, size, monitor
        self._first, self._page = 0, np.empty(0)
        if count == 1:  # now, so that a short answer never has to wait for the ranks again
            self._turn_to(0, 0)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, wanted: slice | Indices | Integers) -> Floats:
        if isinstance(wanted, slice):
            first, last, _ = wanted.indices(self._size)
            if not self._first <= first <= last <= self._first + len(self._page):
                self._turn_to(first, last)
            return self._page[first - self._first : last - self._first]
        if len(self._page) == self._size:
            return self._page[wanted]
        values = np.empty(len(wanted))
        for first in range(0, len(wanted), _PAGE):
            self._fetch(wanted[first : first + _PAGE].astype(np.uint32), values[None, first : first + _PAGE])
        return values

    def gathered(self) -> MultiVector:
        """All circuits' values, on rank 0."""
        vectors, step = MultiVector(self._count, self._size), _PAGE // self._count
        for first in range(0, self._size, step):
            page = slice(first, min(first + step, self._size))
            vectors.set(page, self._fetch(page, np.empty((self._count, page.stop - first))))
        return vectors

    def _turn_to(self, first: int, last: int) -> None:
        page = slice(first, min(max(last, first + _PAGE), self._size))
        self._first, self._page = first, self._fetch(page, np.empty((1, page.stop - first)))[0]

    def _fetch(self, wanted: slice | Indices, out: Floats) -> Floats:
        def watch(progress: Progress) -> None:
            self._monitor(Progress("solve"))

        for places, rows in self._held.run(_look_up, [(wanted,)] * self._held.ranks, watch):
            out[:, places] = rows
        return out


def _look_up(member: Member, number: int, wanted: slice | Indices) -> tuple[Indices | Integers, Floats]:
    """Which of the wanted entries this rank has, and their values."""
    held: Held = member.kept[number]
    entries = held.entries
    if isinstance(wanted, slice):
        rows = slice(*np.searchsorted(entries, np.array([wanted.start, wanted.stop], np.uint32)))
        return entries[rows] - np.uint32(wanted.start), held.at(rows)
    found = np.searchsorted(entries, wanted)
    places = np.flatnonzero(found < len(entries))
    places = places[entries[found[places]] == wanted[places]]
    return places, held.at(found[places])
