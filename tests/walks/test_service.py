import networkx as nx
import numpy as np
import pytest

import minsum
from minsum._nodes import NodeCodec
from minsum.v1 import minsum_pb2 as pb
from minsum.walks import read_result
from minsum_server import walks
from minsum_server.analyses.walk_tv import ask_walk_tv
from minsum_server.analyses.work import Work
from minsum_server.graph import build_graph
from minsum_server.graph.ids import text_ids
from minsum_server.service.parameters import read_parameters
from minsum_server.service.responses import responses
from minsum_server.solver import Solver
from tests.walks.oracle import edge_curves


@pytest.fixture(scope="module")
def kite(client):
    return client.upload("walk-kite", (list("abcdaade"), list("bcdacbee")))


def test_the_four_curves_arrive_with_step_one_first(client):
    seen = []
    result = client.generate("walk-complete", "complete:6").walk_tv(30, target=1e-4, progress=seen.append)
    assert [curve[3] for curve in result.curves.values()] == pytest.approx([0.025, 0.0625, 0.046875, 0.0546875])
    assert (result.gamma[0], len(result.gamma), len(result.bound_factors["gamma"])) == (pytest.approx(0.2), 30, 30)
    assert (result.exact, result.measured_edge_count, result.bipartite, result.target) == (True, 15, False, 1e-4)
    assert result.fits["gamma"].decay == "exponential"
    assert result.fits["gamma"].forecast_steps == np.flatnonzero(result.gamma > 1e-4)[-1] + 2
    assert seen


def test_chosen_edges_count_once_and_come_back_by_name(kite):
    result = kite.walk_tv(6, edges=[("b", "a"), ("a", "b")])
    expected = edge_curves(nx.Graph([(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]), 4, 0, 1, 6)
    assert np.array(list(result.curves.values())) == pytest.approx(expected)
    assert (result.exact, result.measured_edge_count, result.core_edge_count) == (False, 1, 5)
    assert result.attaining_edges["gamma_flow"].tolist() == [["a", "b"]] * 6
    assert (result.theorem_applies, result.bound_factors) == (False, {})


def test_a_tree_has_nothing_to_walk_on(client):
    result = client.generate("walk-path", "grid:9").walk_tv(3)
    assert (result.gamma.tolist(), result.attaining_edges["gamma"].shape) == ([0, 0, 0], (0, 2))
    assert "no cycle" in result.notes[0]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"steps": 0}, minsum.InvalidInputError, "at least 1"),
        ({"steps": 2.5}, minsum.InvalidInputError, "wrong type"),
        ({"steps": 100_001}, minsum.ResourceExhaustedError, "limit is 100,000"),
        ({"sample": 0}, minsum.InvalidInputError, "sample is 0"),
        ({"seed": -1}, minsum.InvalidInputError, "out of range"),
        ({"target": float("nan")}, minsum.InvalidInputError, "target is nan"),
        ({"target": 0}, minsum.InvalidInputError, "between 0 and 1"),
        ({"edges": "all", "sample": 2}, minsum.InvalidInputError, "not both"),
        ({"edges": "some"}, minsum.InvalidInputError, "'all' or pairs"),
        ({"edges": []}, minsum.InvalidInputError, "empty"),
        ({"edges": [("a", "z")]}, minsum.NotFoundError, '"z"'),
        ({"edges": [("b", "d")]}, minsum.NotFoundError, 'No edge joins "b" and "d"'),
        ({"edges": [("a", "b"), ("d", "e")]}, minsum.InvalidInputError, '"d" and "e" is outside the 2-core'),
    ],
)
def test_bad_requests_name_their_cause(kite, arguments, error, message):
    with pytest.raises(error, match=message):
        kite.walk_tv(**{"steps": 3} | arguments)


@pytest.mark.parametrize(
    ("ids", "steps"),
    [(-np.arange(1, 6), 100_000), (text_ids([letter * 4096 for letter in "abcde"]), 100)],
    ids=["most steps", "longest ids"],
)
def test_no_response_exceeds_a_mebibyte(ids, steps):
    graph, request = build_graph(ids, ids.take([1, 2, 3, 4, 0])), pb.WalkTVRequest(steps=steps)
    answer = ask_walk_tv(graph, **read_parameters(graph, request, in_batch=False))(Solver(graph), Work())
    messages = list(responses(pb.WalkTVResponse, request, graph, (), answer))
    assert 2**19 < max(message.ByteSize() for message in messages) <= 2**20
    codec = NodeCodec(lambda: ids, literal=False)
    result = read_result(messages, codec)
    assert np.array_equal(result.gamma_ave, walks.survey(graph, steps).distances.maxima[1])
    assert result.attaining_edges["gamma"].shape == (steps, 2)
    with pytest.raises(minsum.ServerError, match="before its summary"):
        read_result(messages[:-1], codec)
