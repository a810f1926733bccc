"""Removes nodes of at most three neighbours exactly. Their messages are final, and no edge count grows.

Low-degree elimination between levels follows Livne and Brandt's LAMG (SISC 34, 2012).
"""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices
from minsum_server.compute.kernels import kernel
from minsum_server.compute.threads import block_count, even_bounds, run_ranges
from minsum_server.solver.multilevel.contraction import contract
from minsum_server.solver.partition.rows import Rows
from minsum_server.solver.partition.subdomain import Subdomain

_WORTHWHILE = 0.15  # the least share of nodes whose removal repays a new graph


class IndependentSet(NamedTuple):
    nodes: Indices  # ascending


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


def find_independent_set(subdomain: Subdomain) -> IndependentSet | None:
    """None unless a large one exists. No weight has a say."""
    ranks, enough = subdomain.ranks, _WORTHWHILE * subdomain.whole_size[0]
    if ranks.total(np.count_nonzero(subdomain.degrees <= 3))[0] <= enough:
        return None
    chosen = np.zeros(subdomain.width, np.bool_)
    _choose(subdomain.rows, chosen)
    nodes = np.flatnonzero(chosen).astype(np.uint32)
    return IndependentSet(nodes) if ranks.total(len(nodes))[0] > enough else None


def eliminate(subdomain: Subdomain, chosen: IndependentSet) -> tuple[Elimination, Subdomain]:
    size = len(chosen.nodes)
    count = subdomain.rows.size - size
    group = np.zeros(subdomain.width, np.uint32)
    _number_kept(chosen.nodes, group[: subdomain.rows.size])
    removed = Removed(chosen.nodes, np.empty((size, 3), np.uint32), np.empty((size, 3)), np.empty(size))
    run_ranges(even_bounds(size, block_count(size)), _record, subdomain.rows, group, count, removed)
    coarse, members = contract(subdomain, group, count)
    return Elimination(members.node, removed), coarse


@kernel
def _choose(rows: Rows, chosen: Flags) -> None:
    """A node that touches a ghost stays."""
    size = len(rows.start)
    for v in range(size):
        stays = rows.end[v] - rows.start[v] > 3
        if not stays:
            for slot in range(rows.start[v], rows.end[v]):
                stays |= (rows.neighbour[slot] >= size) | chosen[rows.neighbour[slot]]
        chosen[v] = not stays


@kernel
def _number_kept(removed: Indices, group: Indices) -> None:
    """Number the nodes that stay, and give NONE to the others. group starts as zeros."""
    for v in removed:
        group[v] = NONE
    count = 0
    for place in range(len(group)):
        stays = group[place] != NONE
        group[place] |= count  # NONE has all bits set already, which spares a branch
        count += stays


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
