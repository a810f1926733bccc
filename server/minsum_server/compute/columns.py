"""Reads single columns of a multivector from inside kernels, so that those need not know how it is laid out."""

from typing import Any

from minsum_server.compute.arrays import Floats
from minsum_server.compute.kernels import inline, kernel
from minsum_server.compute.lanes import LANES
from minsum_server.compute.multivector import MultiVector


@inline
def entry(numbers: Floats, column: int, index: Any) -> Any:
    """In a kernel that was given a multivector's numbers: one entry of one column."""
    if numbers.shape[2] == 1:
        return numbers[column, index, 0]
    return numbers[column // LANES, index, column % LANES]  # which needs no division, since LANES is a constant


def copy_columns(vectors: MultiVector, first: int, out: Floats) -> None:
    """Fill the rows of out with the columns from first on."""
    _copy_columns(vectors.numbers, first, out)


@kernel
def _copy_columns(numbers: Floats, first: int, out: Floats) -> None:
    for row in range(len(out)):
        group, lane = divmod(first + row, numbers.shape[2])
        given, values = numbers[group], out[row]
        for index in range(len(values)):
            values[index] = given[index, lane]
