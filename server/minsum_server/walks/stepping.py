"""The kernels that step the differences of walks, for a block of edges at a time.

A block's walks share a ball: the nodes that they have reached, numbered breadth first, with neighbour lists in that
numbering. Step t touches the first nodes only, those within t of the block, and the ball grows as it is needed. All
state lives in a Walker, so a kernel can return after a set amount of work, even within a step, and carry on later.
"""

from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats, Indices, Integers
from minsum_server.compute.kernels import inline, kernel, subroutine
from minsum_server.compute.lanes import LANES, load, store, zero, zero_rows
from minsum_server.graph import Adjacency

CURVES = ("gamma", "gamma_ave", "gamma_flow", "gamma_flow_ave")

# Edges in a block. On a regular graph one lane serves all four curves; otherwise an edge takes two.
REGULAR_BLOCK, IRREGULAR_BLOCK = LANES, LANES // 2

# The entries of Walker.cursor: edges finished, steps finished of this block, nodes finished of this step, nodes that
# this step reaches, nodes that have neighbour lists, nodes that have numbers, the ball's bytes, and the bytes
# beyond which a kernel returns, so that more can be reserved.
DONE, STEP, _POSITION, _REACHED, _LISTED, _SIZE, BYTES, ROOM = range(8)
_NODE_BYTES, _SLOT_BYTES, _ARC_BYTES = 24 + 16 * LANES, 6, 16 * LANES

_PIECE = 4096  # nodes between looks at the budget
_GROWTH_COST = 6  # of listing a neighbour, against visiting a listed one


class Ball(NamedTuple):
    place: Indices  # by node of the graph: 1 + its number in the ball, or 0
    node: Indices
    start: Indices
    neighbour: Indices
    even: Floats  # by node: the difference of the walks at the latest even step
    odd: Floats
    share: Floats  # irregular graphs only, by node: 1 / (degree − 1)
    arcs: Floats  # irregular graphs only: rows 2s and 2s + 1 just moved out and in along slot s


class Walker(NamedTuple):
    """One thread's edges, progress and findings."""

    edges: Integers
    ends: Indices  # two for each edge
    cursor: Integers
    sums: Floats  # by curve and lane: the distances of the step under way
    largest: Floats  # by curve and step
    attained: Integers


def ball_bytes(core: Adjacency, regular: bool) -> int:
    """The size of a ball that covers the graph. Memory that a smaller one never touches is never mapped."""
    slots = len(core.neighbour) if regular else len(core.neighbour) // 2
    return _NODE_BYTES * core.node_count + (_SLOT_BYTES + _ARC_BYTES * (not regular)) * slots


def new_ball(core: Adjacency, regular: bool) -> Ball:
    nodes, slots = core.node_count, len(core.neighbour)
    return Ball(
        np.zeros(nodes, np.uint32),
        np.empty(nodes + 1, np.uint32),  # _number writes one past the end
        np.zeros(nodes + 1, np.uint32),
        np.empty(slots, np.uint32),
        zero_rows(nodes),
        zero_rows(nodes),
        np.empty(0 if regular else nodes),
        zero_rows(0 if regular else slots),
    )


def new_walker(edges: Integers, source: Indices, target: Indices, steps: int) -> Walker:
    shape = len(CURVES), steps
    cursor, sums = np.zeros(8, np.int64), np.zeros((len(CURVES), LANES))
    ends = np.column_stack([source[edges], target[edges]]).ravel()
    return Walker(edges, ends, cursor, sums, np.full(shape, -1.0), np.full(shape, -1))


@inline
def _number(place: Indices, node: Indices, v: int, size: Any) -> Any:
    """Give v the next number unless it has one, and return the ball's size. A branch here would be unpredictable."""
    known = place[v]
    node[size] = v
    size += np.uint64(known == 0)
    place[v] = known + size * np.uint64(known == 0)
    return size


