"""The jar's dealings with the service: cancelling, and a service that is down or refuses it."""

import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import neo4j
import pytest

from scripts.neo4j_server import JAR, OLDEST
from tests.plugins.jar.roads import PROJECT, refused, resistance
from tests.support import eventually

# A plain solve that would run for hours.
ENDLESS = """
MATCH (a {k: 1}), (b {k: 2})
CALL minsum.voltage.stream('dense', {source: a, sink: b, method: 'plain', iterations: 2000000000}) YIELD voltage
RETURN voltage
"""


@pytest.fixture
def dense(empty):
    empty.run("UNWIND range(1, 30) AS k CREATE (:Town {k: k})")
    empty.run("MATCH (a), (b) WHERE a.k < b.k RETURN minsum.graph.project('dense', a, b)")
    return empty


def test_terminating_the_query_cancels_the_work(dense):
    gate = dense.service.server.gate
    with ThreadPoolExecutor(1) as pool:
        query = pool.submit(dense.run, ENDLESS)
        eventually(lambda: gate.running)
        ((running,),) = dense.run(
            "SHOW TRANSACTIONS YIELD transactionId, currentQuery WHERE currentQuery = $text RETURN transactionId",
            text=ENDLESS,
        )
        dense.run("TERMINATE TRANSACTION $running", running=running)
        with pytest.raises(neo4j.exceptions.Neo4jError, match="terminated"):
            query.result()
    eventually(lambda: not gate.admitted)


def test_the_querys_time_out_cancels_the_work(dense):
    with dense.driver.session() as session, pytest.raises(neo4j.exceptions.Neo4jError) as failure:
        session.run(neo4j.Query(ENDLESS, timeout=0.5)).consume()
    assert "TimedOut" in failure.value.code
    eventually(lambda: not dense.service.server.gate.admitted)


def test_a_service_that_is_down_gives_a_clear_error_and_works_as_soon_as_it_is_back(roads):
    service = roads.service
    service.stop()
    try:
        for ask in (lambda: resistance(roads), lambda: roads.run(PROJECT)):
            with refused(f"No answer from the minsum service at {service.settings.listen}"):
                ask()
        assert roads.run("CREATE (v:Village) RETURN count(v)") == [[1]]
    finally:
        service.start()
    with refused("no longer has the projection 'roads'"):
        resistance(roads)
    roads.run(PROJECT)
    assert resistance(roads) == pytest.approx(0.5)


def test_a_wrong_token_is_named_but_not_shown(roads):
    service = roads.service
    service.stop()
    service.start(replace(service.settings, token="another"))
    try:
        with refused("refused the token. Check dbms.minsum.token_file") as failure:
            resistance(roads)
    finally:
        service.stop()
        service.start()
    assert service.settings.token not in str(failure.value) + roads.neo4j.log()


def test_the_jar_holds_only_its_own_packages(neo4j_pair):
    neo4j_pair(OLDEST)  # builds the jar
    with zipfile.ZipFile(JAR) as jar:
        classes = [name for name in jar.namelist() if name.endswith(".class")]
    assert classes
    assert [name for name in classes if not name.startswith("io/minsum/")] == []
