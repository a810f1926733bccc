"""Batches and analyses as any language's client meets them, on a server with one slot and little memory."""

import grpc
import numpy as np
import pytest

from benchmarks.processes import serving
from minsum import Client
from minsum.v1 import minsum_pb2 as pb
from tests.support import GUARD

PLATE = {"graph": {"generator": "grid:100x100"}}
CIRCUIT = {"nodes": {"integers": [0, 9999]}, "values": [1, -1]}


@pytest.fixture(scope="module")
def server():
    with serving("--memory", "100M", "--max-solves", 1, "--max-upload", "20M") as server:
        yield server


def batch(header, *chunks):
    yield pb.SolveVoltageBatchRequest(header=header)
    for circuits in chunks:
        yield pb.SolveVoltageBatchRequest(injections={"circuits": circuits})


def test_an_answer_beyond_the_memory_budget_streams_while_a_slow_reader_holds_no_slot(server, stub):
    responses = stub.SolveVoltageBatch(batch(PLATE, [CIRCUIT] * 1500))
    shape = next(response.shape for response in responses if response.HasField("shape"))
    assert (shape.row_count, shape.column_count) == (1500, 10_000)
    with Client(server.address) as other:
        assert other.generate("pair", "grid:2").resistance([(0, 1)], timeout=GUARD).resistances == [1]
    rest = [(each.WhichOneof("part"), each.ByteSize(), len(each.chunk.values)) for each in responses]
    assert sum(values for *_, values in rest) * 8 == 120e6
    assert max(size for _, size, _ in rest) <= 1 << 20
    assert rest[-1][0] == "diagnostics"


@pytest.mark.parametrize(
    ("requests", "code", "cause"),
    [
        (lambda: iter([]), "INVALID_ARGUMENT", "must be its header"),
        (lambda: iter([*batch(PLATE), *batch(PLATE)]), "INVALID_ARGUMENT", "Message 2 of the batch holds header"),
        (lambda: batch(PLATE | {"circuit": {"injections": CIRCUIT}}), "INVALID_ARGUMENT", "has injections"),
        (lambda: batch({"graph": {"name": "none"}}), "NOT_FOUND", "none"),
        (lambda: batch(PLATE, *[[{"values": np.zeros(10_000)}] * 10] * 30), "RESOURCE_EXHAUSTED", "--max-upload"),
    ],
)
def test_a_bad_batch_is_refused(stub, requests, code, cause):
    with pytest.raises(grpc.RpcError) as caught:
        list(stub.SolveVoltageBatch(requests()))
    assert caught.value.code().name == code
    assert cause in caught.value.details()


@pytest.mark.parametrize("width", [0, 300])
def test_the_widest_rows_of_the_analyses_fit_a_response(server, stub, width):
    ids = np.array([f"{node:0{width}}x" for node in range(5000)], object) if width else np.arange(40_000)
    with Client(server.address) as client:
        client.upload("path", (ids[:-1], ids[1:]))
    responses = list(stub.Outages(pb.OutagesRequest(graph={"name": "path"})))
    assert sum(len(response.chunk.disconnects) for response in responses) == len(ids) - 1
    assert max(response.ByteSize() for response in responses) <= 1 << 20


def test_a_centrality_needs_its_measure(stub):
    with pytest.raises(grpc.RpcError, match="Give a measure"):
        list(stub.Centrality(pb.CentralityRequest(**PLATE)))
