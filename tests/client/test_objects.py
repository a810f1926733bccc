"""Python's own forms of graphs and of values at nodes, and what results can do."""

import collections
import datetime
import sys
from decimal import Decimal

import igraph
import networkx
import numpy as np
import pandas
import polars
import pyarrow as pa
import pytest
from scipy import sparse

from minsum import InvalidInputError, NotFoundError, ResourceExhaustedError
from tests.support import fresh_name

approx = pytest.approx


@pytest.fixture
def upload(client):
    return lambda graph, **options: client.upload(fresh_name(), graph, **options)


def rows(graph):
    return list(graph.edges().to_pandas().itertuples(index=False, name=None))


def path(name, first=2, second=4):
    return networkx.Graph([(1, 2, {name: first}), (2, 3, {name: second})])


@pytest.mark.parametrize(
    ("graph", "options", "resistance", "note"),
    [
        (path("Weight"), {}, 0.75, None),
        (path("value"), {}, 0.75, None),
        (path("r_ohm"), {"weight_column": "r_ohm"}, 6, None),
        (path("length"), {"weights": "resistance"}, 6, None),
        (path("length"), {"weight_column": "length"}, 0.75, "--weights resistance"),
        (path("lanes", 2, None), {"weight_column": "lanes"}, 1.5, "1 of the edges have no 'lanes'"),
        (path("capacity"), {}, 2, "Not used: 'capacity'"),
        (path("weight", "2", Decimal(4)), {}, 0.75, None),
        (path("weight", np.float32(2), np.array(4)), {}, 0.75, None),
        (path("weight", True, True), {}, 2, None),
        (path("geometry", object(), [1, 2]), {}, 2, None),
        (networkx.Graph([(1, 3, {"resistance": 9, "weight": 4})]), {}, 0.25, "Not used: 'resistance'"),
        (networkx.MultiGraph([(1, 3, {"weight": 1}), (1, 3, {"weight": 3})]).edges, {}, 0.25, "parallel"),
        (path("resistance").edges(data=True), {}, 6, None),
        ([(1, 2, 2), (2, 3, 4), (1, 3, 12)], {}, 0.075, None),
        (np.array([[1, 2, 2], [2, 3, 4.0]]), {}, 0.75, None),
        (([1, 2, 1], [2, 3, 3], np.ma.masked_equal([2, 4, 9999], 9999)), {}, 0.75, "1 masked entry"),
        (iter([([1, 2], [2, 3], [2, 4]), ([1], [3], np.ma.masked_equal([9], 9))]), {}, 0.75, "1 masked entry"),
        (np.ma.masked_equal([[0, 0, 0, 0], [0, 0, 2, 9], [0, 2, 0, 4], [0, 9, 4, 0]], 9), {}, 0.75, "2 masked"),
    ],
)
def test_objects_are_read_by_the_rules_of_files(upload, graph, options, resistance, note):
    stored = upload(graph, **options)
    assert stored.resistance([(1, 3)])[1, 3] == approx(resistance)
    assert [note in found for found in stored.notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (path("weight", 2, [1, 2]), {}, 'Edge 1 .* the weight is "<list>"'),
        (path("weight", 2, 1j), {}, "Edge 1 .*complex"),
        (path("weight", 2, np.nan), {}, "Edge 1 .* between 2 and 3 is not a number"),
        (path("km", np.nan), {"weights": "resistance"}, "Edge 0 .* is not a number"),
        (path("km", "n/a"), {"weights": "resistance"}, 'Edge 0 .* is "n/a"'),
        (path("km"), {"weight_column": "miles"}, "'miles'.*'km'"),
        (path("km"), {"header": True}, "--header does not apply"),
        (pandas.DataFrame({"from": [1, 2], "to": [2, None]}), {}, "Row 1 .* the target is missing"),
        (polars.DataFrame({"from": [1, 2], "to": [2, 3], "weight": [1, None]}), {}, "Row 1 .* the weight is missing"),
        (pandas.DataFrame({"from": [], "to": []}), {}, "no edges"),
        (pandas.DataFrame({"from": [(0, 1)], "to": [(0, 2)]}), {}, "source column holds <tuple>"),
        (pandas.DataFrame({"from": [1, "1"], "to": [2, 3]}), {}, "source column holds <integers and text>"),
        (pandas.DataFrame({"from": pandas.to_datetime(["2020"]), "to": [2]}), {}, "source column holds <time>"),
        (networkx.to_pandas_adjacency(networkx.cycle_graph(4)), {}, "square matrix"),
        (igraph.Graph([(0, 1)], vertex_attrs={"name": ["a", "a"]}), {}, "source_column='id'"),
    ],
)
def test_a_faulty_object_is_refused_with_its_place(upload, graph, options, message):
    with pytest.raises(InvalidInputError, match=message):
        upload(graph, **options)


