"""The whole-graph answers, as write-back on both databases and as functions in Ladybug."""

import pytest

from minsum import InvalidInputError
from minsum_server.cli import main

MATCH = "MATCH (a:Town)-[r:Road]->(b:Town) "
EVERY_TOWN = "MATCH (a:Town) OPTIONAL MATCH (a)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes"
TOWNS = {"label": "Town", "key": "name"}
ROADS = TOWNS | {"relationship": "Road"}
LAST = "O'Neil `x`"


@pytest.fixture
def projected(database):
    """A path a – b – c – LAST of 1/4, 1/4 and 1 Ω, and a town with no road."""
    database.run("CREATE (:Town {name: 'lone', number: 0})")
    assert database.plugin.project("roads", EVERY_TOWN).node_count == 5
    return database


def on_towns(database, property):
    return dict(database.run(f"MATCH (n:Town) RETURN n.name, n.{property}"))


def on_roads(database, property):
    """In the order a → b, b → a, twice b → c, c → LAST, and the loop."""
    rows = database.run(f"{MATCH} RETURN a.name, b.name, r.{property}")
    return [value for *_, value in sorted(rows, key=lambda row: row[:2])]


def test_node_scores_reach_every_town(projected):
    projected.plugin.write_closeness("roads", **TOWNS)
    projected.plugin.write_betweenness("roads", **TOWNS)
    projected.plugin.write_current_map("roads", among=["a", "c", "lone"], **TOWNS)
    closeness = {"a": 1 / 2.25, "b": 1 / 1.75, "c": 1 / 1.75, LAST: 1 / 3.75, "lone": 0}
    assert on_towns(projected, "closeness") == pytest.approx(closeness)
    assert on_towns(projected, "betweenness") == pytest.approx({"a": 0, "b": 2 / 3, "c": 2 / 3, LAST: 0, "lone": 0})
    assert on_towns(projected, "current") == pytest.approx({"a": 1, "b": 1, "c": 1, LAST: 0, "lone": 0})


def test_each_relationship_gets_its_own_unsigned_value(projected):
    projected.plugin.write_edge_resistance("roads", **ROADS)
    projected.plugin.write_edge_betweenness("roads", **ROADS)
    projected.plugin.write_outages("roads", {"a": 2, LAST: -2}, limits=4, **ROADS)
    assert on_roads(projected, "effective_resistance") == pytest.approx([0.25, 0.25, 0.25, 0.25, 1, 0])
    assert on_roads(projected, "betweenness") == pytest.approx([1 / 8, 3 / 8, 1 / 3, 1 / 3, 1 / 2, 0])
    assert on_roads(projected, "outage_loading") == pytest.approx([0.5, 0.5, 0.5, 0.5, None, 0.5])


def test_twins_with_different_loadings_are_not_written(on_ladybug):
    edges = on_ladybug.plugin.project("roads", EVERY_TOWN).edges()
    limits = [0.1 * (row + 1) if weight == 2 else 9 for row, weight in enumerate(edges.conductances)]
    with pytest.raises(InvalidInputError, match="cannot be told apart"):
        on_ladybug.plugin.write_outages("roads", {"a": 1, "c": -1}, limits=limits, **ROADS)


def test_a_bad_row_keeps_its_number_among_lone_nodes(on_ladybug):
    query = "MATCH (a:Town) OPTIONAL MATCH (a)-[r:Road]->(b:Town) RETURN a.name AS s, b.name, b.name AS w ORDER BY s"
    with pytest.raises(InvalidInputError, match=r"Row 2 of the query \('a' to 'b'\): the weight"):
        on_ladybug.plugin.project("roads", query)


def test_the_functions(on_ladybug):
    on_ladybug.plugin.project("roads", EVERY_TOWN)

    def highest(call, value, *keys):
        listed = ", ".join(f"r.{name}" for name in (value, *keys))
        return on_ladybug.run(f"UNWIND minsum_{call} AS r RETURN {listed} ORDER BY {listed.replace(',', ' DESC,')}")[0]

    assert highest("closeness('roads')", "score", "standard_error") == pytest.approx([1 / 1.75, 0])
    assert highest("betweenness('roads')", "score", "standard_error") == pytest.approx([2 / 3, 0])
    assert highest("edge_betweenness('roads')", "score", "source") == [0.5, "c"]
    assert highest("edge_resistance('roads')", "resistance", "target") == [pytest.approx(1), LAST]
    assert highest("current_map('roads', ['a', 'b', 'c'])", "current", "node") == [pytest.approx(3), "b"]
    assert highest("outages_from('roads', ['a', 'b'], [3.0, -3.0])", "flow", "worst_flow") == pytest.approx([0.75, -3])
    cut = "UNWIND minsum_outages('roads', 'a', $last) AS r WITH r WHERE r.disconnects = true RETURN r.worst_flow"
    assert on_ladybug.run(cut, last=LAST) == [[None]]
    assert on_ladybug.run("RETURN minsum_kirchhoff_index('roads')") == [[pytest.approx(4.75)]]


def test_the_commands(on_ladybug, capsys):
    on_ladybug.close()
    shared = [*on_ladybug.arguments, "--query", EVERY_TOWN, "--label", "Town", "--key", "name"]
    for line in (
        "centrality --measure closeness",
        "centrality --measure edge-betweenness --relationship Road --property load",
        "resistance --relationship Road",
        "currents --pair a c",
        "outages --source a --sink b --relationship Road",
    ):
        assert main(["db", *line.split(), *shared]) == 0
    assert main(["db", "centrality", "--measure", "edge-betweenness", *shared]) == 2
    assert "Wrote load to 6 relationships" in capsys.readouterr().err
    on_ladybug.reopen()
    assert (on_towns(on_ladybug, "closeness")["a"], on_towns(on_ladybug, "current")["b"]) == pytest.approx(
        (1 / 2.25, 1)
    )
    last = [on_roads(on_ladybug, property)[4] for property in ("load", "effective_resistance", "outage_loading")]
    assert last == pytest.approx([0.5, 1, 0.75])
