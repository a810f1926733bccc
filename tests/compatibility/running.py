"""Runs the files in programs/, each in a process that imports minsum from a tree of our choice."""

import os
import subprocess
import sys
from pathlib import Path

from tests.support import GUARD

PROGRAMS = Path(__file__).parent / "programs"


def run_python(tree, *arguments, **variables):
    """The standard output of a run that must succeed. The tree comes before any minsum that is installed."""
    path = os.pathsep.join(str(tree / package) for package in ("client", "server"))
    run = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": path, **variables},
        capture_output=True,
        text=True,
        timeout=GUARD,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout
