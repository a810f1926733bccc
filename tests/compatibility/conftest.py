"""The releases, unpacked from the history of this clone."""

import io
import subprocess
import zipfile
from functools import cache

import pytest

from tests.support import ROOT

RELEASES = {
    "1.0.0": "f2adad62b25b6e02b207bb6435b33a5893354e30",
    "1.1.0": "e6d6b368d16120e5cbc95d10db5e49d4545cce1b",
}


@pytest.fixture(scope="session")
def unpacked(tmp_path_factory):
    """A function from a version to a folder with that release's client/, server/ and examples/."""

    @cache
    def unpack(version):
        commit = RELEASES[version]
        try:
            subprocess.run(["git", "cat-file", "-e", commit], cwd=ROOT, check=True, capture_output=True)
        except (FileNotFoundError, subprocess.CalledProcessError):
            pytest.skip(f"git cannot find release {version}; in a shallow clone, run `git fetch --unshallow`")
        command = ["git", "archive", "--format=zip", commit, "client", "server", "examples"]
        folder = tmp_path_factory.mktemp("release")
        zipfile.ZipFile(io.BytesIO(subprocess.check_output(command, cwd=ROOT))).extractall(folder)
        return folder

    return unpack
