"""From a Ladybug database of roads to its critical links, written back and queried in Cypher."""

import tempfile
from pathlib import Path

import ladybug

import minsum_server
from minsum.plugins.ladybug import Plugin

ROADS = [  # two districts, joined by a wide bridge and a narrow one
    ("Ash", "Birch", 2),
    ("Ash", "Cedar", 2),
    ("Birch", "Cedar", 1),
    ("Cedar", "Dale", 3),
    ("Elm", "Birch", 1),
    ("Dale", "Elm", 1),
    ("Dale", "Fir", 2),
    ("Elm", "Fir", 2),
]

with tempfile.TemporaryDirectory() as folder, minsum_server.embedded() as client:
    database = ladybug.Database(Path(folder) / "roads.lbug")
    connection = ladybug.Connection(database)
    connection.execute("CREATE NODE TABLE Town(name STRING PRIMARY KEY)")
    connection.execute("CREATE REL TABLE Road(FROM Town TO Town, lanes INT64)")
    for start, end, lanes in ROADS:
        connection.execute(
            "MERGE (a:Town {name: $start}) MERGE (b:Town {name: $stop}) CREATE (a)-[:Road {lanes: $lanes}]->(b)",
            {"start": start, "stop": end, "lanes": lanes},
        )

    plugin = Plugin(connection, client)
    plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
    (resistance,) = connection.execute("RETURN minsum_resistance('roads', 'Ash', 'Fir')").get_next()
    print(f"Resistance from Ash to Fir: {resistance:.3f}")

    plugin.write_flow("roads", {"Ash": 1, "Fir": -1}, label="Town", key="name", relationship="Road")
    ranking = "MATCH (a)-[r:Road]->(b) RETURN a.name, b.name, abs(r.flow) AS share ORDER BY share DESC, a.name LIMIT 3"
    for start, end, share in connection.execute(ranking):
        print(f"{start} - {end} carries {share:.0%} of the traffic")
    connection.close()
    database.close()
