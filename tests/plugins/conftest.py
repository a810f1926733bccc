"""Real databases, each filled with the same roads."""

from types import SimpleNamespace

import ladybug
import pytest

from minsum.plugins import bolt
from minsum.plugins import ladybug as ladybug_plugin
from scripts.neo4j_server import OLDEST
from tests.plugins.neo4j_servers import neo4j_pair as neo4j_pair  # a fixture

ROADS = [("a", "b", 1), ("b", "a", 3), ("b", "c", 2), ("b", "c", 2), ("c", "c", 5), ("c", "O'Neil `x`", 1)]
NUMBERS = {"a": 7, "b": 40, "c": 9_000_000_000, "O'Neil `x`": -1}


def fill(run):
    for name, number in NUMBERS.items():
        run("CREATE (:Town {name: $name, number: $number})", name=name, number=number)
    for a, b, lanes in ROADS:
        run(
            "MATCH (a:Town {name: $a}), (b:Town {name: $b}) CREATE (a)-[:Road {lanes: $lanes}]->(b)",
            a=a,
            b=b,
            lanes=lanes,
        )


@pytest.fixture
def on_bolt(neo4j_pair, client, monkeypatch):
    pair = neo4j_pair(OLDEST)
    monkeypatch.setenv("MINSUM_DB_PASSWORD", pair.neo4j.password)
    fill(pair.run)
    return SimpleNamespace(
        run=pair.run,
        driver=pair.driver,
        auth=("neo4j", pair.neo4j.password),
        plugin=bolt.Plugin(pair.driver, client, database="neo4j"),
        arguments=[pair.neo4j.address, "--user", "neo4j", "--database-name", "neo4j"],
        close=lambda: None,
        reopen=lambda: None,
    )


@pytest.fixture
def on_ladybug(tmp_path, client):
    state = SimpleNamespace(arguments=[str(tmp_path / "roads.lbug")])

    def reopen():
        state.database = ladybug.Database(tmp_path / "roads.lbug", max_db_size=1 << 30)
        state.connection = ladybug.Connection(state.database)

    def close():
        state.connection.close()
        state.database.close()

    state.reopen, state.close = reopen, close
    state.run = lambda query, **parameters: state.connection.execute(query, parameters).get_all()
    reopen()
    state.run("CREATE NODE TABLE Town(name STRING PRIMARY KEY, number INT64)")
    state.run("CREATE REL TABLE Road(FROM Town TO Town, lanes INT64)")
    fill(state.run)
    state.plugin = ladybug_plugin.Plugin(state.connection, client)
    yield state
    close()


@pytest.fixture(params=["on_ladybug", pytest.param("on_bolt", marks=pytest.mark.neo4j)])
def database(request):
    return request.getfixturevalue(request.param)
