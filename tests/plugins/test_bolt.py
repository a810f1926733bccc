"""What is particular to a database behind the neo4j driver: threads, bookmarks, retries and split writes."""

import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import neo4j
import pytest

from minsum import DatabaseError, InvalidInputError
from minsum.plugins.bolt import Plugin
from minsum_server.cli import main
from tests.support import eventually

QUERY = "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes"
CIRCUIT = {"injections": {"a": 1}, "fixed": {"c": 0}, "label": "Town", "key": "name"}
VOLTAGES = {"a": 0.5, "b": 0.25, "c": 0, "O'Neil `x`": 0}


def voltages(database):
    return dict(database.run("MATCH (n:Town) WHERE n['voltage'] IS NOT NULL RETURN n.name, n['voltage']"))


@contextmanager
def locked(database, town):
    """Meanwhile a write to that town fails after half a second, with a transient error."""
    with database.driver.session() as session, session.begin_transaction() as transaction:
        transaction.run("MATCH (n:Town {name: $town}) SET n.busy = true", town=town).consume()
        yield transaction


def test_an_upload_that_is_refused_while_rows_are_being_fetched_raises_only_the_refusal(on_bolt):
    for _ in range(8):
        with pytest.raises(InvalidInputError, match="cannot name a graph"):
            on_bolt.plugin.project("no/name", "UNWIND range(1, 1000000) AS k RETURN k, k + 1")
    assert on_bolt.plugin.project("roads", QUERY).edge_count == 6


def test_a_query_that_fails_after_many_rows_stores_nothing(on_bolt, client):
    version = on_bolt.plugin.project("roads", QUERY).version
    with pytest.raises(InvalidInputError, match="by zero"):
        on_bolt.plugin.project("roads", "UNWIND range(-25000, 0) AS k RETURN k, 1 / k")
    assert client.graph("roads").version == version


def test_reads_wait_for_bookmarks_and_writes_pass_theirs_on(on_bolt, client):
    shared = on_bolt.driver.execute_query_bookmark_manager
    on_bolt.plugin.project("roads", QUERY)
    before = shared.get_bookmarks()
    on_bolt.plugin.write_voltage("roads", **CIRCUIT)
    assert shared.get_bookmarks() - before
    # The server can only object to this bookmark if it was sent.
    unknown = neo4j.GraphDatabase.bookmark_manager(neo4j.Bookmarks.from_raw_values(["no bookmark"]))
    with pytest.raises(DatabaseError, match=r"(?i)bookmark"):
        Plugin(on_bolt.driver, client, database="neo4j", bookmark_manager=unknown).project("roads", QUERY)


def test_a_write_is_repeated_after_a_transient_error(on_bolt, caplog):
    caplog.set_level(logging.WARNING, "neo4j")
    on_bolt.plugin.project("roads", QUERY)
    with ThreadPoolExecutor(1) as pool:
        with locked(on_bolt, "b"):
            write = pool.submit(on_bolt.plugin.write_voltage, "roads", **CIRCUIT)
            eventually(lambda: "will be retried" in caplog.text or write.done())
        write.result()
    assert voltages(on_bolt) == pytest.approx(VOLTAGES)


def test_a_mismatch_is_found_without_trying_to_write(on_bolt):
    on_bolt.plugin.project("roads", QUERY)
    on_bolt.run("MATCH (n:Town {number: -1}) DETACH DELETE n")
    with locked(on_bolt, "a"), pytest.raises(InvalidInputError, match="4 Town nodes should match, but 3 did"):
        on_bolt.plugin.write_voltage("roads", **CIRCUIT)


def test_a_split_write_says_how_far_it_got_and_can_be_repeated(on_bolt, client):
    last = on_bolt.plugin.project("roads", QUERY).nodes[-1]
    with neo4j.GraphDatabase.driver(on_bolt.arguments[0], auth=on_bolt.auth, max_transaction_retry_time=0) as driver:
        plugin = Plugin(driver, client, rows_per_transaction=3)
        with locked(on_bolt, last), pytest.raises(DatabaseError, match="Only 3 of 4 Town nodes were written"):
            plugin.write_voltage("roads", **CIRCUIT)
        assert voltages(on_bolt).keys() == VOLTAGES.keys() - {last}
        plugin.write_voltage("roads", **CIRCUIT)
    assert voltages(on_bolt) == pytest.approx(VOLTAGES)


def test_the_command_line_can_split_a_write(on_bolt, capsys):
    command = ["db", "voltage", *on_bolt.arguments, "--query", QUERY, "--label", "Town", "--key", "name"]
    command += ["--source", "a", "--ground", "c", "--rows-per-transaction"]
    assert main([*command, "0"]) != 0
    assert "positive integer" in capsys.readouterr().err
    assert main([*command, "1"]) == 0
    assert voltages(on_bolt) == pytest.approx(VOLTAGES)
