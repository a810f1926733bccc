"""What a column holds, judged by a table's first rows."""

import re
from collections.abc import Iterable, Sequence

from minsum_server.readers.rules.cells import is_number


def column_samples(sample: list[list[str]], columns: Iterable[int]) -> dict[int, Sequence[str]]:
    return {column: [row[column] for row in sample] for column in columns}


def counts_rows(sample: list[list[str]], column: int) -> bool:
    """Whether a column counts up from 0 or 1, as a data frame's index does."""
    cells = [row[column] for row in sample]
    return any(cells == [str(number) for number in range(first, first + len(cells))] for first in (0, 1))


def mostly_numbers(rows: list[list[str]], column: int) -> bool:
    cells = [row[column] for row in rows if column < len(row) and row[column]]
    return bool(cells) and sum(map(is_number, cells)) >= len(cells) / 2


def id_kind(rows: list[list[str]], column: int) -> str | None:
    """The kind of ids that a column could hold, integer or text; None if it has fractions or gaps."""
    cells = [row[column] if column < len(row) else "" for row in rows]
    if not all(cells):
        return None
    if all(re.fullmatch(r"-?\d+([.,]0*)?", cell) for cell in cells):
        return "integer"
    return None if all(map(is_number, cells)) else "text"
