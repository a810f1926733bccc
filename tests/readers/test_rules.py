"""How ends, weights and matrices are told, on inputs that release 1.0.0 misread."""

import re

import igraph
import networkx
import numpy as np
import pytest
from scipy import sparse

from minsum_server.errors import InputError
from minsum_server.graph import Duplicates, Weights
from tests.readers.writers import captured, ids_of, matrix_market, rows_of

OHMS = {"weights": Weights.RESISTANCE}


@pytest.mark.parametrize(
    "ends",
    [
        "bus0,bus1",
        "node1,node2",
        "node2,node1",
        "v_id_1,v_id_2",
        "NodeA,NodeB",
        "hv_bus,lv_bus",
        "u,v",
        "town 1,town 2",
        "from_station,to_station",
    ],
)
def test_a_pair_of_headings_are_the_ends_in_the_order_written(read, ends):
    assert rows_of(read(f"{ends},weight\n1,2,1\n")) == [(1, 2, 1)]
    for label in ("name", "l_id"):
        graph = read(f"{label},{ends},x\n1,1,2,2\n2,3,1,12\n3,3,4,1\n4,2,3,4\n", **OHMS)
        assert rows_of(graph) == [(1, 2, 1 / 2), (3, 1, 1 / 12), (3, 4, 1), (2, 3, 1 / 4)]
        assert (graph.columns, graph.notes) == ((*ends.split(","), "x", ""), ())


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("to_town,from_town\n1,2\n", ("from_town", "to_town")),
        ("name,bus0,bus1,bus2\nL,a,b,\n", ("bus0", "bus1")),
        ("node1_name,node2_name,node1_id,node2_id\na,b,1,2\n", ("node1_id", "node2_id")),
        ("bus0,bus1,origin,weight\n1,2,survey,1\n", ("bus0", "bus1")),
        ("person,friend,start_year,end_year\nann,bob,1990,1999\n", ("person", "friend")),
        ("source,neighbour,km\na,b,3\n", ("source", "neighbour")),
        ("user_id,item_id,rating\n1,10,5\n2,11,3\n", ("user_id", "item_id")),
        ("start,stop,length\n1,2,3\n", ("start", "stop")),
        ("name,friend,years\n1,2,4\n2,3,2\n", ("name", "friend")),
        ("V1,V2,V3\n1,2,3\n", ("V1", "V2")),
    ],
)
def test_other_columns_do_not_mislead(read, text, ends):
    assert read(text).columns[:2] == ends


@pytest.mark.parametrize(
    "text",
    [
        "line,to,frm\n1,2,3\n",
        "name,from,partner,year\n1,2,3,1999\n",
        "name,bus0,other\n7,1,2\n",
        "bus0,bus1,bus2\n1,2,3\n",
        "bus0,bus1,node1,node2\n1,2,3,4\n",
        "bus0,bus1,start,end\n1,2,1990,1999\n",
        "person,friend,age1,age2\nann,bob,30,31\n",
        "name,von,nach\n1,1,2\n2,3,1\n3,3,4\n",
        "L1,a,b,2\nL2,b,c,4\n",
    ],
)
def test_ends_in_doubt_are_refused_and_the_options_settle_them(read, text):
    with pytest.raises(InputError, match="--source-column and --target-column"):
        read(text)
    last = text.splitlines()[-1].split(",")
    assert tuple(map(str, rows_of(read(text, source_column="2", target_column="3"))[-1][:2])) == (last[1], last[2])


@pytest.mark.parametrize("end", ["from", "bus0"])
def test_a_name_is_not_taken_for_a_missing_end(read, end):
    with pytest.raises(InputError, match="in doubt"):
        read(f"name,{end},weight\nL1,a,2\n")


def test_ids_that_look_like_headings_stay_rows(read):
    assert len(rows_of(read("node5,node6\nnode0,node1\nnode1,node2\n"))) == 3
    assert len(rows_of(read("bus7,bus12,cable\nbus3,bus4,line\n"))) == 2


@pytest.mark.parametrize(
    ("heading", "weights", "noted"),
    [
        ("reactance", "resistance", False),
        ("x_pu", "resistance", False),
        ("R/Ω", "resistance", False),
        ("susceptance", "conductance", False),
        ("conductance (1/ohm)", "conductance", False),
        ("lanes", "conductance", False),
        ("length_km", "conductance", True),
        ("travel_time", "conductance", True),
        ("x", "conductance", True),
        ("1/resistance", "conductance", True),
        ("log(r.resistance)", "conductance", True),
    ],
)
def test_what_a_named_column_means(read, heading, weights, noted):
    graph = read(f"from,to,{heading},year\n1,2,4,1999\n", weight_column=heading)
    assert (graph.weights, graph.conductance.tolist()) == (weights, [4 if weights == "conductance" else 0.25])
    assert ["--weights resistance" in note for note in graph.notes] == [True] * noted


