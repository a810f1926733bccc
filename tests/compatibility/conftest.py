"""Release 1.0.0, unpacked from the history of this clone."""

import io
import subprocess
import zipfile

import pytest

from tests.support import ROOT

RELEASE = "f2adad62b25b6e02b207bb6435b33a5893354e30"


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """A folder with the release's client/ and server/."""
    try:
        subprocess.run(["git", "cat-file", "-e", RELEASE], cwd=ROOT, check=True, capture_output=True)
    except (FileNotFoundError, subprocess.CalledProcessError):
        pytest.skip(f"git cannot find release 1.0.0 ({RELEASE[:7]}); in a shallow clone, run `git fetch --unshallow`")
    archive = subprocess.check_output(["git", "archive", "--format=zip", RELEASE, "client", "server"], cwd=ROOT)
    folder = tmp_path_factory.mktemp("release")
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder
