"""Groups nodes around roots, after Napov and Notay, so that a group's voltages move together."""

import os

import numpy as np

from minsum_server.arrays import NONE, Floats, Indices, Integers
from minsum_server.kernels import kernel
from minsum_server.solver.multilevel.contraction import EARTH
from minsum_server.solver.rows import Rows
from minsum_server.solver.share import Share
from minsum_server.threads import block_count, even_bounds, run_ranges

_STRONG = float(
    os.environ.get("STRONG", 0.5)
)  # an edge is strong for a node if it has this share of the node's heaviest
_HELD = float(os.environ.get("HELD", 8.0))
_HUB = float(os.environ.get("HUB", 4.0))
_FEW = int(os.environ.get("FEW", 1))


def aggregate(share: Share) -> tuple[Indices, int]:
    """Each node's group, or EARTH, and the number of groups. Groups are numbered in order of their first nodes."""
    rows = share.rows
    root = np.full(share.width, EARTH)  # so that ghosts are never free
    heaviest, degree = np.empty((2, rows.size))
    rank = np.empty(rows.size, np.uint8)
    run_ranges(even_bounds(rows.size, block_count(rows.size)), _weigh, rows, heaviest, degree, rank, root)
    _grow(rows, np.argsort(rank, kind="stable"), heaviest, degree, root)
    _adopt(rows, heaviest, root, np.zeros(rows.size))
    return root, _number(root[: rows.size], np.full(rows.size, NONE))


@kernel
def _weigh(
    first: int,
    last: int,
    rows: Rows,
    heaviest: Floats,
    degree: Floats,
    rank: np.typing.NDArray[np.uint8],
    root: Indices,
) -> None:
    """Also ranks nodes by falling ⌊log₂ neighbours⌋, and gives to earth those that mostly leak."""
    for v in range(first, last):
        total = most = 0.0
        for slot in range(rows.start[v], rows.end[v]):
            total += rows.conductance[slot]
            most = max(most, rows.conductance[slot])
        heaviest[v], degree[v] = most, total
        root[v] = EARTH if rows.leak[v] >= total else NONE
        neighbours, rank[v] = rows.end[v] - rows.start[v], 64
        while neighbours > 1:
            neighbours >>= 1
            rank[v] -= 1


@kernel
def _grow(rows: Rows, order: Integers, heaviest: Floats, degree: Floats, root: Indices) -> None:
    """A free node becomes a root and takes the free neighbours that it holds firmly, unless those are too few."""
    for v in order:
        if root[v] != NONE:
            continue
        taken = strong = 0
        last = np.uint32(0)
        for slot in range(rows.start[v], rows.end[v]):
            w, conductance = rows.neighbour[slot], rows.conductance[slot]
            strong += conductance >= _STRONG * heaviest[v]
            if root[w] == NONE and conductance >= _STRONG * heaviest[w]:
                if _HELD * conductance >= degree[w] or degree[v] * heaviest[w] <= _HUB * degree[w] * heaviest[v]:
                    root[w], last, taken = v, w, taken + 1
        if taken == 1 and strong >= 3 and _FEW:
            root[last] = NONE
        elif taken:
            root[v] = v


@kernel
def _adopt(rows: Rows, heaviest: Floats, root: Indices, pull: Floats) -> None:
    """A node that is left over joins the group that pulls it most over strong edges, or else stays alone."""
    for v in range(len(heaviest)):
        if root[v] != NONE:
            continue
        best, most = np.uint32(v), 0.0
        for slot in range(rows.start[v], rows.end[v]):
            group = root[rows.neighbour[slot]]
            if group < EARTH and rows.conductance[slot] >= _STRONG * heaviest[v]:
                pull[group] += rows.conductance[slot]
                if pull[group] > most:
                    best, most = group, pull[group]
        for slot in range(rows.start[v], rows.end[v]):
            if root[rows.neighbour[slot]] < EARTH:
                pull[root[rows.neighbour[slot]]] = 0.0
        root[v] = best


@kernel
def _number(root: Indices, number: Indices) -> int:
    count = 0
    for v in range(len(root)):
        if root[v] != EARTH:
            new = number[root[v]] == NONE
            number[root[v]] = count if new else number[root[v]]
            count += new
            root[v] = number[root[v]]
    return count
