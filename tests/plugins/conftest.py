"""Real databases, each filled with the same roads."""

import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import ladybug
import neo4j
import pytest

from minsum.plugins import bolt
from minsum.plugins import ladybug as ladybug_plugin
from tests.plugins.neo4j_servers import neo4j_pair  # noqa: F401 (a fixture)

PASSWORD = "only-for-this-test"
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


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return holder.getsockname()[1]


@pytest.fixture(scope="session")
def bolt_address(tmp_path_factory):
    port = free_port()
    command = [sys.executable, Path(__file__).with_name("arcade_server.py"), PASSWORD, str(free_port()), str(port)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path_factory.mktemp("arcade"), **pipes) as server:
        assert any(line == "ready\n" for line in server.stdout)
        yield f"bolt://127.0.0.1:{port}"
        server.communicate(timeout=60)


@pytest.fixture
def on_bolt(bolt_address, client, monkeypatch):
    monkeypatch.setenv("MINSUM_DB_PASSWORD", PASSWORD)
    with neo4j.GraphDatabase.driver(bolt_address, auth=("root", PASSWORD)) as driver:

        def run(query, **parameters):
            with driver.session(database="roads") as session:
                return [list(record) for record in session.run(query, parameters)]

        run("MATCH (n) DETACH DELETE n")
        fill(run)
        yield SimpleNamespace(
            run=run,
            plugin=bolt.Plugin(driver, client, database="roads"),
            arguments=[bolt_address, "--user", "root", "--database-name", "roads"],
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


@pytest.fixture(params=["on_ladybug", "on_bolt"])
def database(request):
    return request.getfixturevalue(request.param)
