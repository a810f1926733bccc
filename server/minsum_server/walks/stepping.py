"""The kernels that step the differences of walks, for a block of edges at a time.

A block's walks share a ball: the nodes that they have reached, numbered breadth first, with neighbour lists in that
numbering. Step t touches the first nodes only, those within t of the block, and the ball grows as it is needed. All
state lives in a Walker, so a kernel can return after a set amount of work, even within a step, and carry on later.
"""

from typing import NamedTuple

import numpy as np

from minsum_server.arrays import Floats, Indices, Integers
from minsum_server.graph import Adjacency
from minsum_server.kernels import inline, kernel
from minsum_server.walks.lanes import LANES, empty_rows, load, store, zero

CURVES = ("gamma", "gamma_ave", "gamma_flow", "gamma_flow_ave")

# Edges in a block. On a regular graph one lane serves all four curves; otherwise an edge takes two.
REGULAR_BLOCK, IRREGULAR_BLOCK = LANES, LANES // 2

# The entries of Walker.cursor: edges finished, steps finished of this block, nodes finished of this step, nodes that
# this step reaches, nodes that have neighbour lists, nodes that have numbers.
DONE, STEP, _POSITION, _REACHED, _LISTED, _SIZE = range(6)

_PIECE = 4096  # nodes between looks at the budget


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
    source: Indices
    target: Indices
    cursor: Integers
    sums: Floats  # by curve and lane: the distances of the step under way
    largest: Floats  # by curve and step
    attained: Integers


def ball_bytes(core: Adjacency, regular: bool) -> int:
    """The size of a ball that covers the graph. Memory that a smaller one never touches is never mapped."""
    return (20 + 16 * LANES) * core.node_count + (4 if regular else 4 + 8 * LANES) * len(core.neighbour)


def new_ball(core: Adjacency, regular: bool) -> Ball:
    nodes, slots = core.node_count, len(core.neighbour)
    return Ball(
        np.zeros(nodes, np.uint32),
        np.empty(nodes, np.uint32),
        np.zeros(nodes + 1, np.uint32),
        np.empty(slots, np.uint32),
        empty_rows(nodes),
        empty_rows(nodes),
        np.empty(0 if regular else nodes),
        empty_rows(0 if regular else slots),
    )


def new_walker(edges: Integers, source: Indices, target: Indices, steps: int) -> Walker:
    shape = len(CURVES), steps
    cursor, sums = np.zeros(6, np.int64), np.zeros((len(CURVES), LANES))
    return Walker(edges, source[edges], target[edges], cursor, sums, np.full(shape, -1.0), np.full(shape, -1))


@inline
def _number(ball: Ball, v: int, size: int) -> int:
    """Give v the next number unless it has one, and return the ball's size."""
    if ball.place[v] == 0:
        ball.node[size] = v
        store(ball.even, size, zero())
        store(ball.odd, size, zero())
        size += 1
        ball.place[v] = size
    return size


@kernel
def _grow(core: Adjacency, ball: Ball, cursor: Integers, last: int) -> None:
    """List the neighbours of the nodes before last. With arcs, an edge is listed once, at its later end."""
    size, free, with_arcs = cursor[_SIZE], np.int64(ball.start[cursor[_LISTED]]), len(ball.arcs) > 0
    for z in range(cursor[_LISTED], last):
        v = ball.node[z]
        for slot in range(core.start[v], core.start[v + 1]):
            size = _number(ball, core.neighbour[slot], size)
            y = ball.place[core.neighbour[slot]] - 1
            if y < z or not with_arcs:
                ball.neighbour[free] = y
                free += 1
        ball.start[z + 1] = free
        if with_arcs:
            ball.share[z] = 1 / (core.start[v + 1] - core.start[v] - 1)
            for arc in range(2 * np.int64(ball.start[z]), 2 * free):
                store(ball.arcs, arc, zero())
    cursor[_LISTED], cursor[_SIZE] = last, size


