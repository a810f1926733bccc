"""Proxies, keepalive pings and frozen servers, with a real nginx on loopback."""

import re
import signal
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
import numpy as np
import pytest

import minsum
from benchmarks.processes import serving
from minsum import Client
from minsum.v1 import minsum_pb2 as pb
from minsum.v1.minsum_pb2_grpc import MinSumServiceStub
from tests.support import GUARD, ROOT, eventually, require_tools

DRIVE = {0: 1, 1: -1}
READ_TIMEOUT = 6  # seconds of silence after which our nginx resets a call


@pytest.fixture(scope="module")
def server():
    with serving("--max-solves", 1, "--threads", 1) as server:
        yield server


@pytest.fixture(scope="module")
def proxy(server, tmp_path_factory):
    """The address of an nginx that has the manual's configuration, but little patience."""
    require_tools("nginx")
    folder = tmp_path_factory.mktemp("nginx")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (block,) = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs/operations.md").read_text(), re.DOTALL)
    changes = {":8080": f":{port}", "127.0.0.1:50051": server.address, "timeout 60s": f"timeout {READ_TIMEOUT}s"}
    for shown, used in changes.items():
        assert shown in block
        block = block.replace(shown, used)
    paths = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid nginx.pid; events {{}} http {{ access_log off; {paths} {block} }}"
    )
    with subprocess.Popen(["nginx", "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as nginx:
        try:
            eventually((folder / "nginx.pid").exists)
            yield f"127.0.0.1:{port}"
        finally:
            nginx.terminate()


@contextmanager
def frozen(server):
    server.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


def test_a_large_upload_and_its_answer_pass_through_nginx(proxy):
    nodes = np.arange(400_001)
    with Client(proxy) as client:
        path = client.upload("path", (nodes[:-1], nodes[1:]))
        assert abs(path.solve_flow({0: 1, 400_000: -1}).flows - 1).max() < 1e-9
        with pytest.raises(minsum.NotFoundError, match="absent"):
            client.graph("absent")


@pytest.mark.usefixtures("impatient_client")
def test_queued_calls_of_every_shape_outlast_the_patience_of_proxies_and_clients(server, proxy, occupy):
    eager = [("grpc.keepalive_time_ms", 100), ("grpc.http2.max_pings_without_data", 0), ("grpc.enable_http_proxy", 0)]
    with (
        Client(proxy) as client,
        grpc.insecure_channel(server.address, eager) as channel,
        ThreadPoolExecutor() as pool,
    ):
        ring, stages = client.generate("ring", "cycle:4"), []
        with occupy(server):
            calls = [
                pool.submit(lambda: ring.solve_flow(DRIVE, progress=lambda p: stages.append(p.stage)).flows.max()),
                pool.submit(lambda: len(client.graph("ring").nodes)),
                pool.submit(lambda: client.generate("loaded", "cycle:5").edge_count),
                pool.submit(lambda: client.upload("uploaded", ([1], [2])).edge_count),
            ]
            pinging = MinSumServiceStub(channel).LoadGraph.future(pb.LoadGraphRequest(name="g", generator="cycle:6"))
            # A waiting call is told so every two seconds, so this many messages outlast the proxy's patience.
            eventually(lambda: stages.count("queued") > READ_TIMEOUT // 2 + 2 or calls[0].done())
            assert not any(call.done() for call in (*calls, pinging))
        assert [call.result() for call in calls] == pytest.approx([0.75, 4, 5, 1])
        assert pinging.result().graph.edge_count == 6


@pytest.mark.usefixtures("impatient_client")
@pytest.mark.parametrize("route", ["direct", "through nginx"])
def test_calls_to_a_frozen_server_fail_and_the_client_recovers(server, route, request):
    address = server.address if route == "direct" else request.getfixturevalue("proxy")
    with Client(address) as client, ThreadPoolExecutor() as pool:
        torus, started = client.generate("torus", "torus:51x51"), threading.Event()
        endless = pool.submit(
            torus.solve_voltage, DRIVE, method="plain", iterations=10**9, progress=lambda _: started.set()
        )
        assert started.wait(GUARD)
        with frozen(server):
            for call in (endless, pool.submit(client.graphs), pool.submit(client.upload, "late", ([1], [2]))):
                with pytest.raises(minsum.UnavailableError, match="stopped answering"):
                    call.result(GUARD)
        assert torus.solve_voltage(DRIVE).diagnostics.converged
