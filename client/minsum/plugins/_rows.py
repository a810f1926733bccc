"""Checks the rows of a projection, and names the first that is wrong."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import compress
from typing import Any

import numpy as np

from minsum import InvalidInputError

# The columns of some rows: NumPy arrays of numbers or of text, or sequences of the driver's values.
Batch = Sequence[Any]


def checked_batches(batches: Iterator[Batch], weighted: bool, lone_nodes: bool) -> Iterator[tuple[Any, ...]]:
    """Each is the keys of lone nodes, and then the columns of edges. With lone_nodes, a null target marks one."""
    first_row, key_type = 1, None
    for batch in batches:
        if not len(batch[0]):
            continue
        rows: Sequence[int] = range(first_row, first_row + len(batch[0]))
        first_row += len(rows)
        key_type = key_type or (str if isinstance(batch[0][0], str) else int)
        wanted = "text, as in row 1" if key_type is str else "an integer (all keys integers, or all text)"
        kinds = "iu" if key_type is int else "O"
        _check(batch, 0, rows, {key_type}, kinds, "source key", wanted)
        lone: Any = []
        if lone_nodes and not isinstance(batch[1], np.ndarray):
            is_edge = [target is not None for target in batch[1]]
            lone = [source for source, kept in zip(batch[0], is_edge, strict=True) if not kept]
            rows, *batch = (_selected(column, is_edge) for column in (rows, *batch))
        if len(rows):
            _check(batch, 1, rows, {key_type}, kinds, "target key", wanted)
            if weighted:
                _check(batch, 2, rows, {int, float, Decimal}, "iuf", "weight", "a number")
        yield lone, *batch[:2], *(batch[2:] if weighted else map(_as_text, batch[2:]))


def _as_text(column: Any) -> list[str]:
    """As a file would hold it, since a database's values may change their type from row to row."""
    return ["" if value is None else str(value) for value in column]


def _selected(column: Any, kept: list[bool]) -> Any:
    return column[kept] if isinstance(column, np.ndarray) else list(compress(column, kept))


def _check(
    batch: Batch, column: int, rows: Sequence[int], types: set[type], kinds: str, what: str, wanted: str
) -> None:
    values = batch[column]
    if values.dtype.kind in kinds if isinstance(values, np.ndarray) else set(map(type, values)) <= types:
        return
    row = 0 if isinstance(values, np.ndarray) else next(k for k, value in enumerate(values) if type(value) not in types)
    source, target, value = (_show(batch[place][row]) for place in (0, 1, column))
    advice = " Use coalesce() or WHERE in the query." if value == "null" else ""
    raise InvalidInputError(
        f"Row {rows[row]:,} of the query ({source} to {target}): the {what} is {value}; it must be {wanted}.{advice}"
    )


def _show(value: Any) -> str:
    return "null" if value is None else repr(value.item() if isinstance(value, np.generic) else value)[:80]
