"""How long computations report to their caller, and how the caller stops them."""

from collections.abc import Callable
from typing import NamedTuple


class Progress(NamedTuple):
    stage: str
    done: int = 0
    total: int = 0
    relative_residual: float | None = None
    seconds_left: float | None = None
    estimated_seconds: float | None = None  # of all the work; given once, and only for long work


# Called between kernels, on the thread that started the work. It cancels the work by raising.
Monitor = Callable[[Progress], None]


def unmonitored(progress: Progress) -> None:
    """The monitor of a caller that does not care."""


# Called with the peak bytes that a computation is about to need. It refuses the work by raising.
Reserve = Callable[[int], None]


def unlimited(size: int) -> None:
    """The reserve of a caller without a memory budget."""


# Called before long work with its estimated seconds, what it is, and how to ask for less. It refuses by raising.
CheckCost = Callable[[float, str, str], None]


def at_any_cost(seconds: float, what: str, cheaper: str) -> None:
    """The check of a caller without a work limit."""
