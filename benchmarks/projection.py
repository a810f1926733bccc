"""Projecting a million relationships from Ladybug, against the database's own export to Arrow."""

import tempfile
from functools import partial
from pathlib import Path

import ladybug
import numpy as np
import pyarrow as pa

from benchmarks.measuring import heading, medians, parser, row
from benchmarks.processes import serving
from minsum import Client
from minsum.plugins.ladybug import Plugin


def main(argv: list[str]) -> None:
    edges = int(1e6 * parser().parse_args(argv).scale)
    random, numbers = np.random.default_rng(0), np.arange(edges // 4)
    towns = pa.table({"number": numbers, "name": [f"town-{number}" for number in numbers]})
    roads = pa.table([*random.choice(numbers, (2, edges)), random.uniform(1, 4, edges)], ["a", "b", "lanes"])
    heading("keys", "export, s", "projection, s", "ratio")
    with (
        tempfile.TemporaryDirectory() as folder,
        serving() as server,
        Client(server.address) as client,
        ladybug.Database(Path(folder) / "roads.lbug") as database,
        ladybug.Connection(database) as connection,
    ):
        connection.execute("CREATE NODE TABLE Town(number INT64 PRIMARY KEY, name STRING)")
        connection.execute("CREATE REL TABLE Road(FROM Town TO Town, lanes DOUBLE)")
        connection.execute("COPY Town FROM $rows", {"rows": towns})
        connection.execute("COPY Road FROM $rows", {"rows": roads})
        plugin = Plugin(connection, client)
        for kind, key in (("integer", "number"), ("text", "name")):
            query = f"MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.{key}, b.{key}, r.lanes"
            export, projection = medians(
                partial(lambda query: connection.execute(query).get_as_arrow(), query),
                partial(plugin.project, "roads", query),
            )
            assert client.graph("roads").edge_count == edges
            row(kind, f"{export:.2f}", f"{projection:.2f}", f"{projection / export:.1f}×")
