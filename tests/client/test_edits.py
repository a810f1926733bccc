"""The arguments of edit and what_if, what their handles know, and what edge ids cost."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx
import numpy as np
import pandas
import pyarrow
import pytest

import minsum_server
from minsum import Client, EdgeValues, GraphChangedError, InvalidInputError, NotFoundError, ResourceExhaustedError
from minsum.v1 import minsum_pb2 as pb
from tests.client.editing import listening
from tests.support import GUARD, fresh_name

LINES = {"line": ["L1", "L2", "L3"], "bus0": [1, 2, 1], "bus1": [2, 3, 2], "km": [2.0, 4.0, 8.0]}


@pytest.fixture
def path(client):
    return client.upload(fresh_name(), [("a", "b", 1), ("b", "c", 2), ("a", "b", 3)])


@pytest.fixture
def lines(client):
    options = {"edge_id_column": "line", "weight_column": "km", "weights": "resistance"}
    return client.upload(fresh_name(), pandas.DataFrame(LINES), **options)


def rows(graph):
    edges = graph.edges()
    return list(zip(edges.ids, edges.sources, edges.targets, edges.conductances, strict=True))


def test_an_edit_retires_its_handle_unless_it_has_another_name(client, path):
    trial = path.what_if(remove=[1])
    assert path.edit(remove=[2], name=fresh_name()).edge_count == 2
    flows = path.solve_flow({"a": 1, "c": -1})
    assert path.edit(remove=[3]).version == client.graph(path.name).version
    for stale in (path.edges, trial.edges, lambda: path.edit(remove=[1])):
        with pytest.raises(GraphChangedError):
            stale()
    assert flows.edge_ids.tolist() == [1, 2, 3]


def test_a_what_if_cannot_reach_the_stored_graph(path):
    before = rows(path)
    for name in (None, path.name):
        with pytest.raises(InvalidInputError, match="not stored"):
            path.what_if(remove=[1]).edit(remove=[2], name=name)
    assert rows(path) == before


def test_of_many_edits_to_one_version_exactly_one_is_made(client, path):
    start = threading.Barrier(4)

    def add(number):
        start.wait(GUARD)
        try:
            return path.edit(add=[("a", f"new {number}")])
        except GraphChangedError:
            return None

    with ThreadPoolExecutor(4) as pool:
        (winner,) = filter(None, pool.map(add, range(4)))
    assert rows(client.graph(path.name)) == rows(winner)
    assert winner.edge_count == 4


def test_a_running_call_keeps_the_graph_that_it_began_with(client):
    """The answer is too large for the connection's buffers, so its later steps are computed after the edit."""
    graph = client.generate(fresh_name(), "cycle:20000")
    request = pb.SolveVoltageBatchRequest
    header = {"graph": graph._ref, "circuit": {"fixed": {"nodes": {"integers": [0]}, "values": [0]}}}
    circuits = [{"nodes": {"integers": [1]}, "values": [1]}] * 250
    sent = iter([request(header=header), request(injections={"circuits": circuits})])
    stream = client._connection.stream("SolveVoltageBatch", sent, None, None)
    assert next(stream).HasField("shape")
    edited = graph.edit(remove=[(0, 1)])
    values = np.concatenate([np.asarray(response.chunk.values) for response in stream])
    assert values.reshape(250, -1)[:, 1] == pytest.approx(np.full(250, 1 - 1 / 20000))
    assert edited.resistance([(0, 1)])[0, 1] == pytest.approx(19999)


def test_a_question_about_a_what_if_is_one_call(client, path, monkeypatch):
    calls, stream = [], client._connection.stream
    monkeypatch.setattr(client._connection, "stream", lambda rpc, *rest: calls.append(rpc) or stream(rpc, *rest))
    trial = path.what_if(remove=[("a", "b")]).what_if(add=[("c", "d")])
    assert trial.solve_flow({"b": 1, "d": -1}).edge_ids.tolist() == [2, 4]
    assert trial.outages({"b": 1, "c": -1}, limits=5).edge_ids.tolist() == [2, 4]
    assert trial.closeness().standard_errors.tolist() == [0] * 4
    assert calls == ["SolveFlow", "Outages", "Centrality"]
    assert (trial.node_count, trial.edge_count, trial.component_count) == (4, 2, 2)
    assert calls[3:] == ["DescribeGraph"]


