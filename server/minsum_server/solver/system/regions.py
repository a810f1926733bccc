"""Sums and shifts over each region at once, so that many components cost no loop in Python."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices, Integers
from minsum_server.compute.cancellation import checkpoint
from minsum_server.compute.kernels import kernel
from minsum_server.compute.multivector import MultiVector, run_columns
from minsum_server.compute.threads import block_count, even_bounds
from minsum_server.solver.partition.part import Part


class Totals(NamedTuple):
    """Each has a row for each column of a multivector, and an entry for each region."""

    sum: Floats
    absolute: Floats
    norm: Floats
    lowest: Floats  # or 0, if that is lower
    highest: Floats  # or 0, if that is higher


class Regions:
    """Arrays by region have one last entry for the fixed nodes, and are the same on all ranks."""

    def __init__(self, part: Part, label: Indices, sizes: Integers) -> None:
        self.label = label  # by local node
        self.sizes = sizes
        self.bounds = even_bounds(part.owned, block_count(part.owned, 100_000))
        self._part, self._ranks = part, part.ranks

    def __len__(self) -> int:
        return len(self.sizes)

    def totals(self, values: MultiVector) -> Totals:
        sums = self._add_up(values)
        total, absolute, squares = self._ranks.sum(sums[:3].sum(axis=1))
        lowest, highest = self._ranks.lowest(sums[3].min(axis=0)), self._ranks.highest(sums[4].max(axis=0))
        return Totals(total, absolute, self.norms(values, absolute, squares), lowest, highest)

    def norms(self, values: MultiVector, absolute: Floats, squares: Floats) -> Floats:
        """The 2-norms, given the sums of absolute values and of squares. Those may have left the range of float64."""
        if not ((absolute > 1e100) | ((absolute < 1e-100) & (absolute > 0))).any():
            return np.sqrt(squares)
        unit = np.where(absolute > 0, absolute, 1)
        scaled = MultiVector.of(values.rows() / unit[:, self.label])
        norms: Floats = np.sqrt(self._ranks.sum(self._add_up(scaled)[2].sum(axis=0))) * unit
        return norms

    def sum(self, values: Floats) -> Floats:
        """By region, of one plain vector."""
        return self._ranks.sum(self._add_up(MultiVector.of(values))[0].sum(axis=0)[0])

    def sum_at(self, region: Indices, values: Floats) -> Floats:
        """By region, of values that each have one. No two ranks may list the same value."""
        return self._ranks.sum(sum_at(region, values, len(self)))

    def greatest(self, region: Indices, values: Floats) -> Integers:
        """By region: which of its values is the greatest, or −1 if it has none or another rank has that one."""
        rows, least_first = np.full(len(self), -1), np.argsort(values, kind="stable")
        rows[region[least_first]] = least_first
        if self._ranks.size > 1:
            own = np.append(values, -np.inf)[rows]
            contends = (rows >= 0) & (own == self._ranks.highest(own))
            rows[self._ranks.highest(np.where(contends, self._ranks.rank, -1.0)) != self._ranks.rank] = -1
        return rows

    def greatest_node(self, nodes: Indices, values: Floats) -> Indices:
        """By region: the index in the whole graph of the node with the greatest value, or NONE."""
        rows, found = self.greatest(self.label[nodes], values), np.full(len(self), float(NONE))
        found[rows >= 0] = self._part.in_whole(nodes[rows[rows >= 0]])
        return self._ranks.lowest(found).astype(np.uint32)

    def add(self, values: MultiVector, amounts: Floats) -> None:
        """Add each region's amount to its nodes, in place."""
        if amounts.any():
            run_columns(self.bounds, _add, self.label, MultiVector.of(amounts), values)

    def first_node(self, region: int) -> int:
        """By its index in the whole graph."""
        return (self._part.first_nodes(self.label == region, 1) or [0])[0]

    def _add_up(self, values: MultiVector) -> Floats:
        """Over this rank's nodes, by kind of total, block, column and region."""
        sums = run_columns(self.bounds, _add_up, self.label, values, sums=5 * len(self))
        return sums.reshape(*sums.shape[:2], len(self), 5).transpose(3, 0, 1, 2)


def norm(values: Floats) -> Floats:
    """The 2-norm of each row, safe from overflow."""
    largest = np.abs(values).max(axis=-1, initial=0)
    unit = np.where((largest > 0) & (largest < np.inf), largest, 1)
    norms: Floats = unit * np.sqrt(np.square(values / unit[..., None]).sum(axis=-1))
    return norms


def quotient(above: Floats | float, below: Floats | float) -> Floats:
    """above / below, where 0 / 0 is 0."""
    checkpoint()
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(np.equal(above, 0), 0.0, np.divide(above, below))


def sum_at(nodes: Indices | Integers, values: Floats, size: int) -> Floats:
    checkpoint()
    if not len(nodes):  # bincount would give integers, and converting them would touch every page
        return np.zeros(size)
    return np.bincount(nodes, values, size).astype(np.float64, copy=False)


@kernel
def _add_up(first: int, last: int, label: Indices, columns: Floats, out: Floats) -> None:
    for group in range(len(columns)):
        values, sums, v = columns[group], out[group], np.uint64(first)
        zero = sums[0]
        while v < last:
            region = label[v]
            total = absolute = squares = lowest = highest = zero
            while v < last and label[v] == region:  # runs of one region add up in registers
                total += values[v]
                absolute += abs(values[v])
                squares += values[v] * values[v]
                lowest, highest = min(lowest, values[v]), max(highest, values[v])
                v += np.uint64(1)
            own = sums[5 * region :]
            own[0], own[1], own[2] = own[0] + total, own[1] + absolute, own[2] + squares
            own[3], own[4] = min(own[3], lowest), max(own[4], highest)


@kernel
def _add(first: int, last: int, label: Indices, amounts: Floats, columns: Floats) -> None:
    for group in range(len(columns)):
        region, values = label[first:last], columns[group, first:last]
        for v in range(len(values)):
            values[v] += amounts[group, region[v]]
