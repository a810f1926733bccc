"""Removes nodes of at most three neighbours exactly. Their messages are final, and no edge count grows.

Low-degree elimination between levels follows Livne and Brandt's LAMG (SISC 34, 2012).
"""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices
from minsum_server.compute.kernels import kernel
from minsum_server.compute.threads import block_count, even_bounds, run_ranges
from minsum_server.solver.multilevel.contraction import contract
from minsum_server.solver.partition.rows import Rows
from minsum_server.solver.partition.subdomain import Subdomain

_WORTHWHILE = 0.15  # the least share of nodes whose removal repays a new graph


class Removed(NamedTuple):
    """Each removed node has three slots; spare ones have gain 0 and point past the coarser graph's nodes."""

    node: Indices
    neighbour: Indices  # in the coarser graph
    gain: Floats  # c / d
    inverse_degree: Floats


class Elimination:
    def __init__(self, kept: Indices, removed: Removed) -> None:
        self.kept = kept
        self.removed = removed
        self._blocks = block_count(len(kept) + len(removed.node))

    @property
    def nbytes(self) -> int:
        return self.kept.nbytes + sum(array.nbytes for array in self.removed)

    def reduce(self, currents: Floats, coarse_currents: Floats) -> None:
        _reduce(self.kept, self.removed, currents, coarse_currents)

    def substitute(self, currents: Floats, coarse_voltages: Floats, voltages: Floats) -> None:
        blocks = np.arange(self._blocks + 1)
        run_ranges(blocks, _substitute, self._blocks, self.kept, self.removed, currents, coarse_voltages, voltages)


def eliminate(subdomain: Subdomain) -> tuple[Elimination, Subdomain] | None:
    """Remove an independent set of nodes, if a large one exists."""
    rows, enough = subdomain.rows, _WORTHWHILE * subdomain.whole_size[0]
    if subdomain.ranks.total(np.count_nonzero(subdomain.degrees <= 3))[0] <= enough:
        return None
    group = np.zeros(subdomain.width, np.uint32)
    count = _choose(rows, group)
    if subdomain.ranks.total(rows.size - count)[0] <= enough:
        return None
    node = np.flatnonzero(group[: rows.size] == NONE).astype(np.uint32)
    size = len(node)
    removed = Removed(node, np.empty((size, 3), np.uint32), np.empty((size, 3)), np.empty(size))
    run_ranges(even_bounds(size, block_count(size)), _record, rows, group, count, removed)
    coarse, members = contract(subdomain, group, count)
    return Elimination(members.node, removed), coarse


@kernel
def _choose(rows: Rows, group: Indices) -> int:
    """Number the nodes that stay, and give NONE to the others. A node that touches a ghost stays."""
    size, count = len(rows.start), 0
    for v in range(size):
        stays = rows.end[v] - rows.start[v] > 3
        if not stays:
            for slot in range(rows.start[v], rows.end[v]):
                stays |= (rows.neighbour[slot] >= size) | (group[rows.neighbour[slot]] == NONE)
        group[v] = count if stays else NONE
        count += stays
    return count


@kernel
def _record(first: int, last: int, rows: Rows, group: Indices, spare: int, out: Removed) -> None:
    for place in range(first, last):
        v = out.node[place]
        degree = rows.leak[v]
        for slot in range(rows.start[v], rows.end[v]):
            degree += rows.conductance[slot]
        out.inverse_degree[place] = 1 / degree if degree > 0 else 0.0
        for k in range(3):
            slot = rows.start[v] + k
            used = slot < rows.end[v]
            out.neighbour[place, k] = group[rows.neighbour[slot]] if used else spare
            out.gain[place, k] = rows.conductance[slot] / degree if used else 0.0


@kernel
def _reduce(kept: Indices, removed: Removed, currents: Floats, coarse: Floats) -> None:
    for g in range(len(kept)):
        coarse[g] = currents[kept[g]]
    for place in range(len(removed.node)):
        current = currents[removed.node[place]]
        for k in range(3):
            coarse[removed.neighbour[place, k]] += removed.gain[place, k] * current


@kernel
def _substitute(
    block: int, after: int, blocks: int, kept: Indices, removed: Removed, currents: Floats, coarse: Floats, out: Floats
) -> None:
    for g in range(len(kept) * block // blocks, len(kept) * after // blocks):
        out[kept[g]] = coarse[g]
    for place in range(len(removed.node) * block // blocks, len(removed.node) * after // blocks):
        voltage = currents[removed.node[place]] * removed.inverse_degree[place]
        for k in range(3):
            voltage += removed.gain[place, k] * coarse[removed.neighbour[place, k]]
        out[removed.node[place]] = voltage
