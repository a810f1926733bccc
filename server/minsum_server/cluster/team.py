"""Rank 0 hands out commands, one at a time, and every rank runs them."""

import os
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, NoReturn

from mpi4py.util import pkl5

from minsum_server.cluster.ranks import MpiRanks
from minsum_server.compute.cancellation import Cancellation
from minsum_server.progress import Monitor, Progress, unmonitored

_COMMAND, _RESULT, _RELEASE = 2, 3, 4

# Called on every rank as command(member, *that rank's arguments).
Command = Callable[..., Any]


class _CancelledError(Exception):
    """Raised on all ranks at the same point of a command, so that no message is left in flight."""


class Member:
    """One rank, and the set-ups that it keeps under numbers that rank 0 gives out."""

    def __init__(self, comm: Any) -> None:
        self.ranks = MpiRanks(comm)
        self.kept: dict[int, Any] = {}
        self._comm = pkl5.Intracomm(comm)

    def together(self, progress: Progress) -> None:
        """The monitor of commands whose ranks move in step: a vote on whether to go on."""
        if self.ranks.total(self._cancelled(progress))[0]:
            raise _CancelledError

    def alone(self, progress: Progress) -> None:
        """The monitor of commands whose ranks do not talk to each other."""
        if self._cancelled(progress):
            raise _CancelledError

    def follow(self) -> None:
        """Run commands until rank 0 sends None."""
        while order := self._receive(0, _COMMAND):
            self._send(self._run(*order), 0, _RESULT)
            self._receive(0, _RELEASE)
            del order

    def _cancelled(self, progress: Progress) -> bool:
        return bool(self._comm.iprobe(0, _RELEASE))

    def _run(self, dropped: list[int], command: Command, arguments: Sequence[Any]) -> Any:
        for number in dropped:
            self.kept.pop(number, None)
        try:
            with Cancellation().applied():  # a fresh one, never requested: ranks stop only together, by their monitors
                return command(self, *arguments)
        except _CancelledError:
            return None
        except BaseException:
            self._abort()

    def _abort(self) -> NoReturn:
        """The others may be waiting for a message from this rank, so nothing can go on."""
        message = f"minsum: rank {self.ranks.rank} failed, so the job ends. Stored graphs are safe."
        print(traceback.format_exc() + message, file=sys.stderr, flush=True)
        self._comm.Abort(1)
        raise SystemExit(1)

    def _send(self, item: Any, rank: int, tag: int) -> None:
        request = self._comm.isend(item, rank, tag)
        while not request.test()[0]:
            os.sched_yield()

    def _receive(self, rank: int, tag: int, waiting: Callable[[], None] = lambda: None) -> Any:
        """Poll ever more rarely, so that an idle server leaves the cores alone."""
        started = time.monotonic()
        while not self._comm.iprobe(rank, tag):
            waiting()
            time.sleep(min(0.005, (time.monotonic() - started) / 20))
        return self._comm.recv(source=rank, tag=tag)


class Leader(Member):
    def __init__(self, comm: Any) -> None:
        super().__init__(comm)
        self.numbers = count()
        self._dropped: deque[int] = deque()
        self._turn = threading.Lock()
        self._workers = range(1, comm.size)
        self._monitor: Monitor = unmonitored
        self._latest = Progress("solve")
        self._cancellation: BaseException | None = None

    def run(self, command: Command, arguments: Sequence[Sequence[Any]], monitor: Monitor) -> list[Any]:
        """Return each rank's result. If the monitor raises, so does this, once all ranks are ready again."""
        while not self._turn.acquire(timeout=0.1):
            monitor(Progress("queued"))
        try:
            self._monitor, self._latest = monitor, Progress("solve")
            dropped = [self._dropped.popleft() for _ in range(len(self._dropped))]
            for rank in self._workers:
                self._send((dropped, command, arguments[rank]), rank, _COMMAND)
            results = [self._run(dropped, command, arguments[0])]
            results += [self._receive(rank, _RESULT, self._keep_watching) for rank in self._workers]
            if self._cancellation:
                raise self._cancellation
            self._release()
            return results
        finally:
            self._monitor, self._cancellation = unmonitored, None
            self._turn.release()

    def drop(self, number: int) -> None:
        """Remove a set-up: here now, and on the workers with the next command."""
        self.kept.pop(number, None)
        self._dropped.append(number)

    def dismiss(self) -> None:
        self._turn.acquire()  # for good: no command may follow
        for rank in self._workers:
            self._send(None, rank, _COMMAND)

    def _keep_watching(self) -> None:
        self._cancelled(self._latest)

    def _cancelled(self, progress: Progress) -> bool:
        self._latest = progress
        if not self._cancellation:
            try:
                self._monitor(progress)
            except BaseException as error:
                self._cancellation = error
                self._release()
        return self._cancellation is not None

    def _release(self) -> None:
        """Each command ends with exactly one such message to each worker. Arriving early, it cancels."""
        for rank in self._workers:
            self._send(None, rank, _RELEASE)
