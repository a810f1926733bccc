"""Stops a computation between its reports of progress, which on a large graph can be many seconds apart.

The caller runs the work under `with cancellation.applied()`. The work then stops at each checkpoint(), before each
run_blocks, and inside each interruptible kernel, without being handed anything.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np

from minsum_server.compute.arrays import Flags

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_NEVER = np.zeros(1, np.bool_)
_stop: ContextVar[Flags] = ContextVar("stop", default=_NEVER)


class CancelledError(Exception):
    """The client has gone, or its deadline has passed."""


class Cancellation:
    def __init__(self) -> None:
        self._stop = np.zeros(1, np.bool_)  # an array, so that a kernel can watch it

    @property
    def requested(self) -> bool:
        return bool(self._stop[0])

    def request(self) -> None:
        """From any thread."""
        self._stop[0] = True

    @contextmanager
    def applied(self) -> Iterator[None]:
        token = _stop.set(self._stop)
        try:
            yield
        finally:
            _stop.reset(token)


def checkpoint() -> None:
    if _stop.get()[0]:
        raise CancelledError


def interruptible(kernel: Callable[Concatenate[Flags, Parameters], Result]) -> Callable[Parameters, Result]:
    """For a long kernel that may leave its loop once its first argument, stop[0], is set. Callers omit that argument.

    What such a kernel leaves half done never reaches the caller, who gets CancelledError instead.
    """

    @wraps(kernel, updated=())
    def run(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        result = kernel(_stop.get(), *arguments, **keywords)
        checkpoint()
        return result

    return run
