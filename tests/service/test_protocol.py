"""The contract as a client in any language meets it, through a real socket."""

import threading
from contextlib import contextmanager
from itertools import groupby

import grpc
import pytest
from google.protobuf import json_format
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.reflection_pb2 import ServerReflectionRequest, ServerReflectionResponse

import minsum
from benchmarks.processes import serving
from minsum import Client, InvalidInputError, NotFoundError
from minsum.v1 import minsum_pb2 as pb
from minsum.v1.minsum_pb2_grpc import MinSumServiceStub
from tests.support import GUARD, eventually

PATH = {"edges": {"sources": {"integers": [1, 2]}, "targets": {"integers": [2, 3]}}}


def call(stub, method, request):
    answer = getattr(stub, method)(json_format.ParseDict(request, getattr(pb, f"{method}Request")()))
    return [answer] if hasattr(answer, "ByteSize") else list(answer)


def refusal(action):
    with pytest.raises(grpc.RpcError) as caught:
        action()
    assert "Traceback" not in caught.value.details()
    return caught.value.code(), caught.value.details()


def test_a_large_result_arrives_in_small_messages_in_order(stub):
    circuit = {"injections": {"nodes": {"integers": [0, 499_999]}, "values": [1, -1]}}
    responses = call(stub, "SolveFlow", {"graph": {"generator": "grid:500000"}, "circuit": circuit})
    sizes = [response.ByteSize() for response in responses]
    assert max(sizes) <= 1 << 20 < 4 << 20 < sum(sizes)
    assert [part for part, _ in groupby(r.WhichOneof("part") for r in responses)] == [
        "progress",
        "chunk",
        "diagnostics",
    ]
    assert [node for response in responses for node in response.chunk.sources.integers] == list(range(499_999))
    assert max(abs(flow - 1) for response in responses for flow in response.chunk.flows) < 1e-12


def test_long_text_ids_stay_under_the_message_limit(server, stub):
    ids = [f"{node:é>2000}" for node in range(1500)]
    with Client(server.address) as client:
        assert client.upload("long", (ids[:-1], ids[1:])).solve_flow().targets.tolist() == ids[1:]
        with pytest.raises(minsum.ResourceExhaustedError, match="4,096"):
            client.upload("longer", (["a" * 5000], ["b"]))
    for method in ("SolveVoltage", "SolveFlow", "ExportGraph"):
        assert max(response.ByteSize() for response in call(stub, method, {"graph": {"name": "long"}})) <= 1 << 20


def test_ids_can_be_left_out(stub):
    request = {"graph": PATH, "circuit": {"injections": {"values": [1, 0, -1]}}, "omitIds": True}
    chunk = call(stub, "SolveVoltage", request)[-2].chunk
    assert (chunk.HasField("nodes"), chunk.voltages) == (False, pytest.approx([1, 0, -1]))


def injections(**fields):
    return {"graph": PATH, "circuit": {"injections": fields}}


@pytest.mark.parametrize(
    ("method", "request_", "code", "cause"),
    [
        ("SolveVoltage", {"graph": {"name": "absent"}}, "NOT_FOUND", "no graph named 'absent'"),
        ("SolveVoltage", {}, "INVALID_ARGUMENT", "no graph"),
        ("SolveVoltage", injections(nodes={"integers": [9]}, values=[0]), "NOT_FOUND", "node 9"),
        ("SolveVoltage", injections(nodes={"texts": ["x" * 100_000]}, values=[0]), "NOT_FOUND", 'node "xxx'),
        ("SolveVoltage", injections(values=[1, -1]), "INVALID_ARGUMENT", "length 2, but the graph has 3"),
        ("SolveFlow", injections(nodes={"integers": [1]}, values=[1, 2]), "INVALID_ARGUMENT", "1 nodes but have 2"),
        ("SolveFlow", injections(values=[0, "NaN", 0]), "INVALID_ARGUMENT", "node 2 is NaN"),
        ("SolveFlow", injections(values=[1, 0, 0]), "INVALID_ARGUMENT", "unbalanced"),
        ("SolveFlow", {"graph": PATH, "circuit": {"leaks": {"values": [0, -1, 0]}}}, "INVALID_ARGUMENT", "negative"),
        ("SolveFlow", {"graph": PATH, "options": {"tolerance": 0}}, "INVALID_ARGUMENT", "tolerance"),
        ("SolveFlow", {"graph": PATH, "options": {"method": 7}}, "INVALID_ARGUMENT", "Method"),
        (
            "SolveFlow",
            {"graph": PATH, "edges": {"sources": {"integers": [1]}, "targets": {"integers": [3]}}},
            "NOT_FOUND",
            "No edge joins 1 and 3",
        ),
        ("SolveResistance", {"graph": PATH}, "INVALID_ARGUMENT", "pairs"),
        (
            "SolveResistance",
            {"graph": PATH, "among": {"integers": [1] * 5000}},
            "RESOURCE_EXHAUSTED",
            "12,497,500 pairs",
        ),
        ("WalkTV", {"graph": PATH}, "INVALID_ARGUMENT", "steps"),
        ("LoadGraph", {"name": "../up", "generator": "cycle:3"}, "INVALID_ARGUMENT", "cannot name"),
        ("LoadGraph", {"name": "n" * 129, "generator": "cycle:3"}, "INVALID_ARGUMENT", "128"),
        ("DeleteGraph", {"name": "absent"}, "NOT_FOUND", "absent"),
    ],
)
def test_a_bad_request_gets_its_status_and_its_cause(stub, method, request_, code, cause):
    found, details = refusal(lambda: call(stub, method, request_))
    assert (found.name, cause in details) == (code, True), details


