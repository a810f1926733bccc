"""A named column of whatever values a user has, as integers, numbers or text."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from minsum._wire import checked_arguments
from minsum.protocol import write_packed
from minsum.v1 import minsum_pb2 as pb

# One more than the server allows an id, so that a text which is cut here is refused as one, and never merges nodes.
_LONGEST_TEXT = 4097


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    values: np.typing.NDArray[Any]  # int64, float64, or objects that are str
    missing: np.typing.NDArray[np.bool_]
    stands_for: str = ""  # what the values really are, if their texts could merge nodes

    def write(self, message: pb.Column, rows: slice) -> None:
        with checked_arguments():
            message.name, message.stands_for = self.name, self.stands_for
            if self.values.dtype == object:
                message.texts.extend(self.values[rows].tolist())
            else:
                write_packed(message, "integers" if self.values.dtype == np.int64 else "numbers", self.values[rows])
        write_packed(message, "missing_rows", np.flatnonzero(self.missing[rows]).astype(np.int64))


def as_column(name: Any, values: Any, missing: Any = None) -> Column:
    """values is a NumPy array or a sequence. None is missing, and so are the rows that missing flags."""
    missing = np.zeros(len(values), np.bool_) if missing is None else np.asarray(missing, np.bool_)
    if isinstance(values, np.ndarray) and values.ndim == 1:
        if values.dtype.kind == "f":
            return Column(str(name), values.astype(np.float64, copy=False), missing)
        if values.dtype.kind in "iu" and int(values.max(initial=0)) < 2**63:
            return Column(str(name), values.astype(np.int64, copy=False), missing)
        if values.dtype.kind in "mM":  # tolist() would turn these into integers
            return Column(str(name), np.full(len(values), "<time>", object), missing, "<time>")
        values = values.tolist()
    missing = missing | np.fromiter((value is None for value in values), np.bool_, len(values))
    given = [value for value, absent in zip(values, missing.tolist(), strict=True) if not absent]
    kinds = set(map(type, given))
    present = _uniform(given, kinds)
    filled = np.full(len(values), "" if present.dtype == object else 0, present.dtype)
    filled[~missing] = present
    return Column(str(name), filled, missing, _other_than_ids(kinds) if present.dtype == object else "")


def _other_than_ids(kinds: set[type]) -> str:
    if others := sorted(kind.__name__ for kind in kinds if not issubclass(kind, str | Integral)):
        return f"<{others[0]}>"
    return "<integers and text>" if len({issubclass(kind, str) for kind in kinds}) > 1 else ""


def _uniform(values: Sequence[Any], kinds: set[type]) -> np.typing.NDArray[Any]:
    """Integers if all values are, else numbers if all are, else text."""
    if kinds != {bool} and all(issubclass(kind, Integral) for kind in kinds):
        with suppress(OverflowError):
            return np.array([int(value) for value in values], np.int64)
    elif kinds != {bool} and all(issubclass(kind, Real | Decimal) for kind in kinds):
        with suppress(OverflowError):
            return np.array(values, np.float64)
    return np.array([_as_text(value) for value in values], object)


def _as_text(value: Any) -> str:
    if isinstance(value, str | Integral | np.bool_):
        return str(value)[:_LONGEST_TEXT]
    if hasattr(value, "__float__"):  # also arrays and tensors of one number
        with suppress(TypeError, ValueError, OverflowError):
            return repr(math.nan if np.ma.is_masked(value) else float(value)) if np.isrealobj(value) else "<complex>"
    return f"<{type(value).__name__}>"  # such as a geometry, whose text would be long and of no use
