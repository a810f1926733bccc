"""Mends the spanning forest after an edit. The bounds hold along any forest, so only its own edges matter."""

from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import Flags, Indices
from minsum_server.compute.kernels import kernel
from minsum_server.graph.adjacency import slots_of
from minsum_server.solver.certify.crossings import find_crossings
from minsum_server.solver.certify.spanning import SpanningForest, find_depths, spanning_forest
from minsum_server.solver.edited.differences import Differences
from minsum_server.solver.system.forest import Forest
from minsum_server.solver.system.system import System


class MendedForest:
    """A run of edits shares one of these, so that each mends only what it has changed."""

    def __init__(self) -> None:
        self._latest: tuple[SpanningForest, Differences] | None = None

    def mend(self, original: SpanningForest, system: System, differences: Differences) -> SpanningForest:
        latest, earlier = self._latest or (original, Differences.none())
        ends = np.concatenate([earlier.source, earlier.target, differences.source, differences.target])
        mended = _mended(latest, system, ends)
        without_edited_graph = replace(mended, graph=original.graph, crossings=original.crossings)
        self._latest = without_edited_graph, differences
        return mended


def _mended(spanning: SpanningForest, system: System, ends: Indices) -> SpanningForest:
    """Only edges among some ends can have changed."""
    forest = spanning.forest
    is_end = np.zeros(system.graph.node_count + 1, np.bool_)  # with earth
    is_end[ends] = True
    rows = np.flatnonzero(is_end[forest.node])
    rows = rows[is_end[forest.parent[rows]]]
    for v, w, before in zip(*(column[rows].tolist() for column in forest), strict=True):
        if (now := _heaviest_between(system, v, w)) == before:
            continue
        row = _row_between(forest, v, w)
        if now >= before / 2:
            forest = forest._replace(conductance=forest.conductance.copy())
            forest.conductance[row] = now
        elif rehung := _rehung(forest, row, system):
            forest = rehung
        else:  # only a leak ties the branch to the rest
            return spanning_forest(system)
    crossings = find_crossings(system.part, forest)
    depth = spanning.depth if forest is spanning.forest else find_depths(system, forest, crossings)
    return replace(spanning, graph=system.graph, forest=forest, crossings=crossings, depth=depth)


def _row_between(forest: Forest, v: int, w: int) -> int:
    """The edge may have turned round since it was found."""
    row = int((forest.node == v).argmax())
    return row if (forest.node[row], forest.parent[row]) == (v, w) else int((forest.node == w).argmax())


def _heaviest_between(system: System, v: int, w: int) -> float:
    start, neighbour, conductance = system.graph.adjacency
    slots = slice(start[v], start[v + 1])
    return float(conductance[slots].max(where=neighbour[slots] == w, initial=0))


def _rehung(forest: Forest, row: int, system: System) -> Forest | None:
    """The branch below a row, hung from the heaviest edge that leaves it."""
    start, neighbour, conductance = system.graph.adjacency
    in_branch = np.zeros(system.graph.node_count + 1, np.bool_)  # with earth
    _mark_branch(forest, row, in_branch)
    rows = np.flatnonzero(in_branch[forest.node[: row + 1]])
    nodes = forest.node[rows]
    slots = slots_of(start[nodes], start[nodes + 1])
    slots = slots[~in_branch[neighbour[slots]]]
    if not len(slots):
        return None
    link = slots[conductance[slots].argmax()]
    new_top = np.uint32(np.searchsorted(start, link, side="right") - 1)

    # The edges from the new top up to the old one turn round, and the others stay as they are.
    on_path = np.zeros(len(rows), np.bool_)
    _mark_path(Forest(nodes, forest.parent[rows], forest.conductance[rows]), new_top, on_path)
    turned, others = rows[on_path][-2::-1], rows[~on_path]
    branch = Forest(
        np.concatenate([forest.node[others], forest.parent[turned], [new_top]]),
        np.concatenate([forest.parent[others], forest.node[turned], [neighbour[link]]]),
        np.concatenate([forest.conductance[others], forest.conductance[turned], [conductance[link]]]),
    )
    return Forest(  # with the branch first, since its new parent may stand anywhere
        np.append(branch.node, np.delete(forest.node, rows)),
        np.append(branch.parent, np.delete(forest.parent, rows)),
        np.append(branch.conductance, np.delete(forest.conductance, rows)),
    )


@kernel
def _mark_branch(forest: Forest, top_row: int, in_branch: Flags) -> None:
    in_branch[forest.node[top_row]] = True
    for row in range(top_row - 1, -1, -1):  # children come before their parents
        in_branch[forest.node[row]] = in_branch[forest.parent[row]]


@kernel
def _mark_path(forest: Forest, v: np.uint32, on_path: Flags) -> None:
    """The rows from a node up to its root."""
    for row in range(len(on_path)):
        if forest.node[row] == v:
            on_path[row] = True
            v = forest.parent[row]
