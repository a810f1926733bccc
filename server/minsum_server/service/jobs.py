"""Heavy calls: admission, a bounded number running, progress, cancellation and idle time-outs."""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

import grpc

from minsum_server.compute.cancellation import Cancellation, CancelledError
from minsum_server.errors import BusyError
from minsum_server.progress import Progress
from minsum_server.service.memory import Budget
from minsum_server.service.time_left import TimeLeft

Item = TypeVar("Item")

_PROGRESS_SECONDS = 0.1
_HEARTBEAT_SECONDS = 2.0  # progress is repeated this often, because proxies reset a call that goes silent

# What the log line of the running call will say.
log_fields: ContextVar[dict[str, Any]] = ContextVar("log_fields")


class IdleError(Exception):
    """The client stopped sending."""


class Gate:
    """Admits a bounded number of calls, and lets a few of them compute at a time, in order of arrival."""

    def __init__(self, running: int, waiting: int) -> None:
        self.capacity = running + waiting
        self.admitted = 0
        self.running = 0
        self.screening = threading.Lock()  # calls are screened one at a time, outside the memory budget
        self._slots = running
        self._queue: deque[object] = deque()
        self._changed = threading.Condition()

    @property
    def waiting(self) -> int:
        return len(self._queue)

    @property
    def is_busy(self) -> bool:
        """Whether a call that came now would have to wait."""
        return self.running + self.waiting >= self._slots

    @contextmanager
    def admission(self) -> Iterator[None]:
        with self._changed:
            if self.admitted >= self.capacity:
                raise BusyError(f"The server is full: {self.admitted} calls are running or waiting. Try again later.")
            self.admitted += 1
        try:
            yield
        finally:
            with self._changed:
                self.admitted -= 1

    @contextmanager
    def slot(self, monitor: Callable[[Progress], None]) -> Iterator[None]:
        ticket = object()
        with self._changed:
            self._queue.append(ticket)
            try:
                while self._queue[0] is not ticket or self.running >= self._slots:
                    monitor(Progress("queued"))
                    self._changed.wait(_PROGRESS_SECONDS)
                self.running += 1
            finally:
                self._queue.remove(ticket)
                self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                self.running -= 1
                self._changed.notify_all()


