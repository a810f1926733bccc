"""Real server processes, for benchmarks and tests."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

MINSUM = [sys.executable, "-m", "minsum_server"]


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
        launched = [child for child in root.children(recursive=True) if "PMI_RANK" in child.environ()]
        return sorted(launched, key=lambda child: int(child.environ()["PMI_RANK"])) or [root]


def peak_memory(pid: int | str = "self") -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


@contextmanager
def running(command: Sequence[Any], until: str = "listening", **options: Any) -> Iterator[ServerProcess]:
    """Start a command that serves, and wait until it logs an event."""
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options)
        server, started = ServerProcess(process, Path(log.name)), time.monotonic()
        try:
            while not server.events(until):
                if process.poll() is not None or time.monotonic() - started > 300:
                    raise RuntimeError(f"The server did not start:\n{server.log_file.read_text()}")
                time.sleep(0.05)
            yield server
        finally:
            family = psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
            for member in (*family, process):
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            process.wait()


def serving(*flags: Any, ranks: int = 1, until: str = "listening", environment: dict[str, str] | None = None) -> Any:
    command = [*(mpiexec(ranks) if ranks > 1 else []), *MINSUM, "serve", "--listen", "127.0.0.1:0", *flags]
    return running(command, until, env=os.environ | (environment or {}))
