"""Projecting and writing a million relationships inside Neo4j, against plain Cypher on the same elements."""

import random
import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.measuring import heading, medians, parser, row, timed
from benchmarks.processes import serving
from scripts.neo4j_server import OLDEST, build_jar, running_neo4j

MATCH = "MATCH (a:Town)-[r:ROAD]->(b:Town) "
PROJECT = MATCH + "RETURN minsum.graph.project('roads', a, b, {weight: r.weight, relationship: r}).relationshipCount"
DROP = "CALL minsum.graph.drop('roads', false)"
CALL = "MATCH (s:Town {number: 1}), (t:Town {number: 2}) CALL minsum.%s YIELD notes RETURN notes"
SOLVE = CALL % "%s.stats('roads', {source: s, sink: t})"
# Neo4j skips a value that is already there, so every write gets new ones.
WRITE = CALL % "%s.write('roads', {source: s, sink: t, current: rand(), writeProperty: 'result'})"

Run = Callable[..., list[Any]]


def main(argv: list[str]) -> None:
    edges = int(1e6 * parser().parse_args(argv).scale)
    build_jar()
    with (
        serving() as service,
        running_neo4j(
            OLDEST,
            {"dbms.minsum.address": service.address, "server.memory.pagecache.size": "1g"},
            java_options=("-Xms4g", "-Xmx4g", "-XX:+UseG1GC"),
        ) as server,
        server.driver() as driver,
        driver.session() as session,
    ):

        def run(query: str, **parameters: Any) -> list[Any]:
            return session.run(query, parameters).value()

        _fill(run, edges)
        _projecting(run, edges)
        _writing(run)


def _fill(run: Run, edges: int) -> None:
    towns, draw = edges // 4, random.Random(0)
    run("UNWIND range(1, $towns) AS k CREATE (:Town {number: k})", towns=towns)
    run("CREATE INDEX FOR (town:Town) ON town.number")
    run("CALL db.awaitIndexes()")
    for first in range(0, edges, 100_000):
        count = min(100_000, edges - first)
        run(
            "MATCH (town:Town) WITH collect(town) AS towns UNWIND $rows AS row "
            "WITH towns[row[0]] AS a, towns[row[1]] AS b, row[2] AS weight CREATE (a)-[:ROAD {weight: weight}]->(b)",
            rows=[[draw.randrange(towns), draw.randrange(towns), draw.uniform(1, 4)] for _ in range(count)],
        )


def _projecting(run: Run, edges: int) -> None:
    total = partial(run, MATCH + "RETURN sum(r.weight)")
    arguments = partial(run, MATCH + "RETURN count({weight: r.weight, relationship: r})")
    for _ in range(2):  # lets Java compile
        total(), arguments()
        assert run(PROJECT) == [edges]
    plain, floor, projection = medians(total, arguments, partial(run, PROJECT))
    heading("sum(r.weight), s", "making the maps alone, s", "projection, s", "ratio")
    row(f"{plain:.2f}", f"{floor:.2f}", f"{projection:.2f}", f"{projection / plain:.1f}×")


def _writing(run: Run) -> None:
    heading("elements", "SET, s", "SET beside a projection, s", ".stats, s", ".write, s", "ratio")
    for elements, match, procedure in (
        ("nodes", "MATCH (x:Town) ", "voltage"),
        ("relationships", "MATCH ()-[x:ROAD]->() ", "flow"),
    ):
        plain_set = partial(run, match + "SET x.result = rand()")
        run(PROJECT)
        run(WRITE % procedure)  # creates the property, which costs more than changing it
        rounds = []
        for _ in range(3):
            run(DROP)  # while there is a projection, every commit is watched
            plain = timed(plain_set)
            run(PROJECT)
            run(SOLVE % procedure)  # the service's set-up is not part of a write
            calls = (plain_set, partial(run, SOLVE % procedure), partial(run, WRITE % procedure))
            rounds.append([plain, *map(timed, calls)])
        times = [statistics.median(column) for column in zip(*rounds, strict=True)]
        row(elements, *(f"{seconds:.2f}" for seconds in times), f"{times[-1] / times[0]:.1f}×")
