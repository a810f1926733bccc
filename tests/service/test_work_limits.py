"""Every RPC that computes has a work limit, and obeys the server's cap. A new one fails until it has an example."""

import logging
import tracemalloc
from contextlib import contextmanager

import grpc
import pytest

import minsum
from minsum.v1 import minsum_pb2 as pb
from minsum.v1.minsum_pb2_grpc import MinSumServiceStub
from minsum_server.analyses.questions import QUESTIONS
from minsum_server.analyses.work import Sampling, Work
from minsum_server.cli import main
from minsum_server.graph.generators import generate
from minsum_server.service.server import Server
from minsum_server.service.settings import Settings
from minsum_server.solver import Options, Solver

METHODS = pb.DESCRIPTOR.services_by_name["MinSumService"].methods_by_name
WITHOUT_SOLVES = {
    "UploadGraph",
    "LoadGraph",
    "GetGraph",
    "ListGraphs",
    "DeleteGraph",
    "ExportGraph",
    "EditGraph",
    "DescribeGraph",
}

CURRENT = {"nodes": {"integers": [0, 1]}, "values": [1, -1]}
CIRCUIT = {"circuit": {"injections": CURRENT}}
AMONG = {"among": {"integers": [0, 1, 2]}}
REGIONS = {"regions": {"nodes": {"integers": [0, 1, 2]}, "groups": [0, 0, 1]}}
POINTS = {"regions": {"nodes": {"integers": [0, 1]}, "groups": [0, 1]}}
SAMPLES = {"sampling": {"samples": 8}}
EXACT = {"options": {"method": pb.METHOD_EXACT}}
MEASURES = [{"measure": measure} for measure in pb.Measure.values() if measure]

# Each way in which an RPC can be given much work.
EXAMPLES = {
    "SolveVoltage": [CIRCUIT],
    "SolveFlow": [CIRCUIT],
    "SolveVoltageBatch": [{}],
    "SolveFlowBatch": [{}],
    "SolveResistance": [AMONG, REGIONS, POINTS],
    "WalkTV": [{"steps": 5}],
    "EdgeResistance": [SAMPLES, EXACT],
    "Centrality": [measure | how for measure in MEASURES for how in (SAMPLES, EXACT)],
    "CurrentMap": [AMONG, REGIONS],
    "Outages": [CIRCUIT],
}
# These take a solve or two, and have no cheaper form. Only the server's cap refuses them.
SHORT = {"EdgeResistance": [{}], "Centrality": MEASURES, "CurrentMap": [CIRCUIT]}


@contextmanager
def served(**settings):
    server = Server(Settings(listen="127.0.0.1:0", **settings))
    server.grpc.start()
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        yield MinSumServiceStub(channel)
    server.stop(1)


@pytest.fixture(scope="module")
def free():
    with served() as stub:
        yield stub


@pytest.fixture(scope="module")
def capped():
    with served(max_work=1e-8) as stub:
        yield stub


def ask(stub, rpc, fields):
    fields, kind = {"graph": {"generator": "grid:2x7"}, **fields}, getattr(pb, f"{rpc}Request")
    if METHODS[rpc].client_streaming:
        return list(getattr(stub, rpc)(iter([kind(header=fields), kind(injections={"circuits": [CURRENT] * 3})])))
    return list(getattr(stub, rpc)(kind(**fields)))


def refusal(stub, rpc, fields):
    with pytest.raises(grpc.RpcError) as caught:
        ask(stub, rpc, fields)
    return f"{caught.value.code().name}: {caught.value.details()}"


@pytest.mark.parametrize("rpc", sorted(set(METHODS) - WITHOUT_SOLVES))
def test_every_rpc_obeys_its_limit_and_the_servers_cap(free, capped, rpc):
    for fields in EXAMPLES[rpc]:
        answer = ask(free, rpc, fields)
        assert not any(each.progress.HasField("estimated_seconds") for each in answer)
        assert refusal(free, rpc, fields | {"work_limit": 1e-8}).endswith("or raise work_limit.")
        assert refusal(free, rpc, fields | {"work_limit": 0}).startswith("INVALID_ARGUMENT: work_limit is 0")
    for fields in EXAMPLES[rpc] + SHORT.get(rpc, []):
        said = refusal(capped, rpc, fields | {"work_limit": 1e9})
        assert said.startswith("RESOURCE_EXHAUSTED")
        assert said.endswith("raise --max-work. A request's work_limit cannot raise that.")
    for fields in SHORT.get(rpc, []):
        if fields.get("measure", pb.MEASURE_CLOSENESS) == pb.MEASURE_CLOSENESS:  # betweenness turns to samples
            assert ask(free, rpc, fields | {"work_limit": 1e-8})[-1].diagnostics.converged


@pytest.mark.parametrize("question", ["edge_resistance", "closeness", "betweenness", "edge_betweenness"])
def test_a_billion_samples_are_refused_on_a_tiny_graph(client, question):
    with pytest.raises(minsum.ResourceExhaustedError, match=r"1,000,000,000 samples would take about \d+ hours"):
        getattr(client.generate("tiny", "grid:2x7"), question)(samples=10**9)


def test_a_week_is_the_default_of_those_that_older_clients_cannot_raise(client):
    graph = client.generate("plate", "torus:300x300")
    with pytest.raises(minsum.ResourceExhaustedError, match="the limit is 7 days"):
        graph.solve_flow({0: 1, 1: -1}, method="plain", iterations=2 * 10**9)
    small = client.generate("six", "complete:6")  # many sweeps are allowed for, and few are needed
    batch = small.solve_flow_batch([{0: 1, 1: -1}] * 20, method="plain", max_iterations=2 * 10**9)
    assert batch.diagnostics.converged


class StopError(Exception):
    pass


def test_long_work_gives_its_estimate_before_it_begins(client, caplog):
    seen = []

    def stop_at_the_estimate(progress):
        seen.append(progress)
        if progress.estimated_seconds or progress.done:
            raise StopError

    regions = {site: [180 * site, 180 * site + 1] for site in range(500)}
    with pytest.raises(StopError):
        client.generate("plate", "grid:300x300").resistance(regions=regions, progress=stop_at_the_estimate)
    assert seen[-1].estimated_seconds > 3600
    (record,) = (each for each in caplog.records if each.levelno == logging.WARNING)
    assert (record.name, "is estimated to take about" in record.getMessage()) == ("minsum", True)


def test_a_command_prints_the_estimate_while_the_work_runs(capsys, monkeypatch):
    def interrupt_at_the_estimate(self, progress):
        if progress.estimated_seconds:
            raise KeyboardInterrupt

    monkeypatch.setattr("minsum_server.cli.progress_bar.ProgressBar.show", interrupt_at_the_estimate)
    line = "flow torus:51x51 --source 0 --sink 1 --method plain --iterations 2000000000"
    assert main(line.split()) == 130
    assert capsys.readouterr().err.startswith("note: This is estimated to take about ")
    assert main([*line.split(), "--work-limit", "60"]) == 2


@pytest.mark.parametrize(
    ("rpc", "parameters"),
    [("EdgeResistance", {}), ("Centrality", {"measure": "closeness"}), ("Centrality", {"measure": "betweenness"})],
)
def test_memory_does_not_grow_with_the_samples(rpc, parameters):
    solver = Solver(generate("grid:2x7"))

    def held_at_the_end(samples):
        """By the analyses' own lines, since the interpreter's caches also grow for a while."""
        sizes = []

        def measure(progress):
            if progress.done == samples and not sizes:
                own = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, "*_server/analyses/*")])
                sizes.append(sum(trace.size for trace in own.traces))

        compute = QUESTIONS[rpc].check(solver.graph, Options(), parameters | {"sampling": Sampling(samples)})
        tracemalloc.start()
        compute(solver, Work(monitor=measure))
        tracemalloc.stop()
        return sizes[0]

    few = held_at_the_end(100)
    assert held_at_the_end(1600) - few < 1500 * 8
