"""Checks the rows of a projection, and names the first that is wrong."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from minsum import InvalidInputError

# The columns of some rows: NumPy arrays of numbers or of text, or sequences of the driver's values.
Batch = Sequence[Any]


def checked_batches(batches: Iterator[Batch], weighted: bool) -> Iterator[tuple[Any, ...]]:
    first_row, key_type = 1, None
    for batch in batches:
        if not len(batch[0]):
            continue
        key_type = key_type or (str if isinstance(batch[0][0], str) else int)
        for column, role in ((0, "source"), (1, "target")):
            wanted = "text, as in row 1" if key_type is str else "an integer (all keys integers, or all text)"
            _check(batch, column, first_row, {key_type}, "iu" if key_type is int else "O", f"{role} key", wanted)
        if weighted:
            _check(batch, 2, first_row, {int, float, Decimal}, "iuf", "weight", "a number")
        first_row += len(batch[0])
        yield tuple(batch[: 3 if weighted else 2])


def _check(batch: Batch, column: int, first_row: int, types: set[type], kinds: str, what: str, wanted: str) -> None:
    values = batch[column]
    if values.dtype.kind in kinds if isinstance(values, np.ndarray) else set(map(type, values)) <= types:
        return
    row = 0 if isinstance(values, np.ndarray) else next(k for k, value in enumerate(values) if type(value) not in types)
    source, target, value = (_show(batch[place][row]) for place in (0, 1, column))
    advice = " Use coalesce() or WHERE in the query." if value == "null" else ""
    raise InvalidInputError(
        f"Row {first_row + row:,} of the query ({source} to {target}): "
        f"the {what} is {value}; it must be {wanted}.{advice}"
    )


def _show(value: Any) -> str:
    return "null" if value is None else repr(value.item() if isinstance(value, np.generic) else value)[:80]
