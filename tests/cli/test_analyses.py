import json

import pytest

SPUR = "from,to,conductance,rating\na,b,1,0.5\nb,c,1,2\na,c,1,2\nc,d,2,2\n"
READ = "g.csv --weight-column conductance"


def table(result):
    assert result.status == 0, result.err
    return [dict(zip(result.rows[0], row, strict=True)) for row in result.rows[1:]]


def test_edge_resistances_with_the_kirchhoff_index(run):
    result = run(f"resistance {READ} --edges", g=SPUR)
    assert result.rows[0] == ["source", "target", "resistance"]
    assert list(map(float, result.last)) == pytest.approx([2 / 3, 2 / 3, 2 / 3, 0.5])
    assert "exact, not estimated; Kirchhoff index 4.8333" in result.err


@pytest.mark.parametrize(
    ("measure", "first", "score"),
    [("closeness", "c", 6 / 11), ("betweenness", "c", 7 / 9), ("edge-betweenness", "c", 0.5)],
)
def test_top_lists_the_highest_first(run, measure, first, score):
    result = run(f"centrality {READ} --measure {measure} --top 2", g=SPUR)
    assert (len(table(result)), result.rows[1][0], float(result.last[0])) == (2, first, pytest.approx(score))


def test_an_estimate_has_a_column_of_standard_errors(run):
    answer = json.loads(run("centrality grid:6x6 --measure closeness --samples 20 --seed 4 --json").out)
    assert list(answer["rows"][0]) == ["node", "score", "standard_error"]
    assert (answer["diagnostics"]["estimated"], answer["diagnostics"]["samples"]) == (True, 20)


def test_the_three_tables_of_a_current_map(run):
    nodes = run(f"currents {READ} --among f.csv", g=SPUR, f="a\nb\nd\n")
    assert nodes.rows[0] == ["node", "current", "peak"]
    assert [float(row["current"]) for row in table(nodes)] == pytest.approx([7 / 3, 7 / 3, 7 / 3, 2])
    (edge,) = table(run(f"currents {READ} --pair a d --edges --top 1"))
    assert (edge["target"], float(edge["current"])) == ("d", pytest.approx(1))
    assert float(run(f"currents {READ} --pair a d --resistances").last[0]) == pytest.approx(7 / 6)


def test_outages_take_their_limits_from_the_graph_s_own_file(run):
    result = run(f"outages {READ} --source a --sink d --limits g.csv --top 1", g=SPUR)
    (row,) = table(result)
    assert [row[name] for name in ("source", "target", "worst_source", "worst_target")] == ["a", "c", "a", "b"]
    assert float(row["loading"]) == pytest.approx(2)
    assert "outages: 4; that disconnect: 1; that cut off a current: 1; that overload an edge: 1" in result.err
    (row,) = table(run(f"outages {READ} --source a --sink d --edge d c"))
    assert (row["disconnects"], row["worst_source"], row["worst_flow"]) == ("True", "c", "nan")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("outages g.csv --source a --sink b --limits zero.csv", "zero.csv, line 2: the limit is 0"),
        ("outages g.csv --source a --sink b --limits g.csv", "Head the last 'limit'"),
        ("outages g.csv", "Nothing drives"),
        ("resistance g.csv --pair a b --samples 20", "goes with --edges"),
        ("centrality g.csv --measure closeness --top 0", "positive whole number"),
        ("centrality grid:150x150 --measure betweenness --method exact --work-limit 1", "Give samples"),
    ],
)
def test_bad_input(run, line, cause):
    result = run(line, g="from,to,resistance\na,b,2\n", zero="from,to,limit\na,b,0\n")
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


def test_the_power_grid_s_most_critical_line(run, public_data):
    rows = table(run("centrality --measure edge-betweenness --top 10", public_data / "graphs/power.graph"))
    scores = [float(row["score"]) for row in rows]
    assert scores == sorted(scores, reverse=True)
    assert len(scores) == 10


@pytest.mark.parametrize(("limit", "is_noted"), [(0.5, True), (0.8, False)])
def test_an_overload_before_any_loss_is_told_apart(run, limit, is_noted):
    triangle = f"source,target,limit\na,b,9\nc,a,{limit}\nb,c,9\n"  # c–a carries 2/3, and 1 after a loss
    result = run("outages g.csv --source a --sink c --limits g.csv", g=triangle)
    assert "that overload an edge: 2" in result.err
    assert ('between "c" and "a" is overloaded before any loss, with a loading of 1.333.' in result.err) == is_noted
    assert ("before any loss" in result.err) == is_noted
