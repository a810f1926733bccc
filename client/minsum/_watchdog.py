"""Notices a server that has frozen, or a network that has gone silent, while calls are under way.

gRPC's keepalive pings do not serve for that. A proxy answers them for a frozen server, and a server of release 1.0.0
drops a client that pings during a quiet call. So the watchdog asks the health service instead.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import grpc

QUIET_SECONDS = 15.0  # of silence before the server is probed
PROBE_SECONDS = 20.0
PROBES = 2  # in a row that must go unanswered; one alone can lapse because this process was suspended


@dataclass(eq=False)
class Watched:
    call: Any
    given_up: bool = False


class Watchdog:
    """Cancels the calls on a channel once the server has shown no sign of life for about a minute."""

    def __init__(self, channel: grpc.Channel) -> None:
        # No bytes are a valid HealthCheckRequest, so the client needs no stubs of that service.
        self._check: grpc.UnaryUnaryMultiCallable[bytes, bytes] = channel.unary_unary("/grpc.health.v1.Health/Check")
        self._watched: set[Watched] = set()
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._closed = threading.Event()
        self._last_heard = 0.0

    @contextmanager
    def watching(self, call: Any) -> Iterator[Watched]:
        watched = Watched(call)
        with self._lock:
            if not self._watched:
                self.heard()  # silence counts only while an answer is due
            self._watched.add(watched)
            if not (self._thread and self._thread.is_alive()):  # a fork leaves threads behind
                self._thread = threading.Thread(target=self._watch, name="minsum-watchdog", daemon=True)
                self._thread.start()
        try:
            yield watched
        finally:
            with self._lock:
                self._watched.remove(watched)

    def heard(self) -> None:
        """Note a sign of life."""
        self._last_heard = time.monotonic()

    def close(self) -> None:
        self._closed.set()

    def _watch(self) -> None:
        while not self._closed.wait(self._last_heard + QUIET_SECONDS - time.monotonic()):
            with self._lock:
                if not self._watched:
                    self._thread = None
                    return
            if self._is_quiet() and not any(self._answers() or not self._is_quiet() for _ in range(PROBES)):
                self._give_up()

    def _is_quiet(self) -> bool:
        return time.monotonic() - self._last_heard >= QUIET_SECONDS

    def _answers(self) -> bool:
        """A refusal is an answer too: an embedded server has no health service, and a draining one takes no calls."""
        try:
            self._check(b"", timeout=PROBE_SECONDS)
        except grpc.RpcError as error:
            if error.code() is grpc.StatusCode.DEADLINE_EXCEEDED:
                return False
        except ValueError:  # the channel has been closed, which ends its calls anyway
            pass
        self.heard()
        return True

    def _give_up(self) -> None:
        with self._lock:
            for watched in self._watched:
                watched.given_up = True
                watched.call.cancel()
        self.heard()
