"""Compiled kernels in a folder that is damaged, or that cannot be written to."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from minsum_server.compute.kernels import kernel
from tests.support import bound_by_permissions

SOURCE = "def double(x):\n    return 2 * x\n"


def flip_the_middle(content):
    """In a data file this hits machine code or bitcode, and so the file still unpickles."""
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "cut where a pickle could end": lambda content: content[: content.index(b".") + 1],
    "zeroed": lambda content: bytes(len(content)),
    "noise": lambda content: np.random.default_rng(0).bytes(len(content)),
    "one bit": flip_the_middle,
}


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """A function that calls a kernel as a new process would, and returns how often it was compiled."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (file := tmp_path / "sums.py").write_text(SOURCE)

    def call(argument):
        names = {"__name__": __name__}
        exec(compile(SOURCE, file, "exec"), names)
        double = kernel(names["double"])
        assert double(argument) == 2 * argument
        return double.stats.cache_misses.total()

    return call


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_costs_one_compilation(compilations, tmp_path, suffix, damage):
    assert [compilations(3), compilations(3)] == [1, 0]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [compilations(3), compilations(3)] == [1, 0]


def test_the_code_for_other_types_is_never_taken(compilations, tmp_path):
    assert [compilations(3), compilations(1.25)] == [1, 1]
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    shutil.copy(for_integers, for_floats)
    assert [compilations(1.25), compilations(1.25)] == [1, 0]


@pytest.mark.parametrize("where", ["NUMBA_CACHE_DIR", "beside the module"])
def test_a_read_only_folder_is_used_and_what_it_lacks_or_has_damaged_is_kept_elsewhere(tmp_path, where):
    (image := tmp_path / "image").mkdir()
    (image / "sums.py").write_text(f"from minsum_server.compute.kernels import kernel\n@kernel\n{SOURCE}")
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "XDG"))}
    variables |= {"HOME": str(tmp_path / "home")} | ({where: str(image / "kernels")} if where.isupper() else {})

    def compilations(argument):
        code = f"from sums import double; assert double({argument}) == 6; print(double.stats.cache_misses.total())"
        command = bound_by_permissions([sys.executable, "-c", code])
        return int(subprocess.check_output(command, cwd=image, env=variables))

    assert compilations("3") == 1
    subprocess.run(["chmod", "-R", "a-w", image], check=True)
    assert [compilations(argument) for argument in ("3", "3.0", "3.0")] == [0, 1, 0]
    assert any((tmp_path / "home").rglob("*.nbc"))

    (index,) = image.rglob("*.nbi")
    index.chmod(0o644)
    index.write_bytes(b"")
    index.chmod(0o444)
    assert [compilations("3"), compilations("3")] == [1, 0]
    assert index.read_bytes() == b""