class Job:
    """One heavy call. Its work runs on a thread of its own, so that a slow client never holds up the cores."""

    def __init__(self, context: grpc.ServicerContext, gate: Gate, budget: Budget, idle_seconds: float) -> None:
        self._context = context
        self._gate = gate
        self._idle_seconds = idle_seconds
        self._latest: Progress | None = None
        self._estimates: deque[Progress] = deque()  # unlike other progress, these must not be skipped
        self._cancellation = Cancellation()
        context.add_callback(self._cancellation.request)
        self._time_left = TimeLeft()
        self._memory_limit = budget.limit
        self._kept_bytes = 0
        self._log_fields = log_fields.get({})
        self._waiting_since: float | None = None
        self._thread: threading.Thread | None = None
        self._errors: list[BaseException] = []
        self.resources = ExitStack()  # released when both the call and its work have ended
        self.resources.enter_context(gate.admission())
        self._reserve = self.resources.enter_context(budget.reservation())

    def __enter__(self) -> "Job":
        return self

    def __exit__(self, kind: type | None, *details: Any) -> None:
        self._cancellation.request()
        if kind is IdleError:  # the work is blocked on the client until the call's status has been sent
            threading.Thread(target=self._release, daemon=True).start()
        else:
            self._release()

    def _release(self) -> None:
        if self._thread:
            self._thread.join()
        # The traceback of an error that nobody took leads back here. As a cycle, it would keep all of the work's arrays
        # until Python's collector next ran in full, which large arrays do nothing to bring about.
        self._errors.clear()
        self.resources.close()

    def check(self) -> None:
        if self._cancellation.requested or not self._context.is_active():
            raise CancelledError

    def monitor(self, progress: Progress) -> None:
        if progress.estimated_seconds is None:
            self._latest = self._time_left.add_to(progress)
        else:
            self._estimates.append(progress)
        self.check()

    def reserve(self, size: int) -> None:
        size += self._kept_bytes
        self._reserve(size)
        self._log_fields["reserved_bytes"] = max(int(size), self._log_fields.get("reserved_bytes", 0))

    def keep(self, size: int) -> None:
        """Count memory that stays in use to the end of the call. Later reservations come on top of it."""
        self._kept_bytes += size
        self.reserve(0)

    def check_if_queued(self, check: Callable[[], None]) -> None:
        """If the call must wait, check its request first, so that a bad one is refused at once."""
        if self._gate.is_busy:
            with self._gate.screening, suppress(BusyError):
                self.check()
                check()

    def check_size(self, size: int) -> None:
        """Refuse more bytes than the whole budget has, since no wait would help. Nothing is reserved."""
        if size > self._memory_limit:
            self.reserve(size)

    @contextmanager
    def computing(self) -> Iterator[None]:
        with self._gate.slot(self.monitor):
            self._latest = None  # no longer queued
            self.check()
            yield

    def run(self, work: Callable[[], Item]) -> Generator[Progress, None, Item]:
        """Yield progress, at least once, while work runs; return its result."""
        results: list[Item] = []
        errors = self._errors

        def run_work() -> None:
            try:
                with self._cancellation.applied():
                    results.append(work())
            except BaseException as error:
                errors.append(error)

        self._thread = threading.Thread(target=run_work, name="minsum-job", daemon=True)
        self._thread.start()
        sent, last_beat = None, time.monotonic()
        while self._thread.is_alive():
            self._thread.join(_PROGRESS_SECONDS)
            if errors:
                break
            while self._estimates:
                yield self._estimates.popleft()
            if self._is_idle():
                raise IdleError(f"The upload sent nothing for {self._idle_seconds:g} seconds, so it was dropped.")
            if time.monotonic() - last_beat > _HEARTBEAT_SECONDS:
                self._send_headers()
                yield (sent := self._latest or Progress("setup"))
                last_beat = time.monotonic()
            elif (latest := self._latest) and latest != sent:
                yield (sent := latest)
        if errors:
            raise errors.pop()
        while self._estimates:
            yield self._estimates.popleft()
        if sent is None:
            yield self._latest or Progress("solve")
        return results.pop()

    def result(self, work: Callable[[], Item]) -> Item:
        """Run work for a call that reports no progress."""
        running = self.run(work)
        while True:
            try:
                next(running)
            except StopIteration as stop:
                result: Item = stop.value
                return result

    def paced(self, messages: Iterable[Item]) -> Iterator[Item]:
        """Pass on an upload's messages, timing each wait."""
        self._waiting_since = time.monotonic()
        for message in messages:
            self._waiting_since = None
            yield message
            self._waiting_since = time.monotonic()
        self._waiting_since = None
        self.check()  # gRPC can end a cancelled stream as if it were complete

    def deliver(self, responses: Iterable[Item]) -> Iterator[Item]:
        """Pass on an answer's messages, and cancel the call if the client stops reading them."""
        delivered = threading.Event()
        self.resources.callback(delivered.set)

        def watch() -> None:
            while not delivered.wait(self._idle_seconds / 4):
                if self._is_idle():
                    self._context.cancel()

        threading.Thread(target=watch, name="minsum-watch", daemon=True).start()
        for response in responses:
            self._waiting_since = time.monotonic()
            yield response
            self._waiting_since = None

    def _send_headers(self) -> None:
        """For calls whose responses have no progress: once nginx has the headers, our pings keep it waiting."""
        with suppress(ValueError):  # they have been sent
            self._context.send_initial_metadata(())

    def _is_idle(self) -> bool:
        since = self._waiting_since
        return since is not None and time.monotonic() - since > self._idle_seconds
