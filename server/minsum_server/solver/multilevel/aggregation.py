"""Groups nodes around roots, after Napov and Notay (SISC 39, 2017), so that a group's voltages move together.

A group is good if its inner edges carry a fair share of each member's conductance. Otherwise a member can move with
its neighbours outside the group, which neither sweeps nor the coarser graph would correct.
"""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.cancellation import interruptible
from minsum_server.compute.kernels import kernel
from minsum_server.compute.threads import block_count, even_bounds, run_ranges
from minsum_server.solver.multilevel.contraction import EARTH
from minsum_server.solver.partition.rows import Rows
from minsum_server.solver.partition.subdomain import Subdomain

STRONG = 0.5  # an edge is strong for a node if it has this share of the node's heaviest
_HELD = 1 / 8  # one edge with this share of a node's conductance holds it in a group
_HELD_IN_DENSE_MESH = 1 / 16  # few edges there reach the usual share, and no hub makes a group grow too large
_EMBEDDED = 1 / 2  # so do several with this share, if the root is no hub
_HUB = 8  # a hub has this many times the node's strong edges
_REFUSALS = 3  # after which a node is not tried again, which keeps the work linear
_ENOUGH = 0.5  # with more groups than this per node, the demands are relaxed
_DRIFT = 4  # groups are kept until an edge that holds one together has lost this factor against those beside it


class Groups(NamedTuple):
    """They are numbered in order of their first nodes."""

    group: Indices  # by node; those that were given to earth point just past the groups
    size: int  # how many groups there are
    is_root: Flags  # by node


class _Nodes(NamedTuple):
    heaviest: Floats
    degree: Floats
    rank: np.typing.NDArray[np.uint8]  # ascends as ⌊log₂ neighbours⌋ falls
    root: Indices  # NONE while free


def aggregate(subdomain: Subdomain) -> Groups:
    rows, size = subdomain.rows, subdomain.rows.size
    nodes = _Nodes(np.empty(size), np.empty(size), np.empty(size, np.uint8), np.full(subdomain.width, EARTH))
    run_ranges(even_bounds(size, block_count(size)), _weigh, rows, nodes)
    order = np.argsort(nodes.rank, kind="stable")
    held = _HELD_IN_DENSE_MESH if _is_dense_mesh(subdomain.degrees) else _HELD
    for demand in (1, 1 / 2, 1 / 8, 0):  # dense graphs without clusters have no good groups, nor need them
        grown = nodes._replace(root=nodes.root.copy())
        _grow(rows, order, grown, demand * held, demand * _EMBEDDED, np.zeros(size, np.uint8))
        group = grown.root[:size].copy()
        _adopt(rows, grown, demand * held, np.zeros(size), group)
        number = np.full(size, NONE)  # by root
        count = _number(group, number)
        if count <= _ENOUGH * size:
            break
    return Groups(np.minimum(group, np.uint32(count), out=group), count, number != NONE)


def still_hold(groups: Groups, rows: Rows) -> bool:
    """Whether groups that other weights have chosen suit these.

    aggregate joins each node to its root by one or two strong edges. Those must still be nearly as strong. They are if
    no weight has changed by more than a factor of two, apart from a common factor.
    """
    held = groups.is_root.copy()
    _hold(rows, groups, groups.is_root, held)
    _hold(rows, groups, held.copy(), held)
    return bool(held.all())


def _is_dense_mesh(neighbours: Integers) -> bool:
    """As the coarser graphs of a 3-D grid are: over eight neighbours on average, and nowhere many times that."""
    return bool(len(neighbours) and (mean := neighbours.mean()) > 8 and neighbours.max() <= 4 * mean)


@kernel
def _weigh(first: int, last: int, rows: Rows, out: _Nodes) -> None:
    """A node that mostly leaks belongs to earth. So do ghosts, for now, so that they are never free."""
    for v in range(first, last):
        total = most = 0.0
        for slot in range(rows.start[v], rows.end[v]):
            total += rows.conductance[slot]
            most = max(most, rows.conductance[slot])
        out.heaviest[v], out.degree[v] = most, total
        out.root[v] = EARTH if rows.leak[v] >= total else NONE
        neighbours = rows.end[v] - rows.start[v]
        rank = 64
        while neighbours > 1:
            neighbours >>= 1
            rank -= 1
        out.rank[v] = rank