def test_an_implied_meaning_can_be_overruled(read):
    graph = read("from,to,reactance\n1,2,4\n", weight_column="reactance", weights=Weights.CONDUCTANCE)
    assert rows_of(graph) == [(1, 2, 4)]


@pytest.mark.parametrize("others", ["length_km", "x_ohm_per_km,length_km"])
def test_a_value_per_unit_length_is_not_taken_for_the_total(read, others):
    text = f"from,to,r_ohm_per_km,{others}\n1,2,4{',3' * len(others.split(','))}\n"
    with pytest.raises(InputError, match=r"'r_ohm_per_km'.*'length_km'"):
        read(text)
    named = read(text, weight_column="r_ohm_per_km")
    assert (rows_of(named), "per unit of length" in named.notes[0]) == ([(1, 2, 0.25)], True)


def test_a_negative_reactance_gets_no_advice_to_ignore_the_weights(read):
    with pytest.raises(
        InputError,
        match=r"line 2: .* between 1 and 2 is -0.1. Weights cannot be negative unless that is meant[^.]*\.$",
    ):
        read("from,to,reactance\n1,2,-0.1\n", weight_column="reactance")


def test_an_error_brings_the_guesses_before_it(read):
    with pytest.raises(InputError, match=r"line 3: .* is -4.*\nnote: Skipped the title 'Lines'"):
        read("Lines\n1,2,3\n2,3,-4\n")


def test_the_default_header_of_pandas(read):
    graph = read("0,1,2\n1,2,1.0\n2,3,1.0\n3,4,1.0\n4,0,2.0\n")
    assert (rows_of(graph), "pandas" in graph.notes[0]) == ([(1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 0, 2)], True)
    assert rows_of(read("0,1\na,b\n")) == [("a", "b", 1)]
    doubtful = read("0,1,2\n1,2,5\n")
    assert (rows_of(doubtful), "--header" in doubtful.notes[0]) == ([(0, 1, 2), (1, 2, 5)], True)
    assert rows_of(read("0,1,2\n1,2,5\n", header=True)) == [(1, 2, 5)]
    assert read("0,1\n1,2\n").notes == read("0 1 2\n1 2 1.0\n").notes == ()


@pytest.mark.parametrize(
    "title",
    ["My network", "My small network", "Road network 2020", "Power Grid Data", "Lines by voltage:", "edge list"],
)
def test_a_title_above_a_table_with_no_header(read, title):
    graph = read(f"{title}\n1 2 0.5\n2 3 2\n")
    assert (rows_of(graph), title in graph.notes[0]) == ([(1, 2, 0.5), (2, 3, 2)], True)


def test_a_dimacs_comment_needs_no_space(read):
    assert rows_of(read("c-----\ncreated today\np sp 2 1\nc=====\na 1 2 4\n")) == [(1, 2, 4)]


@pytest.mark.parametrize("bare", [1, 2, 600])
def test_konect_rows_with_and_without_a_weight(read, bare):
    text = "% sym positive\n" + "".join(f"1 {v + 2}\n" for v in range(bare)) + "900 901 5\n901 902 7 1600000000\n"
    graph = read(text)
    assert graph.conductance.tolist() == [1] * bare + [5, 7]
    assert f"{bare} of the edges have no 'weight', and got 1." in graph.notes


@pytest.mark.parametrize("format_", ["gml", "graphml", "gexf"])
def test_any_attribute_of_nodes_can_hold_their_ids(read, format_):
    graph = igraph.Graph([(1, 0)], vertex_attrs={"name": ["x", "y"], "code": ["7", "9"], "kind": ["a", "a"]})
    if format_ == "gexf":
        data = captured(lambda path: networkx.write_gexf(graph.to_networkx(vertex_attr_hashable=None), path))
    else:
        data = captured(lambda path: graph.write(path, format_))
    assert (ids_of(read(data, source_column="name")), ids_of(read(data, source_column="code"))) == (["x", "y"], [7, 9])
    assert "--source-column name" in read(data).notes[0]
    with pytest.raises(InputError, match="distinct"):
        read(data, source_column="kind")


def npz(matrix):
    return captured(lambda path: sparse.save_npz(path, matrix))


def coo(*entries):
    rows, columns, values = zip(*entries, strict=True)
    return sparse.coo_array((values, (rows, columns)), (3, 3))


@pytest.mark.parametrize("weights", [None, Weights.RESISTANCE, Weights.NONE])
@pytest.mark.parametrize(
    "matrix",
    [
        coo((0, 1, 1), (0, 1, 3), (1, 0, 4), (1, 2, 2), (2, 1, 2)),
        coo((0, 1, 4), (0, 2, 0), (1, 0, 4), (1, 2, 2), (2, 1, 2)),
        coo((0, 1, 5), (1, 0, 4), (1, 2, 2), (2, 1, 2), (0, 1, -1)),
    ],
)
def test_a_matrix_means_what_its_canonical_form_means(read, matrix, weights):
    expected = {None: [4, 2], Weights.RESISTANCE: [0.25, 0.5], Weights.NONE: [1, 1]}[weights]
    for data in (npz(matrix), matrix_market(matrix, symmetry="general")):
        graph = read(data, weights=weights)
        assert (graph.conductance.tolist(), graph.notes) == (expected, ())


