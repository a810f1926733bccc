import resource
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

import minsum
import minsum_server
from benchmarks.processes import MINSUM, serving
from minsum import Client
from minsum_server.service import handlers
from minsum_server.service.catalog import Catalog
from tests.circuits.power_flow import dc_power_flow, parse_case
from tests.support import GUARD, ROOT

FIXTURES = Path(__file__).parent / "format-1"


def test_an_acknowledged_upload_survives_a_kill(tmp_path):
    with serving("--data-dir", tmp_path) as server, Client(server.address) as client:
        client.upload("Straße 1", (["a", "b"], ["b", "ç"], [2, 4]), weights="resistance")
        client.generate("gone", "cycle:3")
        client.delete("gone")
        server.process.kill()
    (tmp_path / "minsum.partial" / "left-by-a-crash").write_text("x")
    with minsum_server.embedded(data_dir=tmp_path) as client:
        (graph,) = client.graphs()
        assert (graph.name, graph.weights) == ("Straße 1", "resistance")
        assert graph.resistance([("a", "ç")]).resistances == pytest.approx([6])
        assert not any((tmp_path / "minsum.partial").iterdir())


def test_format_1_opens_whole(tmp_path):
    """These files stand for users' data. Never regenerate them."""
    with minsum_server.embedded(data_dir=shutil.copytree(FIXTURES, tmp_path / "data")) as client:
        numbers, towns = client.graphs()
        assert (numbers.name, numbers.nodes.tolist(), numbers.component_count) == (
            "numbers",
            [-5, 7, 40, 9_000_000_000],
            2,
        )
        assert numbers.resistance([(7, 9_000_000_000)]).resistances == pytest.approx([2.4])
        edges = towns.edges()
        assert list(zip(edges.sources, edges.targets, edges.conductances, strict=True)) == [
            ("Århus", "007", 0.5),
            ("007", "Århus", 0.25),
            ("007", "mill", 1),
            ("mill", "mill", 0.125),
        ]
        assert (towns.weights, len(towns.notes)) == ("resistance", 2)
        assert towns.solve_flow({"Århus": 3, "mill": -3}).flows == pytest.approx([2, -1, 3, 0])


def test_format_2_opens_whole(tmp_path):
    """These files stand for users' data too. Never regenerate them."""
    with minsum_server.embedded(data_dir=shutil.copytree(FIXTURES.with_name("format-2"), tmp_path / "data")) as client:
        dominant, ring, supply, valley = client.graphs()
        assert dominant.solve_voltage({1: 1}).voltages == pytest.approx([0.5, 1.5])  # by its leak of 2 at node 0
        flows = dc_power_flow(parse_case((ROOT / "examples/data/ring.m").read_text()))[1]
        assert ring.solve_flow().flows == pytest.approx(flows)
        assert ring.outages().loadings[0] == pytest.approx(38 / 50)  # the spur to bus 6, against its rating
        assert supply.solve_voltage()["low2"] == pytest.approx(1.8 - 0.07 * 0.25 - 0.05 * 2)
        assert (valley.raster.rows, valley.raster.transform) == (6, (100, 0, 5000, 0, -100, 2600))
        assert valley.resistance([(0, 47), (0, 7)]).resistances == pytest.approx([0, 2.29954465])  # a short, and none


def test_format_3_opens_whole(tmp_path):
    """Each of these has edits in its log. Never regenerate them."""
    with minsum_server.embedded(data_dir=shutil.copytree(FIXTURES.with_name("format-3"), tmp_path / "data")) as client:
        keys, ring, streets = client.graphs()
        assert keys.edges().ids.tolist() == [1, 0]
        assert keys.what_if(remove=[(2, 3, 0)]).edges().ids.tolist() == [1]
        assert streets.edges().ids.tolist() == ["Straße 1", "Quay", "New Rd"]
        assert streets.resistance([("mill", "farm")]).resistances == pytest.approx([4 + 0.5 + 8])
        text = (ROOT / "examples/data/ring.m").read_text().replace("1\t2\t0.01\t0.10", "1\t2\t0.01\t25")
        text = "\n".join(line for line in text.splitlines() if not line.startswith("\t2\t3\t0.01"))
        assert ring.edges().ids.tolist() == [1, 3, 4, 5, 6, 8]
        assert ring.solve_flow().flows == pytest.approx(dc_power_flow(parse_case(text))[1])
        assert ring.circuit.limits.tolist() == [120, 100, 160, 110, 110, 50]


