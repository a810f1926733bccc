"""Set-up that is built by the first solve that needs it."""

import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from minsum_server.progress import Monitor, Progress

Value = TypeVar("Value")


class Stopwatch:
    """Adds up the time that one solve spends on set-up."""

    seconds = 0.0


class Lazy(Generic[Value]):
    def __init__(self) -> None:
        self.value: Value | None = None
        self._lock = threading.Lock()

    def get(self, build: Callable[[], Value], setup: Stopwatch, monitor: Monitor) -> Value:
        """Concurrent solves wait for one build, and can be cancelled while they wait."""
        if self.value is None:
            started = time.perf_counter()
            monitor(Progress("setup"))
            while not self._lock.acquire(timeout=0.1):
                monitor(Progress("setup"))
            try:
                if self.value is None:
                    self.value = build()
            finally:
                self._lock.release()
            setup.seconds += time.perf_counter() - started
        return self.value
