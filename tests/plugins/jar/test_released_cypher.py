"""The Cypher of release 1.1.0 gives the rows that it gave: every procedure, argument, key and column."""

import json
import re

import pytest
from neo4j.graph import Node, Relationship

from tests.compatibility.recordings import RECORDED, differences
from tests.plugins.jar.roads import refused

RELEASED = json.loads((RECORDED / "cypher-1.1.0.json").read_text())

# No two loadings are equal here, so no worst edge is a matter of rounding. The road from d to e is a bridge.
CREATE = """
CREATE (a:Town {name: 'a'}), (b:Town {name: 'b'}), (c:Town {name: 'c'}), (d:Town {name: 'd'}), (e:Town {name: 'e'}),
  (a)-[:ROAD {name: 'ab', lanes: 1, rating: 0.1}]->(b), (a)-[:ROAD {name: 'ac', lanes: 2, rating: 0.7}]->(c),
  (d)-[:ROAD {name: 'da', lanes: 3, rating: 0.9}]->(a), (b)-[:ROAD {name: 'bc', lanes: 5, rating: 1.1}]->(c),
  (b)-[:ROAD {name: 'bd', lanes: 7, rating: 1.3}]->(d), (c)-[:ROAD {name: 'cd', lanes: 11, rating: 1.7}]->(d),
  (d)-[:ROAD {name: 'de', lanes: 4}]->(e)
"""
ROADS = "MATCH (a:Town)-[r:ROAD]->(b) WITH a, r, b ORDER BY r.name "
TOWNS = "MATCH (a {name: 'a'}), (b {name: 'b'}), (c {name: 'c'}), (d {name: 'd'}), (e {name: 'e'}) "
WRITTEN = """
CALL () { MATCH (x) RETURN x UNION ALL MATCH ()-[x]->() RETURN x }
WITH x, x['out'] AS value WHERE value IS NOT NULL REMOVE x.out RETURN x.name, value ORDER BY x.name
"""


@pytest.fixture
def towns(empty):
    empty.run(CREATE)
    empty.run(ROADS + "RETURN minsum.graph.project('roads', a, b, {weight: r.lanes, relationship: r})")
    return empty


def signatures(database):
    def fields(described):
        return [" ".join(filter(None, (each["name"], each["type"], each.get("default")))) for each in described]

    ours = "WHERE name STARTS WITH 'minsum.'"
    procedures = database.run(f"SHOW PROCEDURES YIELD name, mode, argumentDescription, returnDescription {ours}")
    functions = database.run(f"SHOW FUNCTIONS YIELD name, aggregating, argumentDescription, returnDescription {ours}")
    return {
        name: {"mode": mode, "takes": fields(takes), "gives": gives if isinstance(gives, str) else fields(gives)}
        for name, mode, takes, gives in procedures + functions
    }


def known_keys(database, procedure):
    with refused("The known keys are") as failure:
        database.run(f"CALL {procedure}('roads', {{unheardOf: 1}})")
    return re.search(r"The known keys are ([\w, ]+)", str(failure.value))[1].split(", ")


def plain(value, column=None):
    """Elements go by their names. Of the notes and diagnostics only the form counts, since a solver may change."""
    if column == "notes":
        return type(value).__name__
    if column == "diagnostics":
        return dict.fromkeys(value)
    if isinstance(value, Node | Relationship):
        return value["name"]
    if isinstance(value, dict):
        return {key: plain(item, key) for key, item in value.items()}
    return value


def answer(database, query):
    with database.driver.session() as session:
        records = list(session.run(query.replace("TOWNS ", TOWNS).replace("ROADS ", ROADS)))
    rows = [[plain(value, column) for column, value in record.items()] for record in records]
    if "ROADS" not in query and " node, " in query and "nodes:" not in query:
        rows.sort()  # the order of nodes is that of their ids, which Neo4j chooses
    return rows + (database.run(WRITTEN) if ".write(" in query else [])


def test_every_signature_is_as_it_was(empty):
    assert list(differences(RELEASED["signatures"], signatures(empty))) == []


def test_every_configuration_key_is_still_known(towns):
    lost = {name: set(keys.split()) - set(known_keys(towns, name)) for name, keys in RELEASED["keys"].items()}
    assert {name: keys for name, keys in lost.items() if keys} == {}


def test_every_query_gives_its_rows(towns):
    today = {query: answer(towns, query) for query in RELEASED["queries"]}
    assert list(differences(RELEASED["queries"], today)) == []


def test_the_queries_use_every_procedure_key_and_column():
    for name, signature in RELEASED["signatures"].items():
        using = " ".join(query for query in RELEASED["queries"] if f"{name}(" in query)
        columns = [] if isinstance(signature["gives"], str) else [each.split()[0] for each in signature["gives"]]
        assert using, name
        assert set(columns) <= set(re.findall(r"\w+", using)), name
    assert set(" ".join(RELEASED["keys"].values()).split()) <= set(re.findall(r"(\w+):", " ".join(RELEASED["queries"])))
