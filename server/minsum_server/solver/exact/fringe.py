"""Removes the nodes of few neighbours from one block of a system's order, lowest degrees first.

This is multiple minimum degree (J. Liu, ACM TOMS 11, 1985) on explicit neighbour lists, with the numbers carried along.
Hubs and the nodes on a block's border are frozen: they keep no list and stay for the core. So blocks never write to
the same node, and can be worked on side by side.
"""

from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices
from minsum_server.compute.kernels import inline, kernel, prefetch, signed
from minsum_server.graph import Adjacency
from minsum_server.solver.system.system import System

_MOST_NEIGHBOURS = 12  # of a node that is removed; beyond this, dense blocks are faster
_HUB = 64  # neighbours
_TINY_CORE = 300  # nodes; so few are not worth dense blocks, and are removed here unless they are hubs
_LONGEST = 3 * _HUB  # no list grows longer, since a node is frozen once it has twice a hub's neighbours
_RECENT = 1 << 14
_START, _DEGREE, _ROOM, _GREW = range(4)  # _GREW is the last round in which the degree did not fall
_FROZEN = NONE  # in place of a degree, for a node that has no list


class Edges(NamedTuple):
    source: Indices
    target: Indices
    value: Floats

    @classmethod
    def empty(cls, size: int) -> "Edges":
        """Pages that are never written cost nothing."""
        return cls(np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size))

    def cut(self, size: int) -> "Edges":
        for array in self:
            array.resize(size, refcheck=False)
        return self


class FringeBlock(NamedTuple):
    """Nodes are named by their places in the system's order."""

    removed: Indices  # in the order of removal
    pivot: Floats
    ghosts: Indices  # the nodes of the core that those send messages to
    shares: Edges  # from a place in removed to a later one, where the ghosts follow; ascending by source


class _Lists(NamedTuple):
    nodes: Indices  # a row for each node of the block
    neighbour: Indices
    conductance: Floats
    leak: Floats
    first: int  # the block's first place in the order
    mark: np.typing.NDArray[np.uint8]  # by place: 0 between steps, and within one a neighbour's number from 1
    recent: Indices  # by a hash of its ends: the latest such edge of the core


