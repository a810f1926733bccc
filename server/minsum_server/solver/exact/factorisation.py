"""Removes the core's cliques by the multifrontal method (Duff and Reid, ACM TOMS 9, 1983).

A front holds conductances above its diagonal, and leaks in its last column. Once a pivot is known, its row is divided
by the pivot's square root. The mesh that several rows add is then the product of their transpose with themselves.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.compute.blas import NO_BLAS, add_product, dense_products
from minsum_server.compute.kernels import kernel, signed, summing_kernel
from minsum_server.compute.threads import run_watched
from minsum_server.graph import Adjacency
from minsum_server.solver.exact.cliques import Cliques
from minsum_server.solver.exact.fronts import (
    BLAS_OPERATIONS,
    Workspace,
    first_share,
    message_of,
    number_front,
    place_child,
    shape_of,
)

_PANEL = 128  # rows that take the mesh of all earlier pivots in one product
_STRIP = 16  # rows that take the mesh of their panel's earlier pivots in one product
_SHARED_WIDTH = 400  # a front at the top of the tree that is wider than this is shared among threads


class Factor(NamedTuple):
    pivot: Floats  # by node of the core
    shares: Floats


def factorise_core(cliques: Cliques, edges: Adjacency, leak: Floats, watch: Callable[[], None]) -> Factor:
    """Each edge is listed at its earlier end. The leaks turn into the pivots."""
    factor = Factor(leak, np.empty(cliques.share_start[-1]))
    shared = np.empty(cliques.shared_size)
    top = cliques.top_task
    with dense_products(cliques.operations > BLAS_OPERATIONS) as blas:

        def run_task(task: int) -> None:
            work = Workspace.of(cliques, task, shared, blas)
            _remove_cliques(cliques, cliques.tasks[task], cliques.tasks[task + 1], edges, work, factor)

        run_watched(top, run_task, watch)
        work = Workspace.of(cliques, top, shared, blas)
        for k in range(cliques.tasks[top], cliques.tasks[top + 1]):
            watch()
            _remove_shared(cliques, k, edges, work, factor, watch)
    return factor


def _remove_shared(
    cliques: Cliques, k: int, edges: Adjacency, work: Workspace, factor: Factor, watch: Callable[[], None]
) -> None:
    """The steps of _remove_cliques for one clique, with its products shared among threads."""
    pivots, width = cliques.shape(k)
    if width <= _SHARED_WIDTH:
        _remove_cliques(cliques, k, k + 1, edges, work, factor)
        return

    def mesh_columns(first: int, last: int, part: int) -> None:
        columns = first + part * _SHARED_WIDTH
        _add_mesh(work, width, (0, first), (first, last), (columns, min(columns + _SHARED_WIDTH, width)))

    def mesh_rows(part: int) -> None:
        first = pivots + part * _PANEL
        _pass_on(cliques, k, first, min(first + _PANEL, width - 1), work)

    _assemble(cliques, k, edges, factor.pivot, work)
    for first in range(0, pivots, _PANEL):
        last = min(first + _PANEL, pivots)
        run_watched(math.ceil((width - first) / _SHARED_WIDTH), partial(mesh_columns, first, last), watch)
        _remove_panel(cliques, k, first, last, work, factor)
    run_watched(math.ceil((width - 1 - pivots) / _PANEL), mesh_rows, watch)


@kernel
def _remove_cliques(cliques: Cliques, begin: int, end: int, edges: Adjacency, work: Workspace, factor: Factor) -> None:
    for k in range(begin, end):
        pivots, width = shape_of(cliques, k)
        _assemble(cliques, k, edges, factor.pivot, work)
        for first in range(0, pivots, _PANEL):
            last = min(first + _PANEL, pivots)
            _add_mesh(work, width, (signed(0), first), (first, last), (first, width))
            _remove_panel(cliques, k, first, last, work, factor)
        for first in range(pivots, width - 1, _PANEL // 2):
            _pass_on(cliques, k, first, min(first + _PANEL // 2, width - 1), work)


@kernel
def _assemble(cliques: Cliques, k: int, edges: Adjacency, leak: Floats, work: Workspace) -> None:
    """Add up the pivots' own edges and the children's messages."""
    pivots, width = shape_of(cliques, k)
    number_front(cliques, k, work)
    for row in range(width - 1):  # products also touch some entries below the diagonal, which must be ordinary numbers
        line = work.front[row * width + max(0, row - _PANEL) : (row + 1) * width]
        for column in range(len(line)):
            line[column] = 0.0
    start, neighbour, conductance = edges
    for row in range(pivots):
        v = cliques.first[k] + row
        line = work.front[row * width :]
        line[width - 1] = leak[v]
        for slot in range(start[v], start[v + 1]):
            line[work.place[neighbour[slot]]] = conductance[slot]
    for child in cliques.child[cliques.child_start[k] : cliques.child_start[k + 1]]:
        size = place_child(cliques, signed(child), width, work)
        message = message_of(cliques, child, work)
        for row in range(size):
            line = work.front[work.places[row] * width :]
            columns = work.places[row + 1 : size + 1]
            for column in range(len(columns)):
                line[columns[column]] += message[column]
            message = message[len(columns) :]


@kernel
def _add_mesh(
    work: Workspace, width: int, pivots: tuple[int, int], rows: tuple[int, int], columns: tuple[int, int]
) -> None:
    """Add the mesh of some pivots to a block of the front, or at least to its part above the diagonal."""
    depth = pivots[1] - pivots[0]
    removed = work.front[pivots[0] * width :]
    if not depth:
        return
    height = rows[1] - rows[0]
    if work.blas == NO_BLAS or depth * height * (columns[1] - columns[0]) < 1000:
        height = 1
    for row in range(rows[0], rows[1], height):
        column = max(columns[0], row + 1)
        shape = (height, max(0, columns[1] - column), depth)
        out = work.front[row * width + column :]
        add_product(work.blas, shape, removed[row:], (signed(1), width), removed[column:], out, width)


@summing_kernel
def _remove_panel(cliques: Cliques, k: int, first: int, last: int, work: Workspace, factor: Factor) -> None:
    """The rows already have the mesh of the pivots before the panel."""
    width = shape_of(cliques, k)[1]
    for row in range(first, last):
        strip = row - (row - first) % _STRIP
        if row == strip:
            _add_mesh(work, width, (first, strip), (strip, min(strip + _STRIP, last)), (strip, width))
        _add_mesh(work, width, (strip, row), (row, row + 1), (row, width))
        line = work.front[row * width + row + 1 : (row + 1) * width]
        pivot = 0.0
        for column in range(len(line)):
            pivot += line[column]
        factor.pivot[cliques.first[k] + row] = pivot
        shares = factor.shares[first_share(cliques, k, row, width) :]
        scale = 1 / math.sqrt(pivot) if pivot > 0 else 0.0
        for column in range(len(line) - 1):
            shares[column] = line[column] / pivot if pivot > 0 else 0.0
            line[column] *= scale
        line[-1] *= scale


@kernel
def _pass_on(cliques: Cliques, k: int, first: int, last: int, work: Workspace) -> None:
    """Finish some rows of the separator, and copy them to the clique's message."""
    pivots, width = shape_of(cliques, k)
    _add_mesh(work, width, (signed(0), pivots), (first, last), (first, width))
    before = first - pivots
    message = message_of(cliques, k, work)[before * (width - 1 - pivots) - before * (before - 1) // 2 :]
    for row in range(first, last):
        line = work.front[row * width + row + 1 : (row + 1) * width]
        for column in range(len(line)):
            message[column] = line[column]
        message = message[len(line) :]
