from contextlib import contextmanager

import grpc
import pytest

from benchmarks.processes import serving
from minsum.v1 import minsum_pb2 as pb
from minsum.v1.minsum_pb2_grpc import MinSumServiceStub


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    (folder / "import").mkdir()
    with serving("--import-dir", folder / "import", "--data-dir", folder / "data") as server:
        server.folder = folder
        yield server


@pytest.fixture
def channel(server):
    """With gRPC's default limits, as any language's client has."""
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        yield channel


@pytest.fixture
def stub(channel):
    return MinSumServiceStub(channel)


@pytest.fixture
def occupy():
    """A context in which an endless solve holds one of a server's slots."""

    @contextmanager
    def occupied(server):
        request = pb.SolveVoltageRequest(
            graph={"generator": "torus:51x51"},
            circuit={"injections": {"nodes": {"integers": [0, 1]}, "values": [1, -1]}},
            options={"method": pb.METHOD_PLAIN, "iterations": 2_000_000_000},
        )
        with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
            stream = MinSumServiceStub(channel).SolveVoltage(request)
            next(response for response in stream if response.progress.stage == "solve")
            yield

    return occupied
