"""Keeps the memory that the process holds close to what it uses."""

import ctypes
import os

_M_ARENA_MAX = -8  # glibc's number for that setting


def share_one_heap() -> None:
    """Let every thread reuse what any other has freed. Call this before starting threads.

    glibc gives threads up to eight heaps for each core, and each heap keeps much of the most that it has ever held.
    Calls run on ever new threads, so all heaps would in time grow to the size of the largest call. One heap costs no
    speed, since kernels allocate nothing and Python allocates under its own lock.
    """
    if "MALLOC_ARENA_MAX" not in os.environ and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(_M_ARENA_MAX, 1)
