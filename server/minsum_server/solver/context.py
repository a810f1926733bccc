"""What the steps of one request share, and set-up that is built by the first request that needs it."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, TypeVar

from minsum_server.compute.multivector import MultiVector
from minsum_server.progress import Monitor, Progress, Reserve
from minsum_server.solver.problem import Diagnostics, Options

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


class Context:
    def __init__(self, options: Options, wants_flows: bool, monitor: Monitor, reserve: Reserve) -> None:
        self.options = options
        self.wants_flows = wants_flows
        self.monitor = monitor
        self.setup = Stopwatch()
        self._started = time.perf_counter()
        self._reserve = reserve
        self._held = 0
        self._most_reserved = 0
        self._vectors: dict[str, MultiVector] = {}

    def timed(self, diagnostics: Diagnostics) -> Diagnostics:
        """With the times of the request so far."""
        solve_seconds = max(0.0, time.perf_counter() - self._started - self.setup.seconds)
        return replace(diagnostics, setup_seconds=self.setup.seconds, solve_seconds=solve_seconds)

    def hold(self, size: int) -> None:
        """Reserve bytes for the rest of the request. All later reservations come on top of them."""
        self._held += size
        self.reserve(0)

    def reserve(self, size: int) -> None:
        self._reserve(self._held + size)
        self._most_reserved = max(self._most_reserved, self._held + size)

    def reserve_more(self, size: int) -> None:
        """For a while, beside the most that has been reserved."""
        self._reserve(self._most_reserved + size)

    def get(self, lazy: Lazy[Value], build: Callable[[], Value]) -> Value:
        return lazy.get(build, self.setup, self.monitor)

    def vectors(self, purpose: str, count: int, size: int, zeroed: bool = False) -> MultiVector:
        """Work vectors that each batch takes over from the one before, since fresh memory is slow to touch."""
        vectors = self._vectors.get(purpose)
        if vectors is None or (vectors.count, vectors.size) != (count, size):
            self._vectors[purpose] = vectors = MultiVector(count, size)
        elif zeroed:
            vectors.numbers.fill(0)
        return vectors
