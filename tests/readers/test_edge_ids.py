"""Edges get their ids from every kind of input."""

import io
import struct

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse

import minsum
from minsum.v1 import minsum_pb2 as pb
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Duplicates
from minsum_server.graph.edge_ids import edge_ids
from minsum_server.graph.own_circuit import own_circuit, own_limits
from minsum_server.graph.spool import Spooling
from minsum_server.readers import ReadOptions, read_graph
from minsum_server.readers.source import NodeGroups

STREETS = "street,from,to,weight\n"
CASE = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0; 2 1 5 0 0 0 1 1 0; 3 1 5 0 0 0 1 1 0];
mpc.gen = [1 10 0 0 0 1 100 1];
mpc.branch = [1 2 0 1 0 9 0 0 0 0 1; 1 3 0 1 0 9 0 0 0 0 {0}; 2 3 0 1 0 9 0 0 0 0 1; 1 2 0 1 0 9 0 0 0 0 {0}];
"""


def ids_of(graph):
    return np.asarray(edge_ids(graph).all()).tolist()


def shorting(*nodes):
    return NodeGroups(np.array(nodes), np.zeros(len(nodes), np.int64))


def left_without(client, graph, edge):
    """The conductances that remain when an edge is removed by its id."""
    ids = pb.NodeIds(texts=[edge]) if isinstance(edge, str) else pb.NodeIds(integers=[edge])
    request = pb.EditGraphRequest(name=graph.name, changes=pb.Changes(remove=[pb.EdgeNames(ids=ids)]))
    client._connection.call("EditGraph", request, None)
    return client.graph(graph.name).edges().conductances.tolist()


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("street,from,to,weight\n7,1,2,4\n5,2,3,8\n", "street"),
        ("way,p,q,weight\n7,1,2,4\n5,2,3,8\n", "way"),
        ("p,way,q,weight\n1,7,2,4\n2,5,3,8\n", "way"),
        ("from,to,value,w\n1,2,7.0,4\n2,3,5.0,8\n", "value"),
        ("origin,from,to,weight\n7,1,2,4\n5,2,3,8\n", "origin"),
        ("1 2 7 4\n2 3 5 8\n", "3"),
        ("1 2 4 7\n2 3 8 5\n", "4"),
    ],
)
def test_the_column_of_ids_has_no_other_use_and_no_note(read, text, column):
    graph = read(text, edge_id_column=column)
    assert ids_of(graph) == [7, 5]
    assert graph.ids.values.tolist() == [1, 2, 3]
    assert graph.conductance.tolist() == [4, 8]
    assert graph.columns.edge_id.endswith(column)
    assert graph.notes == ()


def test_ids_are_text_unless_all_are_integers(read):
    assert ids_of(read(STREETS + "007,a,b,1\n7,b,c,1\n", edge_id_column="street")) == ["007", "7"]


def test_by_default_ids_are_numbers_and_take_no_memory(read):
    graph = read(STREETS + "x,a,b,1\ny,b,c,1\n")
    assert ids_of(graph) == [1, 2]
    assert not graph.sections


@pytest.mark.parametrize(
    ("rows", "options", "problem"),
    [
        ("x,a,b,1\n,b,c,1\n", {}, "line 3: the edge id is missing"),
        ("x,a,b,1\ny,b,c,1\nx,c,d,1\n", {}, 'line 4: the edge id "x" is repeated. edges.txt, line 2 has it too'),
        ("x,a,b,1\nx,b,a,1\ny,b,c,1\n", {}, "line 3: .* set duplicates to 'two-way'"),
        ("x,a,b,1\ny,b,a,1\ny,b,c,1\ny,c,b,1\n", {}, "line 4: .* repeated. edges.txt, line 3"),
        ("x,a,b,1\n", {"edge_id_column": "stret"}, "not exactly one of: 'street', 'from', 'to', 'weight'"),
        ("x,a,b,1\n", {"source_column": "street"}, "also holds their ends"),
        ("1,a,b,1\n", {"weight_column": "street"}, "also holds the edges' ids"),
    ],
)
def test_a_bad_id_is_refused_with_its_place(read, rows, options, problem):
    with pytest.raises(InputError, match=problem):
        read(STREETS + rows, **{"edge_id_column": "street", **options})


@pytest.mark.parametrize("text", ["p sp 2 1\na 1 2 3\n", CASE.format(1), "1 2 {'street': 3}\n"])
def test_a_format_without_columns_refuses_the_option(read, text):
    with pytest.raises(InputError, match="--edge-id-column does not apply"):
        read(text, edge_id_column="street")


def test_the_two_directions_of_a_street_may_share_its_id(read):
    graph = read(STREETS + "x,a,b,1\nx,b,a,1\ny,b,c,2\n", edge_id_column="street", duplicates=Duplicates.TWO_WAY)
    assert ids_of(graph) == ["x", "y"]
    assert graph.notes == ()


def test_an_id_that_is_dropped_with_its_row_is_named(read):
    graph = read(STREETS + "x,a,b,1\ny,b,a,1\n", edge_id_column="street")
    assert ids_of(graph) == ["x"]
    assert 'line 3 was dropped as a repeat, so no edge has its id "y"' in graph.notes[-1]


def test_a_street_out_of_service_is_one_edge_with_its_id(read):
    rows = "x,a,b,no\nx,b,a,no\ny,b,c,no\ny,c,b,yes\nz,c,d,yes\nz,d,c,yes\n"
    graph = read("street,from,to,active\n" + rows, edge_id_column="street", duplicates=Duplicates.TWO_WAY)
    assert ids_of(graph) == ["x", "y", "z"]
    assert graph.conductance.tolist() == [0, 1, 1]
    assert graph.notes[1:] == ("Dropped 2 rows out of service with the id and the nodes of another row.",)


@pytest.mark.parametrize(("ids", "expected"), [(("9", "4"), [9, 4, 10]), (("x", "3"), ["x", "3", "4"])])
def test_shorts_get_the_next_free_numbers(read, ids, expected):
    text = STREETS + "{},1,2,1\n{},2,3,1\n".format(*ids)
    assert ids_of(read(text, edge_id_column="street", shorts=shorting(1, 3))) == expected


def test_parquet_and_workbooks_have_ids(read):
    frame = pd.DataFrame({"street": ["x", "y"], "from": [1, 2], "to": [2, 3]})
    book = openpyxl.Workbook()
    for row in [list(frame), *frame.to_numpy().tolist()]:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    for content in (frame.to_parquet(), saved.getvalue()):
        assert ids_of(read(content, edge_id_column="street")) == ["x", "y"]


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml])
def test_an_attribute_in_a_file_holds_ids(read, write):
    write(nx.Graph([(1, 2, {"way": 7, "weight": 4}), (2, 3, {"way": 5, "weight": 8})]), file := io.BytesIO())
    graph = read(file.getvalue(), edge_id_column="way")
    assert ids_of(graph) == [7, 5]
    assert graph.conductance.tolist() == [4, 8]
    assert not any("Not used" in note for note in graph.notes)


@pytest.mark.parametrize(
    "text",
    [
        '<graphml><graph><node id="a"/><edge id="e7" source="a" target="a"/></graph></graphml>',
        '<gexf><graph><nodes><node id="a"/></nodes><edges><edge id="e7" source="a" target="a"/></edges></graph></gexf>',
        'graph [ node [ id 1 ] edge [ id "e7" source 1 target 1 ] ]',
    ],
)
def test_an_edge_element_has_an_id_of_its_own(read, text):
    assert ids_of(read(text, edge_id_column="id")) == ["e7"]
    assert ids_of(read(text)) == [1]


@pytest.mark.parametrize(
    ("code", "values", "expected"),
    [(3, struct.pack("<qq", 2**60 + 1, 5), [2**60 + 1, 5]), (6, struct.pack("<QsQs", 1, b"x", 1, b"y"), ["x", "y"])],
)
def test_a_property_of_graph_tool_holds_ids(read, code, values, expected):
    head = "⛾ gt".encode() + struct.pack("<BBQBQ", 1, 0, 0, 0, 3)
    lists = struct.pack("<QQBQB", 0, 1, 2, 1, 0)
    graph = read(head + lists + struct.pack("<QBQ3sB", 1, 2, 3, b"way", code) + values, edge_id_column="way")
    assert ids_of(graph) == expected
    assert graph.source.tolist() == [1, 2]


def test_a_branch_goes_by_its_row_in_the_case(read):
    assert "edge_ids" not in read(CASE.format(1)).sections
    graph = read(CASE.format(0), shorts=shorting(2, 3))
    assert ids_of(graph) == [1, 3, 5]
    assert graph.allows_negative
    assert own_limits(graph).tolist() == [9, 9, np.inf]
    assert own_circuit(graph).injections.tolist() == [10, -5, -5]


def test_the_edges_of_a_netlist_go_by_their_elements(read):
    netlist = "* divider\nV1 a 0 1\nR1 a b 1\nL1 b c 1m\n{} c 0 1\n.end\n"
    assert ids_of(read(netlist.format("Rload"))) == ["R1", "L1", "Rload"]
    repeated = read(netlist.format("R1"))
    assert ids_of(repeated) == [1, 2, 3]
    assert "names repeat" in repeated.notes[0]


def test_a_large_table_with_ids_is_read_whole(tmp_path):
    def refuse_the_whole(size):
        if size > 2 << 20:
            raise LimitError("No room.")

    path = tmp_path / "large.csv"
    path.write_text(STREETS + "".join(f"{2 * row},{row},{row + 1},1\n" for row in range(40_000)))
    options, spooling = ReadOptions(edge_id_column="street"), Spooling(tmp_path, 64)
    assert ids_of(read_graph(path, options, spooling=spooling)) == list(range(0, 80_000, 2))
    with pytest.raises(LimitError, match=r"read whole\. Its edges have ids"):
        read_graph(path, options, spooling=spooling, reserve=refuse_the_whole)
    signed = ReadOptions(allow_negative=True, shorts=shorting(0, 5))
    assert read_graph(path, signed, spooling=spooling).allows_negative


def with_ways(ways):
    """The same two edges, as each kind of object."""
    rows = [(0, 1, {"way": ways[0], "weight": 4}), (1, 2, {"way": ways[1], "weight": 8})]
    frame = pd.DataFrame({"way": ways, "from": [0, 1], "to": [1, 2], "weight": [4, 8]})
    from_igraph = igraph.Graph([(0, 1), (1, 2)], edge_attrs={"way": ways, "weight": [4, 8]})
    return [rows, frame, from_igraph, nx.Graph(rows), nx.MultiGraph(rows)]


@pytest.mark.parametrize("ways", [["x", "y"], [7, 5]])
def test_objects_in_python_have_ids(client, ways):
    for given in with_ways(ways):
        graph = client.upload("ways", given, edge_id_column="way")
        assert not graph.notes
        assert left_without(client, graph, ways[0]) == [8]


@pytest.mark.parametrize(("ways", "problem"), [([1, None], r"1 \(counting from 0\).* missing"), ([1, [2]], "<list>")])
def test_objects_with_bad_ids_are_refused(client, ways, problem):
    for given in with_ways(ways):
        with pytest.raises(minsum.InvalidInputError, match=problem):
            client.upload("ways", given, edge_id_column="way")


@pytest.mark.parametrize("given", [([1], [2]), sparse.coo_array([[0, 1], [1, 0]])])
def test_arrays_and_matrices_refuse_the_option(client, given):
    with pytest.raises(minsum.InvalidInputError, match="does not apply"):
        client.upload("ways", given, edge_id_column="way")


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    ("keys", "second"), [((None, None), 1), (("old", "new"), "new"), ((0, "new"), 2), (((1, 2), 0.5), 2)]
)
def test_keys_are_ids_if_they_can_be(client, kind, keys, second):
    given = kind()
    given.add_edge("a", "b", keys[0], weight=4)
    given.add_edge("a", "b", keys[1], weight=8)
    assert left_without(client, client.upload("keyed", given), second) == [4]


def test_a_server_that_passes_over_the_option_is_noticed(client, monkeypatch):
    monkeypatch.setattr(client._connection, "call", lambda *_: pb.UploadGraphResponse(graph=pb.GraphInfo(name="ways")))
    with pytest.raises(minsum.ServerError, match="Upgrade the server"):
        client.upload("ways", with_ways([7, 5])[0], edge_id_column="way")
    with pytest.raises(minsum.ServerError, match="Upgrade the server"):
        client.load("ways", "ways.csv", edge_id_column="way")
