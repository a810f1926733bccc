"""Several vectors of one length, laid out so that kernels work on LANES of them at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from minsum_server.compute.arrays import Floats, Indices, Integers
from minsum_server.compute.lanes import LANES, table, zeros
from minsum_server.compute.threads import block_count, even_bounds, run_blocks, run_ranges


class MultiVector:
    """count columns of size entries. Kernels get data, which has one wide vector for each group of LANES columns.

    A single column is a plain vector instead. Methods take and return arrays with a row for each column.
    """

    def __init__(self, count: int, size: int, data: Floats | None = None) -> None:
        self.count, self.size, self.lanes = count, size, 1 if count == 1 else LANES
        self.groups = -(-count // self.lanes)
        flat = zeros(self.groups * size, self.lanes) if data is None else data
        self.data = flat.reshape(self.groups, size)
        self.numbers = table(flat).reshape(self.groups, size, self.lanes)

    @classmethod
    def of(cls, rows: Floats) -> "MultiVector":
        """From one vector or from several rows. A single contiguous vector is not copied."""
        rows = np.atleast_2d(rows)
        if len(rows) == 1:
            return cls(1, rows.shape[1], np.ascontiguousarray(rows[0], np.float64))
        vectors = cls(*rows.shape)
        vectors.set(slice(None), rows)
        return vectors

    @property
    def nbytes(self) -> int:
        return int(self.numbers.nbytes)

    def column(self, number: int | np.integer[Any]) -> Floats:
        """A view that can be written to. It is contiguous only if there is a single column."""
        return self.numbers[number // self.lanes, :, number % self.lanes]

    def table_of(self, column: int) -> tuple[Floats, int]:
        """The contiguous table that holds a column, with a row for each entry, and the column's place in that."""
        return self.numbers[column // self.lanes], column % self.lanes

    def rows(self) -> Floats:
        return self.at(slice(None))

    def at(self, entries: Indices | Integers | slice) -> Floats:
        chosen = self.numbers[:, entries].transpose(0, 2, 1)
        return chosen.reshape(self.groups * self.lanes, chosen.shape[2])[: self.count]

    def set(self, entries: Indices | Integers | slice, rows: Floats) -> None:
        padded = np.zeros((self.groups * self.lanes, rows.shape[1]))
        padded[: self.count] = rows
        self.numbers[:, entries] = padded.reshape(self.groups, self.lanes, rows.shape[1]).transpose(0, 2, 1)

    def copy_to(self, out: Floats) -> None:
        """Fill a table that has a row for each entry, and a column for each column."""
        for first, numbers in zip(range(0, self.count, self.lanes), self.numbers, strict=True):
            out[:, first : first + self.lanes] = numbers[:, : self.count - first]

    def put(self, columns: Integers, entries: Indices | Integers, values: Floats) -> None:
        """Set one entry of each of some columns."""
        self.numbers[self.places(columns, entries)] = values

    def pick(self, columns: Integers, entries: Indices | Integers) -> Floats:
        """One entry of each of some columns."""
        picked: Floats = self.numbers[self.places(columns, entries)]
        return picked

    def places(self, columns: Integers, entries: Indices | Integers) -> tuple[Any, Any, Any]:
        """The index into numbers of one entry of each of some columns."""
        return columns // self.lanes, entries, columns % self.lanes


def padded(count: int) -> int:
    """For how many columns a multivector of count columns has room."""
    return 1 if count <= 1 else -(-count // LANES) * LANES


def run_summing(bounds: Integers, kernel: Callable[..., Any], *arguments: Any) -> None:
    """As run_columns, for a kernel that adds up over the columns, which threads therefore cannot share out."""
    run_ranges(bounds, kernel, *(each.data if isinstance(each, MultiVector) else each for each in arguments))


def run_columns(bounds: Integers, kernel: Callable[..., Any], *arguments: Any, sums: int = 0) -> Floats:
    """Call kernel(first, last, *arguments) for each block of bounds, sharing out the groups of columns as well.

    The kernel gets some groups of each multivector. If sums is given, it also gets a last argument with so many zeros
    for each column to add to, and those are returned by block and column.
    """
    vectors = next(argument for argument in arguments if isinstance(argument, MultiVector))
    blocks, parts = len(bounds) - 1, min(vectors.groups, block_count(vectors.count * vectors.size))
    cuts = even_bounds(vectors.groups, parts)
    totals = [MultiVector(vectors.count, sums) for _ in range(blocks if sums else 0)]

    def run(number: int) -> None:
        part, block = divmod(number, blocks)
        given = (*arguments, *totals[block : block + 1])
        groups = slice(cuts[part], cuts[part + 1])
        own = (argument.data[groups] if isinstance(argument, MultiVector) else argument for argument in given)
        kernel(bounds[block], bounds[block + 1], *own)

    run_blocks(parts * blocks, run)
    return np.array([total.rows() for total in totals])
