"""The resistance of every edge, and from every node to its root, by one more pass down the junction tree.

For each remaining neighbour u of a removed node v, and for the root, with R(w, w) = 0:

    m_u = Σ_w p_w R(w, u)          R(v, u) = 1/d_v + m_u − ½ Σ_w p_w m_w

Every R on the right is known, since v's neighbours form a clique. This is selected inversion (Takahashi, Fagan and
Chin, 1973) written in resistances, which unlike the entries of the inverse do not cancel. The system must float.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats, Indices, Integers
from minsum_server.compute.blas import NO_BLAS, add_product, dense_products
from minsum_server.compute.kernels import inline, kernel, prefetch, signed, summing_kernel
from minsum_server.compute.multivector import MultiVector
from minsum_server.compute.threads import block_count, even_bounds, run_ranges, run_watched
from minsum_server.costs import memory
from minsum_server.graph import Graph
from minsum_server.solver.exact.cliques import Cliques
from minsum_server.solver.exact.core import Pattern
from minsum_server.solver.exact.factorisation import Factor
from minsum_server.solver.exact.fronts import (
    BLAS_OPERATIONS,
    Workspace,
    first_share,
    message_of,
    number_front,
    place_child,
    shape_of,
)
from minsum_server.solver.exact.passes import pass_messages
from minsum_server.solver.exact.plan import CorePlan, Plan, Segment
from minsum_server.solver.exact.tree import JunctionTree
from minsum_server.solver.problem import AllResistances
from minsum_server.solver.system.system import System

_PANEL = 48  # rows whose sums over the later nodes are one product
_COLUMNS = 512  # of such a product that one thread takes


class _Known(NamedTuple):
    """Resistances, listed at the earlier of two entries of the tree's vector. The core's lists are ascending."""

    start: Integers
    later: Indices
    resistance: Floats
    to_root: Floats
    core_first: int


def find_all_resistances(system: System, tree: JunctionTree, watch: Callable[[], None]) -> AllResistances:
    graph, plan = system.graph, tree.plan
    known = _list_pairs(plan)
    if plan.core and tree.factor:
        _descend_core(plan.core, tree.factor, known, watch)

    def descend_fringe(block: int) -> None:
        _descend_fringe(plan.segments[block], tree.shares[block], tree.pivot, known)

    run_watched(len(plan.segments), descend_fringe, watch)
    edges = np.empty(graph.edge_count)
    bounds = even_bounds(len(edges), block_count(len(edges)))
    run_ranges(bounds, _read_edges, graph.source, graph.target, graph.conductance, plan.entry, known, edges)
    roots = np.flatnonzero((tree.pivot == 0)[plan.entry]).astype(np.uint32)
    drained = MultiVector.of(np.ones(graph.node_count))
    no_excess = np.zeros((1, len(system.regions)))
    pass_messages(system, tree, drained, no_excess, MultiVector(1, plan.size), drained)
    to_root = known.to_root[plan.entry]
    return AllResistances(edges, to_root, roots[np.argsort(graph.component[roots])], drained.column(0))


def resistance_bytes(graph: Graph, plan: Plan) -> int:
    pairs = plan.entries.fringe + (len(plan.core.edges.neighbour) if plan.core else 0)
    return memory.EXACT_INVERSION(pairs, plan.size, graph.edge_count) + plan.workspace_bytes


def _list_pairs(plan: Plan) -> _Known:
    core = plan.core.edges if plan.core else Pattern(np.zeros(1, np.int64), np.empty(0, np.uint32))
    fringe_count = plan.entries.fringe
    start = np.empty(plan.size + 1, np.int64)
    later = np.empty(fringe_count + len(core.neighbour), np.uint32)
    done = 0
    for segment in plan.segments:
        _list_fringe_pairs(segment, done, start, later)
        done += len(segment.source)
    start[plan.core_first : plan.core_first + len(core.start)] = core.start + fringe_count
    later[fringe_count:] = core.neighbour + np.uint32(plan.core_first)
    return _Known(start, later, np.empty(len(later)), np.empty(plan.size), plan.core_first)


def _descend_core(core: CorePlan, factor: Factor, known: _Known, watch: Callable[[], None]) -> None:
    """Messages go the other way through the same stacks: a clique leaves each child its separator's resistances."""
    cliques, edges = core.cliques, core.edges
    shared = np.empty(cliques.shared_size)
    top = cliques.top_task
    with dense_products(cliques.operations > BLAS_OPERATIONS) as blas:

        def run_task(task: int) -> None:
            work = Workspace.of(cliques, task, shared, blas)
            _descend_cliques(cliques, cliques.tasks[task], cliques.tasks[task + 1], edges, factor, work, known)

        work = Workspace.of(cliques, top, shared, blas)
        for k in range(cliques.tasks[top + 1] - 1, cliques.tasks[top] - 1, -1):
            pivots, width = cliques.shape(k)
            _receive(cliques, k, factor, work)
            for last in range(pivots, 0, -_PANEL):
                first = max(0, last - _PANEL)
                run_watched(math.ceil((width - last) / _COLUMNS), partial(_sum_later, work, width, first, last), watch)
                _finish_panel(cliques, k, first, last, factor, work)
            _hand_down(cliques, k, edges, work, known)
        del work
        run_watched(top, run_task, watch)


