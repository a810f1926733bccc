"""Mends the spanning forest after an edit. The bounds hold along any forest, so only its own edges matter."""

from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import Flags, Floats
from minsum_server.compute.kernels import kernel
from minsum_server.solver.certify.crossings import find_crossings
from minsum_server.solver.certify.spanning import SpanningForest, spanning_forest
from minsum_server.solver.edited.differences import Differences
from minsum_server.solver.partition.rows import slots_of
from minsum_server.solver.system.forest import Forest
from minsum_server.solver.system.system import System


def mended_forest(original: SpanningForest, system: System, differences: Differences) -> SpanningForest:
    forest, depth = original.forest, original.depth.copy()
    for v, w in zip(differences.source.tolist(), differences.target.tolist(), strict=True):
        if (row := _row_between(forest, v, w)) is None:
            continue
        region = system.regions.label[forest.node[row]]
        before, now = forest.conductance[row], _heaviest_between(system, v, w)
        if now >= before / 2:
            forest = forest._replace(conductance=forest.conductance.copy())
            forest.conductance[row] = now
            depth[region] += max(0, 1 / now - 1 / before)
        elif rehung := _rehung(forest, row, system):
            forest, link_resistance, branch_resistance = rehung
            depth[region] += link_resistance + min(branch_resistance, 2 * depth[region])
        else:  # only a leak ties the branch to the rest
            return spanning_forest(system)
    crossings = find_crossings(system.part, forest)
    return replace(original, graph=system.graph, forest=forest, crossings=crossings, depth=depth)


def _row_between(forest: Forest, v: int, w: int) -> int | None:
    for child, parent in ((v, w), (w, v)):
        rows = np.flatnonzero(forest.node == child)
        if len(rows) and forest.parent[rows[0]] == parent:
            return int(rows[0])
    return None


def _heaviest_between(system: System, v: int, w: int) -> float:
    start, neighbour, conductance = system.graph.adjacency
    slots = slice(start[v], start[v + 1])
    return float(conductance[slots].max(where=neighbour[slots] == w, initial=0))


def _rehung(forest: Forest, row: int, system: System) -> tuple[Forest, float, float] | None:
    """The branch below a row, hung from the heaviest edge that leaves it. Also the resistances of both."""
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
    rehung = Forest(  # with the branch first, since its new parent may stand anywhere
        np.append(branch.node, np.delete(forest.node, rows)),
        np.append(branch.parent, np.delete(forest.parent, rows)),
        np.append(branch.conductance, np.delete(forest.conductance, rows)),
    )
    resistances: Floats = 1 / branch.conductance
    return rehung, float(resistances[-1]), float(resistances[:-1].sum())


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