@pytest.mark.parametrize(
    "reweight",
    [
        {1: 5, 3: 5},
        {("b", "a"): 5},
        {("b", "a", 3): 5, "1": 5},
        [5, 2, 5],
        pandas.Series([5, 2, 5]),
        pandas.Series({3: 5, 1: 5}).rename_axis("edge"),
        pandas.Series({("a", "b"): 5}),
        pandas.Series({("a", "b", 1): 5, ("a", "b", 3): 5}),
        EdgeValues(["a"], ["b"], [5]),
    ],
)
def test_forms_of_reweight(path, reweight):
    assert path.what_if(reweight=reweight).edges().conductances.tolist() == [5, 2, 5]


@pytest.mark.parametrize(
    "add",
    [
        [(3, 9, 4.0, "L4")],
        ([3], np.array([9]), [4.0], ["L4"]),
        pandas.DataFrame({"km": [4.0], "bus1": [9], "bus0": [3], "line": ["L4"]}),
        pandas.DataFrame({"source": [3], "target": [9], "weight": [4], "edge": ["L4"]}).set_index("edge"),
        pyarrow.table({"to": [9], "from": [3], "r_ohm": [4], "edge_id": ["L4"]}),
    ],
)
def test_forms_of_add(lines, add, caplog):
    caplog.clear()
    assert rows(lines.edit(add=add))[3:] == [("L4", 3, 9, 0.25)]
    assert [record.note for record in caplog.records] == ["The added edges bring 1 new node: 9."]


def test_no_column_of_add_is_passed_over_in_silence(lines):
    add = pandas.DataFrame({"bus0": [1], "bus1": [3], "km": [1], "owner": ["x"], "year": [1990]})
    notes = lines.what_if(add=add).resistance([(1, 3)]).diagnostics.notes
    assert notes == ["Not used in the table of add: 'owner', 'year'."]


def table(**columns):
    return pandas.DataFrame({"bus0": [1, 1], "bus1": [3, 3], **columns})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"remove": ["L1", (2, 3), "L9"]}, 'Row 2 of remove .*no edge has the id "L9"'),
        ({"remove": [(1, 2), (1, 2, 3, 4)]}, "Row 1 of remove"),
        ({"remove": (1, 2)}, "takes a list"),
        ({"remove": "L1"}, "takes a list"),
        ({"remove": table()}, "takes a list"),
        ({"remove": np.array([True, False, False])}, "An edge id must be"),
        ({"reweight": []}, "is empty"),
        ({"reweight": pandas.Series([], dtype=float)}, "is empty"),
        ({"reweight": [1, 2]}, "2 weights, but the graph has 3"),
        ({"reweight": np.ma.masked_equal([1, 2, 3], 2)}, "masked"),
        ({"reweight": pandas.Series([1, 2, 3])[1:]}, "may hold the edges' ids or the numbers"),
        ({"reweight": {"L1": 1, "L2": np.nan}}, "Row 1 of reweight"),
        ({"add": (1, 3, 2.0)}, "takes a list"),
        ({"add": [(1, 3, 2.0), (1, 3)]}, "Row 1 of add"),
        ({"add": [(1, 3, -2.0)]}, "Row 0 of add"),
        ({"add": [(1, 3, 2.0, "L1")]}, "already"),
        ({"add": table(length=[1, 2])}, "has no weights"),
        ({"add": table(conductance=[1, 2])}, "this graph's weights are resistances"),
        ({"add": table(km=[1, None])}, "Row 1 of add"),
        ({"add": table(km=[1, 2], in_service=[True, False])}, "Row 1 of add .* out of service"),
    ],
)
def test_bad_changes_are_refused_and_change_nothing(lines, changes, message):
    before = rows(lines)
    for change in (lines.edit, lines.what_if):
        with pytest.raises((InvalidInputError, NotFoundError), match=message):
            change(**changes).edges()
    assert rows(lines) == before


