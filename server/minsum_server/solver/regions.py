"""Sums and shifts over each region at once, so that many components cost no loop in Python."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats, Indices, Integers
from minsum_server.compute.kernels import kernel
from minsum_server.compute.threads import block_count, even_bounds, run_ranges


class Totals(NamedTuple):
    sum: Floats
    absolute: Floats
    norm: Floats


class Regions:
    """Arrays by region have one last entry for the fixed nodes."""

    def __init__(self, label: Indices, sizes: Integers) -> None:
        self.label = label
        self.sizes = sizes
        self.bounds = even_bounds(len(label), block_count(len(label), 100_000))

    def __len__(self) -> int:
        return len(self.sizes)

    def totals(self, values: Floats) -> Totals:
        total, absolute, squares = self._add_up(values)
        if ((absolute > 1e100) | ((absolute < 1e-100) & (absolute > 0))).any():  # squares would leave float64
            unit = np.where(absolute > 0, absolute, 1)
            return Totals(total, absolute, np.sqrt(self._add_up(values / unit[self.label])[2]) * unit)
        return Totals(total, absolute, np.sqrt(squares))

    def mean(self, values: Floats) -> Floats:
        return self.totals(values).sum / self.sizes

    def add(self, values: Floats, amounts: Floats) -> None:
        """Add each region's amount to its nodes, in place."""
        if amounts.any():
            run_ranges(self.bounds, _add, self.label, amounts, values)

    def first_node(self, region: int) -> int:
        return int((self.label == region).argmax())

    def _add_up(self, values: Floats) -> Floats:
        def block(first: int, last: int) -> Floats:
            sums = np.zeros((3, len(self)))
            _add_up(self.label[first:last], values[first:last], sums)
            return sums

        sums: Floats = np.sum(run_ranges(self.bounds, block), axis=0)
        return sums


def norm(values: Floats) -> float:
    """The 2-norm, safe from overflow."""
    largest = float(np.abs(values).max(initial=0))
    return largest * float(np.sqrt(np.square(values / largest).sum())) if 0 < largest < np.inf else largest


def quotient(above: Floats | float, below: Floats | float) -> Floats:
    """above / below, where 0 / 0 is 0."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(np.equal(above, 0), 0.0, np.divide(above, below))


@kernel
def _add_up(label: Indices, values: Floats, sums: Floats) -> None:
    v = 0
    while v < len(label):
        region, total, absolute, squares = label[v], 0.0, 0.0, 0.0
        while v < len(label) and label[v] == region:  # runs of one region add up in registers
            total += values[v]
            absolute += abs(values[v])
            squares += values[v] * values[v]
            v += 1
        sums[0, region] += total
        sums[1, region] += absolute
        sums[2, region] += squares


@kernel
def _add(first: int, last: int, label: Indices, amounts: Floats, values: Floats) -> None:
    for v in range(first, last):
        values[v] += amounts[label[v]]
