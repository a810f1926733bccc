"""Whatever is in the input and could change the answer is used, or named in a note, or refused."""

import io

import igraph
import networkx
import pandas
import pytest

from minsum_server.errors import InputError
from minsum_server.graph import Duplicates, Weights
from minsum_server.readers import ReadOptions, node_files
from minsum_server.readers.source import Source
from tests.readers.writers import captured, graph_tool, parquet, rows_of, workbook

TRIANGLE = {"from_bus": [0, 1, 0], "to_bus": [1, 2, 2], "resistance": [1, 1, 1]}


def as_networkx(columns):
    return networkx.from_pandas_edgelist(pandas.DataFrame(columns), "from_bus", "to_bus", True)


def as_text(columns, delimiter=","):
    return pandas.DataFrame(columns).to_csv(index=False, sep=delimiter)


FORMS = {
    "csv": as_text,
    "parquet": lambda columns: parquet(**columns),
    "xlsx": lambda columns: workbook(lines=[list(columns), *map(list, zip(*columns.values(), strict=True))]),
    "graphml": lambda columns: captured(lambda path: networkx.write_graphml(as_networkx(columns), path)),
    "gexf": lambda columns: captured(lambda path: networkx.write_gexf(as_networkx(columns), path)),
    "gml": lambda columns: captured(lambda path: networkx.write_gml(as_networkx(columns), path)),
    "dictionaries": lambda columns: captured(lambda path: networkx.write_edgelist(as_networkx(columns), path)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("options", [{}, {"weight_column": "resistance"}, {"weights": Weights.NONE}])
@pytest.mark.parametrize(
    ("name", "cells"), [("in_service", [True, True, False]), ("BR_STATUS", [1, 1, 0]), ("active", ["yes", "Y", "no"])]
)
def test_an_edge_out_of_service_conducts_nothing(read, form, options, name, cells):
    graph = read(FORMS[form](TRIANGLE | {name: cells}), **options)
    assert sorted(rows_of(graph)) == [(0, 1, 1), (0, 2, 0), (1, 2, 1)]
    assert [note.partition(".")[0] for note in graph.notes] == [f"{name!r} takes 1 edge out of service"]


def test_it_keeps_its_place_and_its_nodes_and_needs_no_weight(read):
    graph = read("from,to,ohms,in_service\n5,6,,False\n1,2,2,True\n2,3,-1,0\n2,3,4,\n,,,False\n,,,True\n")
    assert (rows_of(graph), graph.component_count) == ([(5, 6, 0), (1, 2, 0.5), (2, 3, 0), (2, 3, 0.25)], 3)
    with pytest.raises(InputError, match='line 3: the weight is "x"'):
        read("from,to,ohms,in_service\n5,6,,False\n1,2,x,True\n")


def test_it_takes_no_part_in_the_rules_on_repeated_rows(read):
    text = "from,to,weight,active\n1,2,9,0\n1,2,2,1\n2,1,2,1\n"
    for rule in (Duplicates.AUTO, Duplicates.ONCE, Duplicates.TWO_WAY):
        assert rows_of(read(text, duplicates=rule)) == [(1, 2, 0), (1, 2, 2)]


def test_a_switch_is_no_weight_unless_it_is_named(read):
    text = "from,to,km,active\n1,2,4,1\n2,3,2,0\n"
    assert rows_of(read(text, weights=Weights.RESISTANCE)) == [(1, 2, 0.25), (2, 3, 0)]
    assert read(text, weight_column="active").columns.weight == "active"


def test_a_switch_that_turns_unclear_is_noted(read):
    graph = read("from,to,active\n" + "".join(f"{v},{v + 1},1\n" for v in range(600)) + "0,9,perhaps\n")
    assert (graph.conductance.all(), "neither true nor false for 1 edge" in graph.notes[0]) == (True, True)


@pytest.mark.parametrize(
    ("cells", "conductances"),
    [([None] * 3, [1, 1, 1]), ([None, True, False], [1, 1, 0]), ([float("nan"), 1.0, 0.0], [1, 1, 0])],
)
def test_an_edge_with_no_mark_is_in_service(read, cells, conductances):
    assert read(parquet(**TRIANGLE, in_service=cells)).conductance.tolist() == conductances


def test_graph_tool_has_switches_and_names_too(read):
    graph = read(graph_tool(3, [(0, 1, 1.0), (1, 2, 0.0)], b"active"))
    assert rows_of(graph) == [(0, 1, 1), (1, 2, 0)]
    assert "not by their attribute 'label'." in graph.notes[1]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("options", [{}, {"weight_column": "resistance"}])
@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("closed", [True, True, False]),
        ("status", ["built", "built", "planned"]),
        ("parallel", [1, 1, 2]),
        ("active", [0, 3.5, 1]),
        ("Schalter", ["on", "on", "off"]),
        ("unit", ["ohm", "ohm", "kohm"]),
        ("rating", [2000, 1800, 2000]),
        ("span", ["3 km", "900 m", "2 km"]),
    ],
)
def test_a_column_that_may_matter_is_named(read, form, options, name, cells):
    graph = read(FORMS[form](TRIANGLE | {name: cells}), **options)
    assert graph.conductance.tolist() == [1, 1, 1]
    assert [f"Not used: {name!r}" in note for note in graph.notes] == [True]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("options", [{}, {"weight_column": "resistance"}])
