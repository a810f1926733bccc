"""Turns columns of text into ids and numbers, and names the first cell that is neither."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.compute.threads import run_blocks
from minsum_server.costs import memory
from minsum_server.errors import InputError
from minsum_server.graph import IdArray
from minsum_server.graph.ids import encoding_bytes, show_id, text_ids
from minsum_server.readers.source import Source
from minsum_server.readers.text import flags, matches

Locate = Callable[[int], str]

_PLAIN = r"[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|(?i:nan|inf|infinity))"
_WHOLE = r"-?(0|[1-9]\d*)([.,]\d*)?([eE][+-]?\d{1,2})?"
_NUMBER = re.compile(r"[+\-−]?(\d[\d.,]*|[.,]\d+)([eE][+\-−]?\d+)?|[+-]?(?i:inf|infinity)")
_POWERS = np.array([10**digits for digits in range(1, 19)])
_DECIMALS_AT_ONCE = 4096


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_text(column: Any) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def require_cells(column: Any, what: str, locate: Locate) -> None:
    """Refuse the first cell that is null or empty."""
    if column.null_count or (is_text(column) and pc.min(pc.binary_length(column)).as_py() == 0):
        missing = pc.equal(column.fill_null(""), "") if is_text(column) else column.is_null()
        raise InputError(f"{locate(int(flags(missing).argmax()))}: the {what} is missing.")


def read_ids(source: Source, columns: Sequence[Any], as_text: bool = False) -> list[IdArray]:
    """Integers if every cell of every column spells one, as 3 and 3.0 do but 007 does not; else the text as written."""
    rows = sum(map(len, columns))
    if not as_text and all(map(_begins_with_integer, columns)):
        source.need(memory.INTEGER_IDS(rows))
        plain = run_blocks(len(columns), lambda number: _plain_integers(columns[number]))
        integers = [
            _spelt_integers(source, column, 8 * rows) if found is None else found
            for column, found in zip(columns, plain, strict=True)
        ]
        if all(column is not None for column in integers):
            return integers
    source.need(memory.TEXT_CELLS(sum(column.nbytes for column in columns), rows))
    return [text_ids(column) for column in columns]


def read_typed_ids(source: Source, columns: dict[str, Any], as_text: bool = False) -> list[IdArray]:
    """Of columns that have types, so that text is text whatever it spells. They are by their role in messages."""
    arrays = list(columns.values())
    source.need(sum(column.nbytes + 8 * len(column) for column in arrays))
    if not as_text and all(pa.types.is_signed_integer(column.type) for column in arrays):
        return [column.cast(pa.int64()).to_numpy() for column in arrays]
    spelt = [_spelt(source, column, role) for role, column in columns.items()]
    return read_ids(source, spelt, as_text or any(map(is_text, arrays)))


def _spelt(source: Source, column: Any, role: str) -> Any:
    if not (is_text(column) or pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        raise source.error(f"the {role} column holds {column.type}; ids must be integers or text.")
    if pa.types.is_floating(column.type):
        try:
            column = column.cast(pa.int64())
        except pa.ArrowException:
            raise source.error(f"the {role} column holds floats that are not all whole numbers.") from None
    return column.cast(pa.large_string())


def read_counts(source: Source, column: Any, what: str, locate: Locate) -> Integers:
    """Integers where a format allows nothing else."""
    require_cells(column, what, locate)
    source.need(memory.COUNTS(len(column)))
    if _begins_with_integer(column):
        if (integers := _plain_integers(column)) is not None:
            return integers
        if (integers := _spelt_integers(source, column, 8 * len(column))) is not None:
            return integers
    if not (valid := matches(column, r"^\+?\d{1,18}$")).all():
        row = int(valid.argmin())
        raise InputError(f"{locate(row)}: the {what} is {show_id(column[row].as_py())}, not a whole number.")
    return np.asarray(pc.utf8_ltrim(column, "+").cast(pa.int64()).to_numpy())


def read_numbered(source: Source, column: Any, count: int, locate: Locate) -> Integers:
    """The nodes of a format that numbers them from 1 to count."""
    nodes = read_counts(source, column, "node", locate)
    if (outside := (nodes < 1) | (nodes > count)).any():
        row = int(outside.argmax())
        raise InputError(f"{locate(row)}: node {nodes[row]} is outside the header's range of 1 to {count:,}.")
    return nodes


def _begins_with_integer(column: Any) -> bool:
    return not len(column) or bool(re.fullmatch(_WHOLE, column[0].as_py()))


def _plain_integers(column: Any) -> Integers | None:
    if not len(column):
        return np.empty(0, np.int64)
    try:
        values: Integers = column.cast(pa.int64()).to_numpy()
        # Arrow also accepts 007 and 0x7. The plain spelling of a number is the only one of its length without an x.
        digits = np.searchsorted(_POWERS, np.abs(values), side="right").sum() + len(values) + (values < 0).sum()
        if digits == pc.sum(pc.binary_length(column)).as_py() and (
            values.max() < 10**12 or not matches(column, "[xX]").any()
        ):
            return values
    except pa.ArrowInvalid:
        pass
    return None


def _spelt_integers(source: Source, column: Any, beside: int) -> Integers | None:
    """Integers in any spelling, such as 3.0 or 3e2. beside is the memory that the caller uses meanwhile."""
    source.need(beside + memory.TEXT_CELLS(column.nbytes, len(column)))
    texts = text_ids(column)
    source.need(beside + texts.nbytes + encoding_bytes([texts]))
    encoded = texts.dictionary_encode()
    if (
        not matches(encoded.dictionary, f"^{_WHOLE}$").all()
        or matches(encoded.dictionary, r"^-0$|^-?[1-9]\d{0,2},000$").any()
    ):
        return None
    integers = np.empty(len(encoded.dictionary), np.int64)
    for first in range(0, len(integers), _DECIMALS_AT_ONCE):  # as objects, they take thirty times the memory
        some = slice(first, first + _DECIMALS_AT_ONCE)
        numbers = [Decimal(text.replace(",", ".")) for text in encoded.dictionary[some].to_pylist()]
        if not all(-(2**63) <= number < 2**63 and number == number.to_integral_value() for number in numbers):
            return None
        integers[some] = [int(number) for number in numbers]
    return np.asarray(integers[encoded.indices.to_numpy()])


def read_numbers(source: Source, column: Any, what: str, locate: Locate, delimiter: str | None = None) -> Floats:
    require_cells(column, what, locate)
    if not is_text(column):
        if not any(test(column.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)):
            raise source.error(f"the {what} column holds {column.type}, not numbers.")
        return np.asarray(column.cast(pa.float64(), safe=False).to_numpy())
    if source.options.decimal != "," and delimiter != ";":
        try:
            return np.asarray(column.cast(pa.float64()).to_numpy())
        except pa.ArrowInvalid:
            pass
    source.need(memory.UNTIDY_NUMBERS(column.nbytes, len(column)))
    if matches(column, "^(?i:true|false)$").all():  # as in the edges of a Boolean adjacency matrix
        return matches(column, "^[tT]").astype(np.float64)
    cells = pc.replace_substring(column, "−", "-")
    mark = source.options.decimal or _decimal_mark(source, cells, what, locate, delimiter)
    separator = "," if mark == "." else "."
    grouped = matches(cells, rf"^[+-]?[1-9]\d{{0,2}}([{separator} '\xa0\x{{202f}}]\d{{3}})+([{mark}]\d*)?$")
    if grouped.any():
        cells = pc.if_else(grouped, pc.replace_substring_regex(cells, rf"[{separator} '\xa0\x{{202f}}]", ""), cells)
    plain = pc.replace_substring(cells, ",", ".")
    if not (valid := matches(plain, f"^{_PLAIN}$") & ~flags(pc.match_substring(cells, separator))).all():
        row = int(valid.argmin())
        cell = column[row].as_py()
        detail = f" with the decimal mark '{mark}' (see --decimal)" if is_number(cell) else ""
        raise InputError(f"{locate(row)}: the {what} is {show_id(cell)}, which is not a number{detail}.")
    return np.asarray(pc.utf8_ltrim(plain, "+").cast(pa.float64()).to_numpy())


def _decimal_mark(source: Source, cells: Any, what: str, locate: Locate, delimiter: str | None) -> str:
    """A mark that cannot be separating thousands settles it."""
    present = {mark: flags(pc.match_substring(cells, mark)) for mark in ".,"}
    for mark, other in (".,", ",."):
        thousands = matches(cells, rf"^[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?$")
        if (present[mark] & ~thousands).any():
            return mark
    if present[","].any():
        if delimiter == ";" and not present["."].any():
            return ","
        row = int(present[","].argmax())
        raise InputError(
            f"{locate(row)}: the comma in the {what} {cells[row].as_py()} may mark decimals or thousands. "
            "Name the decimal mark with --decimal."
        )
    if present["."].any() and delimiter == ";":
        example = cells[int(present["."].argmax())].as_py()
        source.notes.append(
            f"The dot in {example} was read as a decimal mark. If it marks thousands, set --decimal ','."
        )
    return "."
