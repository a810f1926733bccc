"""What delimited text, Parquet and tables in memory have in common."""

from collections.abc import Sequence
from typing import Any, Protocol

from minsum_server.readers.rules.cells import Locate


class Table(Protocol):
    names: list[str] | None  # of the columns, if there is a header
    width: int
    sample: list[list[str]]  # the first rows, as text
    delimiter: str | None
    typed: bool  # whether a text column is text by declaration, whatever it spells

    def read(self, columns: Sequence[int]) -> tuple[list[Any], Locate]:
        """Some columns as Arrow arrays, and the place of each row."""