def test_a_clean_input_gives_no_note(read, form, options):
    others = {
        "name": ["1", "0", "1"],
        "owner": ["Ann", "Bob", "Ann"],
        "line_id": [7, 8, 9],
        "year": [1990, 2005, 2020],
        "built": [1990, 2005, 2020],
        "in_service": [True] * 3,
    }
    assert read(FORMS[form](TRIANGLE | others), **options).notes == ()


def test_row_numbers_and_gephis_blank_columns_give_none(read):
    assert read("0,a,b,2\n1,b,c,3\n", source_column="2", target_column="3", weight_column="4").notes == ()
    assert read("5 2 3 1999\n2 3 4 2001\n").notes == ()
    rows = "".join(f"{v},{v + 1},Undirected,{v},,,3\n" for v in range(200))
    assert read(f"Source,Target,Type,Id,Label,timeset,Weight\n{rows}").notes == ()


def test_without_weights_only_what_selects_rows_matters(read):
    graph = read(as_text(TRIANGLE | {"km": [1, 2, 3], "closed": [0, 0, 1]}), weights=Weights.NONE)
    assert graph.notes == ("Every edge has weight 1. Not used: 'closed'.",)


def test_a_column_that_begins_blank_may_be_filled_later(read):
    rows = "".join(f"{v},{v + 1},,\n" for v in range(600))
    assert "Not used: 'factor';" in read(f"from,to,factor,remarks\n{rows}0,9,2,new\n").notes[0]
    assert read("from,to,factor\n1,2,\n").notes == ()


def test_the_ends_in_a_saved_frames_unnamed_index(read):
    frame = pandas.DataFrame({"weight": [2, 4], "lanes": [1, 2], "year": [1990, 2005]}, [[1, 2], [2, 3]])
    for data in (frame.to_csv(), frame.to_parquet(), frame.reset_index().to_csv(index=False)):
        assert rows_of(read(data)) == [(1, 2, 2), (2, 3, 4)]


def test_headings_in_two_levels_in_a_saved_frame(read):
    edges = pandas.DataFrame({"source": [1, 1], "target": [2, 2], "weight": [2, 3]})
    frame = edges.groupby(["source", "target"]).agg({"weight": ["sum"]})
    assert rows_of(read(frame.to_parquet())) == rows_of(read(frame.reset_index().to_parquet())) == [(1, 2, 5)]


def test_attributes_of_nodes_in_a_file(read):
    renumbered = igraph.Graph.from_networkx(networkx.Graph([(1, 0), (0, 2)]))
    assert "--source-column _nx_name" in read(captured(renumbered.write_graphml)).notes[0]
    graph = networkx.path_graph("abc")
    networkx.set_node_attributes(graph, {"a": {"in_service": False, "height": 3}})
    networkx.write_graphml(graph, file := io.BytesIO())
    assert read(file.getvalue()).notes == ("Every node is in the graph. Not used: the nodes' 'in_service'.",)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[1, "#N/A", 1], ["#N/A", 3, 1]], "cell A4 holds the error #N/A"),
        ([["=A2+1", "=B2+1", "=C2"], [2, 3, 1]], "the formula in cell A3 has no saved value"),
        ([[2, 3, "#REF!"]], "cell C3 holds the error #REF!"),
    ],
)
def test_a_faulty_cell_of_a_workbook_is_refused_by_its_name(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(workbook(lines=[["from", "to", "weight"], [1, 2, 1], *rows]))
    with pytest.raises(InputError, match=r"cell [ABC]\d"):
        read(workbook(lines=[*rows, [1, 2, 1]]))


def test_a_faulty_cell_that_is_not_read_does_no_harm(read):
    rows = [["from", "to", "weight", "owner"], [1, 2, 1, "#N/A"], [2, 3, 2, "=D2"], [None, None, "=SUM(C2:C3)"]]
    graph = read(workbook(lines=rows))
    assert (rows_of(graph), graph.notes) == ([(1, 2, 1), (2, 3, 2)], ())


def test_a_spreadsheets_error_in_text_is_noted(read):
    assert '"#N/A" is a spreadsheet\'s error' in read("from,to\na,#N/A\nb,#N/A\n").notes[0]


@pytest.mark.parametrize(
    ("reader", "text", "noted"),
    [
        (node_files.read_values, "node,value,in_service\n1,5,False\n", "in_service"),
        (node_files.read_values, "node,value,scaling\n1,5,0.5\n", "scaling"),
        (node_files.read_values, "node,value,name,year,x,y\n1,5,mill,1990,3,4\n", None),
        (node_files.read_pairs, "source,target,include\n1,2,0\n", "include"),
        (node_files.read_pairs, "source,target,current\n1,2,7\n", "current"),
        (node_files.read_focal, "node,area\n1,30\n", None),
        (node_files.read_limits, "from,to,limit,parallel\n1,2,5,2\n", "parallel"),
        (node_files.read_limits, "from,to,resistance,limit\n1,2,3,5\n", None),
        (node_files.read_groups, "node,group,closed\n1,a,True\n2,a,False\n", "closed"),
    ],
)
def test_files_that_name_nodes_follow_the_rule(read, reader, text, noted):
    source = Source("beside.csv", ReadOptions(), data=text.encode())
    reader(source, read("1 2\n").ids, None)
    assert [note.partition("Not used: ")[2] for note in source.notes] == ([f"{noted!r}."] if noted else [])
