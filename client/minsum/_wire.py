"""Between NumPy arrays and protobuf messages."""

from collections.abc import Iterator, MutableSequence, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from minsum._types import Floats, Ids
from minsum.errors import InvalidInputError
from minsum.protocol import enum_name, write_packed
from minsum.v1 import minsum_pb2 as pb


def as_floats(values: Any, what: str) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError("they are complex")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InvalidInputError(f"The {what} must be real numbers: {error}.") from None
    if array.ndim == 2 and array.shape[1] == 1:
        return array[:, 0]
    if array.ndim != 1:
        raise InvalidInputError(f"The {what} must be a flat list of numbers, not of shape {array.shape}.")
    return array


def as_ids(ids: Any) -> Ids:
    """Ids as int64, or as objects that are all str."""
    if isinstance(ids, str | bytes) or not hasattr(ids, "__iter__"):
        raise InvalidInputError(f"Expected a list of node ids, not {ids!r}.")
    if np.ma.is_masked(ids):
        raise InvalidInputError("Some of the node ids are masked. Leave them out.")
    if hasattr(ids, "__array__"):
        array = np.asarray(ids)
        if (
            array.ndim == 1
            and array.dtype.kind in "iu"
            and (array.dtype != np.uint64 or int(array.max(initial=0)) < 2**63)
        ):
            return array.astype(np.int64, copy=False)
        ids = array.tolist()
        if array.dtype == object and array.ndim == 1 and set(map(type, ids)) == {str}:
            return array
    items: list[Any] = list(ids)
    kinds = set(map(type, items))
    if not (kinds <= {int} or kinds == {str}):
        items = [_as_id(item) for item in items]
        kinds = set(map(type, items))
    if kinds == {str}:
        return np.array(items, object)
    if str in kinds:
        number, text = (next(item for item in items if type(item) is kind) for kind in (int, str))
        raise InvalidInputError(f"Node ids must be all integers or all text, but {number!r} and {text!r} are mixed.")
    try:
        return np.array(items, np.int64)
    except OverflowError:
        huge = next(item for item in items if not -(2**63) <= int(item) < 2**63)
        raise InvalidInputError(f"The node id {huge} does not fit in 64 bits; use text ids.") from None


def _as_id(item: Any) -> int | str:
    if isinstance(item, str):
        return str(item)
    whole = isinstance(item, float | np.floating) and abs(float(item)) <= 2**53 and float(item).is_integer()
    if whole or (isinstance(item, int | np.integer) and not isinstance(item, bool)):
        return int(item)
    raise InvalidInputError(f"A node id must be an integer or text, not {item!r}.")


def write_id_array(message: pb.NodeIds, ids: Ids) -> None:
    message.SetInParent()
    if ids.dtype == object:
        with checked_arguments():
            message.texts.extend(ids.tolist())
    else:
        write_packed(message, "integers", ids)


def read_ids(message: pb.NodeIds) -> Ids:
    return np.array(message.texts[:], object) if message.texts else np.array(message.integers, np.int64)


def join(chunks: Sequence[Ids], dtype: type = np.int64) -> Ids:
    return np.concatenate(chunks) if chunks else np.empty(0, dtype)


def is_given(message: Any, field: str) -> bool:
    return hasattr(message, field) and bool(message.HasField(field))


def parts(responses: Sequence[Any], part: str) -> list[Any]:
    return [getattr(response, part) for response in responses if response.HasField(part)]


def read_edge_ids(chunks: Sequence[Any], field: str = "edge_ids") -> Ids | None:
    """None if none were sent. They are read-only, since results share them."""
    if not (sent := parts(chunks, field)):
        return None
    ids = join([read_ids(each) for each in sent])
    ids.flags.writeable = False
    return ids


def read_numbers(chunks: Sequence[Any], field: str, dtype: type = np.float64) -> Any:
    return join([np.asarray(getattr(chunk, field), dtype) for chunk in chunks], dtype)


def option_value(enum: Any, name: str | None) -> Any:
    """The value of one of our enums from its name as an option, such as "two-way"; 0 for None."""
    names = {enum_name(enum, value).replace("_", "-"): value for value in enum.values() if value}
    if name is not None and name not in names:
        raise InvalidInputError(f"Unknown {enum.DESCRIPTOR.name.lower()} {name!r}. Use one of: {', '.join(names)}.")
    return names.get(name, 0)


@contextmanager
def checked_arguments() -> Iterator[None]:
    """Report protobuf's complaints about a value's type or range as our own error."""
    try:
        yield
    except InvalidInputError:
        raise
    except (TypeError, ValueError) as error:
        raise InvalidInputError(f"An argument has the wrong type or is out of range: {error}") from None


def read_fields(message: Any) -> dict[str, Any]:
    """A message's fields as plain values: an enum by its name, and None for an optional one that is absent."""
    values: dict[str, Any] = {}
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        if field.has_presence and not message.HasField(field.name):
            value = None
        elif field.enum_type:
            value = enum_name(getattr(pb, field.enum_type.name), value)
        elif isinstance(value, MutableSequence):
            value = list(value)
        values[field.name] = value
    return values
