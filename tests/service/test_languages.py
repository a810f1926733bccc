"""The manual's clients in other languages, run as it gives them against a real server."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, require_tools

MANUAL = (ROOT / "docs/grpc.md").read_text()


def shell(line, **options):
    return subprocess.check_output(["sh", "-c", line], text=True, **options)


def run_example(language, folder, address, **variables):
    """Run the manual's line in a copy of the example, and return the JSON that it prints last."""
    for part in ("proto", f"examples/{language}"):
        shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("node_modules"))
    (line,) = re.findall(rf"(?m)^cd examples/{language} .*", MANUAL)
    return json.loads(shell(f"{line} {address}", cwd=folder, env=os.environ | variables).splitlines()[-1])


def test_the_manuals_grpcurl_lines(server):
    require_tools("grpcurl")
    lines = re.findall(r"(?m)^grpcurl .*", MANUAL)
    assert len(lines) >= 5
    answers = []
    for line in lines:
        printed = shell(line.replace("127.0.0.1:50051", server.address))
        answers.append(json.loads("[" + printed.replace("}\n{", "},{") + "]"))
        if "/Solve" in line:
            assert answers[-1][-1]["diagnostics"]["converged"]
    first, middle, last = answers[0][-2]["chunk"]["voltages"]
    assert (first - middle, middle - last) == pytest.approx((1 / 2, 1 / 4))
    assert answers[1][0]["graph"]["edge_count"] == "200"


def test_grpcurl_describes_the_whole_server(server):
    require_tools("grpcurl")
    described = shell(f"grpcurl -plaintext {server.address} describe")
    assert "rpc SolveVoltage" in described
    assert "stream .grpc.reflection.v1.ServerReflectionRequest" in described


def test_the_node_example(server, tmp_path):
    require_tools("node", "npm")
    assert run_example("node", tmp_path, server.address, npm_config_audit="false") == {
        "voltages": pytest.approx([0.125, 0, -0.125]),
        "flows": pytest.approx([0.25, 0.25, 0.75]),
        "resistances": pytest.approx([0.25]),
        "plateValues": 1_000_000,
        "plateCorner": pytest.approx(0.5),
    }


def test_the_go_example(server, tmp_path):
    require_tools("go")
    commands = tmp_path / "bin"
    path = os.pathsep.join([str(commands), str(Path(sys.executable).parent), os.environ["PATH"]])  # with our protoc
    assert run_example("go", tmp_path, server.address, GOBIN=str(commands), PATH=path) == {
        "voltages": pytest.approx({"a": 0.125, "b": 0, "c": -0.125}),
        "flows": pytest.approx([0.25, 0.25, 0.75]),
    }
    assert shell("go vet . && go fmt .", cwd=tmp_path / "examples/go") == ""
