"""Runs the blocks of a kernel side by side.

Numba's own threading layers either abort under concurrent calls or need a system library, and they compile slowly.
Kernels release the GIL, so plain threads do. Results depend on how work is cut into blocks, never on which thread ran
a block, so the same thread count gives the same bits.
"""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeVar

import numpy as np

from minsum_server.compute.arrays import Integers
from minsum_server.compute.cancellation import checkpoint
from minsum_server.compute.kernels import kernel, yield_processor

Result = TypeVar("Result")

_requests: SimpleQueue[Callable[[], None]] = SimpleQueue()
_posted = np.zeros(1, np.int64)  # changes with each request
_workers: list[threading.Thread] = []
_hiring = threading.Lock()


def available_cores() -> int:
    """The cores that this process may use, within its container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, max(1, int(quota) // int(period)))
    return cores


_count = available_cores()
os.register_at_fork(after_in_child=_workers.clear)  # a child has none of its parent's threads


def thread_count() -> int:
    return _count


def set_thread_count(count: int) -> None:
    """Set the threads of one computation. Set-ups that exist keep the blocks they were built with."""
    global _count
    _count = count


def block_count(work: int, grain: int = 50_000) -> int:
    """How many blocks to cut work into, given that less than a grain does not repay waking a thread."""
    return max(1, min(_count, work // grain))


def even_bounds(size: int, blocks: int) -> Integers:
    """Cut range(size) into equal blocks: block k is bounds[k]:bounds[k + 1]."""
    return np.arange(blocks + 1, dtype=np.int64) * size // blocks


def run_blocks(blocks: int, work: Callable[[int], Result]) -> list[Result]:
    """Return [work(0), ..., work(blocks - 1)], computed on up to thread_count() threads.

    The caller takes every block that no worker has started, so it never waits behind another request.
    """
    checkpoint()
    if blocks == 1 or _count == 1:
        return [work(block) for block in range(blocks)]
    # Both are emptied as the work ends: a worker that comes late must not keep large arrays alive.
    results: dict[int, Result] = {}
    waiting = [(block, work) for block in reversed(range(blocks))]
    finished: SimpleQueue[BaseException | None] = SimpleQueue()
    progress = np.zeros(1, np.int64)

    def take_blocks() -> None:
        while True:
            try:
                block, job = waiting.pop()
            except IndexError:
                return
            try:
                results[block] = job(block)
                del job
                finished.put(None)
            except BaseException as error:
                finished.put(error)
            progress[0] = finished.qsize()

    helpers = min(blocks, _count) - 1
    if len(_workers) < helpers:
        _hire(helpers)
    for _ in range(helpers):
        _requests.put(partial(copy_context().run, take_blocks))  # the context holds the cancellation
    _posted[0] += 1
    take_blocks()
    while (done := finished.qsize()) < blocks and _linger(progress, done):
        pass
    for error in [finished.get() for _ in range(blocks)]:
        if error is not None:
            raise error
    return [results.pop(block) for block in range(blocks)]


def run_watched(blocks: int, work: Callable[[int], Result], watch: Callable[[], None]) -> list[Result]:
    """As run_blocks, but the caller calls watch before each block that it takes. If that raises, no more start."""
    caller, stopped = threading.get_ident(), threading.Event()

    def watched(block: int) -> Any:
        if threading.get_ident() == caller and not stopped.is_set():
            try:
                watch()
            except BaseException:
                stopped.set()
                raise
        return None if stopped.is_set() else work(block)

    return run_blocks(blocks, watched)


def run_ranges(bounds: Integers, work: Callable[..., Result], *arguments: Any) -> list[Result]:
    """Call work(first, last, *arguments) for each block of bounds."""
    return run_blocks(len(bounds) - 1, lambda block: work(bounds[block], bounds[block + 1], *arguments))


def _hire(count: int) -> None:
    with _hiring:
        while len(_workers) < count:
            _workers.append(threading.Thread(target=_serve, name="minsum-kernel", daemon=True))
            _workers[-1].start()


def _serve() -> None:
    while True:
        _requests.get()()
        if _requests.empty():
            _linger(_posted, int(_posted[0]))


@kernel
def _linger(signal: Integers, seen: int) -> bool:
    """Stay awake for a moment, without the GIL, until signal changes: waking costs as much as a small kernel."""
    for _ in range(2000):
        if signal[0] != seen:
            for _ in range(16):  # let the signalling thread release the GIL, or we would sleep on that instead
                yield_processor()
            return True
        yield_processor()
    return False
