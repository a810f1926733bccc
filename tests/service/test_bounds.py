"""Memory, queueing, cancellation and shutdown, with real processes."""

import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.request import ProxyHandler, build_opener

import grpc
import numpy as np
import pytest

import minsum
from benchmarks.processes import MINSUM, serving
from minsum import Client
from minsum.v1.minsum_pb2 import ExportGraphRequest
from minsum.v1.minsum_pb2_grpc import MinSumServiceStub
from minsum_server.service.memory import default_budget
from tests.support import ENDLESS, GUARD, eventually

DRIVE = {0: 1, 1: -1}


def metric(server, name):
    port = server.events("listening")[0]["metrics_port"]
    page = build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/metrics").read().decode()
    return next((float(line.split()[-1]) for line in page.splitlines() if line.startswith(f"minsum_{name} ")), 0)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    variables = {"MINSUM_MEMORY": "120M", "MINSUM_MAX_SOLVES": "1", "MINSUM_MAX_QUEUE": "2", "MINSUM_IDLE_SECONDS": "2"}
    with serving("--data-dir", tmp_path_factory.mktemp("data"), "--metrics-port", 0, environment=variables) as server:
        yield server


@pytest.fixture
def client(small):
    with Client(small.address) as client:
        yield client
    eventually(lambda: metric(small, "running_calls") == 0)


def test_work_that_cannot_fit_is_refused_with_the_figures(client):
    graph = client.generate("middling", "regular:300000,8")
    for work in (
        lambda: client.generate("huge", "grid:20000x20000"),
        lambda: client.upload("huge", (np.arange(3_000_000), np.arange(3_000_000, 6_000_000))),
        lambda: graph.solve_flow(DRIVE),
        lambda: graph.walk_tv(20, sample=64),
    ):
        with pytest.raises(minsum.ResourceExhaustedError, match=r"needs about [\d,.]+ [MG]iB.* budget of 120.0 MiB"):
            work()


def test_setups_and_idle_graphs_give_way(small, client):
    graphs = [client.generate(f"plate{number}", "grid:250x250") for number in range(18)]
    assert sum(graph.bytes for graph in graphs) > 100 << 20
    answers = set()
    for graph in graphs:
        answers.add(graph.resistance([(0, 999)]).resistances[0])
        assert metric(small, "memory_used_bytes") <= metric(small, "memory_budget_bytes") == 120 << 20
    assert len(answers) == 1
    assert graphs[-1].solve_voltage(DRIVE).diagnostics.setup_seconds == 0
    assert graphs[0].solve_voltage(DRIVE).diagnostics.setup_seconds > 0


def test_the_default_budget_follows_the_container(tmp_path):
    (tmp_path / "memory.max").write_text("max\n")
    assert default_budget(tmp_path) > 1 << 28
    (tmp_path / "memory.max").write_text("4000\n")
    assert default_budget(tmp_path) == 3000


class StopError(Exception):
    pass


def test_a_full_server_refuses_solves_but_answers_the_rest(small, client):
    graph, stop = client.generate("busy", "torus:51x51"), threading.Event()
    stages = set()

    def watch(progress):
        stages.add(progress.stage)
        if stop.is_set():
            raise StopError

    with ThreadPoolExecutor() as pool:
        first = pool.submit(graph.solve_voltage, DRIVE, progress=watch, timeout=GUARD, **ENDLESS)
        eventually(lambda: "solve" in stages)
        waiting = [pool.submit(graph.solve_voltage, DRIVE, progress=lambda p: stages.add(p.stage)) for _ in range(2)]
        eventually(lambda: metric(small, "waiting_calls") == 2 and "queued" in stages)
        with pytest.raises(minsum.BusyError):
            graph.solve_voltage(DRIVE)
        assert client.graph("busy").node_count == 2601
        assert subprocess.check_output([*MINSUM, "health", "--server", small.address], text=True) == "SERVING\n"
        stop.set()
        assert isinstance(first.exception(), StopError)
        assert all(call.result().diagnostics.converged for call in waiting)


def test_a_passed_deadline_ends_the_work(small, client):
    with pytest.raises(minsum.DeadlineExceededError):
        client.generate("late", "torus:51x51").solve_flow(DRIVE, timeout=0.5, **ENDLESS)
    eventually(lambda: metric(small, 'calls_total{code="DEADLINE_EXCEEDED",method="SolveFlow"}') == 1)
    assert metric(small, "running_calls") == 0


def test_a_client_that_stops_reading_is_dropped(small, client):
    def cancelled():
        return metric(small, 'calls_total{code="CANCELLED",method="ExportGraph"}')

    client.generate("unread", "grid:500000")
    request = ExportGraphRequest(graph={"name": "unread"}, include_edges=True)
    with grpc.insecure_channel(small.address, [("grpc.http2.bdp_probe", 0), ("grpc.enable_http_proxy", 0)]) as channel:
        stream = MinSumServiceStub(channel).ExportGraph(request)
        next(stream)
        assert eventually(cancelled) == 1


def test_ctrl_c_cancels_and_tidies_up(small, client):
    flags = [
        "--source",
        "0",
        "--sink",
        "1",
        "--method",
        "plain",
        "--iterations",
        "2000000000",
        "--server",
        small.address,
    ]
    with subprocess.Popen([*MINSUM, "flow", "torus:51x51", *flags], stderr=subprocess.PIPE, text=True) as command:
        eventually(
            lambda: any(g.name.startswith("temporary") for g in client.graphs()) and metric(small, "running_calls")
        )
        command.send_signal(signal.SIGINT)
        assert (command.wait(GUARD), command.stderr.read()) == (130, "minsum: cancelled.\n")
    assert not any(graph.name.startswith("temporary") for graph in client.graphs())


@pytest.mark.parametrize(("sweeps", "drain"), [(20_000, 120), (2_000_000_000, 0.2)])
def test_sigterm_drains_and_then_exits(sweeps, drain):
    with serving("--drain-seconds", drain) as server, Client(server.address) as client, ThreadPoolExecutor() as pool:
        seen = []
        graph = client.generate("g", "torus:101x101")
        call = pool.submit(graph.solve_voltage, DRIVE, method="plain", iterations=sweeps, progress=seen.append)
        eventually(lambda: seen)
        server.process.terminate()
        if drain > 1:
            assert call.result().diagnostics.iterations == sweeps
        else:
            assert isinstance(call.exception(), minsum.UnavailableError)
        assert server.process.wait(GUARD) == 0