HEADER = {"header": {"name": "kept"}}


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        ([], "header"),
        ([PATH], "header"),
        ([HEADER, PATH, HEADER], "Message 3"),
        ([HEADER, PATH, {"data": "MSAy"}], "Message 3"),
        ([HEADER, PATH, {"edges": PATH["edges"] | {"weights": [1, 2]}}], "Some chunks have weights"),
        ([HEADER, {"edges": {"sources": {"integers": [1]}}}], "1 sources, 0 targets"),
        ([{"header": {"name": "kept", "size": 5}}, PATH], "announced 5 edges but sent 2"),
    ],
)
def test_a_broken_upload_leaves_the_earlier_graph(stub, messages, cause):
    before = stub.LoadGraph(pb.LoadGraphRequest(name="kept", generator="cycle:7")).graph
    requests = [json_format.ParseDict(message, pb.UploadGraphRequest()) for message in messages]
    code, details = refusal(lambda: stub.UploadGraph(iter(requests)))
    assert (code, cause in details) == (StatusCode.INVALID_ARGUMENT, True), details
    assert stub.GetGraph(pb.GetGraphRequest(name="kept")).graph == before


@contextmanager
def half_an_upload(stub, scratch):
    """An upload that stalls. Once the caller has seen it end, nothing of it may be left."""
    finished = threading.Event()

    def messages():
        yield pb.UploadGraphRequest(header=pb.UploadHeader(name="half"))
        yield pb.UploadGraphRequest(data=b"1 2\n2 3\n")
        finished.wait(GUARD)

    try:
        yield stub.UploadGraph.future(messages())
        eventually(lambda: not any(scratch.iterdir()))
    finally:
        finished.set()
    assert refusal(lambda: stub.GetGraph(pb.GetGraphRequest(name="half")))[0] is StatusCode.NOT_FOUND


def test_a_cancelled_upload_stores_nothing_and_leaves_no_litter(server, stub):
    scratch = server.folder / "data" / "minsum.partial"
    with half_an_upload(stub, scratch) as upload:
        eventually(lambda: any(scratch.iterdir()))
        upload.cancel()


def test_an_idle_upload_stores_nothing_and_leaves_no_litter(tmp_path):
    with (
        serving("--data-dir", tmp_path, "--idle-seconds", 2) as server,
        grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel,
        half_an_upload(MinSumServiceStub(channel), tmp_path / "minsum.partial") as upload,
    ):
        assert (upload.code(), "sent nothing" in upload.details()) == (StatusCode.DEADLINE_EXCEEDED, True)


def test_loading_cannot_leave_the_import_folder(server):
    inside, secret = server.folder / "import", server.folder / "secret.txt"
    for file in (secret, inside / "open.txt"):
        file.write_text("1 2\n")
    (inside / "link.txt").symlink_to(secret)
    (inside / "door").symlink_to(server.folder)
    (inside / "alias.txt").symlink_to("open.txt")
    with Client(server.address) as client:
        assert client.load("open", "alias.txt").edge_count == 1
        for path in ("../secret.txt", secret, inside / "open.txt", "link.txt", "door/secret.txt", "../absent"):
            with pytest.raises(InvalidInputError, match="stay inside"):
                client.load("stolen", path)
        for path in ("absent.txt", ".", "a\0b", "x" * 5000):
            with pytest.raises(NotFoundError):
                client.load("stolen", path)


def test_health(channel):
    for service in ("", "minsum.v1.MinSumService"):
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=service))
        assert answer.status == health_pb2.HealthCheckResponse.SERVING


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_describes_every_service_that_it_lists(channel, version):
    reflect = channel.stream_stream(
        f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo",
        ServerReflectionRequest.SerializeToString,
        ServerReflectionResponse.FromString,
    )
    (listing,) = reflect(iter([ServerReflectionRequest(list_services="")]))
    names = [service.name for service in listing.list_services_response.service]
    assert {"minsum.v1.MinSumService", f"grpc.reflection.{version}.ServerReflection"} <= set(names)
    answers = reflect(ServerReflectionRequest(file_containing_symbol=name) for name in names)
    files = [FileDescriptorProto.FromString(a.file_descriptor_response.file_descriptor_proto[0]) for a in answers]
    assert [f"{file.package}.{file.service[0].name}" for file in files] == names


def test_pairs_of_regions_go_by_the_numbers_of_those(stub):
    def ask(sources, targets):
        regions = {"nodes": {"integers": [4, 0, 1]}, "groups": [70, -3, -3]}
        chosen = {"regions": regions, "sources": sources, "targets": targets}
        request = pb.SolveResistanceRequest(graph={"generator": "grid:5"}, region_pairs=chosen)
        return [response.chunk for response in stub.SolveResistance(request) if response.HasField("chunk")]

    (chunk,) = ask([70], [-3])
    assert (chunk.sources.integers, chunk.targets.integers) == ([4], [0])
    assert chunk.resistances == pytest.approx([3])
    assert "the region 1, but no node has that number" in refusal(lambda: ask([70], [1]))[1]
    assert "1 sources but 0 targets" in refusal(lambda: ask([70], []))[1]
