"""Builds the graph of groups of nodes. Aggregation and exact elimination both end here."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Indices, Integers
from minsum_server.compute.cancellation import interruptible
from minsum_server.compute.kernels import inline, kernel
from minsum_server.compute.threads import run_ranges
from minsum_server.solver.partition.rows import Rows, balanced_bounds
from minsum_server.solver.partition.subdomain import Subdomain

EARTH = np.uint32(NONE - 1)  # the group of a node that is held at 0 V; a node of group NONE is eliminated


class Members(NamedTuple):
    """Group g consists of node[start[g]:start[g + 1]]."""

    start: Integers
    node: Indices


def contract(subdomain: Subdomain, group: Indices, count: int) -> tuple[Subdomain, Members]:
    """The coarser graph, in which parallel edges are added up. group has room for the ghosts."""
    rows, ranks = subdomain.rows, subdomain.ranks
    counts = ranks.collect(count)
    offset = sum(counts[: ranks.rank])
    member_start = np.zeros(count + 2, np.int64)
    room = np.zeros(count + 1, np.int64)
    _count_members(rows, group, member_start[2:], room[1:])
    np.cumsum(member_start, out=member_start)
    np.cumsum(room, out=room)
    members = Members(member_start[:-1], np.empty(member_start[-1], np.uint32))
    _list_members(group[: rows.size], member_start[1:], members.node)
    if ranks.size > 1:
        group = np.where(group < EARTH, group + np.uint32(offset), group)
        subdomain.halo.exchange(group)
    if len(members.node) == count:  # a neighbour that is eliminated leaves up to two edges in place of one
        room *= 2
    slots = room[-1] + 1
    coarse = Rows(room[:-1], np.empty(count, np.int64), np.empty(slots, np.uint32), np.empty(slots), np.empty(count))

    def block(first: int, last: int) -> None:
        _contract(first, last, rows, group, members, offset, np.zeros(sum(counts), np.int64), coarse)

    run_ranges(balanced_bounds(room), block)
    return Subdomain.localise(coarse, ranks), members


@kernel
def _count_members(rows: Rows, group: Indices, members: Integers, slots: Integers) -> None:
    for v in range(len(rows.start)):
        if group[v] < EARTH:
            members[group[v]] += 1
            slots[group[v]] += rows.end[v] - rows.start[v]


@kernel
def _list_members(group: Indices, free: Integers, node: Indices) -> None:
    for v in range(len(group)):
        if group[v] < EARTH:
            node[free[group[v]]] = v
            free[group[v]] += 1


@inline
def _link(out: Rows, after: Integers, row_start: int, free: int, other: int, conductance: float) -> int:
    """Add an edge to the row being written; after[g] is one past the slot of the latest edge to g."""
    if after[other] > row_start:
        out.conductance[after[other] - 1] += conductance
        return free
    out.neighbour[free] = other
    out.conductance[free] = conductance
    after[other] = free + 1
    return free + 1


@interruptible
@kernel
def _contract(
    stop: Flags,
    first: int,
    last: int,
    rows: Rows,
    group: Indices,
    members: Members,
    offset: int,
    after: Integers,
    out: Rows,
) -> None:
    free = out.start[first] if first < last else 0
    for g in range(first, last):
        if stop[0]:
            return
        row_start = free
        leak = 0.0
        for place in range(members.start[g], members.start[g + 1]):
            v = members.node[place]
            leak += rows.leak[v]
            for slot in range(rows.start[v], rows.end[v]):
                w, conductance = rows.neighbour[slot], rows.conductance[slot]
                if group[w] < EARTH:
                    if group[w] != g + offset:
                        free = _link(out, after, row_start, free, group[w], conductance)
                elif group[w] == EARTH:
                    leak += conductance
                else:  # the star-mesh transform: c₁c₂/d joins each two neighbours of w
                    degree = rows.leak[w]
                    for onward in range(rows.start[w], rows.end[w]):
                        degree += rows.conductance[onward]
                    leak += conductance / degree * rows.leak[w]
                    for onward in range(rows.start[w], rows.end[w]):
                        if rows.neighbour[onward] != v:
                            second = rows.conductance[onward]
                            through = max(conductance, second) / degree * min(conductance, second)
                            free = _link(out, after, row_start, free, group[rows.neighbour[onward]], through)
        out.start[g], out.end[g], out.leak[g] = row_start, free, leak
