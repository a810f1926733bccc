"""--plot and --coordinates."""

from pathlib import Path

import pytest

GRAPH = "from,to\na,b\nb,c\na,c\n"


@pytest.mark.parametrize(
    ("command", "title"),
    [
        ("voltage g.csv --source a --ground c", "Voltages"),
        ("flow g.csv --source a --sink c", "Flows"),
        ("resistance g.csv --pair a c", "Effective resistances"),
        ("resistance g.csv --edges", "across each edge"),
        ("centrality g.csv --measure closeness --top 1", "Current-flow closeness"),
        ("currents g.csv --pair a c --peak", "Peak current"),
        ("currents g.csv --pair a c --resistances", "Effective resistances"),
        ("outages g.csv --source a --sink c", "3 outages"),
    ],
)
def test_each_command_draws_its_answer(run, command, title):
    assert run(command, "--plot", "out.svg", g=GRAPH).status == 0
    assert title in Path("out.svg").read_text()


def test_coordinates_are_read_from_any_table_of_nodes(run):
    tables = [
        "node,x,y\na,0,0\nb,1,2\nc,2,0\n",
        "a 0 0\nb 1 2\nc 2 0\n",
        "y,name,x,people\n0,c,2,7\n9,elsewhere,9,7\n0,a,0,7\n2,b,1,7\n",
        "node,x,y\na,0,0\nb,2,1\nc,2,0\n",
    ]
    pictures = []
    for table in tables:
        assert run("flow g.csv --source a --sink c --plot out.svg --coordinates at.csv", g=GRAPH, at=table).status == 0
        pictures.append(Path("out.svg").read_text())
    assert [picture == pictures[0] for picture in pictures] == [True, True, True, False]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("node,x,y\na,0,0\nb,1,2\n", '3 nodes, such as "c"'),
        ("node,x\na,0\nb,1\nc,2\n", "'node', 'x' and 'y'"),
        ("node,x,y\na,0,0\nb,1,inf\nc,2,0\n", "line 3"),
        ("node,x,y\na,0,0\nb,1,2\nc,2,0\na,5,5\n", "listed again"),
    ],
)
def test_bad_coordinates_are_refused_before_the_work(run, table, message):
    done = run("flow g.csv --source a --sink c --plot out.png --coordinates at.csv", g=GRAPH, at=table)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
