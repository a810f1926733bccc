"""Edits, what-ifs and edge ids on the command line."""

import json

import networkx
import pandas
import pytest

from minsum import Client
from tests.client.editing import listening
from tests.support import fresh_name

LINES = "line,from,to,ohms\nL1,a,b,2\nL2,b,c,4\nL3,a,c,6\nL4,a,c,6\n"
IDS = "--edge-id-column line"


@pytest.fixture(scope="module")
def address():
    with listening() as address:
        yield address


@pytest.fixture
def stored(run, address, monkeypatch):
    monkeypatch.setenv("MINSUM_SERVER", address)
    name = fresh_name()
    assert run(f"graph load {name} lines.csv {IDS}", lines=LINES).status == 0
    return name


def resistance(run, graph, *more, **files):
    done = run(f"resistance {graph} --pair a c", *more, **files)
    assert done.status == 0, done.err
    return float(done.last[0])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--remove a c", 6),
        ("--remove L3", 3),
        ("--remove c a L4", 3),
        ("--remove L3 --remove b a", 6),
        ("--reweight a c 12", 3),
        ("--reweight L1 8 --reweight L1 8", 2.4),
        ("--add a x 1 --add x c 1", 1),
        ("--add a c 0 bar", 0),
        ("--add a c -4 --allow-negative", 4),
    ],
)
def test_an_option_means_the_same_in_a_what_if_and_in_an_edit(run, stored, options, expected):
    assert resistance(run, f"lines.csv {IDS} {options}") == pytest.approx(expected)
    assert resistance(run, f"{stored} {options}") == pytest.approx(expected)
    assert run(f"graph edit {stored} {options} --name {stored}-2").status == 0
    assert [resistance(run, f"{stored}-2"), resistance(run, stored)] == pytest.approx([expected, 2])
    assert run(f"graph edit {stored} {options}").status == 0
    assert resistance(run, stored) == pytest.approx(expected)


def test_a_generator_takes_a_what_if_whose_new_node_other_options_may_name(run):
    done = run("voltage cycle:4 --remove 0 1 --add 1 7 2 --injections in.csv --ground 0", **{"in": "7,1\n"})
    assert [float(value) for value in done.last] == pytest.approx([0, 3, 2, 1, 3.5])
    assert "with the changes: 5 nodes, 4 edges" in done.err
    assert done.err.count("1 new node: 7") == 1


def test_an_edit_prints_the_new_graph_and_its_notes(run, stored):
    facts = json.loads(run(f"graph edit {stored} --json --changes c.csv", c="change,from,to,ohms\nadd,c,d,1\n").out)
    assert (facts["edge_count"], facts["edge_id_column"]) == (5, "line")
    assert facts["notes"] == ['The added edges bring 1 new node: "d".']
    assert list(facts) == list(json.loads(run(f"graph show {stored} --json").out))


CHANGES = [
    "change,source,target,weight,edge\nremove,,,,L3\nreweight,a,b,8,\nadd,a,c,4,L5\n",
    "line;ohms;to;from;Action\nL3;;;;Remove\n;8,0;b;a;reweight\nL5;4;c;a;ADD\n",
    "\ufeff# planned\r\nchange\tedge\tsource\ttarget\tresistance\r\nremove\tL3\ta\tc\t\r\n"
    "reweight\tL1\t\t\t8\r\nadd\tL5\ta\tc\t4\r\n",
]


@pytest.mark.parametrize("text", CHANGES)
def test_a_table_of_changes_is_read_as_other_tables_are(run, stored, text):
    assert resistance(run, f"{stored} --changes changes.csv", changes=text) == pytest.approx(2)
    assert run(f"flow {stored} --changes changes.csv --source a --sink c --edge-ids").last == ["L1", "L2", "L4", "L5"]


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_a_data_frame_of_changes_has_gaps_that_make_its_ids_floats(run, tmp_path, suffix):
    rows = [{"change": "remove", "edge": 1}, {"change": "reweight", "source": 1, "target": 2, "weight": 0.5}]
    getattr(pandas.DataFrame(rows), f"to_{suffix}")(tmp_path / f"c.{suffix}")
    assert float(run(f"resistance cycle:4 --pair 0 1 --changes c.{suffix}").last[0]) == pytest.approx(4)


