"""A request that is plainly bad is refused while the server is busy, in the words that an idle server uses."""

from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

import minsum
from benchmarks.processes import serving
from minsum import Client
from minsum.v1 import minsum_pb2 as pb
from tests.support import GUARD

SIDE = 600  # large enough that its solves are not done on the side
PATIENCE = {"timeout": GUARD}  # which only a call that is queued runs out of


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("import")
    (folder / "pair.txt").write_text("1 2\n")
    with serving("--max-solves", 1, "--threads", 1, "--memory", "1G", "--import-dir", folder) as server:
        server.folder = folder
        yield server


def refusal(request):
    with pytest.raises((minsum.MinSumError, grpc.RpcError)) as caught:
        request()
    error = caught.value
    return (error.code(), error.details()) if isinstance(error, grpc.RpcError) else (type(error), str(error))


def test_bad_requests_do_not_wait_for_their_refusal(server, stub, occupy):
    with Client(server.address) as client:
        stale = client.generate("plate", "cycle:3")
        plate = client.generate("plate", f"grid:{SIDE}x{SIDE}")
        unbuilt = pb.SolveFlowRequest(graph={"generator": "grid:1000x1000"}, options={"tolerance": 0})
        inline = pb.SolveFlowRequest(graph={"edges": {"sources": {"integers": [1]}}})
        requests = [
            lambda: stale.solve_voltage(**PATIENCE),
            lambda: plate.solve_voltage({-5: 1, 0: -1}, **PATIENCE),
            lambda: plate.solve_voltage({0: 1}, **PATIENCE),
            lambda: plate.solve_voltage([1, -1], **PATIENCE),
            lambda: plate.solve_flow({0: float("nan")}, fixed={1: 0}, **PATIENCE),
            lambda: plate.solve_flow(leaks={0: -1}, **PATIENCE),
            lambda: plate.solve_flow(edges=[(0, 5)], **PATIENCE),
            lambda: plate.resistance([(0, -5)], **PATIENCE),
            lambda: plate.resistance(among=range(5000), **PATIENCE),
            lambda: plate.walk_tv(0, **PATIENCE),
            lambda: plate.closeness(samples=20, method="exact", **PATIENCE),
            lambda: plate.betweenness(work_limit=-1, **PATIENCE),
            lambda: plate.edge_resistance(initial={0: 1}, **PATIENCE),
            lambda: plate.current_map(regions={"a": [0], "b": [-5]}, **PATIENCE),
            lambda: plate.outages({0: 1, 1: -1}, {(0, 1): 0}, **PATIENCE),
            lambda: plate.solve_flow_batch([{0: 1, 1: -1}], edges=[(0, 5)], **PATIENCE),
            lambda: client.generate("g", "blob:7", **PATIENCE),
            lambda: client.generate("g", "grid:20000x20000", **PATIENCE),
            lambda: client.load("g", "absent.txt", **PATIENCE),
            lambda: client.load("g", "pair.txt", format="morse", **PATIENCE),
            lambda: client.upload("g", server.folder / "pair.txt", format="morse", **PATIENCE),
            lambda: list(stub.SolveFlow(unbuilt, **PATIENCE)),
            lambda: list(stub.SolveFlow(inline, **PATIENCE)),
            lambda: list(stub.SolveFlow(pb.SolveFlowRequest(graph={"generator": "grid:20000x20000"}), **PATIENCE)),
        ]
        with occupy(server):
            while_busy = [refusal(request) for request in requests]
        for request, (kind, message) in zip(requests, while_busy, strict=True):
            idle_kind, idle_message = refusal(request)
            assert (kind, message.partition(" Of the budget")[0]) == (
                idle_kind,
                idle_message.partition(" Of the budget")[0],
            )


def test_sound_requests_still_wait_their_turn(server, occupy):
    with Client(server.address) as client, ThreadPoolExecutor() as pool:
        path = client.upload("path", ([0, 1, 5], [1, 2, 6]))
        requests = [
            lambda: path.solve_flow({0: 1}, fixed={2: 0}).flows[0],
            lambda: path.solve_flow({0: 1}, leaks={2: 1}).flows[0],
            lambda: path.solve_flow({5: 2}, balance=True).flows[2],
            lambda: path.solve_flow({0: 1, 2: -1 - 1e-12}).flows[0],
            lambda: client.load("pair", "pair.txt").edge_count,
        ]
        with occupy(server):
            calls = [pool.submit(request) for request in requests]
            with pytest.raises(minsum.DeadlineExceededError):
                client.generate("never", "cycle:3", timeout=1)
            assert not any(call.done() for call in calls)
        assert [call.result() for call in calls] == pytest.approx([1] * 5)
        assert "never" not in [graph.name for graph in client.graphs()]
