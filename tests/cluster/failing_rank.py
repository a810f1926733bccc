"""A server whose rank 1 runs out of memory at a chosen step of each command. A file says at which; 0 is never."""

import os
import sys
from pathlib import Path

import mpi4py

from minsum_server.cli import main

mpi4py.rc.initialize = False  # the server does that


def fail_at(step):
    """A step is a call of one of the solver's functions."""

    def count(frame, event, _):
        nonlocal step
        if event == "call" and "/minsum_server/solver/" in frame.f_code.co_filename:
            step -= 1
            if not step:
                raise MemoryError

    return count


if "1" in (os.environ.get("PMI_RANK"), os.environ.get("PMIX_RANK")):
    from minsum_server.cluster.team import Member

    def run(*arguments, usual=Member._run):
        step = int(Path(os.environ["FAILING_STEP_FILE"]).read_text())
        sys.setprofile(fail_at(step) if step else None)
        return usual(*arguments)

    Member._run = run
sys.exit(main())
