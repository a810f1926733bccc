"""With a data folder, a server stores graphs that its budget would not let it build in memory."""

import numpy as np
import pandas as pd
import pytest

import minsum
from minsum import Client
from minsum.v1 import minsum_pb2 as pb
from minsum_server.graph import build_graph
from minsum_server.graph.spool import Spooling
from minsum_server.graph.storage import open_graph
from minsum_server.progress import unlimited, unmonitored
from minsum_server.readers import ReadOptions
from minsum_server.service.chunks import EdgeChunks
from minsum_server.service.server import Server
from minsum_server.service.settings import Settings
from tests.support import assert_same_graph

RANDOM = np.random.default_rng(0)
SOURCES = np.arange(900_000)
TARGETS, WEIGHTS = RANDOM.integers(900_000, 910_000, len(SOURCES)), RANDOM.integers(1, 9, len(SOURCES)) / 2
TABLE = pd.DataFrame({"source": SOURCES, "target": TARGETS, "weight": WEIGHTS})


@pytest.fixture
def small_server(tmp_path):
    server = Server(Settings(listen="127.0.0.1:0", data_dir=tmp_path / "data", import_dir=tmp_path, memory=100 << 20))
    server.grpc.start()
    with Client(server.address) as client:
        yield client
    server.stop(0)


@pytest.mark.parametrize("way", ["arrays", "table", "uploaded file", "imported file"])
def test_every_way_in_stores_the_same_graph(small_server, tmp_path, way):
    if "file" in way:
        TABLE.to_parquet(tmp_path / "edges.parquet")
    if way == "imported file":
        small_server.load("g", "edges.parquet")
    else:
        given = {"arrays": (SOURCES, TARGETS, WEIGHTS), "table": TABLE}.get(way, tmp_path / "edges.parquet")
        small_server.upload("g", given)
    (stored,) = (tmp_path / "data").glob("*.minsum")
    assert_same_graph(open_graph(stored), build_graph(SOURCES, TARGETS, WEIGHTS), columns=False)
    assert not list((tmp_path / "data" / "minsum.partial").iterdir())


def test_text_ids_are_still_held_to_the_budget(small_server):
    with pytest.raises(minsum.ResourceExhaustedError, match="read whole"):
        small_server.upload("g", TABLE.astype({"target": str}))


def test_a_late_text_id_brings_the_rows_back_from_disk(tmp_path):
    graphs = []
    for spooling in (Spooling(tmp_path, 64), None):
        chunks = EdgeChunks(ReadOptions(), unlimited, spooling)
        chunks.add(pb.Edges(sources={"integers": range(600)}, targets={"integers": range(1, 601)}, weights=[2] * 600))
        chunks.add(pb.Edges(sources={"texts": ["a"]}, targets={"texts": ["7"]}, weights=[3]))
        graphs.append(chunks.build(unmonitored))
    assert_same_graph(*graphs)
