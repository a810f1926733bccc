"""A write-back as Cypher and its rows, with the count of matches that shows it to be right."""

from dataclasses import dataclass
from typing import Any

from minsum import InvalidInputError

_COUNTS = "RETURN count(*), count(DISTINCT row_number)"


@dataclass(frozen=True)
class Change:
    """Both statements run once for each row, and return the elements that match and the rows that match any."""

    match: str  # its variables are the columns
    assignment: str
    columns: dict[str, list[Any]]  # one of them is new_value
    expected: int  # elements
    what: str  # those are, in the plural

    @property
    def counting(self) -> str:
        return f"{self.match} {_COUNTS}"

    @property
    def writing(self) -> str:
        return f"{self.match} SET {self.assignment} {_COUNTS}"

    @property
    def row_count(self) -> int:
        return len(self.columns["new_value"])

    def numbered_columns(self) -> dict[str, list[Any]]:
        return self.columns | {"row_number": list(range(self.row_count))}

    def check(self, elements: int, rows: int) -> None:
        if (elements, rows) != (self.expected, self.row_count):
            raise InvalidInputError(
                f"Nothing was written: {self.expected:,} {self.what} should match, but {elements:,} did, and "
                f"{self.row_count - rows:,} of the rows matched none. Check the label and the key, or project again."
            )
