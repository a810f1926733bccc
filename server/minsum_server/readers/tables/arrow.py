"""A table that a client sent as columns."""

from collections.abc import Sequence
from typing import Any

from minsum_server.errors import InputError
from minsum_server.readers.rules.cells import Locate
from minsum_server.readers.tables.first_rows import SAMPLE_LINES


def sample_of(table: Any) -> list[list[str]]:
    """The first rows of an Arrow table or batch, as text."""
    columns = [column.to_pylist() for column in table.slice(0, SAMPLE_LINES).columns]
    return [["" if cell is None else str(cell) for cell in row] for row in zip(*columns, strict=True)]


class ArrowTable:
    delimiter: str | None = None
    typed = True

    def __init__(self, table: Any) -> None:
        self._table = table
        self.names: list[str] | None = list(table.column_names)
        self.width: int = table.num_columns
        self.sample = sample_of(table)

    def read(self, columns: Sequence[int]) -> tuple[list[Any], Locate]:
        """The first two columns are the ends."""
        for role, column in zip(("source", "target"), columns, strict=False):
            if stands_for := (self._table.field(column).metadata or {}).get(b"stands_for"):
                raise InputError(
                    f"The {role} column holds {stands_for.decode()}, but a table's ids must be all integers or all "
                    "text. Give other nodes in a list of edges."
                )
        return [self._table.column(column) for column in columns], "Row {} (counting from 0)".format
