"""Joins the ranks that a launcher started."""

import os
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from minsum_server.cluster import launched_size
from minsum_server.compute.threads import available_cores, set_thread_count
from minsum_server.errors import InputError

try:
    import mpi4py

    mpi4py.rc.initialize = False  # some libraries abort there, with no advice, under a launcher that is not theirs
    from mpi4py import MPI
except (ImportError, RuntimeError) as error:
    raise InputError(f"Serving under an MPI launcher needs the extra minsum[mpi] and an MPI library: {error}") from None

from minsum_server.cluster.backend import ClusterBackend
from minsum_server.cluster.heartbeat import heartbeat
from minsum_server.cluster.team import Leader, Member
from minsum_server.solver import Backend

_ADVICE = (
    "Use the mpiexec that came with that library. With srun, MPICH needs --mpi=pmi2 and Open MPI needs --mpi=pmix. "
    "If several libraries are installed, MPI4PY_LIBMPI chooses one."
)


@contextmanager
def joined(threads: int | None, memory: int | None, host_memory: int, timeout: float) -> Iterator[Backend | None]:
    """On rank 0, yield the backend. Other ranks work for it until it has finished, and then yield None."""
    comm = _start_mpi()
    neighbours = comm.Split_type(MPI.COMM_TYPE_SHARED).size
    _take_cores(threads, neighbours)
    budget = min(comm.allgather(memory or host_memory // neighbours))
    if comm.rank:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1):  # they reach all ranks; rank 0 drains first
            signal.signal(number, signal.SIG_IGN)
        member = Member(comm, budget)  # before the heartbeat, as on rank 0, since each duplicates the communicator
        with heartbeat(comm, timeout):
            member.follow()
        MPI.Finalize()
        yield None
        return
    leader = Leader(comm, budget)
    try:
        with heartbeat(comm, timeout):
            try:
                yield ClusterBackend(leader) if comm.size > 1 else Backend()
            finally:
                leader.dismiss()
    finally:
        MPI.Finalize()  # now, since the server may leave without running its exit handlers


def _start_mpi() -> Any:
    vendor, version = MPI.get_vendor()
    library = f"{vendor} {'.'.join(map(str, version))}"
    speaks_only_pmix = "PMIX_RANK" in os.environ and "PMI_RANK" not in os.environ
    if speaks_only_pmix and vendor == "MPICH" and "pmix" not in MPI.Get_library_version().lower():
        raise InputError(f"The launcher speaks PMIx, but the MPI library, {library}, was built without it. {_ADVICE}")
    with warnings.catch_warnings(action="ignore"):  # mpi4py's own suspicion of what is checked below
        support = MPI.Init_thread(MPI.THREAD_MULTIPLE)
    size, said = MPI.COMM_WORLD.size, launched_size()
    problem = ""
    if size == 1 and (said[1] > 1 if said else os.environ.get("PMIX_RANK", "0") != "0"):
        started = f"{said[1]} tasks, by {said[0]}" if said else "several tasks"
        problem = (
            f"The launcher has started {started}, but the MPI library, {library}, sees each as a job of its own. "
            f"They would be separate servers. {_ADVICE}"
        )
    elif support < MPI.THREAD_SERIALIZED:
        problem = f"The MPI library, {library}, does not support MPI_THREAD_SERIALIZED, which the server needs."
    if problem:
        MPI.Finalize()
        raise InputError(problem)
    return MPI.COMM_WORLD.Dup()


def _take_cores(threads: int | None, neighbours: int) -> None:
    """By default, the ranks of a host divide its cores among them."""
    if "OMPI_COMM_WORLD_SIZE" in os.environ and hasattr(os, "sched_getaffinity"):
        # Unasked, Open MPI binds a rank to as little as one core, on which all its threads would then take turns.
        allowed = os.sched_getaffinity(os.getppid())
        if len(os.sched_getaffinity(0)) < min(len(allowed), threads or len(allowed) // neighbours):
            for thread in os.listdir("/proc/self/task"):
                with suppress(ProcessLookupError):
                    os.sched_setaffinity(int(thread), allowed)
    set_thread_count(threads or max(1, min(available_cores(), (os.cpu_count() or 1) // neighbours)))
