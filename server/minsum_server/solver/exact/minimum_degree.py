"""Orders the core by approximate minimum degree (Amestoy, Davis and Duff, SIAM J. Matrix Anal. Appl. 17, 1996).

A removed node turns into an element, which stands for the clique of its neighbours, so the graph never grows. Nodes
that are still there are variables. Variables with the same neighbours are merged into one with a greater weight.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices, Integers
from minsum_server.compute.kernels import inline, kernel, signed
from minsum_server.solver.exact.core import Pattern

# The fields of a node. Its list holds first its elements and then its variables. Merged variables and absorbed elements
# have the weight 0. An element's degree is the weight of its variables, and it uses _NEXT for those outside the clique.
_START, _LENGTH, _ELEMENTS, _WEIGHT, _DEGREE, _STAMP, _NEXT, _PREVIOUS = range(8)
_OUTSIDE, _HASH = _NEXT, _PREVIOUS
# The counters that let the work be taken up again.
_FREE, _LEFT, _LOWEST, _STEPS, _COMPARISONS = range(5)

_QUANTUM = 3_000_000  # list entries that are scanned between two reports


class Fill(NamedTuple):
    """What removing the core takes."""

    entries: float
    operations: float  # multiplications and additions
    widest: float  # the nodes in the largest clique


class Steps(NamedTuple):
    """Each step removes some nodes that have the same neighbours. Its parent is a later step that has all of those."""

    step_of: Indices  # by node
    parent: Indices  # or NONE
    pivots: Integers  # how many nodes it removes
    neighbours: Integers  # how many they have besides each other; without the densest nodes, which go last


class _Quotient(NamedTuple):
    nodes: Indices
    lists: Indices
    head: Indices  # by degree: the first variable in a doubly linked list
    counters: Integers
    merged: Indices  # by node: the one that it was merged into, or itself
    absorbed: Indices  # by element: the step that absorbed it
    steps: Integers  # a row for each: the element, the nodes removed, and their neighbours
    bucket: Indices  # by hash
    seen: Integers


def order_by_degree(core: Pattern, watch: Callable[[Fill], None]) -> Steps:
    """watch is told, now and then and at the end, what the order takes at the least. It may give up by raising."""
    degrees = np.diff(core.start)
    size, slots = len(degrees), len(core.neighbour)
    dense = degrees > max(64, 4 * math.sqrt(size))  # their lists would be scanned again and again
    dense_count = int(dense.sum())
    nodes = np.zeros((size, 8), np.uint32)
    nodes[:, _START] = core.start[:-1]
    nodes[:, _LENGTH] = nodes[:, _DEGREE] = degrees
    nodes[:, _WEIGHT] = ~dense
    graph = _Quotient(
        nodes=nodes,
        lists=np.empty(slots * 5 // 4 + 2 * size, np.uint32),
        head=np.full(size + 1, NONE),
        counters=np.array([slots, size - dense_count, 0, 0, 0]),
        merged=np.arange(size, dtype=np.uint32),
        absorbed=np.full(size, NONE),
        steps=np.empty((size + 1, 3), np.int64),
        bucket=np.full(4 * size, NONE),
        seen=np.zeros(size, np.int64),
    )
    graph.lists[:slots] = core.neighbour
    counters, merged, steps = graph.counters, graph.merged, graph.steps
    _link_all(graph)
    fill = np.array([0.0, 0.0, dense_count])
    while counters[_LEFT]:
        if counters[_FREE] + counters[_LEFT] > len(graph.lists):
            packed = np.empty_like(graph.lists)
            counters[_FREE] = _pack(nodes, graph.lists, packed)
            graph = graph._replace(lists=packed)
        _take_steps(graph, dense_count, fill)
        entries, operations, widest = fill.tolist()
        watch(Fill(max(entries, widest**2 / 2), max(operations, widest**3 / 3), widest))

    count = int(counters[_STEPS])
    while not np.array_equal(onward := merged[merged], merged):
        merged = onward
    step_of = np.full(size, count, np.uint32)
    step_of[steps[:count, 0]] = np.arange(count, dtype=np.uint32)
    parent = graph.absorbed[steps[:count, 0]]
    if dense_count:  # one last step removes them, and is the parent of all roots
        parent = np.append(np.minimum(parent, np.uint32(count)), NONE)
        steps[count] = 0, dense_count, 0
    return Steps(step_of[merged], parent, steps[: len(parent), 1].copy(), steps[: len(parent), 2].copy())


@inline
def _link(nodes: Indices, head: Indices, v: Any) -> None:
    following = head[nodes[v, _DEGREE]]
    nodes[v, _NEXT] = following
    nodes[v, _PREVIOUS] = NONE
    head[nodes[v, _DEGREE]] = v
    if following != NONE:
        nodes[following, _PREVIOUS] = v


@inline
def _unlink(nodes: Indices, head: Indices, v: Any) -> None:
    previous, following = nodes[v, _PREVIOUS], nodes[v, _NEXT]
    if following != NONE:
        nodes[following, _PREVIOUS] = previous
    if previous == NONE:
        head[nodes[v, _DEGREE]] = following
    else:
        nodes[previous, _NEXT] = following


@kernel
def _link_all(graph: _Quotient) -> None:
    for v in range(len(graph.nodes)):
        if graph.nodes[v, _WEIGHT]:
            _link(graph.nodes, graph.head, v)


@kernel
def _pack(nodes: Indices, lists: Indices, out: Indices) -> int:
    free = 0
    for v in range(len(nodes)):
        if nodes[v, _WEIGHT]:
            start = signed(nodes[v, _START])
            nodes[v, _START] = free
            for k in range(nodes[v, _LENGTH]):
                out[free + k] = lists[start + k]
            free += nodes[v, _LENGTH]
    return free


@kernel
def _take_steps(graph: _Quotient, dense_count: int, fill: Floats) -> None:
    """Go on for a quantum of work, or until the lists need packing."""
    nodes = graph.nodes
    head = graph.head
    counters = graph.counters
    work = 0
    while counters[_LEFT] and work < _QUANTUM:
        if counters[_FREE] + counters[_LEFT] > len(graph.lists):  # the next clique might not fit
            return
        while head[counters[_LOWEST]] == NONE:
            counters[_LOWEST] += 1
        pivot = head[counters[_LOWEST]]
        step = counters[_STEPS]
        _unlink(nodes, head, pivot)
        clique = graph.lists[counters[_FREE] :]
        clique = clique[: _form_clique(graph, pivot, step, clique)]
        removed, weight, scanned = _update_variables(graph, pivot, step, clique)
        _merge_twins(graph, clique)

        counters[_LEFT] -= removed
        length = 0
        for v in clique:
            if nodes[v, _WEIGHT]:
                nodes[v, _DEGREE] = min(nodes[v, _DEGREE] + weight, counters[_LEFT]) - nodes[v, _WEIGHT]
                counters[_LOWEST] = min(counters[_LOWEST], nodes[v, _DEGREE])
                _link(nodes, head, v)
                clique[length] = v
                length += 1
        nodes[pivot, _START] = counters[_FREE]
        nodes[pivot, _LENGTH] = length
        nodes[pivot, _DEGREE] = weight
        graph.steps[step, 0], graph.steps[step, 1], graph.steps[step, 2] = pivot, removed, weight
        counters[_FREE] += length
        counters[_STEPS] = step + 1
        work += scanned + 8
        narrow, wide = float(weight + dense_count), float(removed + weight + dense_count)
        fill[0] += (wide * wide - narrow * narrow) / 2
        fill[1] += (wide * wide * wide - narrow * narrow * narrow) / 3
        fill[2] = max(fill[2], wide)


@kernel
def _form_clique(graph: _Quotient, pivot: int, step: int, clique: Indices) -> int:
    """List the pivot's variables and those of its elements, which it absorbs. All get the step's stamp."""
    nodes = graph.nodes
    lists = graph.lists
    length = 0
    own = signed(nodes[pivot, _START])
    elements = signed(nodes[pivot, _ELEMENTS])
    nodes[pivot, _STAMP] = step + 1
    for k in range(elements + 1):
        start, end = own + elements, own + nodes[pivot, _LENGTH]
        if k < elements:
            element = lists[own + k]
            if not nodes[element, _WEIGHT]:
                continue
            start = signed(nodes[element, _START])
            end = start + nodes[element, _LENGTH]
            nodes[element, _WEIGHT] = 0
            graph.absorbed[element] = step
        for v in lists[start:end]:
            if nodes[v, _WEIGHT] and nodes[v, _STAMP] != step + 1:
                nodes[v, _STAMP] = step + 1
                clique[length] = v
                length += 1
                _unlink(nodes, graph.head, v)
    return length


@kernel
def _update_variables(graph: _Quotient, pivot: int, step: int, clique: Indices) -> tuple[int, int, int]:
    """Prune the lists of the clique's variables, and bound their degrees outside it.

    A variable with no neighbour outside goes with the pivot. Returns the weights that go and that stay, and the work.
    """
    nodes = graph.nodes
    lists = graph.lists
    stamp = step + 1
    for v in clique:
        start = signed(nodes[v, _START])
        for element in lists[start : start + nodes[v, _ELEMENTS]]:
            fresh = nodes[element, _STAMP] != stamp
            nodes[element, _OUTSIDE] = nodes[element, _DEGREE if fresh else _OUTSIDE] - nodes[v, _WEIGHT]
            nodes[element, _STAMP] = stamp
    removed = signed(nodes[pivot, _WEIGHT])
    weight = 0
    scanned = 0
    for v in clique:
        own = lists[nodes[v, _START] :]
        length = degree = checksum = 0
        for element in own[: nodes[v, _ELEMENTS]]:
            if nodes[element, _WEIGHT]:
                if nodes[element, _OUTSIDE]:
                    own[length] = element
                    length += 1
                    degree += nodes[element, _OUTSIDE]
                    checksum += element
                else:  # the clique covers it
                    nodes[element, _WEIGHT] = 0
                    graph.absorbed[element] = step
        elements = length
        for w in own[nodes[v, _ELEMENTS] : nodes[v, _LENGTH]]:
            stays = (nodes[w, _WEIGHT] != 0) & (nodes[w, _STAMP] != stamp)
            own[np.uint64(length)] = w
            length += stays
            degree += nodes[w, _WEIGHT] * stays
            checksum += w * stays
        scanned += nodes[v, _LENGTH]
        if length:  # the pivot, or an element that it absorbed, has left room for it
            own[length], own[elements] = own[elements], pivot
            nodes[v, _LENGTH] = length + 1
            nodes[v, _ELEMENTS] = elements + 1
            nodes[v, _HASH] = checksum
            nodes[v, _DEGREE] = min(nodes[v, _DEGREE], degree)
            weight += nodes[v, _WEIGHT]
        else:
            removed += nodes[v, _WEIGHT]
            nodes[v, _WEIGHT] = 0
            graph.merged[v] = pivot
    return removed, weight, scanned


@kernel
def _merge_twins(graph: _Quotient, clique: Indices) -> None:
    """Merge the variables that have the same lists. Equal checksums find the candidates."""
    nodes = graph.nodes
    lists = graph.lists
    bucket = graph.bucket
    mask = 1
    while mask < 2 * len(clique):
        mask = 2 * mask + 1
    for v in clique:
        if not nodes[v, _WEIGHT]:
            continue
        twin = bucket[nodes[v, _HASH] & mask]
        length = nodes[v, _LENGTH]
        while twin != NONE:
            if nodes[twin, _HASH] == nodes[v, _HASH] and nodes[twin, _LENGTH] == length:
                graph.counters[_COMPARISONS] += 1
                comparison = graph.counters[_COMPARISONS]
                for w in lists[nodes[v, _START] :][:length]:
                    graph.seen[w] = comparison
                same = True
                for w in lists[nodes[twin, _START] :][:length]:
                    same &= graph.seen[w] == comparison
                if same:
                    break
            twin = nodes[twin, _NEXT]
        if twin == NONE:
            nodes[v, _NEXT] = bucket[nodes[v, _HASH] & mask]
            bucket[nodes[v, _HASH] & mask] = v
        else:
            nodes[twin, _WEIGHT] += nodes[v, _WEIGHT]
            nodes[v, _WEIGHT] = 0
            graph.merged[v] = twin
    for v in clique:
        bucket[nodes[v, _HASH] & mask] = NONE