def test_an_error_says_which_what_if_of_a_chain_it_means(path):
    with pytest.raises(NotFoundError, match="What-if 2 of 2: Row 0 of remove"):
        path.what_if(remove=[1]).what_if(remove=[1]).edges()


def test_tuples_as_nodes_are_told_from_pairs(client):
    uploaded = client.upload(fresh_name(), networkx.grid_2d_graph(2, 2))
    changes = {"remove": [((0, 0), (0, 1))], "add": [((1, 1), (2, 2)), ((2, 2), "x"), ("x", 7)]}
    for change in (uploaded.what_if, client.graph(uploaded.name).edit):
        changed = change(**changes)
        assert changed.nodes.tolist()[4:] == [(2, 2), "x", 7]
        assert changed.resistance([((0, 0), 7)])[(0, 0), 7] == pytest.approx(5)
    assert client.graph(uploaded.name).nodes.tolist()[4:] == [(2, 2), "x", 7]
    with pytest.raises(NotFoundError, match="Row 0 of remove"):
        changed.edit(remove=[(0, 1)])


def test_a_multigraphs_edge_is_named_with_its_key(client):
    graph = client.upload(fresh_name(), networkx.MultiGraph([(1, 2), (1, 2), (2, 3)]))
    assert rows(graph.edit(remove=[(2, 1, 0)])) == [(1, 1, 2, 1), (0, 2, 3, 1)]


def test_chosen_edges_and_copies_of_results_have_their_ids(path, lines):
    assert path.solve_flow({"a": 1, "c": -1}, edges=[("c", "b"), ("a", "b")]).edge_ids.tolist() == [2, 1, 3]
    assert path.outages({"a": 1, "c": -1}, edges=[("b", "c")]).edge_ids.tolist() == [2]
    batch = path.solve_flow_batch([{"a": 1, "c": -1}] * 2, edges=[("b", "c")])
    assert batch.to_pandas(edge_ids=True).edge.tolist() == [2, 2]
    for _ in range(2):  # the second answer comes without its ids
        flows = pickle.loads(pickle.dumps(lines.solve_flow({1: 1, 3: -1})))
        assert flows.to_pandas(edge_ids=True).edge.tolist() == LINES["line"]
    assert list(flows.to_pandas()) == ["source", "target", "flow"]


def test_ids_cross_the_wire_only_on_request_and_if_they_are_not_the_default(client, path, lines):
    def size(graph, **fields):
        request = pb.ExportGraphRequest(graph=graph._ref, include_edges=True, **fields)
        return sum(each.edge_ids.ByteSize() for each in client._connection.stream("ExportGraph", request, None, None))

    assert (size(path, include_edge_ids=True), size(lines), size(lines, include_edge_ids=True)) == (0, 0, 12)


def test_long_ids_of_edges_are_cut_into_messages_that_fit(client):
    ids = [f"{number:04000}x" for number in range(1200)]
    frame = pandas.DataFrame({"source": range(1200), "target": range(1, 1201), "name": ids})
    graph = client.upload(fresh_name(), frame, edge_id_column="name")
    assert graph.edges().ids.tolist() == graph.solve_flow({0: 1, 1: -1}).edge_ids.tolist() == ids


def test_too_many_weights_for_one_request_name_the_limit():
    with listening(max_request=2 << 20) as address, Client(address) as client:
        graph = client.generate("ring", "cycle:4")
        with pytest.raises(ResourceExhaustedError, match="--max-request"):
            graph.edit(reweight=np.ones(300_000))


@pytest.mark.parametrize("options", [{}, {"weights": "none"}])
def test_a_graph_without_weights_stops_saying_so_once_it_has_some(tmp_path, options):
    with minsum_server.embedded(data_dir=tmp_path) as client:
        graph = client.upload("g", pandas.DataFrame({"from": [1, 2], "to": [2, 3]}), **options).edit(add=[(1, 3)])
        assert "every conductance is 1" in graph.summary
        assert "as conductances" in graph.what_if(reweight={1: 4}).summary
        graph.edit(reweight={1: 4})
    with minsum_server.embedded(data_dir=tmp_path) as client:
        assert "as conductances" in client.graph("g").summary
        assert client.graph("g").edges().conductances.tolist() == [4, 1, 1]