def test_a_tuple_of_three_edges_is_read_as_columns_with_a_note(upload):
    graph = upload(((1, 2, 2), (2, 3, 4), (1, 3, 12)))
    assert (rows(graph), "in a list" in graph.notes[0]) == ([(1, 2, 1), (2, 3, 3), (2, 4, 12)], True)


def test_a_masked_edge_leaves_its_nodes(upload):
    assert upload(([1, 2], [2, 3], np.ma.masked_equal([2, 9], 9))).nodes.tolist() == [1, 2, 3]


def test_one_one_way_street(upload):
    streets = networkx.MultiDiGraph()
    streets.add_weighted_edges_from([(1, 2, 100), (2, 1, 100), (1, 2, 300), (2, 1, 300), (2, 3, 50)], "length")
    assert "'two-way'" in upload(streets, weights="resistance").notes[0]
    assert upload(streets, weights="resistance", duplicates="two-way").resistance([(1, 3)])[1, 3] == approx(125)


def test_symmetric_but_for_rounding(upload):
    matrix = np.array([[0, 0.3, 0], [0.1 + 0.2, 0, 0.5], [0, 0.5, 0]])
    for form in (matrix, sparse.csr_array(matrix)):
        assert upload(form).resistance([(0, 2)])[0, 2] == approx(16 / 3)


def test_data_frames_keep_their_ids(upload):
    big = 2**62 + 1
    columns = {"when": [datetime.datetime(2020, 1, 1), None], "from": [big, 7], "to": [7, 8], "r_ohm": [2, 4]}
    indexed = pandas.DataFrame(columns).set_index(["from", "to"])
    for table in (indexed, pandas.DataFrame(columns).convert_dtypes(), polars.DataFrame(columns), pa.table(columns)):
        assert rows(upload(table)) == [(big, 7, 0.5), (7, 8, 0.25)]
    texts = pandas.DataFrame([["007", "7", 2.0]]).astype({0: "category"})
    for table in (texts, pa.Table.from_pandas(texts), polars.from_pandas(texts)):
        assert rows(upload(table)) == [("007", "7", 2)]


def test_a_table_of_many_messages_with_long_texts(upload):
    count = 40_000
    frame = pandas.DataFrame({"from": range(count), "to": range(1, count + 1), "remark": "x" * 300})
    frame["weight"] = np.arange(1, count + 1)
    assert upload(frame).edges().conductances.tolist() == frame["weight"].tolist()
    with pytest.raises(ResourceExhaustedError, match="the limit is 4,096"):
        upload(pandas.DataFrame({"from": ["x" * 5000 + "a"], "to": ["x" * 5000 + "b"]}))


def test_igraph_goes_by_names_or_by_indices(upload):
    graph = igraph.Graph(3, [(0, 1)], vertex_attrs={"name": ["x", "y", "z"]}, edge_attrs={"weight": [4]})
    assert (rows(upload(graph)), upload(graph).nodes.tolist()) == ([("x", "y", 4)], ["x", "y", "z"])
    assert rows(upload(graph, source_column="id")) == [(0, 1, 4)]


Cell = collections.namedtuple("Cell", "row column")


@pytest.mark.parametrize(
    "nodes",
    [
        [(0, 0), (0, 1), ("a", (1,))],
        [1, "1", "'1'"],
        [0.5, 2**70, ()],
        [Cell(np.int64(0), 1), Cell(2, 3), b"x"],
    ],
)
def test_any_nodes_come_back_as_they_went_in(client, upload, nodes):
    a, b, c = nodes
    uploaded = upload(networkx.cycle_graph(nodes))
    assert all(found is node for found, node in zip(uploaded.nodes, nodes, strict=True))
    for graph in (uploaded, client.graph(uploaded.name)):
        voltages = graph.solve_voltage({a: 3}, fixed={c: 0})
        assert (voltages.nodes.tolist(), voltages[b], graph.notes) == (nodes, approx(1), [])
        assert graph.solve_flow({a: 3, c: -3}, edges=[(b, a)])[a, b] == approx(1)
        assert graph.resistance(graph.edges()).resistances == approx([2 / 3] * 3)
        assert graph.resistance(among=nodes).sources.tolist() == [a, a, b]
        assert set(graph.walk_tv(2).attaining_edges["gamma"][0]) < set(nodes)
        with pytest.raises(NotFoundError, match=r"\(9, 9\)"):
            graph.resistance([(a, (9, 9))])


