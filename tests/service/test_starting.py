"""A server whose kernels are not compiled yet, or are in a folder that it cannot write to."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks.processes import MINSUM, serving
from minsum import Client
from tests.support import ROOT, bound_by_permissions, eventually, require_tools, skip_outside_ci


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_compiling_server_answers_health_and_calls_and_stops_when_told(tmp_path, ranks):
    cold = {"NUMBA_CACHE_DIR": str(tmp_path)}
    with serving(ranks=ranks, until="starting", environment=cold) as server, Client(server.address) as client:
        check = health_pb2_grpc.HealthStub(client._connection.channel).Check
        for service in ("", "minsum.v1.MinSumService"):
            assert check(health_pb2.HealthCheckRequest(service=service)).status == (
                health_pb2.HealthCheckResponse.NOT_SERVING
            )
        assert client.generate("ring", "cycle:5").edge_count == 5  # which waits for a kernel
        server.process.terminate()
        assert server.process.wait(60) == 0
        assert server.events("stopped")
        assert not server.events("listening")


def test_the_warm_up_leaves_nothing_to_compile():
    assert subprocess.check_output([sys.executable, "-m", "tests.service.after_warm_up"], cwd=ROOT, text=True) == ""


def catches_sigterm(process):
    caught = Path(f"/proc/{process.pid}/status").read_text().partition("SigCgt:")[2].split()[0]
    return int(caught, 16) >> (signal.SIGTERM - 1) & 1


def test_process_1_heeds_a_sigterm_before_it_has_loaded_its_libraries(tmp_path):
    require_tools("unshare")
    container = ["unshare", *(["--map-root-user"] if os.geteuid() else []), "--pid", "--kill-child"]
    if subprocess.run([*container, "true"]).returncode:
        skip_outside_ci("this test needs the right to make a namespace of process ids")
    command = [*container, *MINSUM, "serve", "--listen", "127.0.0.1:0"]
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen(command, env=cold, stderr=subprocess.PIPE, text=True) as outer:
        try:
            (first,) = eventually(psutil.Process(outer.pid).children)
            eventually(lambda: catches_sigterm(first))
            first.terminate()
            assert outer.communicate(timeout=60)[1] == ""
            assert outer.returncode == 128 + signal.SIGTERM
        finally:
            outer.kill()


@pytest.mark.parametrize("where", ["NUMBA_CACHE_DIR", "beside the module"])
def test_kernels_in_a_read_only_folder_are_used_and_new_ones_are_kept_elsewhere(tmp_path, where):
    (image := tmp_path / "image").mkdir()
    (image / "sums.py").write_text(
        "from minsum_server.compute.kernels import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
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