@subroutine
def _grow(core: Adjacency, ball: Ball, cursor: Integers, last: int) -> None:
    """List the neighbours of the nodes before last. With arcs, an edge is listed once, at its later end."""
    place, node, start, neighbour, even, odd, share, arcs = ball
    first, size, with_arcs = cursor[_LISTED], np.uint64(cursor[_SIZE]), len(arcs) > 0
    free = np.uint64(start[first])
    for z in range(first, last):
        begin, end = np.uint64(core.start[node[z]]), np.uint64(core.start[node[z] + 1])
        for slot in range(begin, end):
            v = core.neighbour[slot]
            size = _number(place, node, v, size)
            neighbour[free] = y = place[v] - 1
            free += np.uint64((y < z) | (not with_arcs))
        start[z + 1] = free
        if with_arcs:
            share[z] = 1 / (end - begin - 1.0)
    for z in range(cursor[_SIZE] if first else 0, np.int64(size)):
        store(even, z, zero())
        store(odd, z, zero())
    if with_arcs:
        for arc in range(2 * np.int64(start[first]), 2 * np.int64(free)):
            store(arcs, arc, zero())
    cursor[_LISTED], cursor[_SIZE] = last, size
    cursor[BYTES] = _NODE_BYTES * np.int64(size) + (_SLOT_BYTES + _ARC_BYTES * with_arcs) * np.int64(free)


@subroutine
def _begin_block(core: Adjacency, ball: Ball, walker: Walker, count: int) -> None:
    """Replace the ball by the one of radius 1 around the next count edges."""
    cursor, place, node, size = walker.cursor, ball.place, ball.node, np.uint64(0)
    for z in range(cursor[_SIZE]):
        place[node[z]] = 0
    for end in range(2 * cursor[DONE], 2 * (cursor[DONE] + count)):
        size = _number(place, node, walker.ends[end], size)
    cursor[_LISTED], cursor[_SIZE] = 0, size
    _grow(core, ball, cursor, cursor[_SIZE])
    cursor[_REACHED] = cursor[_SIZE]


@subroutine
def _end_step(walker: Walker, count: int) -> None:
    """Keep the largest distances, of equal ones the lowest edge's, and move on to the next step or block."""
    cursor, step = walker.cursor, walker.cursor[STEP]
    for curve in range(len(CURVES)):
        for lane in range(count):
            distance, edge = walker.sums[curve, lane], walker.edges[cursor[DONE] + lane]
            distance = 1.0 if distance > 1 else distance  # by rounding
            best = walker.largest[curve, step]
            if distance > best or (distance == best and edge < walker.attained[curve, step]):
                walker.largest[curve, step], walker.attained[curve, step] = distance, edge
        store(walker.sums, curve, zero())
    cursor[STEP], cursor[_POSITION], cursor[_REACHED] = step + 1, 0, cursor[_SIZE]
    if cursor[STEP] == walker.largest.shape[1]:
        cursor[DONE], cursor[STEP] = cursor[DONE] + count, 0


@inline
def _at(rows: Floats, neighbour: Indices, slot: int) -> Any:
    return load(rows, neighbour[np.uint64(slot)])


