"""Rank 0 hands out commands, one at a time, and every rank runs them."""

import os
import sys
import threading
import time
import traceback
import weakref
from collections import deque
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, NamedTuple, NoReturn, TypeVar

from mpi4py.util import pkl5

from minsum_server.cluster.holdings import Holdings
from minsum_server.cluster.ranks import MpiRanks, WithdrawnError
from minsum_server.compute.cancellation import Cancellation
from minsum_server.errors import InputError, LimitError
from minsum_server.progress import Monitor, Progress, Reserve, unlimited, unmonitored

_COMMAND, _RESULT, _RELEASE = 2, 3, 4

# Called on every rank as command(member, *that rank's arguments).
Command = Callable[..., Any]
Result = TypeVar("Result")


class OutOfMemoryError(LimitError):
    """The system has refused memory to a rank, although the budget allowed it."""


class _CancelledError(Exception):
    """Raised on all ranks at the same point of a command, so that no message is left in flight."""


class _Refusal(NamedTuple):
    """Ranks that move in step refuse a request all at the same point, since they judge it by the same totals."""

    error: Exception


class Member:
    """One rank, and the set-ups that it keeps under numbers that rank 0 gives out."""

    def __init__(self, comm: Any, memory: int) -> None:
        self.ranks, self.memory = MpiRanks(comm.Dup()), memory
        self.kept = Holdings()
        self._comm = pkl5.Intracomm(comm)

    def in_step(self, work: Callable[[], Result]) -> Result:
        """Do work for which the ranks wait on each other. If any runs out of memory, it fails on all."""
        try:
            try:
                result = work()
            except (_CancelledError, InputError):
                self.ranks.roll_call()  # since a rank may have run out just before it would have raised the same
                raise
            self.ranks.roll_call()
            return result
        except WithdrawnError as error:
            rank = error.rank
        except MemoryError:
            rank = None
        # Only now, since the exception has kept the arrays of the work alive.
        raise _out_of_memory(self.ranks.withdraw() if rank is None else rank)

    def together(self, progress: Progress) -> None:
        """The monitor of commands whose ranks move in step: a vote on whether to go on."""
        if self.ranks.total(self._cancelled(progress))[0]:
            raise _CancelledError

    def alone(self, progress: Progress) -> None:
        """The monitor of commands whose ranks do not talk to each other."""
        if self._cancelled(progress):
            raise _CancelledError

    def reserve_together(self, size: int) -> None:
        """All ranks have the same budget, so rank 0's holds for all if it is charged for the rank that needs most."""
        dropped = self.ranks.collect(self._make_room(max(self.ranks.collect(size))))[0]
        if dropped is None:
            raise _CancelledError
        self._forget(dropped)

    def reserve_alone(self, size: int) -> None:
        """Rank 0 makes room for the same work, so this refuses only what is peculiar to this rank's share."""
        if size + self.kept.nbytes > self.memory:
            raise LimitError(
                f"Rank {self.ranks.rank} needs about {size / 2**20:,.1f} MiB more memory than its set-ups hold, which "
                f"its budget of {self.memory / 2**20:,.1f} MiB does not allow. Raise the server's --memory."
            )

    def follow(self) -> None:
        """Run commands until rank 0 sends None."""
        while order := self._receive(0, _COMMAND):
            self._send(self._run(*order), 0, _RESULT)
            self._receive(0, _RELEASE)
            del order

    def _cancelled(self, progress: Progress) -> bool:
        return bool(self._comm.iprobe(0, _RELEASE))

    def _make_room(self, size: int) -> list[int] | None:
        """The set-ups that had to go, or None if the work is refused. Only rank 0 decides."""
        return None

    def _forget(self, dropped: list[int]) -> None:
        for number in dropped:
            self.kept.pop(number, None)

    def _run(self, dropped: list[int], command: Command, arguments: Sequence[Any]) -> Any:
        self._forget(dropped)
        try:
            with Cancellation().applied():  # a fresh one, never requested: ranks stop only together, by their monitors
                return command(self, *arguments)
        except _CancelledError:
            return None
        except InputError as error:
            return _Refusal(error)
        except MemoryError:  # in work that no other rank waits for
            return _Refusal(_out_of_memory(self.ranks.rank))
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
    def __init__(self, comm: Any, memory: int) -> None:
        super().__init__(comm, memory)
        self.numbers = count()
        self._dropped: deque[int] = deque()
        self._turn = threading.Lock()
        self._workers = range(1, comm.size)
        self._monitor: Monitor = unmonitored
        self._reserve: Reserve = unlimited
        self._latest = Progress("solve")
        self._cancellation: BaseException | None = None

    def run(
        self,
        command: Command,
        arguments: Sequence[Sequence[Any]],
        monitor: Monitor,
        reserve: Reserve = unlimited,
        instead: Callable[[Member], Any] | None = None,
    ) -> list[Any]:
        """Return each rank's result. If the monitor or the reserve raises, so does this, once all ranks are ready.

        instead is what rank 0 does meanwhile by itself, in place of the command.
        """
        while not self._turn.acquire(timeout=0.1):
            monitor(Progress("queued"))
        try:
            self._monitor, self._reserve, self._latest = monitor, reserve, Progress("solve")
            dropped = self._take_dropped()
            for rank in self._workers:
                self._send((dropped, command, arguments[rank]), rank, _COMMAND)
            own = (_without_abort, (instead,)) if instead else (command, arguments[0])
            results = [self._run(dropped, *own)]
            results += [self._receive(rank, _RESULT, self._keep_watching) for rank in self._workers]
            if self._cancellation:
                raise self._cancellation
            self._release()
            if refusal := next((result for result in results if isinstance(result, _Refusal)), None):
                raise refusal.error
            return results
        finally:
            self._monitor, self._reserve, self._cancellation = unmonitored, unlimited, None
            self._turn.release()

    def drop(self, number: int) -> None:
        """Remove a set-up: here now, and on the workers with the next command."""
        self.kept.pop(number, None)
        self._dropped.append(number)

    def dismiss(self) -> None:
        self._turn.acquire()  # for good: no command may follow
        for rank in self._workers:
            self._send(None, rank, _COMMAND)

    def _take_dropped(self) -> list[int]:
        return [self._dropped.popleft() for _ in range(len(self._dropped))]

    def _make_room(self, size: int) -> list[int] | None:
        return None if self._fails(lambda: self._reserve(size)) else self._take_dropped()

    def _keep_watching(self) -> None:
        self._cancelled(self._latest)

    def _cancelled(self, progress: Progress) -> bool:
        self._latest = progress
        return self._fails(lambda: self._monitor(progress))

    def _fails(self, check: Callable[[], None]) -> bool:
        """Whether the call must stop, by this check or an earlier one."""
        if not self._cancellation:
            try:
                check()
            except BaseException as error:
                self._cancellation = error
                self._release()
        return self._cancellation is not None

    def _release(self) -> None:
        """Each command ends with exactly one such message to each worker. Arriving early, it cancels."""
        for rank in self._workers:
            self._send(None, rank, _RELEASE)


