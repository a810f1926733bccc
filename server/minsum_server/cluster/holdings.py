"""What a rank keeps between commands, and the sum of its sizes."""

from collections import UserDict
from typing import Any


class Holdings(UserDict[int, Any]):
    """Set-ups by their numbers. Only one that has been looked up can grow, so the others are not measured again.

    Any thread may remove one, but only the thread that runs commands measures.
    """

    def __init__(self) -> None:
        super().__init__()
        self._touched: set[int] = set()
        self._sizes: dict[int, int] = {}
        self._total = 0

    def __getitem__(self, number: int) -> Any:
        self._touched.add(number)
        return self.data[number]

    def __setitem__(self, number: int, item: Any) -> None:
        self.data[number] = item
        self._touched.add(number)

    def __delitem__(self, number: int) -> None:
        del self.data[number]
        self._touched.add(number)

    @property
    def nbytes(self) -> int:
        for number in self._touched.copy():
            self._measure(number)
        return self._total

    def settle(self) -> None:
        """Measure for the last time what a command has used."""
        for number in self._touched.copy():
            self._measure(number)
            self._touched.discard(number)

    def _measure(self, number: int) -> None:
        self._total -= self._sizes.pop(number, 0)
        if (item := self.data.get(number)) is not None:
            self._sizes[number] = item.nbytes
            self._total += self._sizes[number]