@kernel
def walk_regular(core: Adjacency, ball: Ball, walker: Walker, d: int, budget: int) -> None:
    """Step F, the difference of the walks from v and w that do not begin along {v, w}, on a d-regular graph:

        F(t) = (A F(t−1) − F(t−2)) / (d − 1),     F(0) = 1_v − 1_w = −F(−1)

    A free walk from v either begins like that or goes to w and continues like that from there, so the free walks
    differ by ((d − 1) F(t) − F(t−1)) / d, and need no vector of their own.
    """
    cursor, sums, neighbour, onward, share = walker.cursor, walker.sums, ball.neighbour, d - 1.0, 1 / (d - 1)
    while budget > 0 and cursor[BYTES] <= cursor[ROOM] and cursor[DONE] < len(walker.edges):
        count, first = min(REGULAR_BLOCK, len(walker.edges) - cursor[DONE]), cursor[_POSITION]
        if cursor[STEP] == 0 and first == 0:
            _begin_block(core, ball, walker, count)
            for lane in range(count):
                edge = cursor[DONE] + lane
                v, w = ball.place[walker.ends[2 * edge]] - 1, ball.place[walker.ends[2 * edge + 1]] - 1
                ball.even[v, lane] = ball.odd[w, lane] = 1.0
                ball.even[w, lane] = ball.odd[v, lane] = -1.0
        last = min(first + 1 + 16 * _PIECE // d, cursor[_REACHED])
        if last > cursor[_LISTED]:
            budget -= _GROWTH_COST * (last - cursor[_LISTED]) * d
            _grow(core, ball, cursor, last)
        latest, oldest = (ball.odd, ball.even) if cursor[STEP] % 2 else (ball.even, ball.odd)
        free = free_ave = flow = flow_ave = zero()
        for z in range(first, last):
            slot, end = z * d + 2, z * d + d  # every degree is at least 2
            around = _at(latest, neighbour, slot - 2) + _at(latest, neighbour, slot - 1)
            while slot + 1 < end:
                around += _at(latest, neighbour, slot) + _at(latest, neighbour, slot + 1)
                slot += 2
            if slot < end:
                around += _at(latest, neighbour, slot)
            before, earlier = load(latest, z), load(oldest, z)
            unscaled = around - earlier
            now = share * unscaled
            store(oldest, z, now)
            free += abs(unscaled - before)
            free_ave += abs(unscaled - before + onward * before - earlier)
            flow += abs(now)
            flow_ave += abs(now + before)
        store(sums, 0, load(sums, 0) + 0.5 / d * free)
        store(sums, 1, load(sums, 1) + 0.25 / d * free_ave)
        store(sums, 2, load(sums, 2) + 0.5 * flow)
        store(sums, 3, load(sums, 3) + 0.25 * flow_ave)
        budget -= (last - first) * d + 32
        cursor[_POSITION] = last
        if last == cursor[_REACHED]:
            _end_step(walker, count)


@kernel
def walk_irregular(core: Adjacency, ball: Ball, walker: Walker, budget: Any) -> None:
    """Step differences of walks along directed edges. What is at z, less what came from y, is shared out onward:

        x(z→y, t) = (p(z, t−1) − x(y→z, t−1)) / (degree(z) − 1),     p(y, t) = Σ_z x(z→y, t)

    The lower lanes hold free walks, and the upper lanes those that do not begin along their edge.
    """
    cursor, sums, arcs = walker.cursor, walker.sums, ball.arcs
    while budget > 0 and cursor[BYTES] <= cursor[ROOM] and cursor[DONE] < len(walker.edges):
        count, first = min(IRREGULAR_BLOCK, len(walker.edges) - cursor[DONE]), cursor[_POSITION]
        if cursor[STEP] == 0 and first == 0:
            _begin_block(core, ball, walker, count)
            _launch(ball, walker, count)
        last = min(first + _PIECE, cursor[_REACHED])
        cost = 2
        if last > cursor[_LISTED]:
            cost += 2 * _GROWTH_COST
            _grow(core, ball, cursor, last)
        before, now = (ball.odd, ball.even) if cursor[STEP] % 2 else (ball.even, ball.odd)
        for z in range(first, last):
            here, share, arrived = load(before, z), ball.share[z], zero()
            for slot in range(np.int64(ball.start[z]), np.int64(ball.start[z + 1])):
                y = ball.neighbour[np.uint64(slot)]
                outward = share * (here - load(arcs, 2 * slot + 1))
                inward = ball.share[y] * (load(before, y) - load(arcs, 2 * slot))
                store(arcs, 2 * slot, outward)
                store(arcs, 2 * slot + 1, inward)
                store(now, y, load(now, y) + outward)
                arrived += inward
            store(now, z, arrived)  # z's other arrivals come later, from the nodes after it
        budget -= cost * (np.int64(ball.start[last]) - ball.start[first]) + 32
        cursor[_POSITION] = last
        if last == cursor[_REACHED]:
            if cursor[STEP] == 0:  # undo the scaling of _launch, since step 0 enters the average
                for z in range(min(last, 2 * count)):
                    for lane in range(count):
                        before[z, lane] = before[z, lane + IRREGULAR_BLOCK]
            single = averaged = zero()
            for z in range(last):
                single += abs(load(now, z))
                averaged += abs(load(now, z) + load(before, z))
            store(sums, 0, 0.5 * single)
            store(sums, 1, 0.25 * averaged)
            for lane in range(count):
                sums[2, lane], sums[3, lane] = sums[0, lane + IRREGULAR_BLOCK], sums[1, lane + IRREGULAR_BLOCK]
            _end_step(walker, count)


@inline
def _launch(ball: Ball, walker: Walker, count: int) -> None:
    """A walk that avoids its edge starts as if it had come along it. A free walk starts with (degree − 1) / degree
    and no past, so that the ordinary step sends 1 / degree each way."""
    for lane in range(count):
        edge = walker.cursor[DONE] + lane
        v, w = ball.place[walker.ends[2 * edge]] - 1, ball.place[walker.ends[2 * edge + 1]] - 1
        y, z = min(v, w), max(v, w)
        slot = np.int64(ball.start[z])
        while ball.neighbour[slot] != y:
            slot += 1
        upper = lane + IRREGULAR_BLOCK
        ball.even[y, lane], ball.even[z, lane] = 1 / (1 + ball.share[y]), -1 / (1 + ball.share[z])
        ball.even[y, upper] = ball.arcs[2 * slot, upper] = 1.0
        ball.even[z, upper] = ball.arcs[2 * slot + 1, upper] = -1.0