@kernel
def _descend_cliques(
    cliques: Cliques, begin: int, end: int, edges: Pattern, factor: Factor, work: Workspace, known: _Known
) -> None:
    for k in range(end - 1, begin - 1, -1):
        pivots, width = shape_of(cliques, k)
        _receive(cliques, k, factor, work)
        for last in range(pivots, 0, -_PANEL):
            first = max(0, last - _PANEL)
            for part in range((width - last + _COLUMNS - 1) // _COLUMNS):
                _sum_later(work, width, first, last, part)
            _finish_panel(cliques, k, first, last, factor, work)
        _hand_down(cliques, k, edges, work, known)


@kernel
def _receive(cliques: Cliques, k: int, factor: Factor, work: Workspace) -> None:
    """Fill the separator's part of the front, on both sides of the diagonal. A pivot's shares go in its column."""
    pivots, width = shape_of(cliques, k)
    front = work.front
    message = message_of(cliques, k, work)
    shares = factor.shares[cliques.share_start[k] :]
    for row in range(width - 1):
        line = front[row * width + row : (row + 1) * width]
        line[0] = 0.0
        if row < pivots:
            given = shares[: len(line) - 2]  # there is no share for earth
            shares = shares[len(given) :]
        else:
            given = message[: len(line) - 1]
            message = message[len(given) :]
        for column in range(len(given)):
            line[column + 1] = given[column]
    _mirror(front, width, signed(0), width - 1)


@kernel
def _mirror(front: Floats, width: int, first: int, last: int) -> None:
    """Copy some rows to their columns, eight at a time so that each line of the cache is filled at once."""
    for block in range(first, last, 8):
        for column in range(block + 1, width - 1):
            for row in range(block, min(block + 8, last, column)):
                front[np.uint64(column * width + row)] = front[np.uint64(row * width + column)]


@kernel
def _sum_later(work: Workspace, width: int, first: int, last: int, part: int) -> None:
    """In some columns, start the m of a panel's rows with the terms of the nodes after the panel."""
    front = work.front
    column = last + part * _COLUMNS
    columns = min(_COLUMNS, width - column)
    for row in range(first, last):
        line = front[row * width + column :]
        for k in range(columns):
            line[k] = 0.0
    shape = (last - first, columns, width - 1 - last)
    later = front[last * width :]
    blas = work.blas if shape[0] * shape[1] * shape[2] > 1000 else NO_BLAS
    add_product(blas, shape, later[first:], (signed(1), width), later[column:], front[first * width + column :], width)


@summing_kernel
def _finish_panel(cliques: Cliques, k: int, first: int, last: int, factor: Factor, work: Workspace) -> None:
    width = shape_of(cliques, k)[1]
    front = work.front
    for row in range(last - 1, first - 1, -1):
        shares = factor.shares[first_share(cliques, k, row, width) :][: width - 2 - row]
        line = front[row * width + row + 1 : (row + 1) * width]
        inside = last - row - 1
        below = front[(row + 1) * width + last :]
        one = signed(1)
        add_product(signed(NO_BLAS), (one, width - last, inside), shares, (width, one), below, line[inside:], width)
        for u in range(inside):
            line[u] = _dot(shares, front[(row + 1 + u) * width + row + 1 :])
        pivot = factor.pivot[cliques.first[k] + row]
        shift = (1 / pivot if pivot > 0 else 0.0) - _dot(shares, line) / 2
        for u in range(len(line)):
            line[u] += shift
        for u in range(inside):
            front[(row + 1 + u) * width + row] = line[u]
    if first:  # for the products of the panels above
        _mirror(front, width, first, last)


@summing_kernel
def _dot(shares: Floats, values: Floats) -> float:
    total = 0.0
    for k in range(len(shares)):
        total += shares[k] * values[k]
    return total


@kernel
def _hand_down(cliques: Cliques, k: int, edges: Pattern, work: Workspace, known: _Known) -> None:
    pivots, width = shape_of(cliques, k)
    number_front(cliques, k, work)
    resistance = known.resistance[known.start[known.core_first] :]
    for row in range(pivots):
        v = cliques.first[k] + row
        line = work.front[row * width :]
        known.to_root[known.core_first + v] = line[width - 1]
        for slot in range(edges.start[v], edges.start[v + 1]):
            resistance[slot] = line[work.place[edges.neighbour[slot]]]
    for child in cliques.child[cliques.child_start[k] : cliques.child_start[k + 1]]:
        size = place_child(cliques, signed(child), width, work)
        message = message_of(cliques, child, work)
        for row in range(size):
            line = work.front[work.places[row] * width :]
            columns = work.places[row + 1 : size + 1]
            for column in range(len(columns)):
                message[column] = line[columns[column]]
            message = message[len(columns) :]


@kernel
def _list_fringe_pairs(segment: Segment, offset: int, start: Integers, later: Indices) -> None:
    source = segment.source
    target = segment.target
    count = len(segment.nodes)
    entry = 0
    for v in range(count + len(segment.ghosts)):
        start[segment.first + v] = offset + entry
        while entry < len(source) and source[entry] == v:
            w = target[entry]
            later[offset + entry] = segment.first + w if w < count else segment.ghosts[w - count]
            entry += 1


@inline
def _look_up(known: _Known, one: Any, other: Any) -> Any:
    v, w = min(one, other), max(one, other)
    low, high = known.start[v], known.start[v + 1]
    while v >= known.core_first and high - low > 8:
        middle = (low + high) >> 1
        low, high = (middle, high) if known.later[np.uint64(middle)] <= w else (low, middle)
    while known.later[np.uint64(low)] != w:
        low += 1
    return known.resistance[np.uint64(low)]


@kernel
def _descend_fringe(segment: Segment, shares: Floats, pivot: Floats, known: _Known) -> None:
    offset = known.start[segment.first]
    for place in range(len(segment.nodes) - 1, -1, -1):
        v = segment.first + place
        begin, end = known.start[v], known.start[v + 1]
        around = known.later[begin:end]
        share = shares[begin - offset :]
        out = known.resistance[begin:]
        to_root = mixed = 0.0
        for a in range(len(around)):
            out[a] = 0.0
            to_root += share[a] * known.to_root[around[a]]
            for b in range(a):
                between = _look_up(known, around[a], around[b])
                out[a] += share[b] * between
                out[b] += share[a] * between
                mixed += share[a] * between * share[b]
        shift = (1 / pivot[v] if pivot[v] > 0 else 0.0) - mixed
        known.to_root[v] = to_root + shift
        for a in range(len(around)):
            out[a] += shift


@kernel
def _read_edges(
    first: int,
    last: int,
    source: Indices,
    target: Indices,
    conductance: Floats,
    entry: Indices,
    known: _Known,
    out: Floats,
) -> None:
    for edge in range(first, last):
        far, near = min(edge + 24, last - 1), min(edge + 12, last - 1)
        prefetch(known.start, min(entry[source[far]], entry[target[far]]))
        soon = known.start[min(entry[source[near]], entry[target[near]])]
        prefetch(known.later, soon)
        prefetch(known.resistance, soon)
        if source[edge] == target[edge]:
            out[edge] = 0.0
        else:
            out[edge] = _look_up(known, entry[source[edge]], entry[target[edge]]) if conductance[edge] > 0 else np.nan
