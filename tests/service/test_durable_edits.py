"""No acknowledged edit is lost, and none is half applied. A list of edges in Python is the oracle."""

import os
import resource
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import minsum
import minsum_server
from benchmarks.processes import serving
from minsum import Client
from minsum_server.graph import storage
from tests.support import GUARD

HERE = Path(__file__).parent
RING = 2000


def edges_of(graph):
    edges = graph.edges()
    columns = edges.sources.tolist(), edges.targets.tolist(), edges.conductances.tolist()
    return dict(zip(edges.ids.tolist(), zip(*columns, strict=True), strict=True))


def ring(client):
    return client.upload("ring", (np.arange(RING), np.roll(np.arange(RING), -1)))


def edit_number(number, width):
    """It removes, adds and reweights, so that any part of it without the others would show."""
    return {
        "remove": [RING + number - 1],
        "add": [(number % RING, RING + number, 2.0)],
        "reweight": dict.fromkeys(range(1, width + 1), 1.0 + number),
    }


def ring_after(edits, width):
    edges = {node + 1: (node, node + 1, 1.0 + edits * (node < width)) for node in range(RING - 1)}
    return edges | {RING + edits: (edits % RING, RING + edits, 2.0) if edits else (RING - 1, 0, 1.0)}


def stored_edges(folder, name="ring"):
    with minsum_server.embedded(data_dir=folder) as client:
        return edges_of(client.graph(name))


def test_a_crash_at_any_step_leaves_the_graph_before_or_after_the_edit(tmp_path, monkeypatch):
    """The folder is copied wherever it is about to be synced, for edits that are logged and for one that compacts."""
    data, copies, inodes = tmp_path / "data", [], set()
    with minsum_server.embedded(data_dir=data) as client, monkeypatch.context() as patch:
        graph = ring(client)

        def copy_and_sync(descriptor, sync=os.fsync):
            copies.append((number, shutil.copytree(data, tmp_path / f"copy{len(copies)}")))
            sync(descriptor)

        patch.setattr(os, "fsync", copy_and_sync)
        for number in range(1, 5):
            graph = graph.edit(**edit_number(number, 800))
            inodes |= {file.stat().st_ino for file in data.glob("*.minsum")}
    assert len(inodes) == 2
    for number in range(1, 5):
        found = [stored_edges(folder) for during, folder in copies if during == number]
        assert found == [ring_after(number - 1, 800), ring_after(number, 800)]


@pytest.mark.parametrize("width", [1, 1500], ids=["logging", "compacting"])
def test_a_server_that_is_killed_among_edits_keeps_all_that_it_acknowledged(tmp_path, width):
    def edit_until_killed(graph, first, under_way):
        try:
            for number in count(first):
                graph = graph.edit(**edit_number(number, width))
                if number == first + 5:
                    under_way.set()
        except minsum.UnavailableError:
            return number - 1
        finally:
            under_way.set()

    with minsum_server.embedded(data_dir=tmp_path) as client:
        ring(client)
    done = 0
    for _ in range(2):
        with serving("--data-dir", tmp_path) as server, Client(server.address) as client, ThreadPoolExecutor(1) as pool:
            editing = pool.submit(edit_until_killed, client.graph("ring"), done + 1, under_way := threading.Event())
            assert under_way.wait(GUARD)
            while width > 1 and not (editing.done() or any((tmp_path / "minsum.partial").iterdir())):
                pass  # until a new file is being written
            server.process.kill()
            acknowledged = editing.result(GUARD)
        assert acknowledged > done + 5
        found = stored_edges(tmp_path)
        done = max(found) - RING
        assert done in (acknowledged, acknowledged + 1)  # the last may have been stored, but not yet answered
        assert found == ring_after(done, width)


def test_a_full_disk_refuses_the_edit_and_keeps_the_others(tmp_path):
    with serving("--data-dir", tmp_path) as server, Client(server.address) as client:
        graph = ring(client).edit(**edit_number(1, 10))
        (file,) = tmp_path.glob("*.minsum")
        before, unlimited = file.read_bytes(), resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        for room in (len(before) + 50, len(before) // 2):  # for a part of the record, and for no new file either
            resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (room, unlimited[1]))
            too_long_to_log = {"add": [(0, 1)] * 3000}
            for edit in (edit_number(2, 10), too_long_to_log, too_long_to_log | {"name": "other"}):
                with pytest.raises(minsum.ResourceExhaustedError, match="disk is full"):
                    graph.edit(**edit)
                assert (file.read_bytes(), list((tmp_path / "minsum.partial").iterdir())) == (before, [])
                assert edges_of(graph) == ring_after(1, 10)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, unlimited)
        graph.edit(**edit_number(2, 10))
        server.process.kill()
    assert stored_edges(tmp_path) == ring_after(2, 10)


def test_a_disk_with_no_room_to_compact_still_takes_edits(tmp_path, monkeypatch):
    def write_to_a_full_disk(file, graph, summary):
        with Path("/dev/full").open("wb", buffering=0) as full:
            storage.write_graph(full, graph, summary)

    with minsum_server.embedded(data_dir=tmp_path) as client:
        graph = ring(client)
        monkeypatch.setattr("minsum_server.service.store.write_graph", write_to_a_full_disk)
        for number in range(1, 5):
            graph = graph.edit(**edit_number(number, 1500))
    assert stored_edges(tmp_path) == ring_after(4, 1500)


def test_a_small_edit_writes_little_and_the_file_stays_small(tmp_path):
    with minsum_server.embedded(data_dir=tmp_path) as client:
        graph = ring(client)
        (file,) = tmp_path.glob("*.minsum")
        states = [file.stat()]
        for number in range(300):
            graph = graph.edit(reweight={7: 2.0 + number})
            states.append(file.stat())
    growth = np.diff([state.st_size for state in states])
    assert np.median(growth) < 200
    assert np.count_nonzero(growth < 0) == 1
    assert max(state.st_size for state in states) < states[0].st_size + 34_000


@pytest.mark.parametrize("release", ["format-1", "format-2"])
def test_graphs_of_earlier_formats_take_edits_and_lose_nothing(tmp_path, release):
    def contents(graph):
        return graph.nodes.tolist(), graph.weights, graph.notes, graph.raster, repr(graph.circuit), edges_of(graph)

    folder = shutil.copytree(HERE / release, tmp_path / "data")
    with minsum_server.embedded(data_dir=folder) as client:
        before = {graph.name: contents(graph) for graph in client.graphs()}
        for graph in client.graphs():
            graph.edit(add=[(*graph.nodes[:2].tolist(), 3.0)]).edit(remove=[graph.edge_count + 1])
    with minsum_server.embedded(data_dir=folder) as client:
        assert {graph.name: contents(graph) for graph in client.graphs()} == before
