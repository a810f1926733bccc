"""What release 1.1.0 added, as a user may rely on it. These tests stand for users' programs: never adapt them.

Its client also runs written_for_1_0.py, which has the rest.
"""

import logging
import math
import pickle
from pathlib import Path

import igraph
import ladybug
import networkx
import numpy as np
import openpyxl
import pandas
import polars
import pyarrow
import pytest
from harness import SETTING, near, rows
from matplotlib.figure import Figure
from scipy import sparse

import minsum
from minsum.plugins import ladybug as ladybug_plugin

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # as some programs do

SAMPLES = Path(SETTING["samples"])
SPUR = [("a", "b", 2), ("b", "c", 2), ("a", "c", 3), ("c", "d", 1)]
DRIVE = {"a": 1, "c": -1}


@pytest.fixture
def spur(client):
    """1 Ω through b beside 1/3 Ω straight from a to c, and 1 Ω from there to d."""
    return client.upload("spur", SPUR)


def spur_in_networkx():
    return networkx.Graph([(v, w, {"weight": weight}) for v, w, weight in SPUR])


# Uploads

TABLE = {"bus0": [0, 1], "bus1": [1, 2], "weight": [0.5, 2.5]}
PATHS = {
    "edges": lambda: [(0, 1, 0.5), (1, 2, 2.5)],
    "edges with attributes": lambda: [(0, 1, {"resistance": 2}), (1, 2, {"resistance": 0.4})],
    "pandas": lambda: pandas.DataFrame(TABLE),
    "pandas, indexed": lambda: pandas.DataFrame(TABLE).set_index(["bus0", "bus1"]),
    "polars": lambda: polars.DataFrame(TABLE),
    "arrow": lambda: pyarrow.table(TABLE),
    "records": lambda: pandas.DataFrame(TABLE).to_records(index=False),
    "rows of an array": lambda: np.array([[0, 1, 0.5], [1, 2, 2.5]]),
    "dense matrix": lambda: np.array([[0, 0.5, 0], [0.5, 0, 2.5], [0, 2.5, 0]]),
    "igraph": lambda: igraph.Graph([(0, 1), (1, 2)], edge_attrs={"weight": [0.5, 2.5]}),
}


@pytest.mark.parametrize("kind", PATHS)
def test_every_kind_of_upload(client, kind):
    graph = client.upload("path", PATHS[kind]())
    assert (graph.nodes.tolist(), rows(graph), graph.notes) == ([0, 1, 2], [(0, 1, 0.5), (1, 2, 2.5)], [])


def test_a_graph_says_how_it_was_read(client):
    lines = pandas.DataFrame({"bus0": [1, 2], "bus1": [2, 3], "length_km": [2.0, 4.0], "year": [1990, 2005]})
    graph = client.upload("lines", lines, weight_column="length_km", weights="resistance")
    assert (graph.source_column, graph.target_column, graph.weight_column) == ("bus0", "bus1", "length_km")
    assert (graph.literal_ids, graph.has_circuit, graph.has_limits, graph.raster) == (False, False, False, None)
    assert graph.summary.startswith("3 nodes, 2 edges")
    assert client.is_serving(timeout=300)


def test_nodes_that_are_tuples(client):
    client.upload("lattice", networkx.grid_2d_graph(2, 2))
    graph = client.graph("lattice")
    assert (graph.literal_ids, graph.nodes.tolist()) == (True, [(0, 0), (0, 1), (1, 0), (1, 1)])
    assert graph.solve_voltage({(0, 0): 1}, fixed={(1, 1): 0})[0, 1] == near(0.5)


