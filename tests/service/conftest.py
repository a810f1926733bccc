import grpc
import pytest

from benchmarks.processes import serving
from minsum.v1.minsum_pb2_grpc import MinSumServiceStub


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    (folder / "import").mkdir()
    with serving("--import-dir", folder / "import", "--data-dir", folder / "data", "--idle-seconds", 2) as server:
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
