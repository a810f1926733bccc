"""Copies of a graph's arrays with a few changes, which take far less time than building them again."""

from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats, Indices, Integers
from minsum_server.graph.adjacency import Adjacency

FEW = 256  # changes; with more, a pass over whole arrays is quicker than a step in Python for each

Array = np.typing.NDArray[Any]


class ChangedEdges(NamedTuple):
    """Edges whose conductance has changed. It is 0 before an edge is added, and after it is removed."""

    source: Indices
    target: Indices
    before: Floats
    after: Floats


def spliced(array: Array, removed: Integers, places: Integers, inserted: Array) -> Array:
    """Without the entries removed, and with new ones before the entries at some places. Both lists ascend."""
    if not (len(removed) or len(places)):
        return array
    if len(removed) + len(places) > FEW:
        return np.insert(np.delete(array, removed), places - np.searchsorted(removed, places), inserted)
    insertions = [(place, 0, row) for row, place in enumerate(places.tolist())]
    removals = [(place, 1, 0) for place in removed.tolist()]
    pieces = []
    done = 0
    for place, is_removal, row in sorted(insertions + removals):
        pieces.append(array[done:place])
        if not is_removal:
            pieces.append(inserted[row : row + 1])
        done = place + is_removal
    return np.concatenate([*pieces, array[done:]], dtype=array.dtype)


def without(array: Array, removed: Integers) -> Array:
    return spliced(array, removed, removed[:0], array[:0])


def spliced_adjacency(adjacency: Adjacency, changes: ChangedEdges) -> Adjacency:
    """If only weights change, the result shares the other arrays, by which a solver can tell that its pattern holds."""
    start, neighbour, conductance = adjacency
    changed: dict[int, float] = {}  # by slot
    new = []
    for source, target, before, after in zip(*(column.tolist() for column in changes), strict=True):
        for v, w in ((source, target), (target, source)):
            if not before:
                new.append((v, w, after))
                continue
            row = slice(start[v], start[v + 1])  # of parallel edges that have one weight, any will do
            slots = row.start + np.flatnonzero((neighbour[row] == w) & (conductance[row] == before))
            changed[next(slot for slot in slots.tolist() if slot not in changed)] = after

    new.sort(key=lambda slot: slot[0])
    gainers = np.array([v for v, _, _ in new], np.int64)
    places = start[gainers + 1]
    removed = np.array(sorted(slot for slot, after in changed.items() if not after), np.int64)
    if len(removed) or new:
        neighbour = spliced(neighbour, removed, places, np.array([w for _, w, _ in new], np.uint32))
        conductance = spliced(conductance, removed, places, np.array([weight for _, _, weight in new]))
        start = _shifted(start, gainers, losers=np.searchsorted(start, removed, side="right") - 1)
    else:
        conductance = conductance.copy()
    for slot, after in changed.items():
        if after:
            conductance[slot - np.searchsorted(removed, slot) + np.searchsorted(places, slot, side="right")] = after
    return Adjacency(start, neighbour, conductance)


def _shifted(start: Integers, gainers: Integers, losers: Integers) -> Integers:
    """Each row begins later by what the rows before it have gained."""
    nodes = np.append(gainers, losers)
    order = np.argsort(nodes)
    gains = np.repeat([1, -1], [len(gainers), len(losers)])[order]
    shifted = np.repeat(np.append(0, np.cumsum(gains)), np.diff(nodes[order] + 1, prepend=0, append=len(start)))
    shifted += start
    return shifted