def test_nodes_with_no_literal_come_back_to_their_uploader(client, upload):
    nodes = [frozenset({1}), datetime.date(2020, 1, 2)]
    graph = upload(networkx.path_graph(nodes))
    assert (graph.nodes.tolist(), client.graph(graph.name).nodes.tolist()) == (nodes, list(map(repr, nodes)))


def test_values_at_nodes_in_every_form(upload):
    graph = upload(networkx.Graph([(2, 0), (0, 1)]))
    series = pandas.Series({2: 1.0, 0: 0.0, 1: -1.0})
    for injections in (series, series.to_frame(), [0, -1, 1], np.array([[0], [-1], [1]]), polars.Series([0, -1, 1])):
        result = graph.solve_voltage(injections)
        assert result.voltages == approx([0, -1, 1])
        by_order = not isinstance(injections, pandas.Series | pandas.DataFrame)
        assert ["order of graph.nodes" in note for note in result.diagnostics.notes] == [True] * by_order
    ordered = upload(networkx.path_graph(3))
    assert ordered.solve_voltage([1, 0, -1]).diagnostics.notes == []
    masked = ordered.solve_voltage(fixed=np.ma.masked_equal([4, 9999, 0], 9999))
    assert (masked.voltages, "masked" in masked.diagnostics.notes[0]) == (approx([4, 2, 0]), True)


def test_single_precision_values_arrive_exactly(upload):
    volts = np.array([0.1, 0.2], np.float32)
    assert upload([(0, 1)]).solve_voltage(fixed=volts).voltages.tolist() == volts.tolist()


def test_results_look_up_nodes_and_pairs(upload):
    graph = upload([("a", "b", 1), ("b", "a", 3), ("b", "c", 2), ("c", "c", 5)])
    drive = {"a": 1, "c": -1}
    voltages = graph.solve_voltage(drive)
    assert (voltages["a"] - voltages["c"], "a" in voltages, "z" in voltages) == (approx(0.75), True, False)
    for flows in (graph.solve_flow(drive), graph.solve_flow(drive, edges=graph.edges())):
        assert (flows["a", "b"], flows["b", "a"], flows["c", "c"]) == approx((1, -1, 0))
    assert (graph.resistance(graph.edges())["b", "a"], graph.edges()["a", "b"]) == approx((0.25, 4))
    for result, key in ((voltages, "z"), (flows, ("a", "c")), (flows, "a")):
        with pytest.raises(KeyError):
            result[key]
    with pytest.raises(TypeError, match="not iterable"):
        list(voltages)


def test_results_are_tables_with_a_short_repr(client, monkeypatch):
    graph = client.generate(fresh_name(), "torus:20x20")
    for result, headings, last in (
        (graph.solve_voltage({0: 1, 1: -1}), "node voltage", "voltages"),
        (graph.solve_flow({0: 1, 1: -1}), "source target flow", "flows"),
        (graph.resistance(among=range(5)), "source target resistance", "resistances"),
        (graph.edges(), "source target conductance", "conductances"),
        (graph.walk_tv(20, sample=1), "step gamma gamma_ave gamma_flow gamma_flow_ave", "gamma_flow_ave"),
    ):
        frame, lines = result.to_pandas(), repr(result).splitlines()
        assert list(frame) == lines[1].split() == headings.split()
        assert (frame.iloc[:, -1].tolist(), len(lines)) == (getattr(result, last).tolist(), 9)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"minsum\[pandas\]"):
        result.to_pandas()


def test_rows_out_of_service_keep_their_places_for_flows_and_limits(upload):
    columns = {"from_bus": [0, 1, 0], "to_bus": [1, 2, 2], "resistance": [1, 1, 1], "in_service": [True, True, False]}
    edges = [(v, w, {"resistance": r, "in_service": on}) for v, w, r, on in zip(*columns.values(), strict=True)]
    for form in (pandas.DataFrame(columns), polars.DataFrame(columns), pa.table(columns), edges):
        graph = upload(form)
        assert graph.solve_flow({0: 30, 2: -30}).flows == approx([30, 30, 0])
        assert ["out of service" in note for note in graph.notes] == [True]
    assert graph.outages({0: 30, 2: -30}, limits=[60, 120, 10]).loadings[2] == approx(0.5)