def test_a_table_may_name_edges_by_id_alone_and_says_what_it_does_not_use(run, stored):
    done = run(f"resistance {stored} --pair a c --changes c.csv", c="change,edge,why\nremove,L3,old\n")
    assert float(done.last[0]) == pytest.approx(3)
    assert "Not used in c.csv: 'why'" in done.err


HEAD = "change,source,target,weight,edge\nremove,a,b,,\n"


@pytest.mark.parametrize(
    ("options", "text", "message"),
    [
        ("", "source,target\na,b\n", "needs a header with the column 'change'"),
        ("", "change,source,target,conductance\nadd,a,b,1\n", "this graph's weights are resistances"),
        ("", HEAD + "drop,a,c,,\n", "c.csv, line 3: the change is 'drop'"),
        ("", HEAD + "remove,a,,,\n", "c.csv, line 3: give a source and a target"),
        ("", HEAD + "add,a,c,,\n", "c.csv, line 3: the weight is missing"),
        ("", HEAD + "add,a,c,much,\n", "c.csv, line 3: the weight"),
        ("--add a c 1", HEAD + "add,a,c,-1,\n", "c.csv, line 3: the resistance"),
        ("--remove L2", HEAD + "\nremove,,,,L9\n", 'c.csv, line 4: no edge has the id "L9"'),
        ("", HEAD + "reweight,,,3,L1\n", 'c.csv, line 3: the edge between "a" and "b" is also to be removed'),
        ("--reweight L3 1", HEAD + "reweight,a,c,3,\n", "gets another weight in --reweight L3 1."),
        ("--reweight L3 1 --reweight L3 2", HEAD, "--reweight L3 2: that edge gets another weight"),
        ("--add a c 1 X", HEAD + "add,b,c,1,X\n", 'c.csv, line 3: --add a c 1 X has the id "X" too'),
        ("--remove a z", HEAD, '--remove a z: node "z" is not in the graph'),
        ("--add a b", HEAD, "--add a b: give A B W"),
        ("--reweight a b", HEAD, "the weight 'b' is not a number"),
    ],
)
def test_a_bad_change_names_its_place_and_changes_nothing(run, stored, options, text, message):
    for command in (f"graph edit {stored}", f"flow {stored} --source a --sink c"):
        done = run(f"{command} {options} --changes c.csv", c=text)
        assert (done.status, done.out) == (2, "")
        assert message in done.err
    assert resistance(run, stored) == pytest.approx(2)


@pytest.mark.parametrize(
    "question",
    [
        "flow {} --source a --sink c",
        "resistance {} --edges",
        "centrality {} --measure edge-betweenness",
        "currents {} --pair a c --edges",
        "outages {} --source a --sink c",
    ],
)
def test_edge_ids_follow_the_usual_columns_and_only_on_request(run, stored, question):
    plain, with_ids = (run(question.format(stored), *more).rows for more in ((), ["--edge-ids"]))
    width = len(plain[0])
    assert [row[:width] for row in with_ids] == plain
    assert [row[width] for row in with_ids] == ["edge", "L1", "L2", "L3", "L4"]


def test_edge_ids_are_ranked_with_their_rows_and_refused_where_rows_are_not_edges(run, stored):
    assert run(
        f"centrality {stored} --remove a c --add c d 1 X --measure edge-betweenness --top 1 --edge-ids"
    ).last == ["L2"]
    for question in ("voltage {} --source a --sink c", "resistance {} --pair a c", "walk-tv {} --steps 2"):
        assert "--edge-ids goes with" in run(question.format(stored), "--edge-ids").err


def test_tuples_are_written_as_they_are_printed(run, stored, address):
    with Client(address) as client:
        client.upload(stored, networkx.grid_2d_graph(2, 2))
        assert run(f"graph edit {stored} --remove (0,0) (0,1) --add (1,1) (2,2) 1 --add (2,2) x 1").status == 0
        graph = client.graph(stored)
        assert graph.resistance([((0, 0), "x")]).resistances == pytest.approx([4])