class Kept:
    """Something of which each rank keeps a part, for as long as this object lives on rank 0."""

    def __init__(self, leader: Leader) -> None:
        self._leader, self.number, self.ranks = leader, next(leader.numbers), leader.ranks.size
        self._most = 0
        weakref.finalize(self, leader.drop, self.number)

    @property
    def nbytes(self) -> int:
        """Of the largest part. A command that was cancelled reports none, so rank 0's then stands in."""
        return max(self._most, _size_of(self._leader, self.number))

    def run(
        self,
        command: Command,
        arguments: Sequence[Sequence[Any]],
        monitor: Monitor,
        reserve: Reserve = unlimited,
        instead: Callable[[Member], Any] | None = None,
    ) -> list[Any]:
        """As Leader.run. The command gets this object's number before its other arguments."""
        own = (lambda member: (instead(member), 0)) if instead else None
        shares = [(command, self.number, *share) for share in arguments]
        results, sizes = zip(*self._leader.run(_run_and_measure, shares, monitor, reserve, own), strict=True)
        self._most = max(sizes)
        return list(results)


def _out_of_memory(rank: int) -> OutOfMemoryError:
    return OutOfMemoryError(
        f"Rank {rank} ran out of memory within its budget. Start more ranks, or lower the server's --memory to what "
        "each rank can really have."
    )


def _without_abort(member: Member, work: Callable[[Member], Any]) -> Any:
    """Whatever goes wrong with work that no other rank waits for, the job can go on."""
    try:
        return work(member)
    except _CancelledError:
        raise
    except Exception as error:
        return _Refusal(error)


def _run_and_measure(member: Member, command: Command, number: int, *arguments: Any) -> tuple[Any, int]:
    result = command(member, number, *arguments)
    member.kept.settle()  # only now, when no other rank waits for this one
    return result, _size_of(member, number)


def _size_of(member: Member, number: int) -> int:
    item = member.kept.get(number)
    return 0 if item is None else int(item.nbytes)
