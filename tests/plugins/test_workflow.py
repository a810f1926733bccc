"""Project, solve and write back, alike on both databases."""

import pytest

from benchmarks.processes import serving
from minsum import InvalidInputError, NotConvergedError
from minsum.plugins import bolt
from minsum_server.cli import main

MATCH = "MATCH (a:Town)-[r:Road]->(b:Town) "
QUERY = MATCH + "RETURN a.name, b.name, r.lanes"
DRIVE = {"a": 1, "c": -1}
TOWNS = {"label": "Town", "key": "name"}
FLOWS = [-0.75, 0, 0, 0.25, 0.5, 0.5]


def values(database, query):
    """The sorted values that are not null; none if the property has never existed."""
    try:
        return sorted(value for (value,) in database.run(query) if value is not None)
    except RuntimeError as error:
        if "Cannot find property" not in str(error):
            raise
        return []


def test_voltages_reach_the_nodes_under_text_or_integer_keys(database):
    database.plugin.project("roads", QUERY)
    database.plugin.write_voltage("roads", {"a": 1}, fixed={"c": 0}, property="volts `v` $x", **TOWNS)
    assert dict(database.run("MATCH (n:Town) RETURN n.name, n.`volts ``v`` $x`")) == pytest.approx(
        {"a": 0.5, "b": 0.25, "c": 0, "O'Neil `x`": 0}
    )
    database.plugin.project("numbered", MATCH + "WHERE r.lanes < $most RETURN a.number, b.number", {"most": 3})
    database.plugin.write_voltage("numbered", {7: 1}, fixed={-1: 0}, label="Town", key="number")
    assert values(database, "MATCH (n:Town) RETURN n.voltage") == pytest.approx([0, 1, 1.5, 2.5])


def test_each_parallel_relationship_gets_its_own_signed_flow(database):
    database.plugin.project("roads", QUERY)
    database.plugin.write_flow("roads", DRIVE, relationship="Road", **TOWNS)
    assert values(database, MATCH + "RETURN r.flow") == pytest.approx(FLOWS)
    assert database.run(MATCH + "WHERE r.lanes = 3 RETURN r.flow") == [[pytest.approx(-0.75)]]


def test_a_computed_weight_must_be_named_to_tell_parallel_relationships_apart(database):
    database.plugin.project("roads", MATCH + "RETURN a.name, b.name, 1.0 / r.lanes AS resistance")
    with pytest.raises(InvalidInputError, match="differ in weight"):
        database.plugin.write_flow("roads", DRIVE, relationship="Road", **TOWNS)
    database.plugin.write_flow("roads", DRIVE, relationship="Road", weight="1.0 / r.lanes", **TOWNS)
    assert values(database, MATCH + "RETURN r.flow") == pytest.approx(FLOWS)


def test_a_failed_write_leaves_the_database_as_it_was(database, monkeypatch):
    monkeypatch.setattr(bolt, "_BATCH_ROWS", 2)
    database.plugin.project("roads", QUERY)
    database.run("MATCH (n:Town {number: -1}) DETACH DELETE n")
    with pytest.raises(InvalidInputError, match="4 Town nodes should match, but 3 did"):
        database.plugin.write_voltage("roads", DRIVE, **TOWNS)
    with pytest.raises(InvalidInputError, match="O'Neil"):
        database.plugin.write_flow("roads", DRIVE, relationship="Road", **TOWNS)
    assert values(database, "MATCH (n:Town) RETURN n.voltage") == values(database, MATCH + "RETURN r.flow") == []


def test_keys_weights_and_unconverged_answers_are_never_written(database):
    database.plugin.project("roads", QUERY)
    with pytest.raises(InvalidInputError, match="overwrite the keys"):
        database.plugin.write_voltage("roads", DRIVE, property="name", **TOWNS)
    with pytest.raises(InvalidInputError, match="overwrite the weights"):
        database.plugin.write_flow("roads", DRIVE, relationship="Road", property="lanes", **TOWNS)
    with pytest.raises(NotConvergedError):
        database.plugin.write_voltage("roads", {"a": 0.1, "b": 0.2, "c": -0.3}, tolerance=1e-30, **TOWNS)
    assert values(database, "MATCH (n:Town) RETURN n.voltage") == []


def test_a_label_is_only_ever_a_label(database):
    database.plugin.project("roads", QUERY)
    for label in ("Town`) DETACH DELETE n //", "Town\\u0060) DETACH DELETE n //"):
        with pytest.raises(InvalidInputError):
            database.plugin.write_voltage("roads", DRIVE, label=label, key="name")
    assert database.run("MATCH (n:Town) RETURN count(n)") == [[4]]


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        (
            "a.name, b.name, CASE WHEN r.lanes < 5 THEN r.lanes END ORDER BY r.lanes",
            r"Row 6 .*'c' to 'c'.* weight is null",
        ),
        ("a.name, b.name, 'wide'", r"Row 1 .* weight is 'wide'"),
        ("a.name, b.name, true", r"Row 1 .* weight is True"),
        ("a.name, b.name, 0 - r.lanes", "negative"),
        ("a.name, b.number", r"Row 1 .* target key"),
        ("a.name", "must return"),
        ("a.name, b.name LIMIT 0", "no rows"),
        ("a.name, b.name,", "database says"),
    ],
)
def test_a_bad_projection_names_its_row_and_keeps_the_earlier_graph(database, client, monkeypatch, returned, cause):
    monkeypatch.setattr(bolt, "_BATCH_ROWS", 2)
    version = database.plugin.project("roads", QUERY).version
    with pytest.raises(InvalidInputError, match=cause):
        database.plugin.project("roads", f"{MATCH} RETURN {returned}")
    assert client.graph("roads").version == version


def test_the_command_line_projects_and_writes_back(database):
    database.close()
    write = [*database.arguments, "--label", "Town", "--key", "name", "--source", "a"]
    assert main(["db", "flow", *write, "--sink", "c", "--query", QUERY, "--relationship", "Road"]) == 0
    with serving() as server:
        remote = ["--server", server.address]
        assert main(["db", "project", *database.arguments, "roads", "--query", QUERY, *remote]) == 0
        assert main(["db", "voltage", *write, "--ground", "c", "--graph", "roads", *remote]) == 0
    database.reopen()
    assert values(database, MATCH + "RETURN r.flow") == pytest.approx(FLOWS)
    assert values(database, "MATCH (n:Town) RETURN n.voltage") == pytest.approx([0, 0, 0.25, 0.5])


def test_a_wrong_password_is_a_failure_that_does_not_show_it(on_bolt, monkeypatch, capsys):
    monkeypatch.setenv("MINSUM_DB_PASSWORD", "not-the-password")
    flags = ["--query", QUERY, "--label", "Town", "--key", "name", "--source", "a", "--sink", "c"]
    assert main(["db", "voltage", *on_bolt.arguments, *flags]) == 1
    assert "not-the-password" not in capsys.readouterr().err


def test_a_third_column_that_holds_no_weights_counts_as_in_a_table(database):
    def project(third):
        return database.plugin.project("roads", f"{MATCH}RETURN a.name, b.name, {third}", weights="none")

    switched = project("r.lanes <> 3 AS in_service")
    assert sorted(switched.edges().conductances) == [0, 1, 1, 1, 1, 1]
    assert "'in_service' takes 1 edge out of service" in " ".join(switched.notes)
    assert "Not used: 'closed'" in " ".join(project("r.lanes = 3 AS closed").notes)
    assert "Not used" not in " ".join(project("r.lanes").notes)