def test_igraph_goes_by_the_ids_that_its_vertices_came_with(upload, tmp_path):
    original = networkx.Graph([(1, 0), (0, 2)])
    networkx.write_graphml(original, tmp_path / "path.graphml")
    for graph in (igraph.Graph.from_networkx(original), igraph.Graph.Read_GraphML(str(tmp_path / "path.graphml"))):
        assert upload(graph).resistance([(1, 2)])[1, 2] == approx(2)
        by_index = upload(graph, source_column="id")
        assert (by_index.resistance([(1, 2)])[1, 2], "by their numbers" in by_index.notes[0]) == (approx(1), True)
    assert upload(igraph.Graph.from_networkx(networkx.grid_2d_graph(1, 2))).nodes.tolist() == [(0, 0), (0, 1)]


def test_igraphs_own_numbers_stay_and_other_attributes_are_judged(upload, tmp_path):
    igraph.Graph.Ring(3).write_graphml(str(tmp_path / "ring.graphml"))
    ring = igraph.Graph.Read_GraphML(str(tmp_path / "ring.graphml"))
    ring.vs["colour"] = "red"
    assert (upload(ring).nodes.tolist(), upload(ring).notes) == ([0, 1, 2], [])
    ring.vs["label"] = ["x", "y", "z"]
    assert "attribute 'label'" in upload(ring).notes[0]
    buses = networkx.path_graph(2)
    buses.nodes[0].update(label="mill", in_service=False)
    assert upload(buses).notes == ["Every node is in the graph. Not used: the nodes' 'in_service'."]


def test_headings_in_two_levels(upload):
    groups = pandas.DataFrame({"source": [1, 1], "target": [2, 2], "weight": [2, 3]}).groupby(["source", "target"])
    summed = groups.agg({"weight": ["sum"]})
    for frame in (summed, summed.reset_index()):
        assert (rows(upload(frame)), upload(frame).notes) == ([(1, 2, 5)], [])
    both = groups.agg({"weight": ["sum", "max"]})
    with pytest.raises(InvalidInputError, match="the weights could be"):
        upload(both)
    for name in (("weight", "max"), "('weight', 'max')"):
        assert rows(upload(both, weight_column=name)) == [(1, 2, 3)]


@pytest.mark.parametrize("index", [[[1, 2], [2, 3]], [[1, 2], [2, 3], [0, 0]], [(1, 2), (2, 3)]])
@pytest.mark.parametrize("others", [{}, {"lanes": [1, 2], "year": [1990, 2005]}, {"lanes": [1, 2], "tracks": [2, 2]}])
def test_ends_in_an_unnamed_index(upload, index, others):
    assert rows(upload(pandas.DataFrame({"weight": [2, 4]} | others, index))) == [(1, 2, 2), (2, 3, 4)]


def test_an_unnamed_index_displaces_no_columns_of_ends(upload):
    for names in ([0, 1, 2], ["from", "to", "weight"], ["user", "item", "weight"]):
        parts = [pandas.DataFrame([row], columns=names) for row in ([7, 20, 2], [8, 30, 4])]
        joined = pandas.concat(parts, keys=[2019, 2020])
        assert rows(upload(joined)) == [(7, 20, 2), (8, 30, 4)]
    assert rows(upload(joined, source_column="1", target_column="2", weight_column="3")) == [(7, 20, 2), (8, 30, 4)]
    with pytest.raises(InvalidInputError, match="square matrix"):
        upload(networkx.to_pandas_adjacency(networkx.grid_2d_graph(2, 2)))


def test_an_end_that_is_found_in_an_odd_place_is_noted(upload):
    frame = pandas.DataFrame({"to": [2, 3], "weight": [1, 2], "lanes": [5, 6]}, index=[1, 2])
    assert "The edges' ends are 'to' and 'lanes'" in upload(frame).notes[0]
    assert rows(upload(frame.rename_axis("from"))) == [(1, 2, 1), (2, 3, 2)]


def test_a_multigraphs_keys_are_not_taken_for_weights(upload):
    edges = list(networkx.MultiGraph([(1, 2), (2, 3), (2, 3), (3, 4)]).edges)
    for form in (edges[:2], edges, np.array(edges)):
        with pytest.raises(InvalidInputError, match="keys of a NetworkX multigraph"):
            upload(form)
    assert upload(edges, weights="none").resistance([(1, 3)])[1, 3] == approx(1.5)
    assert upload(edges, weights="conductance").edges().conductances.tolist() == [0, 0, 1, 0]
