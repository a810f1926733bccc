"""A temporary folder that goes when this process does, even if a launcher kills it."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

# The shell waits for the end of its input, which only this process holds open. It leaves its parent, since some
# launchers kill every descendant of a rank.
_JANITOR = 'trap "" TERM INT HUP; exec 3<&0; (read -r _ <&3; rm -rf -- "$0") &'


@contextmanager
def private_folder(prefix: str) -> Iterator[Path]:
    with (
        TemporaryDirectory(prefix=prefix, ignore_cleanup_errors=True) as folder,
        subprocess.Popen(
            ["/bin/sh", "-c", _JANITOR, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as shell,
    ):
        shell.wait()
        yield Path(folder)
