"""What several folders of tests share."""

import os
import shutil
import time
import uuid
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent

# Seconds to wait for an event that must come, perhaps after kernels have compiled. It only guards against a hang.
GUARD = 900

# A plain solve that would run for hours.
ENDLESS = {"method": "plain", "iterations": 2_000_000_000}


def require_tools(*commands):
    """Call this first in a test or fixture that runs programs which pip cannot install."""
    if missing := [command for command in commands if not shutil.which(command)]:
        skip_outside_ci(f"this test needs {' and '.join(missing)} on the PATH")


def skip_outside_ci(reason):
    """Skip for want of a system tool. .ci/run installs them all, so there a skip would hide a test that never runs."""
    if os.environ.get("REQUIRE_SYSTEM_TOOLS"):
        pytest.fail(f"{reason}, which .ci/run must provide", pytrace=False)
    pytest.skip(reason)


def bound_by_permissions(command):
    """The command, such that it cannot write to read-only folders even if root runs it."""
    if os.geteuid():
        return command
    require_tools("setpriv")
    return [shutil.which("setpriv"), "--bounding-set=-dac_override", "--inh-caps=-dac_override", *command]


def fresh_name():
    return f"g-{uuid.uuid4().hex}"


def eventually(condition, seconds=GUARD):
    """Wait for something that must happen."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def assert_same_graph(found, expected, columns=True):
    assert found.ids.values.tolist() == expected.ids.values.tolist()
    for name in ("source", "target", "conductance", "component"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), strict=True)
    for one, other in zip(found.adjacency, expected.adjacency, strict=True):
        np.testing.assert_array_equal(one, other, strict=True)
    for name in ("component_count", "weights", "notes", *["columns"] * columns):
        assert getattr(found, name) == getattr(expected, name)