@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize("laplacian", [False, True])
def test_a_matrix_that_is_symmetric_but_for_rounding(read, precision, laplacian):
    random = np.random.default_rng(0)
    half, scale = np.triu(random.random((30, 30)), 1).astype(precision), np.diag(random.random(30)).astype(precision)
    scaled = scale @ (half + half.T) @ scale
    assert (scaled != scaled.T).any()
    graph = read(npz(sparse.csr_array(np.diag(scaled.sum(axis=1)) - scaled if laplacian else scaled)))
    assert (graph.conductance.tolist(), graph.notes) == (scaled[np.triu_indices(30, 1)].tolist(), ())


def test_a_matrix_that_is_less_symmetric_is_noted(read):
    nearly, not_at_all = (read(npz(coo((0, 1, 1), (1, 0, other)))) for other in (1.000001, 1.5))
    assert (nearly.conductance.tolist(), "symmetric only within 1e-06" in nearly.notes[0]) == ([1], True)
    assert (not_at_all.conductance.tolist(), "parallel edges" in not_at_all.notes[0]) == ([1, 1.5], True)
    assert read(npz(coo((0, 1, 1), (1, 0, 1))), duplicates=Duplicates.SUM).edge_count == 2


def test_the_two_directions_of_an_edge_may_differ_by_rounding(read):
    text = f"0 1 0.3\n1 0 {0.1 + 0.2}\n"
    assert read(text).edge_count == read(text + "1 2 1\n", duplicates=Duplicates.TWO_WAY).edge_count - 1 == 1


OTHER_KINDS = [
    ("LGL", "# a\nb 2\nc 3\n# b\nc 4\n"),
    ("LGL", "# 1\n2 0.5\n3 1.5\n"),
    ("LGL", "# 1\n2\n3\n# 2\n3\n"),
    ("Pajek", "/* made by hand */\n*Vertices 2\n*Edges\n1 2 1\n"),
    ("Pajek", "*Arcs\n1 2 1\n"),
    ("UCINET", "DL n=3\nformat = edgelist1\ndata:\n1 2\n"),
    ("Graphviz", "// roads\ngraph g {\na -- b\n}\n"),
    ("GDF", "nodedef>name VARCHAR\na\nedgedef>node1 VARCHAR,node2 VARCHAR\na,a\n"),
    (".xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0"),
]


@pytest.mark.parametrize(("kind", "content"), OTHER_KINDS, ids=[kind for kind, _ in OTHER_KINDS])
def test_a_file_of_another_kind_is_refused_by_name(read, kind, content):
    with pytest.raises(InputError, match=f"it is [^.]*{re.escape(kind)}.*cannot be read"):
        read(content)


@pytest.mark.parametrize(
    ("section", "content"),
    [
        ("circuit", "divider\nV1 in 0 DC 5\nR1 in out 1k\nR2 out 0 2k\n.op\n.end\n"),
        ("circuit", "* layer 1\nrr1 n1_0_0 n1_0_1 0.25\nv1 n1_0_0 0 1.8\n"),
        ("circuit", "R1 1 2 10\nR2 2 0 20\n"),
        ("circuit", "grid\n" + "".join(f"Rw{k} {k} {k + 1} 2\n" for k in range(20_000)) + ".end\n"),
        ("circuit", "mpc.baseMVA = 100;\nmpc.bus = [1 3 0 0 0 0 1 1 0];\nmpc.gen = [];\nmpc.branch = [];\n"),
        ("raster", "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n3 4\n"),
    ],
    ids=range(6),
)
def test_netlists_cases_and_rasters_are_told_from_tables_by_their_content(read, section, content):
    assert [name for name in read(content).sections if name != "edge_ids"] == [section]


def test_a_name_counts_where_the_content_is_unclear(read):
    with pytest.raises(InputError, match="LGL"):
        read("# 1\n2 5\n", "star.lgl")
    assert rows_of(read("# 1\n2 5\n", "star.lgl", format="edgelist")) == [(2, 5, 1)]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("# 2019\n1 2\n# 2020\n2 3\n", "years.txt"),
        ("# roads\n1 2\n2 3\n", "edges.asc"),
        ("r1 r2 5 1999\nr2 r3 4 2000\n", "routers.txt"),
        ("Rome Milan 5 3\nRimini Lecce 2 1\n", "towns.txt"),
    ],
)
def test_a_table_that_resembles_another_kind_is_read(read, text, name):
    assert read(text, name).edge_count == 2