@kernel
def _begin_block(core: Adjacency, ball: Ball, walker: Walker, count: int) -> None:
    """Replace the ball by the one of radius 1 around the next count edges."""
    cursor, size = walker.cursor, np.int64(0)
    for z in range(cursor[_SIZE]):
        ball.place[ball.node[z]] = 0
    for edge in range(cursor[DONE], cursor[DONE] + count):
        for v in (walker.source[edge], walker.target[edge]):
            size = _number(ball, v, size)
    cursor[_LISTED], cursor[_SIZE] = 0, size
    _grow(core, ball, cursor, size)
    cursor[_REACHED] = cursor[_SIZE]


@kernel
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


@kernel
def walk_regular(core: Adjacency, ball: Ball, walker: Walker, d: int, budget: int) -> None:
    """Step F, the difference of the walks from v and w that do not begin along {v, w}, on a d-regular graph:

        F(t) = (A F(t−1) − F(t−2)) / (d − 1),     F(0) = 1_v − 1_w = −F(−1)

    A free walk from v either begins like that or goes to w and continues like that from there, so the free walks
    differ by ((d − 1) F(t) − F(t−1)) / d, and need no vector of their own.
    """
    cursor, sums, onward, share = walker.cursor, walker.sums, d - 1.0, 1 / (d - 1)
    while budget > 0 and cursor[DONE] < len(walker.edges):
        count, first = min(REGULAR_BLOCK, len(walker.edges) - cursor[DONE]), cursor[_POSITION]
        if cursor[STEP] == 0 and first == 0:
            _begin_block(core, ball, walker, count)
            for lane in range(count):
                edge = cursor[DONE] + lane
                v, w = ball.place[walker.source[edge]] - 1, ball.place[walker.target[edge]] - 1
                ball.even[v, lane] = ball.odd[w, lane] = 1.0
                ball.even[w, lane] = ball.odd[v, lane] = -1.0
        last = min(first + 1 + 16 * _PIECE // d, cursor[_REACHED])
        if last > cursor[_LISTED]:
            _grow(core, ball, cursor, last)
        latest, oldest = (ball.odd, ball.even) if cursor[STEP] % 2 else (ball.even, ball.odd)
        free = free_ave = flow = flow_ave = zero()
        for z in range(first, last):
            around = zero()
            for slot in range(z * d, z * d + d):
                around += load(latest, ball.neighbour[np.uint64(slot)])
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
def walk_irregular(core: Adjacency, ball: Ball, walker: Walker, budget: int) -> None:
    """Step differences of walks along directed edges. What is at z, less what came from y, is shared out onward:

        x(z→y, t) = (p(z, t−1) − x(y→z, t−1)) / (degree(z) − 1),     p(y, t) = Σ_z x(z→y, t)

    The lower lanes hold free walks, and the upper lanes those that do not begin along their edge.
    """
    cursor, sums, arcs = walker.cursor, walker.sums, ball.arcs
    while budget > 0 and cursor[DONE] < len(walker.edges):
        count, first = min(IRREGULAR_BLOCK, len(walker.edges) - cursor[DONE]), cursor[_POSITION]
        if cursor[STEP] == 0 and first == 0:
            _begin_block(core, ball, walker, count)
            _launch(ball, walker, count)
        last = min(first + _PIECE, cursor[_REACHED])
        if last > cursor[_LISTED]:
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
        budget -= 2 * np.int64(ball.start[last] - ball.start[first]) + 32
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
        v, w = ball.place[walker.source[edge]] - 1, ball.place[walker.target[edge]] - 1
        y, z = min(v, w), max(v, w)
        slot = np.int64(ball.start[z])
        while ball.neighbour[slot] != y:
            slot += 1
        upper = lane + IRREGULAR_BLOCK
        ball.even[y, lane], ball.even[z, lane] = 1 / (1 + ball.share[y]), -1 / (1 + ball.share[z])
        ball.even[y, upper] = ball.arcs[2 * slot, upper] = 1.0
        ball.even[z, upper] = ball.arcs[2 * slot + 1, upper] = -1.0
