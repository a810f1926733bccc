"""Runs a library's reader in a child process, because it can crash on a damaged file."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from minsum_server.readers.source import Source


def run_script(source: Source, script: Path, arguments: list[str], patience: float) -> tuple[int, str]:
    """Its exit status and all that it printed. After patience seconds it is ended, with a TimeoutError."""
    command = [sys.executable, "-P", str(script), *arguments]
    variables = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    deadline, output = time.monotonic() + patience, b""
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=variables
    ) as child:
        try:
            while child.returncode is None:
                source.need()  # lets the caller cancel
                if time.monotonic() > deadline:
                    raise TimeoutError
                with suppress(subprocess.TimeoutExpired):
                    output = child.communicate(timeout=0.2)[0]
        finally:
            child.kill()
    return child.returncode, output.decode(errors="replace")
