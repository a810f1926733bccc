"""What happens when the database changes under a projection."""

import pytest

from tests.plugins.jar.roads import ENDS, MATCH, PROJECT, call, refused, resistance, written
from tests.support import eventually

WRITES = ("voltage.write", "flow.write")


def is_stale(database):
    return database.run("CALL minsum.graph.list('roads') YIELD stale RETURN stale")[0][0]


def assert_nothing_can_be_written(database, cause):
    for procedure in WRITES:
        with refused(cause):
            database.run(
                f"MATCH (a {{name: 'a'}}), (c {{name: 'c'}}) CALL minsum.{procedure}"
                "('roads', {source: a, sink: c, writeProperty: 'out', allowStale: true}) YIELD notes RETURN 1"
            )
    assert written(database, "out") == {}


@pytest.mark.parametrize(
    ("kind", "match", "create"),
    [
        ("node", "MATCH (x:Town {name: 'twin'})", "CREATE (x:Town {name: 'twin'})"),
        ("relationship", "MATCH ()-[x {tag: 'twin'}]->()", ENDS + "CREATE (a)-[x:ROAD {tag: 'twin', lanes: 1}]->(c)"),
    ],
    ids=["node", "relationship"],
)
def test_an_identical_element_with_a_reused_id_is_never_written_to(roads, kind, match, create):
    def create_twins():
        return {
            key for (key,) in roads.run(f"UNWIND range(1, 500) AS k CALL () {{{create} RETURN x}} RETURN elementId(x)")
        }

    projected = create_twins()
    roads.run(PROJECT)
    roads.run(f"{match} DELETE x")
    eventually(lambda: projected & create_twins())
    assert_nothing_can_be_written(roads, rf"{kind} \d+ has been deleted")


def test_a_deletion_in_the_callers_own_transaction_is_noticed(roads):
    write = "CALL minsum.flow.write('roads', {source: a, sink: c, writeProperty: 'out'}) YIELD notes RETURN 1"
    with refused(r"relationship \d+ has been deleted"):
        roads.run(f"MATCH ()-[r {{tag: 'cd'}}]->() DELETE r WITH 1 AS done {ENDS} {write}")
    assert (written(roads, "out"), is_stale(roads)) == ({}, False)


def test_a_change_to_what_the_query_read_is_refused_unless_it_is_allowed(roads):
    for change, cause in (
        ("MATCH ()-[r {tag: 'cd'}]->() SET r.lanes = 9", "the property lanes"),
        (ENDS + "CREATE (d)-[:FERRY {lanes: 1}]->(lone)", "the FERRY relationships"),
        ("CREATE (:Port)", "the Port nodes"),
        (ENDS + "REMOVE lone:Town", "the Town nodes"),
        ("MATCH ()-[r {tag: 'cd'}]->() REMOVE r.lanes", "the property lanes"),
    ):
        roads.run(PROJECT)
        roads.run(change)
        assert is_stale(roads)
        with refused(f"changed since 'roads' was projected: .*{cause}"):
            resistance(roads)
        ((value, notes),) = call(roads, "resistance.stream", "{among: [a, c], allowStale: true}", "resistance, notes")
        assert value == pytest.approx(0.5)
        assert cause in notes[0]


def test_other_changes_leave_a_projection_fresh(roads):
    call(roads, "flow.write", "{source: a, sink: c, writeProperty: 'weight'}", "notes")
    call(roads, "voltage.stream", "{source: a, sink: c}", "node, voltage SET node.voltage = voltage RETURN 1")
    roads.run(ENDS + "CREATE (:Person {name: 'Ada'})-[:LIVES_IN {lanes: 7}]->(a)")
    roads.run("MATCH (p:Person) DETACH DELETE p")
    roads.run("MATCH ()-[r]->() SET r.lanes = r.lanes")
    with roads.driver.session() as session, session.begin_transaction() as transaction:
        transaction.run("MATCH (n) DETACH DELETE n").consume()
        transaction.rollback()
    assert not is_stale(roads)
    assert resistance(roads) == pytest.approx(0.5)


def test_a_weight_that_is_read_through_a_parameter_or_from_the_nodes_is_watched_too(roads):
    roads.run("MATCH (n) SET n.size = 2")
    for change in ("MATCH ()-[r]->() SET r.lanes = 8", "MATCH (n:Port) SET n.size = 3"):
        roads.run(MATCH + "RETURN minsum.graph.project('roads', a, b, {weight: r[$key] * b.size})", key="lanes")
        roads.run(change)
        assert is_stale(roads)


def test_a_change_later_in_the_projecting_transaction_is_noticed(roads):
    with roads.driver.session() as session, session.begin_transaction() as transaction:
        transaction.run(PROJECT).consume()
        transaction.run("MATCH ()-[r]->() SET r.lanes = 8").consume()
    assert is_stale(roads)