def remove_fringe(system: System, first: int, last: int, leak: Floats, frozen: Flags) -> tuple[FringeBlock, Edges]:
    """Also returns edges of the core, in which the target NONE stands for earth.

    The block's entries of leak are updated, and those of frozen are set for the nodes that never had a list.
    """
    adjacency, nodes, size = system.graph.adjacency, system.order[first:last], last - first
    slots = int(np.minimum(adjacency.start[nodes + 1] - adjacency.start[nodes], _HUB).sum())
    spare = 2 * _LONGEST * min(size, _HUB)  # what one step may need
    pool = 3 * slots + 2 * size + 2 * spare
    mark, records = np.zeros(len(system.order), np.uint8), np.empty((size, 4), np.uint32)
    recent = np.full(_RECENT, NONE)
    lists = _Lists(records, np.empty(pool, np.uint32), np.empty(pool), leak[first:last], first, mark, recent)
    used = _load(adjacency, nodes, system.position, lists)
    frozen[first:last] = records[:, _DEGREE] == _FROZEN
    live = np.flatnonzero(~frozen[first:last]).astype(np.uint32)

    removed, pivot = np.empty(size, np.uint32), np.empty(size)
    shares, core = Edges.empty(3 * slots // 2 + spare), Edges.empty(slots + 2 * spare)
    scratch = np.zeros((2, _HUB + 1))
    count, share_count, core_count, left = _remove(lists, used, live, removed, pivot, shares, core, scratch)
    core.cut(core_count + int(np.minimum(records[live[:left], _DEGREE], _LONGEST).sum()))
    core.cut(_freeze_all(lists, live[:left], core, core_count))
    ghosts = np.empty(min(share_count, len(mark)), np.uint32)
    shares.cut(share_count)
    ghost_count = _number_targets(removed[:count], shares.target, np.zeros(len(mark), np.uint32), ghosts)
    return FringeBlock(removed[:count], pivot[:count], ghosts[:ghost_count].copy(), shares), core


@kernel
def _load(adjacency: Adjacency, nodes: Indices, position: Indices, out: _Lists) -> int:
    """Copy the neighbour lists, with parallel edges added up. Of two nodes in different blocks, one gets none."""
    start, neighbour, conductance = adjacency
    free, last, final = 0, out.first + len(nodes), len(nodes) - 1
    for v in range(len(nodes)):
        prefetch(start, nodes[min(v + 16, final)])
        prefetch(neighbour, start[nodes[min(v + 8, final)]])
        prefetch(conductance, start[nodes[min(v + 8, final)]])
        soon = start[nodes[min(v + 4, final)]]
        for slot in range(soon, min(soon + 3, len(neighbour))):
            prefetch(position, neighbour[slot])
        begin, end, degree = start[nodes[v]], start[nodes[v] + 1], 0
        freeze = end - begin > _HUB
        for slot in range(np.uint64(begin), np.uint64(begin if freeze else end)):
            w = position[neighbour[slot]]
            if w == NONE:
                continue
            if w >= last and start[neighbour[slot] + 1] - start[neighbour[slot]] <= _HUB:
                freeze = True
            if out.mark[w]:
                out.conductance[free + out.mark[w] - 1] += conductance[slot]
            else:
                out.neighbour[np.uint64(free + degree)], out.conductance[np.uint64(free + degree)] = (
                    w,
                    conductance[slot],
                )
                out.mark[w] = degree = degree + 1
        for w in out.neighbour[free : free + degree]:
            out.mark[w] = 0
        room = degree + 2 * (degree > 2)
        record = out.nodes[v]
        record[_START], record[_DEGREE], record[_ROOM], record[_GREW] = free, _FROZEN if freeze else degree, room, 0
        free += room
    return free


@inline
def _has_list(lists: _Lists, w: Any) -> Any:
    local = np.uint64(signed(w) - lists.first)
    return local < np.uint64(len(lists.nodes)) and lists.nodes[local, _DEGREE] != _FROZEN


@kernel
def _remove(
    lists: _Lists,
    free: int,
    live: Indices,
    removed: Indices,
    pivot: Floats,
    shares: Edges,
    core: Edges,
    scratch: Floats,
) -> tuple[int, int, int, int]:
    """Pass over the live nodes in rounds, and allow more neighbours whenever a round finds little to remove.

    Within a round, a node whose degree has grown must wait, which spreads the removals evenly. The work ends early if
    room runs out. Returns the numbers of removed nodes, of shares, of edges in core, and of nodes left in live.
    """
    nodes, count, share_count, core_count = lists.nodes, 0, 0, 0
    left, allowed, turn, alone = len(live), 2, 0, len(live) == len(lists.mark)
    while left and allowed <= (_HUB if alone and left <= _TINY_CORE else _MOST_NEIGHBOURS):
        turn, kept, lowest = turn + 1, 0, _LONGEST
        for place in range(left):
            prefetch(nodes, 4 * live[min(place + 8, left - 1)])
            v = live[place]
            degree = signed(nodes[v, _DEGREE])
            if degree == _FROZEN:
                continue
            if degree > allowed or (degree > 2 and nodes[v, _GREW] == turn):
                live[kept], kept, lowest = v, kept + 1, min(lowest, degree)
                continue
            spare = 2 * _LONGEST * degree
            if (
                free + spare > len(lists.neighbour)
                or core_count + spare > len(core.source)
                or share_count + degree > len(shares.source)
            ):
                live[kept], kept, allowed = v, kept + 1, _LONGEST
                continue
            start, total = signed(nodes[v, _START]), lists.leak[v]
            for slot in range(start, start + degree):
                total += lists.conductance[slot]
            for slot in range(start, start + degree):
                entry = np.uint64(share_count + slot - start)
                shares.source[entry], shares.target[entry] = count, lists.neighbour[slot]
                shares.value[entry] = lists.conductance[slot] / total if total > 0 else 0.0
            own, to_earth = (
                shares.value[share_count : share_count + degree],
                lists.leak[v] / total if total > 0 else 0.0,
            )
            free, core_count = _mesh(lists, v, own, to_earth, turn, free, core, core_count, scratch)
            removed[count], pivot[count] = lists.first + v, total
            count, share_count = count + 1, share_count + degree
        if 12 * (left - kept) < left:
            allowed = max(allowed + 1, lowest)
        left = kept
    return count, share_count, core_count, left


@inline
def _mesh(
    lists: _Lists,
    v: int,
    share: Floats,
    to_earth: float,
    turn: int,
    free: int,
    core: Edges,
    core_count: int,
    scratch: Floats,
) -> tuple[int, int]:
    """Replace v by edges between its neighbours. Returns the new ends of the lists' pool and of core."""
    nodes, neighbour, conductance, mark = lists.nodes, lists.neighbour, lists.conductance, lists.mark
    degree, own = len(share), signed(nodes[v, _START])
    around, weight, mesh, found = neighbour[own:], conductance[own:], scratch[0], scratch[1]
    for k in range(degree):
        mark[around[k]] = k + 1
    for k in range(degree):
        w = around[k]
        for other in range(degree):  # c₁c₂/d, in the form that neither overflows nor underflows early
            mesh[other + 1], found[other + 1] = max(share[k], share[other]) * min(weight[k], weight[other]), 0
        leak = max(share[k], to_earth) * min(weight[k], lists.leak[v])
        if not _has_list(lists, w):
            for other in range(k):
                if not _has_list(lists, around[other]):
                    core_count = _append(lists.recent, core, core_count, w, around[other], mesh[other + 1])
            if leak > 0:
                core_count = _append(lists.recent, core, core_count, w, NONE, leak)
            continue
        local = np.uint64(w - lists.first)
        lists.leak[local] += leak
        record = nodes[local]
        start, before = signed(record[_START]), signed(record[_DEGREE])
        end, gone = start + before - 1, start
        for slot in range(np.uint64(start), np.uint64(end + 1)):  # mesh[0] is 0, which spares a branch
            number = mark[neighbour[slot]]
            conductance[slot] += mesh[number]
            found[number] = 1
            gone = signed(slot) if neighbour[slot] == lists.first + v else gone
        neighbour[gone], conductance[gone], found[k + 1] = neighbour[end], conductance[end], 1
        if before + degree - 2 > record[_ROOM]:
            for slot in range(before - 1):
                neighbour[free + slot], conductance[free + slot] = neighbour[start + slot], conductance[start + slot]
            start, end, record[_ROOM] = free, free + before - 1, 3 * (before + degree) // 2
            record[_START], free = start, free + record[_ROOM]
        for other in range(degree):
            if not found[other + 1]:
                neighbour[np.uint64(end)], conductance[np.uint64(end)] = around[other], mesh[other + 1]
                end += 1
        record[_DEGREE] = end - start
        if end - start >= before:
            record[_GREW] = turn
    for k in range(degree):
        mark[around[k]] = 0
        if degree > 2 and _has_list(lists, around[k]) and nodes[around[k] - lists.first, _DEGREE] > 2 * _HUB:
            core_count = _freeze(lists, around[k] - lists.first, core, core_count)
    return free, core_count


@inline
def _append(recent: Indices, edges: Edges, count: int, one: Any, other: Any, value: float) -> int:
    """The same two hubs are meshed again and again, so adding to a recent edge keeps the list short."""
    source, target = min(signed(one), signed(other)), max(signed(one), signed(other))
    place = np.uint64((source * 40_503 + target) & (_RECENT - 1))
    edge = recent[place]
    if edge != NONE and edges.source[edge] == source and edges.target[edge] == target:
        edges.value[edge] += value
        return count
    edges.source[count], edges.target[count], edges.value[count], recent[place] = source, target, value, count
    return count + 1


@kernel
def _freeze(lists: _Lists, v: int, core: Edges, count: int) -> int:
    """Give up a node's list. Its edges go to the core, unless the other end still lists them."""
    start = signed(lists.nodes[v, _START])
    for slot in range(start, start + lists.nodes[v, _DEGREE]):
        if not _has_list(lists, lists.neighbour[slot]):
            count = _append(lists.recent, core, count, lists.first + v, lists.neighbour[slot], lists.conductance[slot])
    lists.nodes[v, _DEGREE] = _FROZEN
    return count


@kernel
def _freeze_all(lists: _Lists, live: Indices, core: Edges, count: int) -> int:
    for v in live:
        if lists.nodes[v, _DEGREE] != _FROZEN:
            count = _freeze(lists, signed(v), core, count)
    return count


@kernel
def _number_targets(removed: Indices, target: Indices, number: Indices, ghosts: Indices) -> int:
    """Rename places in the system's order as the block's own. number starts as zeros, and counts from 1."""
    for k in range(len(removed)):
        number[removed[k]] = k + 1
    count = 0
    for entry in range(len(target)):
        w = target[entry]
        if not number[w]:
            ghosts[count], count = w, count + 1
            number[w] = len(removed) + count
        target[entry] = number[w] - 1
    return count
