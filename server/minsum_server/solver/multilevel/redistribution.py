"""Moves nodes between ranks where the borders would keep them from forming groups, as in a well-mixed graph.

Groups stay within a rank. So each node follows its heaviest edge, and the trees that those edges form each end up whole
on the rank of their root.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.compute.kernels import kernel, signed
from minsum_server.graph.adjacency import slots_of
from minsum_server.solver.multilevel.aggregation import STRONG
from minsum_server.solver.partition.ranks import Halo
from minsum_server.solver.partition.rows import Rows, running_total
from minsum_server.solver.partition.subdomain import Subdomain

_STRANDED = 0.15  # the share of nodes without a strong edge inside their rank, above which nodes move
_ROUNDS = 40  # such trees are shallow, unless the weights rise steadily along a path
_OVERLOAD = 1.25  # a rank takes in at most this many times an even share of the edges


class Destinations(NamedTuple):
    rank: Indices  # by node


@dataclass(frozen=True, eq=False)
class Redistribution:
    """The next level is the same graph. Each side sees the other's values as the ghosts of a halo."""

    arriving: Halo
    returning: Halo
    by_destination: Integers  # this rank's nodes, in the order in which their values return

    @property
    def nbytes(self) -> int:
        return 12 * (len(self.arriving.ghosts) + len(self.returning.ghosts)) + self.by_destination.nbytes

    def send(self, values: Floats, out: Floats) -> None:
        out[: len(self.arriving.ghosts)] = _through(self.arriving, values[: len(self.by_destination)])

    def bring_back(self, values: Floats, out: Floats) -> None:
        out[self.by_destination] = _through(self.returning, values[: len(self.arriving.ghosts)])


def choose_destinations(subdomain: Subdomain) -> Destinations | None:
    """None if few nodes would gain by moving."""
    ranks, size = subdomain.ranks, subdomain.rows.size
    if ranks.size == 1:
        return None
    numbers = subdomain.whole_numbers()
    leader, stranded = np.empty(size, np.uint32), np.empty(size, np.bool_)
    _find_leaders(subdomain.rows, numbers, leader, stranded)
    if ranks.total(stranded.sum())[0] <= _STRANDED * subdomain.whole_size[0]:
        return None
    return Destinations(_follow_leaders(subdomain, numbers, leader))


def redistribute(subdomain: Subdomain) -> tuple[Redistribution, Subdomain] | None:
    destinations = choose_destinations(subdomain)
    return move(subdomain, destinations) if destinations else None


def move(subdomain: Subdomain, destinations: Destinations) -> tuple[Redistribution, Subdomain]:
    rows, ranks, size = subdomain.rows, subdomain.ranks, subdomain.rows.size
    numbers, destination = subdomain.whole_numbers(), destinations.rank
    by_destination = np.argsort(destination, kind="stable")
    counts = np.array(ranks.collect(np.bincount(destination, minlength=ranks.size)))  # by origin and destination
    first = running_total(counts.T.ravel())[:-1].reshape(ranks.size, ranks.size)[:, ranks.rank]
    renumbered = np.empty(subdomain.width, np.uint32)
    renumbered[by_destination] = slots_of(first, first + counts[ranks.rank])
    subdomain.halo.exchange(renumbered)

    def parcel(nodes: Integers) -> tuple[Indices, Integers, Indices, Floats, Floats]:
        slots = slots_of(rows.start[nodes], rows.end[nodes])
        edges = renumbered[rows.neighbour[slots]], rows.conductance[slots]
        return numbers[nodes], rows.end[nodes] - rows.start[nodes], *edges, rows.leak[nodes]

    parcels = ranks.trade(map(parcel, np.split(by_destination, np.cumsum(counts[ranks.rank])[:-1])))
    origins, degrees, neighbour, conductance, leak = map(np.concatenate, zip(*parcels, strict=True))
    del parcels
    start = running_total(degrees)
    halos = ranks.halo(size, origins), ranks.halo(len(origins), renumbered[by_destination])
    moved = Subdomain.localise(Rows(start[:-1], start[1:], neighbour, conductance, leak), ranks)
    return Redistribution(*halos, by_destination), moved


def _follow_leaders(subdomain: Subdomain, numbers: Indices, leader: Indices) -> Indices:
    ranks, halo, size = subdomain.ranks, subdomain.halo, subdomain.rows.size
    followed = np.append(numbers[leader], halo.ghosts)
    halo.exchange(followed)
    own, other = numbers[:size], numbers[leader]
    # Two nodes that follow each other need a root. By the parity of their sum, neither lower nor higher ranks win.
    is_root = (followed[leader] == own) & ((own < other) == ((own + other) % 2 == 0))
    leader = np.where(is_root, np.arange(size), leader)
    destination = np.full(subdomain.width, ranks.rank, np.uint32)
    for _ in range(_ROUNDS):
        halo.exchange(destination)
        if not ranks.any((destination[leader] != destination[:size]).any()):
            break
        destination[:size] = destination[leader]

    # A hub may draw far too many nodes. Each rank then sends it only a share of those that want to go.
    destination = destination[:size]
    work = subdomain.degrees + 2.0
    wanted = np.bincount(destination, work, ranks.size).astype(np.float64)
    load = ranks.sum(wanted)
    for rank in np.flatnonzero(load > _OVERLOAD * load.mean()).tolist():
        nodes = np.flatnonzero(destination == rank)
        allowed = wanted[rank] * _OVERLOAD * load.mean() / load[rank]
        destination[nodes[np.cumsum(work[nodes]) - work[nodes] > allowed]] = ranks.rank
    return destination


def _through(halo: Halo, values: Floats) -> Floats:
    both = np.empty((len(values) + len(halo.ghosts), values.shape[1]), values.dtype)
    both[: len(values)] = values
    halo.exchange(both)
    return both[len(values) :]


@kernel
def _find_leaders(rows: Rows, numbers: Indices, leader: Indices, stranded: Flags) -> None:
    """Each node's neighbour over its heaviest edge. Ties go by a hash that both ends of an edge agree on."""
    for v in range(len(leader)):
        leader[v] = v
        heaviest = 0.0
        inside = 0.0
        luckiest = 0
        for slot in range(rows.start[v], rows.end[v]):
            w, conductance = rows.neighbour[slot], rows.conductance[slot]
            luck = (signed(numbers[v] ^ numbers[w]) * 2654435761) & 0xFFFFFFFF
            if conductance > heaviest or (conductance == heaviest and luck > luckiest):
                leader[v] = w
                heaviest = conductance
                luckiest = luck
            if w < len(leader):
                inside = max(inside, conductance)
        stranded[v] = inside < STRONG * heaviest
