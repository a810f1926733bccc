"""Ends the job when a rank falls silent. MPI itself would wait for a host that has been cut off, perhaps for ever."""

import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from mpi4py import MPI

_BEATS = 10  # within the time-out
_LONGEST_PAUSE = 0.25  # seconds
_ABORT_SECONDS = 5
_ALIVE, _LEAVING = 0, 1


@contextmanager
def heartbeat(comm: Any, timeout: float) -> Iterator[None]:
    """Rank 0 and each other rank hear from one another, whatever they are computing. All ranks enter this together."""
    if MPI.Query_thread() < MPI.THREAD_MULTIPLE:
        if comm.rank == 0:
            _say("this MPI library lacks MPI_THREAD_MULTIPLE, so a host that is cut off will not be noticed.")
        yield
        return
    own, hosts, leaving = comm.Dup(), comm.allgather(socket.gethostname()), threading.Event()
    thread = threading.Thread(target=_beat, args=(own, hosts, timeout, leaving), name="minsum-heartbeat", daemon=True)
    thread.start()
    try:
        yield
    finally:
        leaving.set()
        thread.join()


def _beat(comm: Any, hosts: list[str], timeout: float, leaving: threading.Event) -> None:
    """Silence is counted in this thread's own pauses, so that a job which was suspended as a whole goes on."""
    peers = [0] if comm.rank else list(range(1, comm.size))
    silence, pause = dict.fromkeys(peers, 0.0), min(_LONGEST_PAUSE, timeout / _BEATS)
    sending: list[Any] = []
    since_beat, has_left, status = timeout, False, MPI.Status()
    while silence or not has_left:
        try:
            if not has_left and ((has_left := leaving.is_set()) or since_beat >= timeout / _BEATS):
                sending += [comm.Isend(b"", peer, _LEAVING if has_left else _ALIVE) for peer in peers]
                since_beat = 0.0
            sending = [request for request in sending if not request.Test()]
            while comm.Iprobe(status=status):
                comm.Recv(bytearray(), status.source, status.tag)
                silence[status.source] = 0.0
                if status.tag == _LEAVING:
                    del silence[status.source]
        except MPI.Exception as error:
            _end(f"rank {comm.rank} has lost its connection to another rank ({str(error).splitlines()[0]})")
        for peer in silence:
            silence[peer] += 0.01 if has_left else pause
            if silence[peer] > timeout:
                _end(f"rank {comm.rank} has heard nothing from rank {peer} on {hosts[peer]} for {timeout:g} seconds")
        since_beat += pause
        if has_left:
            time.sleep(0.01)
        else:
            leaving.wait(pause)
    MPI.Request.Waitall(sending)


def _end(cause: str) -> NoReturn:
    _say(f"{cause}, so the job ends. Stored graphs are safe.")
    threading.Timer(_ABORT_SECONDS, os._exit, [1]).start()  # since an abort may wait for the very rank that is gone
    MPI.COMM_WORLD.Abort(1)
    os._exit(1)


def _say(message: str) -> None:
    print(f"minsum: {message}", file=sys.stderr, flush=True)
