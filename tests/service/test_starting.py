"""A server whose kernels are not compiled yet."""

import os
import signal
import subprocess
import sys
from subprocess import PIPE

import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks.processes import MINSUM, serving
from minsum import Client
from tests.support import GUARD, ROOT, require_tools, skip_outside_ci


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
        assert server.process.wait(GUARD) == 0
        assert server.events("stopped")
        assert not server.events("listening")


def test_the_warm_up_leaves_nothing_to_compile():
    assert subprocess.check_output([sys.executable, "-m", "tests.service.after_warm_up"], cwd=ROOT, text=True) == ""


def test_process_1_heeds_a_sigterm_before_it_has_loaded_its_libraries(tmp_path):
    require_tools("unshare")
    container = ["unshare", *(["--map-root-user"] if os.geteuid() else []), "--pid", "--kill-child"]
    if subprocess.run([*container, "true"]).returncode:
        skip_outside_ci("this test needs the right to make a namespace of process ids")
    command = [*container, *MINSUM, "serve", "--listen", "127.0.0.1:0"]
    (tmp_path / "numpy.py").write_text("import time\nprint('loading', flush=True)\nwhile True:\n    time.sleep(0.01)\n")
    never_loaded = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    with subprocess.Popen(command, env=never_loaded, stdout=PIPE, stderr=PIPE, text=True) as outer:
        try:
            assert outer.stdout.readline() == "loading\n"
            (first,) = psutil.Process(outer.pid).children()
            first.terminate()
            assert outer.communicate(timeout=GUARD)[1] == ""
            assert outer.returncode == 128 + signal.SIGTERM
        finally:
            outer.kill()
