"""The Cypher of the Neo4j guide, the README and the reference page."""

import re

from tests.support import ROOT

STEP = re.compile(r"```cypher\n([^`]*)```\n(?:\n((?:\|.*\n)+))?")  # statements, and the table that follows them


def steps(page):
    return STEP.findall((ROOT / page).read_text())


def run(database, statements):
    """The rows of the last statement."""
    statements = statements.replace("file:///roads.csv", (ROOT / "examples/data/roads.csv").as_uri())
    return [database.run(statement) for statement in statements.split(";")[:-1]][-1]


def test_the_guide_returns_the_tables_that_it_shows(empty):
    compared = 0
    for statements, table in steps("docs/guides/neo4j.md"):
        rows = run(empty, statements)
        if table:
            assert [f"| {' | '.join(map(str, row))} |" for row in rows] == table.splitlines()[2:]
            compared += 1
    assert compared == 3


def test_the_first_examples_of_other_pages_run_on_the_guides_roads(empty):
    run(empty, steps("docs/guides/neo4j.md")[0][0])
    run(empty, steps("README.md")[0][0])
    assert empty.run("MATCH ()-[r]->() RETURN count(r.load)") == [[22]]
    voltages = dict(run(empty, steps("docs/neo4j.md")[0][0]))
    assert (max(voltages, key=voltages.get), min(voltages, key=voltages.get)) == ("Alder", "Nettle")
