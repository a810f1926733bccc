"""Real server processes, for benchmarks and tests."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

MINSUM = [sys.executable, "-m", "minsum_server"]

# Both only guard against a hang. A first start compiles all kernels, which takes many minutes on a busy machine.
_START_SECONDS = 3600
_STOP_SECONDS = 60
_POLL_SECONDS = 0.05


def mpiexec(ranks: int) -> list[str]:
    return [
        str(Path(sys.executable).with_name("mpiexec")),
        "-launcher",
        "fork",
        "-hosts",
        "127.0.0.1",
        "-n",
        str(ranks),
    ]


def open_mpi(ranks: int, *flags: Any) -> list[Any]:
    """Debian's Open MPI, with its own library, and on this host alone."""
    local = ["--mca", "oob_tcp_if_include", "lo", "--mca", "pml", "ob1", "--mca", "btl", "self,vader"]
    library = ["-x", "MPI4PY_LIBMPI=libmpi.so.40"]
    return ["mpiexec.openmpi", "--allow-run-as-root", "--oversubscribe", *local, *library, *flags, "-n", ranks]


@dataclass
class ServerProcess:
    process: subprocess.Popen[bytes]
    log_file: Path

    @property
    def address(self) -> str:
        return str((self.events("listening") or self.events("starting"))[0]["address"])

    def events(self, name: str) -> list[dict[str, Any]]:
        lines = [json.loads(line) for line in self.log_file.read_text().split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if line["event"] == name]

    def ranks(self) -> list[psutil.Process]:
        """The processes that serve, in rank order."""
        root = psutil.Process(self.process.pid)
        launched = {}
        for child in root.children(recursive=True):
            with suppress(psutil.Error):  # a short-lived helper
                if rank := child.environ().get("PMI_RANK") or child.environ().get("PMIX_RANK"):
                    launched.setdefault(int(rank), child)
        return [launched[rank] for rank in sorted(launched)] or [root]


def peak_memory(pid: int | str = "self") -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def private_memory(pid: int) -> int:
    """All that is resident now, but for pages of files, which the system can drop and read again."""
    status = Path(f"/proc/{pid}/status").read_text()
    return 1024 * sum(int(status.partition(kind)[2].split()[0]) for kind in ("RssAnon:", "RssShmem:"))


@contextmanager
def running(command: Sequence[Any], until: str = "listening", **options: Any) -> Iterator[ServerProcess]:
    """Start a command that serves, and wait until it logs an event. On leaving, all of its processes have ended."""
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options)
        server = ServerProcess(process, Path(log.name))
        family: set[psutil.Process] = set()
        try:
            _wait_until(lambda: server.events(until) or process.poll() is not None, _START_SECONDS)
            if not server.events(until):
                raise RuntimeError(f"The server did not start:\n{server.log_file.read_text()}")
            family |= _family(process)  # since ranks can outlive their launcher, and then are no longer its children
            yield server
        finally:
            family |= _family(process)
            process.terminate()
            _wait_for_end(family)
            process.wait()


def _wait_until(condition: Callable[[], object], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)


def _family(process: subprocess.Popen[bytes]) -> set[psutil.Process]:
    if process.poll() is not None:
        return set()
    root = psutil.Process(process.pid)
    return {root, *root.children(recursive=True)}


def _has_ended(process: psutil.Process) -> bool:
    """A process keeps its files, and their locks, until its last thread has ended."""
    try:
        return not process.is_running() or (process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1)
    except psutil.NoSuchProcess:
        return True


def _wait_for_end(family: set[psutil.Process]) -> None:
    def all_ended() -> bool:
        return all(map(_has_ended, family))

    _wait_until(all_ended, _STOP_SECONDS)
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    _wait_until(all_ended, _STOP_SECONDS)


def serving(
    *flags: Any,
    ranks: int = 1,
    launcher: Sequence[Any] = (),
    until: str = "listening",
    environment: dict[str, str] | None = None,
) -> Any:
    launcher = launcher or (mpiexec(ranks) if ranks > 1 else [])
    command = [*launcher, *MINSUM, "serve", "--listen", "127.0.0.1:0", *flags]
    return running(command, until, env=os.environ | (environment or {}))