def flip(offset):
    return lambda data: data[:offset] + bytes([data[offset] ^ 1]) + data[offset + 1 :]


@pytest.mark.parametrize(
    "damage", [flip(0), flip(8), flip(13), flip(60), flip(-100), lambda data: data[:-64], lambda data: b""]
)
def test_a_damaged_file_is_reported_and_spares_the_others(tmp_path, damage):
    with minsum_server.embedded(data_dir=tmp_path) as client:
        for name in ("hurt", "sound"):
            client.generate(name, "cycle:64")
    (file,) = tmp_path.glob("hurt-*")
    file.write_bytes(damage(file.read_bytes()))
    with minsum_server.embedded(data_dir=tmp_path) as client:
        with pytest.raises(minsum.ServerError, match=file.name):
            client.graph("hurt").solve_voltage()
        with pytest.warns(UserWarning, match=file.name):
            (sound,) = client.graphs()
        assert sound.resistance([(0, 32)]).resistances == pytest.approx([16])
        client.delete("hurt")
        assert not file.exists()


def test_a_full_disk_leaves_the_earlier_graph_and_no_litter(tmp_path):
    big = tmp_path / "big.txt"
    big.write_text("1 2\n" * 100_000)
    data = tmp_path / "data"
    with serving("--data-dir", data) as server, Client(server.address) as client:
        graph = client.generate("g", "cycle:4")
        before = sorted(data.rglob("*"))
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (100_000, 100_000))
        for replace in (lambda: client.generate("g", "grid:300x300"), lambda: client.upload("g", big)):
            with pytest.raises(minsum.ResourceExhaustedError, match="disk is full"):
                replace()
        assert sorted(data.rglob("*")) == before
        assert graph.resistance([(0, 2)]).resistances == pytest.approx([1])
    with minsum_server.embedded(data_dir=data) as client:
        assert client.graph("g").node_count == 4


@pytest.mark.parametrize("change", [lambda client: client.delete("g"), lambda client: client.generate("g", "cycle:3")])
def test_a_solve_outlives_its_graph(tmp_path, change, monkeypatch):
    with minsum_server.embedded(data_dir=tmp_path) as client:
        client.generate("g", "torus:101x101")
    with minsum_server.embedded(data_dir=tmp_path) as client:
        changed = []

        @contextmanager
        def use_and_change(*arguments, use=Catalog.use):
            with use(*arguments) as solver:
                changed.append(change(client))
                yield solver

        graph = client.graph("g")
        request = {"injections": {0: 1, 1: -1}, "method": "plain", "iterations": 100}
        expected = graph.solve_flow(**request).flows
        monkeypatch.setattr(Catalog, "use", use_and_change)
        assert graph.solve_flow(**request).flows.tolist() == expected.tolist()
        assert changed


def test_two_servers_cannot_share_a_folder_or_a_port(tmp_path):
    with serving("--data-dir", tmp_path) as server:
        for flags, status, message in (
            (["--listen", "127.0.0.1:0", "--data-dir", tmp_path], 2, "Another server"),
            (["--listen", server.address], 1, "Cannot listen"),
        ):
            second = subprocess.run([*MINSUM, "serve", *flags], capture_output=True, text=True, timeout=GUARD)
            assert (second.returncode, message in second.stderr) == (status, True)


def test_the_catalog_comes_in_pages(monkeypatch):
    monkeypatch.setattr(handlers, "MAX_RESPONSE_BYTES", 400)
    with minsum_server.embedded() as client:
        names = [client.generate(f"g{number:02}", "cycle:3").name for number in range(11)]
        assert [graph.name for graph in client.graphs()] == names
