"""Keeps the memory that the process holds close to what it uses."""

import ctypes
import os

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # glibc's numbers for those settings
_LARGE_BYTES = 4 << 20  # from which NumPy asks for huge pages, so that fresh memory is cheap


def share_one_heap() -> None:
    """Let every thread reuse what any other has freed. Call this before starting threads.

    glibc gives threads up to eight heaps for each core, and each heap keeps much of the most that it has ever held.
    Calls run on ever new threads, so all heaps would in time grow to the size of the largest call. One heap costs no
    speed, since kernels allocate nothing and Python allocates under its own lock.
    """
    _set_option(_M_ARENA_MAX, 1, "MALLOC_ARENA_MAX")


def keep_little_spare() -> None:
    """For ranks, each of which would otherwise hold 50 to 100 MB for reuse. Call this before importing Arrow.

    Large arrays then go back to the system as soon as they are freed, and Arrow has no pool of its own.
    """
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    _set_option(_M_MMAP_THRESHOLD, _LARGE_BYTES, "MALLOC_MMAP_THRESHOLD_")
    _set_option(_M_TRIM_THRESHOLD, 2 * _LARGE_BYTES, "MALLOC_TRIM_THRESHOLD_")


def trim_heap() -> None:
    """Give back to the system the gaps that small arrays have left, which large ones cannot use."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def _set_option(option: int, value: int, variable: str) -> None:
    """Unless the operator has set its variable, or the C library is not glibc."""
    if variable not in os.environ and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(option, value)
