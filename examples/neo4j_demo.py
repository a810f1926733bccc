"""Builds the jar, starts Neo4j and the service, and finds the critical links of a road network from Cypher."""

import csv
import sys
from pathlib import Path

from neo4j import Driver

from benchmarks.processes import serving
from scripts.neo4j_server import OLDEST, MissingToolError, build_jar, running_neo4j

with (Path(__file__).parent / "data/roads.csv").open() as file:
    ROADS = [(row["from"], row["to"], int(row["lanes"])) for row in csv.DictReader(file)]

LOAD = """
UNWIND $roads AS road
MERGE (a:Town {name: road[0]}) MERGE (b:Town {name: road[1]})
CREATE (a)-[:ROAD {lanes: road[2]}]->(b)
"""
PROJECT = """
MATCH (a:Town) OPTIONAL MATCH (a)-[r:ROAD]->(b)
RETURN minsum.graph.project('roads', a, b, {weight: r.lanes, relationship: r}) AS graph
"""
WRITE = "CALL minsum.edgeBetweenness.write('roads', {writeProperty: 'load'})"
RANK = "MATCH (a)-[r:ROAD]->(b) RETURN a.name, b.name, r.load ORDER BY round(r.load, 6) DESC, a.name LIMIT 3"


def show_critical_links(driver: Driver) -> None:
    with driver.session() as session:
        session.run(LOAD, roads=ROADS).consume()
        graph = session.run(PROJECT).single(strict=True)["graph"]
        print(f"Projected {graph['nodeCount']} towns and {graph['relationshipCount']} roads.")
        written = session.run(WRITE).single(strict=True)["relationshipPropertiesWritten"]
        print(f"Wrote the edge betweenness of {written} roads. The most critical are:")
        for start, end, load in session.run(RANK):
            print(f"  {start} - {end}: {load:.3f}")


def main() -> None:
    print("Building the jar. The first run also downloads Neo4j and compiles the solver.", file=sys.stderr)
    build_jar()
    print(f"Starting the service and Neo4j {OLDEST.version}, both on loopback.", file=sys.stderr)
    with (
        serving() as service,
        running_neo4j(OLDEST, {"dbms.minsum.address": service.address}) as neo4j,
        neo4j.driver() as driver,
    ):
        show_critical_links(driver)


if __name__ == "__main__":
    try:
        main()
    except MissingToolError as error:
        sys.exit(f"{error}.")