def test_a_workbook_and_two_way_streets(client, tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("streets")
    for row in (("from", "to", "weight"), (1, 2, 4), (2, 1, 4), (2, 3, 2)):
        sheet.append(row)
    book.save(tmp_path / "town.xlsx")
    graph = client.upload("streets", tmp_path / "town.xlsx", sheet="streets", duplicates="two-way")
    assert rows(graph) == [(1, 2, 4), (2, 3, 2)]


def test_shorts_and_negative_conductances(client):
    bar = client.upload("bar", [("a", "b", 0), ("b", "c", 3)], weights="resistance")
    assert (bar.edges()["a", "b"], bar.solve_flow(DRIVE).flows) == (math.inf, near([1, 1]))
    for shorts in ([["a", "c"]], {"a": 1, "c": 1}):
        assert client.upload("shorted", SPUR, shorts=shorts).resistance([("a", "d")]).resistances == near([1])
    signed = client.upload("signed", [("a", "c", 3), ("a", "c", -1)], allow_negative=True)
    result = signed.solve_flow(DRIVE)
    assert (result.flows, result.diagnostics.converged) == (near([1.5, -0.5]), True)


def test_files_that_bring_a_circuit(client):
    supply = client.upload("supply", SAMPLES / "supply.spice")
    assert supply.solve_voltage()["low2"] == near(1.8 - 0.07 * 0.25 - 0.05 * 2)
    assert supply.current_map()["low2"] == near(0.1)
    ring = client.upload("ring", SAMPLES / "ring.m")
    assert (ring.has_circuit, ring.has_limits, ring.solve_flow()[4, 6]) == (True, True, near(38))
    assert ring.outages().loadings[0] == near(38 / 50)
    dominant = client.upload("dominant", sparse.csr_array([[3.0, -1], [-1, 1]]))
    assert dominant.solve_voltage({1: 1}).voltages == near([0.5, 1.5])


def test_a_raster(client, tmp_path):
    (file := tmp_path / "strip.asc").write_text(
        "ncols 4\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9\n1 3 5 7\n-9 -9 -9 -9\n"
    )
    graph = client.upload("strip", file, weights="resistance", neighbours=4, average_of="resistance")
    raster = graph.raster
    assert (raster.rows, raster.columns, raster.transform, raster.crs) == (2, 4, (10, 0, 0, 0, -10, 20), "")
    result = graph.solve_voltage({raster.cell(5, 15): 1}, fixed={raster.cell(35, 15): 0})
    cells = raster.to_array(result.nodes, result.voltages)
    assert (cells[0], np.isnan(cells[1]).all()) == (near([12, 10, 6, 0]), True)
    regions = {"west": [0, 1], "east": [3]}
    assert graph.resistance(regions=regions)["west", "east"] == near(10)
    assert graph.current_map(regions=regions, edge_currents=False).pairs["east", "west"] == near(10)
    assert isinstance(result.plot(tmp_path / "strip.png"), Figure)


# Solves


def test_the_exact_method_and_the_error_of_one_voltage(spur):
    result = spur.solve_voltage(pandas.Series({"a": 1.0}), fixed={"c": 0}, method="exact")
    found = result.diagnostics
    assert (found.method, found.exact, found.status) == ("exact", True, "converged")
    assert abs(result.voltages - [0.25, 0.125, 0, 0]).max() <= found.voltage_error < 1e-8


BATCHES = {
    "mappings": lambda: [{"a": 1}, {"d": 2}],
    "an iterator": lambda: iter([minsum.NodeValues(["a"], [1]), [0, 0, 0, 2]]),
    "an array": lambda: np.array([[1, 0, 0, 0], [0, 0, 0, 2]]),
    "a sparse matrix": lambda: sparse.csr_array([[1, 0, 0, 0], [0, 0, 0, 2]]),
    "a data frame": lambda: pandas.DataFrame({"d": [0, 2], "a": [1, 0]}),
}


@pytest.mark.parametrize("kind", BATCHES)
def test_batches(spur, kind):
    at_nodes = spur.solve_voltage_batch(BATCHES[kind](), fixed={"c": 0}, tolerance=1e-10, timeout=300)
    assert (at_nodes.nodes.tolist(), at_nodes.diagnostics.converged) == (list("abcd"), True)
    assert at_nodes.voltages == near(np.array([[0.25, 0.125, 0, 0], [0, 0, 0, 2]]))
    on_edges = spur.solve_flow_batch(BATCHES[kind](), leaks={"c": 1})
    assert (on_edges.sources.tolist(), on_edges.targets.tolist()) == (list("abac"), list("bccd"))
    assert on_edges.flows == near(np.array([[0.25, 0.25, 0.75, 0], [0, 0, 0, -2]]))


def test_parts_of_a_batch_and_a_faulty_one(spur):
    seen = []
    many = spur.solve_voltage_batch([{"d": k} for k in range(100)], fixed={"c": 0}, nodes=["d"], progress=seen.append)
    assert many.voltages[:, 0] == near(list(range(100)))
    assert seen
    assert all(progress.seconds_left is None or progress.seconds_left >= 0 for progress in seen)
    assert spur.solve_flow_batch([{"d": 4}], balance=True, edges=[("d", "c")]).flows[0] == near([3])
    with pytest.raises(minsum.InvalidInputError, match="Circuit 1"):
        spur.solve_voltage_batch([DRIVE, {"a": 1}])


# Analyses


def test_edge_resistances(spur):
    result = spur.edge_resistance(work_limit=3600, timeout=300)
    assert result.resistances == near([5 / 16, 5 / 16, 1 / 4, 1])
    assert (result.exact, result.samples, result.standard_errors.tolist()) == (True, 0, [0] * 4)
    assert (result.kirchhoff_index, result.kirchhoff_standard_error) == (near(71 / 16), 0)
    assert spur.resistance(spur.edges()).resistances == near(result.resistances)


def test_centralities(spur):
    graph, closeness, betweenness = spur_in_networkx(), spur.closeness(), spur.betweenness()
    for result, oracle in (
        (closeness, networkx.current_flow_closeness_centrality),
        (betweenness, networkx.current_flow_betweenness_centrality),
    ):
        assert dict(zip(result.nodes, result.scores, strict=True)) == near(oracle(graph, weight="weight"))
    assert (closeness.kirchhoff_index, betweenness.kirchhoff_index) == (near(71 / 16), None)
    result = spur.edge_betweenness()
    expected = networkx.edge_current_flow_betweenness_centrality(graph, weight="weight")
    assert {pair: result[pair] for pair in expected} == near(expected)


@pytest.mark.parametrize("question", ["edge_resistance", "closeness", "betweenness", "edge_betweenness"])
def test_estimates(client, question):
    ask = getattr(client.generate("estimated", "torus:7x7"), question)
    first, again, other = (ask(samples=16, seed=seed) for seed in (1, 1, 2))
    assert (first.exact, first.samples, first.standard_errors.min() > 0) == (False, 16, True)
    assert first.to_pandas().columns[-1] == "standard_error"
    assert (first.to_pandas().equals(again.to_pandas()), first.to_pandas().equals(other.to_pandas())) == (True, False)


def test_current_maps(spur):
    result = spur.current_map([("a", "c"), ("a", "d")])
    assert (result.currents, result.peak) == (near([2, 0.5, 2, 1]), near([1, 0.25, 1, 1]))
    assert (result.edges.currents, result.pairs.resistances) == (near([0.5, 0.5, 1.5, 1]), near([0.25, 1.25]))
    among = spur.current_map(among=["a", "c"], edge_currents=False)
    assert (among["b"], len(among.edges.currents)) == (near(0.25), 0)
    assert spur.current_map(injections={"a": 2}, fixed={"c": 0}).edges["c", "a"] == near(1.5)


@pytest.mark.parametrize(
    "limits",
    [
        [0.5, 2, 4, 8],
        {("b", "a"): 0.5, ("a", "c"): 4},
        minsum.EdgeValues(["a", "a"], ["b", "c"], [0.5, 4]),
    ],
)
def test_outages(spur, limits):
    result = spur.outages({"a": 1, "d": -1}, limits)
    assert (result.edges.tolist(), result.flows) == ([0, 1, 2, 3], near([0.25, 0.25, 0.75, 1]))
    assert (result.worst_edges.tolist(), result.worst_flows[:3]) == ([2, 2, 0, -1], near([1, 1, 1]))
    assert (result.worst_sources.tolist(), result.worst_targets.tolist()) == (list("aaac"), list("ccbd"))
    assert (result.loadings[:3], math.isnan(result.loadings[3])) == (near([0.25, 0.25, 2]), True)
    assert (result.disconnects.tolist(), result.in_doubt.any()) == ([False, False, False, True], False)


def test_the_outage_of_one_edge(spur):
    result = spur.outages({"a": 1}, 4, fixed={"c": 0}, edges=[("a", "b")])
    assert (result.edges.tolist(), result.loadings, result["a", "b"]) == ([0], near([0.25]), near(1))


def test_too_much_work_is_refused(client):
    with pytest.raises(minsum.ResourceExhaustedError):
        client.generate("large", "torus:40x40").betweenness(work_limit=1e-9)


# Results

RESULTS = {
    "source target conductance": lambda graph: graph.edges(),
    "node voltage": lambda graph: graph.solve_voltage(DRIVE),
    "source target flow": lambda graph: graph.solve_flow(DRIVE),
    "source target resistance": lambda graph: graph.resistance(among=["a", "b", "d"]),
    "circuit node voltage": lambda graph: graph.solve_voltage_batch([DRIVE]),
    "circuit source target flow": lambda graph: graph.solve_flow_batch([DRIVE]),
    "node score": lambda graph: graph.closeness(),
    "source target score": lambda graph: graph.edge_betweenness(),
    "node current peak": lambda graph: graph.current_map([("a", "d")]),
    "source target current": lambda graph: graph.current_map([("a", "d")]).edges,
    "source target flow disconnects worst_source worst_target worst_flow loading": lambda graph: graph.outages(DRIVE),
    "step gamma gamma_ave gamma_flow gamma_flow_ave": lambda graph: graph.walk_tv(3),
}


@pytest.mark.parametrize("columns", RESULTS)
def test_a_result_is_a_table_and_a_picture(spur, columns, tmp_path):
    result = RESULTS[columns](spur)
    assert list(result.to_pandas().columns) == columns.split()
    assert pickle.loads(pickle.dumps(result)).to_pandas().equals(result.to_pandas())
    assert isinstance(result.plot(tmp_path / "picture.svg", title="Our own title"), Figure)
    assert "Our own title" in (tmp_path / "picture.svg").read_text()


def test_the_options_of_a_picture(spur, tmp_path):
    places = {"a": (0, 0), "b": (1, 1), "c": (2, 0), "d": (3, 0)}
    frame = pandas.DataFrame.from_dict(places, orient="index", columns=["x", "y"])
    result = spur.current_map([("a", "d")])
    for name, coordinates, start in (("a.png", places, b"\x89PNG"), ("a.pdf", frame, b"%PDF")):
        result.plot(tmp_path / name, coordinates=coordinates, peak=True)
        assert (tmp_path / name).read_bytes().startswith(start)
    assert isinstance(result.plot(coordinates=frame.to_numpy()), Figure)


def test_looking_up_nodes_and_pairs(spur):
    voltages, flows = spur.solve_voltage({"a": 1}, fixed={"c": 0}), spur.solve_flow(DRIVE)
    assert (voltages["b"], flows["c", "a"], spur.edges()["c", "a"]) == near((0.125, -0.75, 3))
    assert ("b" in voltages, "z" in voltages, ("c", "a") in flows, ("a", "d") in flows) == (True, False, True, False)
    for error in (KeyError, minsum.NotFoundError):
        with pytest.raises(error):
            voltages["z"]


def test_notes_go_to_the_logger_and_a_misspelt_keyword_is_two_errors(client, spur, caplog):
    with caplog.at_level(logging.WARNING, "minsum"):
        (note,) = client.upload("looped", [(0, 1), (1, 1)]).notes
    assert [(record.name, note in record.getMessage()) for record in caplog.records] == [("minsum", True)]
    for error in (TypeError, minsum.InvalidInputError):
        with pytest.raises(error):
            spur.closeness(tolerence=1e-3)


# Plugins


@pytest.fixture
def roads(client, tmp_path):
    """The plugin of a Ladybug database that has the spur, and a function that runs a query there."""
    with ladybug.Database(tmp_path / "roads", max_db_size=1 << 30) as database, ladybug.Connection(database) as cypher:

        def run(query):
            return cypher.execute(query).get_all()

        run("CREATE NODE TABLE Town(name STRING PRIMARY KEY)")
        run("CREATE REL TABLE Road(FROM Town TO Town, lanes INT64)")
        run("UNWIND ['a', 'b', 'c', 'd'] AS name CREATE (:Town {name: name})")
        for v, w, lanes in SPUR:
            run(f"MATCH (v:Town {{name: '{v}'}}), (w:Town {{name: '{w}'}}) CREATE (v)-[:Road {{lanes: {lanes}}}]->(w)")
        plugin = ladybug_plugin.Plugin(cypher, client)
        plugin.project("roads", "MATCH (a)-[r:Road]->(b) RETURN a.name, b.name, r.lanes")
        yield plugin, run


def test_analyses_as_cypher_functions(roads, spur):
    _, run = roads
    for function, key, value in (
        ("closeness", "r.node", "score"),
        ("betweenness", "r.node", "score"),
        ("edge_betweenness", "r.source + r.target", "score"),
        ("edge_resistance", "r.source + r.target", "resistance"),
    ):
        found = run(f"UNWIND minsum_{function}('roads') AS r RETURN {key}, r.{value} + r.standard_error")
        expected = {"".join(row[:-1]): row[-1] for row in getattr(spur, function)().to_pandas().to_numpy()}
        assert dict(found) == near(expected)
    assert run("RETURN minsum_kirchhoff_index('roads')") == [near([71 / 16])]
    found = run("UNWIND minsum_current_map('roads', ['a', 'c']) AS r RETURN r.node, r.current + r.peak")
    assert dict(found) == near({"a": 2, "b": 0.5, "c": 2, "d": 0})
    for call in ("minsum_outages('roads', 'a', 'c')", "minsum_outages_from('roads', ['a', 'c'], [1.0, -1.0])"):
        columns = "r.flow, r.disconnects, r.worst_source + r.worst_target, r.worst_flow"
        found = run(f"UNWIND {call} AS r WITH r WHERE r.source = 'a' AND r.target = 'b' RETURN {columns}")
        assert found == [[near(0.25), False, "ac", near(1)]]
    ((found,),) = run("RETURN minsum_diagnostics('roads', 'a', 'c')")
    assert (found["voltage_error"] < 1e-8, found["graph_notes"]) == (True, [])


def test_analyses_are_written_back(roads):
    plugin, run = roads
    towns = {"label": "Town", "key": "name"}
    for name, result in (
        ("closeness", plugin.write_closeness("roads", **towns)),
        ("betweenness", plugin.write_betweenness("roads", **towns, tolerance=1e-10)),
        ("current", plugin.write_current_map("roads", [("a", "d")], **towns)),
        ("load", plugin.write_current_map("roads", among=["a", "b"], property="load", **towns)),
    ):
        assert dict(run(f"MATCH (t:Town) RETURN t.name, t.`{name}`")) == {town: result[town] for town in "abcd"}
    links = {"relationship": "Road", **towns}
    betweenness = plugin.write_edge_betweenness("roads", weight="r.lanes", **links)
    plugin.write_edge_resistance("roads", **links)
    plugin.write_outages("roads", {"a": 1, "d": -1}, limits=4, **links)
    for name, expected in (
        ("betweenness", {v + w: betweenness[v, w] for v, w, _ in SPUR}),
        ("effective_resistance", {"ab": 5 / 16, "bc": 5 / 16, "ac": 1 / 4, "cd": 1}),
        ("outage_loading", {"ab": 0.25, "bc": 0.25, "ac": 0.25}),
    ):
        found = run(f"MATCH (v)-[r:Road]->(w) WHERE r.{name} IS NOT NULL RETURN v.name + w.name, r.{name}")
        assert dict(found) == near(expected)
