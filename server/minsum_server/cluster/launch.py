"""Joins the ranks that a launcher started."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from minsum_server.compute.threads import available_cores, set_thread_count
from minsum_server.errors import InputError

try:
    from mpi4py import MPI
except (ImportError, RuntimeError) as error:
    raise InputError(f"Serving under an MPI launcher needs the extra minsum[mpi] and an MPI library: {error}") from None

from minsum_server.cluster.backend import ClusterBackend
from minsum_server.cluster.team import Leader, Member


@contextmanager
def joined(threads: int | None) -> Iterator[ClusterBackend | None]:
    """On rank 0, yield the backend. Other ranks work for it until it has finished, and then yield None."""
    comm = MPI.COMM_WORLD.Dup()
    if MPI.Query_thread() < MPI.THREAD_SERIALIZED:
        raise InputError("This MPI library does not support MPI_THREAD_SERIALIZED, which the server needs.")
    neighbours = comm.Split_type(MPI.COMM_TYPE_SHARED).size
    set_thread_count(threads or max(1, min(available_cores(), (os.cpu_count() or 1) // neighbours)))
    if comm.rank == 0:
        leader = Leader(comm)
        try:
            yield ClusterBackend(leader)
        finally:
            leader.dismiss()
            MPI.Finalize()  # now, since the server may leave without running its exit handlers
    else:
        for number in (signal.SIGTERM, signal.SIGINT):  # the launcher passes them to all; rank 0 drains first
            signal.signal(number, signal.SIG_IGN)
        Member(comm).follow()
        yield None
