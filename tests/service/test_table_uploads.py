"""Tables and attributes as a client in any language sends them."""

import grpc
import pytest

from minsum.v1 import minsum_pb2 as pb
from minsum.v1.minsum_pb2_grpc import MinSumServiceStub
from minsum_server.service.server import Server
from minsum_server.service.settings import Settings

ENDS = [{"name": "from", "integers": [1]}, {"name": "to", "integers": [2]}]
EDGE = {"sources": {"integers": [1]}, "targets": {"integers": [2]}}


@pytest.fixture(scope="module")
def upload():
    server = Server(Settings(listen="127.0.0.1:0"))
    server.grpc.start()
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:

        def upload(*parts):
            messages = (pb.UploadGraphRequest(**part) for part in ({"header": {"name": "g"}}, *parts))
            return MinSumServiceStub(channel).UploadGraph(messages).graph

        yield upload
    server.stop(1)


def table(*more):
    return {"table": {"columns": [*ENDS, *more]}}


def test_the_description_names_the_columns_and_keeps_the_clients_notes(upload):
    graph = upload(table({"name": "ohms", "numbers": [4]}) | {"notes": ["Left out 3 rows."]})
    assert (graph.source_column, graph.target_column, graph.weight_column) == ("from", "to", "ohms")
    assert (graph.weights, graph.notes) == (pb.WEIGHTS_RESISTANCE, ["Left out 3 rows."])


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([table({"name": "w", "numbers": [1, 2]})], "must have 2 entries"),
        ([table({"name": "w", "numbers": [1], "texts": ["1"]})], "of one type"),
        ([table({"name": "w", "numbers": [1], "missing_rows": [1]})], "between 0 and 0"),
        ([table({"name": "w", "numbers": [1]}), table({"name": "w", "texts": ["1"]})], "change from edge 1"),
        ([table(), {"edges": EDGE}], "where table should follow"),
        ([{"table": {}}], "needs columns"),
        ([{"attributed_edges": {"edges": EDGE | {"weights": [1]}}}], "none of their own"),
        ([{"attributed_edges": {"edges": EDGE, "attributes": [{"name": "w"}]}}], "must have 1 entries"),
    ],
)
def test_a_malformed_chunk_is_refused(upload, parts, message):
    with pytest.raises(grpc.RpcError, match=message) as caught:
        upload(*parts)
    assert caught.value.code() is grpc.StatusCode.INVALID_ARGUMENT
