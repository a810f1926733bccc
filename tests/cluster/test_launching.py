"""Starting and ending ranks, under MPICH's and Open MPI's launchers."""

import fcntl
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import minsum
import minsum_server
from benchmarks.processes import MINSUM, mpiexec, open_mpi, running, serving
from minsum import Client
from tests.support import ENDLESS, GUARD, eventually, require_tools

SERVE = [*MINSUM, "serve", "--listen", "127.0.0.1:0"]
OPEN_MPI_ALONE = {
    "MPI4PY_LIBMPI": "libmpi.so.40",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_btl": "self",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_ess_singleton_isolated": "1",
}


def refusal(launcher, **variables):
    command = list(map(str, [*launcher, *SERVE]))
    ended = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, timeout=GUARD)
    assert ended.returncode == 2
    assert "starting" not in ended.stderr
    return ended.stderr


def test_the_launcher_of_mpich_with_the_library_of_open_mpi_is_refused(tmp_path):
    require_tools("mpiexec.openmpi")
    # Lone tasks of Open MPI share a temporary folder, which one may remove while the other is making it.
    in_own_folder = ["sh", "-c", 'export TMPDIR="$0/$$"; mkdir "$TMPDIR"; exec "$@"', tmp_path]
    message = refusal([*mpiexec(2), *in_own_folder], **OPEN_MPI_ALONE)
    assert "2 tasks, by PMI_SIZE, but the MPI library, Open MPI" in message


def test_a_launcher_that_speaks_pmix_to_a_library_without_it_is_refused():
    require_tools("mpiexec.openmpi")
    assert "speaks PMIx, but the MPI library, MPICH" in refusal([*open_mpi(2), "env", "-u", "MPI4PY_LIBMPI"])


def test_tasks_that_srun_starts_without_mpi_are_refused():
    assert "4 tasks, by SLURM_STEP_NUM_TASKS" in refusal([], SLURM_STEP_NUM_TASKS="4")


@pytest.mark.parametrize("launcher", [[], mpiexec(1), ["env", "SLURM_STEP_NUM_TASKS=1", "PMIX_RANK=0"]])
def test_a_single_task_needs_no_mpi(launcher):
    missing = {"MPI4PY_LIBMPI": "no-such-library"}
    with serving(launcher=launcher, until="starting", environment=missing) as server:
        assert server.events("starting")[0]["ranks"] == 1
        assert not any("mpi4py" in region.path for region in server.ranks()[0].memory_maps())


# A launcher that ends when it is told to, and whose rank then takes a while to let go of a lock.
LINGERING = """
import fcntl, os, signal, sys, time
launcher = os.getpid()
if os.fork():
    signal.pause()
fcntl.flock(lock := open(sys.argv[1], "w"), fcntl.LOCK_EX)
print('{"event": "listening"}', flush=True)
while os.getppid() == launcher:
    time.sleep(0.01)
time.sleep(0.5)
"""


def test_the_helper_waits_for_ranks_that_outlive_their_launcher(tmp_path):
    with running([sys.executable, "-c", LINGERING, tmp_path / "lock"]) as server:
        server.process.kill()
        server.process.wait(GUARD)
    with (tmp_path / "lock").open() as lock:
        assert fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB) is None  # which raises if the lock is held


def start_call(pool, client, **options):
    seen = []
    graph = client.generate("g", "torus:51x51")
    call = pool.submit(graph.solve_flow, {0: 1, 1: -1}, progress=seen.append, **options)
    eventually(lambda: any(progress.stage == "solve" for progress in seen))
    return call


def test_a_lost_rank_ends_the_job_and_spares_the_graphs(tmp_path):
    with (
        serving("--data-dir", tmp_path, ranks=2) as server,
        Client(server.address) as client,
        ThreadPoolExecutor() as pool,
    ):
        call = start_call(pool, client, **ENDLESS)
        server.ranks()[1].kill()
        assert server.process.wait(GUARD) != 0
        assert isinstance(call.exception(GUARD), minsum.UnavailableError)
        assert "BAD TERMINATION" in server.log_file.read_text()
    with minsum_server.embedded(data_dir=tmp_path) as client:
        assert client.graph("g").solve_voltage({0: 1, 1: -1}).diagnostics.converged


@pytest.mark.parametrize(
    ("launcher", "number", "status"),
    [
        (mpiexec(2), signal.SIGTERM, 0),
        (open_mpi(2), signal.SIGUSR1, 0),
        (open_mpi(2, "--mca", "odls_base_sigkill_timeout", 3), signal.SIGTERM, 1),
    ],
    ids=["MPICH", "Open MPI, SIGUSR1", "Open MPI, SIGTERM"],
)
def test_a_signal_to_the_launcher_drains_the_calls_and_leaves_no_folder(tmp_path, launcher, number, status):
    require_tools(launcher[0])
    flags, temporary = ("--drain-seconds", 1), {"TMPDIR": str(tmp_path)}
    with (
        serving(*flags, launcher=launcher, environment=temporary) as server,
        Client(server.address) as client,
        ThreadPoolExecutor() as pool,
    ):
        call = start_call(pool, client, **ENDLESS)
        assert list(tmp_path.glob("minsum-ranks-*"))
        server.process.send_signal(number)
        eventually(lambda: server.events("draining"))
        assert isinstance(call.exception(GUARD), minsum.MinSumError)
        assert server.process.wait(GUARD) == status
        assert server.events("stopped")
    assert not list(tmp_path.glob("minsum-ranks-*"))


def test_open_mpi_by_default_neither_pins_threads_to_one_core_nor_leaves_a_folder_when_it_kills(tmp_path):
    require_tools("mpiexec.openmpi")
    cores = os.sched_getaffinity(0)
    temporary = {"TMPDIR": str(tmp_path)}
    with serving("--threads", len(cores), launcher=open_mpi(2), until="starting", environment=temporary) as server:
        eventually(lambda: "send it SIGUSR1" in server.log_file.read_text())
        for rank in server.ranks():
            assert all(os.sched_getaffinity(thread.id) == cores for thread in rank.threads())
        assert list(tmp_path.glob("minsum-ranks-*"))
        server.ranks()[0].kill()
        server.process.wait(GUARD)
    eventually(lambda: not list(tmp_path.glob("minsum-ranks-*")))