@interruptible
@kernel
def _grow(
    stop: Flags,
    rows: Rows,
    order: Integers,
    nodes: _Nodes,
    held: float,
    embedded: float,
    refusals: np.typing.NDArray[np.uint8],
) -> None:
    """A free node becomes a root and takes the free neighbours for which its edge is strong, if it can hold them."""
    heaviest, degree, _, root = nodes
    for v in order:
        if stop[0]:
            return
        if root[v] != NONE:
            continue
        root[v] = v
        taken = strong = doubtful = 0
        last = np.uint32(0)
        for slot in range(rows.start[v], rows.end[v]):
            w, conductance = rows.neighbour[slot], rows.conductance[slot]
            strong += conductance >= STRONG * heaviest[v]
            if root[w] == NONE and conductance >= STRONG * heaviest[w]:
                if conductance >= held * degree[w]:
                    root[w] = v
                    last = w
                    taken += 1
                elif refusals[w] < _REFUSALS and degree[v] / heaviest[v] <= _HUB * degree[w] / heaviest[w]:
                    root[w] = v
                    taken += 1
                    doubtful += 1
        if doubtful:
            for slot in range(rows.start[v], rows.end[v]):
                w = rows.neighbour[slot]
                if root[w] == v and rows.conductance[slot] < held * degree[w]:
                    inside = 0.0
                    for onward in range(rows.start[w], rows.end[w]):
                        inside += rows.conductance[onward] * (root[rows.neighbour[onward]] == v)
                    if inside < embedded * degree[w]:
                        root[w] = NONE
                        refusals[w] += 1
                        taken -= 1
        elif taken == 1 and strong > 1:  # the neighbour will make a better root
            root[last] = NONE
            taken = 0
        if taken <= 0:
            root[v] = NONE


@kernel
def _adopt(rows: Rows, nodes: _Nodes, held: float, pull: Floats, out: Indices) -> None:
    """A node that is left over joins the group that pulls it most over strong edges, or else stays alone.

    Adopted nodes adopt nobody, or groups would grow into long snakes.
    """
    heaviest, degree, _, root = nodes
    for v in range(len(heaviest)):
        if root[v] != NONE:
            continue
        best, most = np.uint32(v), held * degree[v]
        for slot in range(rows.start[v], rows.end[v]):
            group = root[rows.neighbour[slot]]
            if group < EARTH and rows.conductance[slot] >= STRONG * heaviest[v]:
                pull[group] += rows.conductance[slot]
                if pull[group] >= most:
                    best, most = group, pull[group]
        for slot in range(rows.start[v], rows.end[v]):
            if root[rows.neighbour[slot]] < EARTH:
                pull[root[rows.neighbour[slot]]] = 0.0
        out[v] = best
        if best == v:
            root[v] = v


@kernel
def _hold(rows: Rows, groups: Groups, anchors: Flags, held: Flags) -> None:
    """Mark the nodes that are still tied to an anchor in their group, or to earth if they were given to that."""
    group = groups.group
    for v in range(len(held)):
        if held[v]:
            continue
        total = heaviest = tie = 0.0
        for slot in range(rows.start[v], rows.end[v]):
            w, conductance = rows.neighbour[slot], rows.conductance[slot]
            total += conductance
            heaviest = max(heaviest, conductance)
            if w < len(group):  # otherwise it is a ghost
                tie = max(tie, conductance * ((group[w] == group[v]) & anchors[w]))
        if group[v] == groups.size:
            held[v] = _DRIFT * rows.leak[v] >= total
        else:
            held[v] = _DRIFT * tie >= STRONG * heaviest and rows.leak[v] <= _DRIFT * total


@kernel
def _number(root: Indices, number: Indices) -> int:
    """Replace each node's root by the number of its group, and return how many groups there are."""
    count = 0
    for v in range(len(root)):
        if root[v] != EARTH:
            new = number[root[v]] == NONE
            number[root[v]] = count if new else number[root[v]]
            count += new
            root[v] = number[root[v]]
    return count
