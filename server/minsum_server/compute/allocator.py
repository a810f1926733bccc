"""Settings of the C library's allocator. They hold for the whole process, so only a process of our own gets them."""

import ctypes
import os

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # glibc's numbers for those settings
_HUGE_PAGED_BYTES = 4 << 20  # from which NumPy asks for huge pages, so that fresh memory is cheap
_LARGEST_KEPT_BYTES = 32 << 20  # the most that glibc allows, and what it may come to by itself


def share_one_heap() -> None:
    """Let every thread reuse what any other has freed. Call this before starting threads.

    glibc gives threads up to eight heaps for each core, and each heap keeps much of the most that it has ever held.
    Calls run on ever new threads, so all heaps would in time grow to the size of the largest call. One heap costs no
    speed, since kernels allocate nothing and Python allocates under its own lock.
    """
    _set_option(_M_ARENA_MAX, 1, "MALLOC_ARENA_MAX")


def favour_speed() -> None:
    """Keep freed arrays for reuse. A batch of solves would otherwise spend up to half its time on fresh pages."""
    _return_arrays_from(_LARGEST_KEPT_BYTES)


def favour_memory() -> None:
    """Give large arrays back to the system as soon as they are freed, which saves a rank about 50 MB."""
    _return_arrays_from(_HUGE_PAGED_BYTES)


def deny_arrow_its_pool() -> None:
    """Arrow's own pool is a little faster, but keeps up to 100 MB after a large file. Call this before importing it."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def trim_heap() -> None:
    """Give back to the system the gaps that small arrays have left, which large ones cannot use."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def _return_arrays_from(size: int) -> None:
    _set_option(_M_MMAP_THRESHOLD, size, "MALLOC_MMAP_THRESHOLD_")
    _set_option(_M_TRIM_THRESHOLD, 2 * size, "MALLOC_TRIM_THRESHOLD_")


def _set_option(option: int, value: int, variable: str) -> None:
    """Unless the operator has set its variable, or the C library is not glibc."""
    if variable not in os.environ and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(option, value)
