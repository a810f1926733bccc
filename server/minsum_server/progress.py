"""How long computations report to their caller, and how the caller stops them."""

from collections.abc import Callable
from typing import NamedTuple


class Progress(NamedTuple):
    stage: str
    done: int = 0
    total: int = 0
    relative_residual: float | None = None
    seconds_left: float | None = None


# Called between kernels, on the thread that started the work. It cancels the work by raising.
Monitor = Callable[[Progress], None]


def unmonitored(progress: Progress) -> None:
    """The monitor of a caller that does not care."""


# Called with the peak bytes that a computation is about to need. It refuses the work by raising.
Reserve = Callable[[int], None]


def unlimited(size: int) -> None:
    """The reserve of a caller without a memory budget."""
