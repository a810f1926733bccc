"""What a user of release 1.0.0 may rely on. These tests stand for users' programs: never adapt them to a change.

test_released_program.py starts the server, and runs this file in a process of its own with the client to be tried.
"""

import math
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from functools import partial
from pathlib import Path

import grpc
import ladybug
import neo4j
import networkit
import networkx
import numpy as np
import pytest
from harness import ADDRESS, CREDENTIALS, near, rows, unknown_enum_values
from scipy import sparse

import minsum
from minsum.plugins import bolt
from minsum.plugins import ladybug as ladybug_plugin
from minsum.v1 import minsum_pb2 as pb
from minsum.v1.minsum_pb2_grpc import MinSumServiceStub

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # as some programs do

ENDLESS = {"method": "plain", "iterations": 2_000_000_000}
DRIVE = {"a": 1, "c": -1}


@pytest.fixture
def triangle(client):
    """1 Ω through b, beside 1/3 Ω straight from a to c."""
    return client.upload("triangle", (["a", "b", "a"], ["b", "c", "c"], [2, 2, 3]))


def test_the_watch_on_enums_sees_into_messages():
    assert len(list(unknown_enum_values(pb.ListGraphsResponse(graphs=[{"weights": 1}, {"weights": 99}])))) == 1


# Uploads


def networkit_path():
    graph = networkit.Graph(3, weighted=True)
    graph.addEdge(0, 1, 0.5)
    graph.addEdge(1, 2, 2.5)
    return graph


ADJACENCY = np.array([[0, 0.5, 0], [0.5, 0, 2.5], [0, 2.5, 0]])
PATHS = {
    "lists": lambda: ([0, 1], [1, 2], [0.5, 2.5]),
    "arrays": lambda: (np.array([0, 1], np.int32), np.array([1, 2], np.uint8), np.array([0.5, 2.5], np.float32)),
    "batches": lambda: iter([([0], [1], [0.5]), ([1], [2], [2.5])]),
    "adjacency": lambda: sparse.csr_array(ADJACENCY),
    "laplacian": lambda: sparse.coo_matrix(np.diag(ADJACENCY.sum(axis=1)) - ADJACENCY),
    "networkx": lambda: networkx.from_numpy_array(ADJACENCY),
    "networkx, directed": lambda: networkx.from_numpy_array(ADJACENCY, create_using=networkx.DiGraph),
    "networkx, resistances": lambda: networkx.Graph([(0, 1, {"resistance": 2}), (1, 2, {"resistance": 0.4})]),
    "networkit": networkit_path,
}


@pytest.mark.parametrize("kind", PATHS)
def test_every_kind_of_upload(client, kind):
    graph = client.upload("path", PATHS[kind](), timeout=300)
    assert (graph.nodes.tolist(), rows(graph)) == ([0, 1, 2], [(0, 1, 0.5), (1, 2, 2.5)])
    assert graph.resistance([(0, 2)]).resistances == near([2.4])


@pytest.mark.parametrize(
    ("options", "conductances"),
    [
        ({}, [2, 2, 4, 4]),
        ({"duplicates": "sum", "weights": "conductance"}, [2, 2, 4, 4]),
        ({"duplicates": "auto"}, [2, 4]),
        ({"duplicates": "once", "weights": "resistance"}, [0.5, 0.25]),
        ({"weights": "none"}, [1, 1, 1, 1]),
    ],
)
def test_weights_and_duplicates(client, options, conductances):
    graph = client.upload("both ways", ([0, 1, 1, 2], [1, 0, 2, 1], [2, 2, 4, 4]), **options)
    assert (graph.edges().conductances.tolist(), graph.weights) == (conductances, options.get("weights", "conductance"))
    assert graph.notes


def test_the_options_of_a_table(client, tmp_path):
    (table := tmp_path / "table").write_bytes("km;till;since\n1,5;Łódź;Brno\n".encode("cp1250"))
    columns = {"source_column": "since", "target_column": "2", "weight_column": "km"}
    graph = client.upload("table", table, format="csv", encoding="cp1250", header=True, decimal=",", **columns)
    assert rows(graph) == [("Brno", "Łódź", 1.5)]
    table.write_text("from to\nto x\n")
    assert rows(client.upload("table", str(table), header=False)) == [("from", "to", 1), ("to", "x", 1)]


@pytest.mark.parametrize(
    ("format_", "text"),
    [
        *((name, "1 2 4\n") for name in ("edgelist", "csv", "tsv", "snap", "konect", "neo4j")),
        ("dimacs", "p sp 2 1\na 1 2 4\n"),
        ("metis", "2 1 1\n2 4\n1 4\n"),
        ("mtx", "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 4\n"),
        ("gml", "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight 4 ] ]"),
    ],
)
def test_formats_by_name(client, tmp_path, format_, text):
    (file := tmp_path / "file").write_text(text)
    assert client.upload("file", file, format=format_).resistance([(1, 2)]).resistances == near([0.25])


def test_a_graph_of_many_messages(client):
    ids = [f"node {number}" for number in range(70_000)]
    graph = client.upload("long", (ids[:-1], ids[1:]))
    assert graph.nodes.tolist() == ids
    assert np.allclose(graph.solve_flow({ids[0]: 1, ids[-1]: -1}).flows, np.ones(69_999))


# The catalog


def test_a_graph_describes_itself(client):
    graph = client.upload("facts", ([7, 7, 40], [40, 9_000_000_000, 40]), nodes=[-5])
    assert graph.nodes.tolist() == [-5, 7, 40, 9_000_000_000]
    assert (graph.name, graph.node_count, graph.edge_count, graph.text_ids) == ("facts", 4, 3, False)
    assert (graph.component_count, graph.largest_component) == (2, 3)
    assert (graph.min_degree, graph.max_degree, graph.mean_degree) == (0, 2, 1)
    assert graph.bytes > 0
    assert any("loop" in note for note in graph.notes)
    assert client.graph("facts", timeout=300).version == graph.version


@pytest.mark.parametrize(
    ("generator", "nodes", "edges"),
    [
        ("complete:6", 6, 15),
        ("cycle:9", 9, 9),
        ("connected-cycle:10,2", 10, 20),
        ("torus:3x4", 12, 24),
        ("grid:2x2x2", 8, 12),
        ("regular:10,3,1", 10, 15),
    ],
)
def test_generators(client, generator, nodes, edges):
    graph = client.generate("generated", generator, timeout=300)
    assert (graph.node_count, graph.edge_count) == (nodes, edges)


def test_loading_listing_and_deleting(client):
    graph = client.load("loaded", "ohms.csv", duplicates="sum", timeout=300)
    assert (graph.weights, graph.text_ids, rows(graph)) == ("resistance", True, [("a", "b", 0.5), ("b", "c", 0.25)])
    with pytest.warns(UserWarning, match="damaged"):
        names = [graph.name for graph in client.graphs(timeout=300)]
    assert ("loaded" in names, names) == (True, sorted(names))
    client.delete("loaded", timeout=300)
    with pytest.raises(minsum.NotFoundError):
        client.graph("loaded")


def test_graphs_that_later_clients_stored(client):
    with pytest.warns(UserWarning, match="damaged"):
        later = [graph for graph in client.graphs() if graph.name.startswith("today")]
    assert len(later) >= 9
    for graph in later:
        result = graph.resistance([(0, 2)])
        assert (result.resistances, result.diagnostics.method) == (near([2]), "multilevel")


# Solves


@pytest.mark.parametrize(
    "injections", [DRIVE, [1, 0, -1], np.array([1.0, 0, -1]), minsum.NodeValues(["a", "c", "a"], [0.5, -1, 0.5])]
)
def test_voltages_and_flows(triangle, injections):
    for _ in ("with ids", "without, since the client has them"):
        at_nodes, on_edges = triangle.solve_voltage(injections), triangle.solve_flow(injections)
        assert (at_nodes.nodes.tolist(), at_nodes.voltages) == (["a", "b", "c"], near([0.125, 0, -0.125]))
        assert (on_edges.sources.tolist(), on_edges.targets.tolist()) == (["a", "b", "a"], ["b", "c", "c"])
        assert on_edges.flows == near([0.25, 0.25, 0.75])


@pytest.mark.parametrize(
    ("circuit", "method", "voltages"),
    [
        ({"fixed": {"a": 1, "c": 0}}, "plain", [1, 0.5, 0]),
        ({"fixed": {"a": 1, "c": 0}}, None, [1, 0.5, 0]),
        ({"injections": {"a": 1}, "fixed": {"c": 0}}, "multilevel", [0.25, 0.125, 0]),
        ({"injections": {"a": 1}, "leaks": {"c": 2}}, None, [0.75, 0.625, 0.5]),
        ({"injections": {"a": 2, "b": 1}, "balance": True}, None, [0.125, 0, -0.125]),
        ({"injections": {"a": 1}, "fixed": {"c": 0}, "initial": {"a": 7}}, None, [0.25, 0.125, 0]),
        ({"injections": {"a": 1}, "fixed": {"c": 0}, "initial": {"a": 7}}, "plain", [0.25, 0.125, 0]),
    ],
)
def test_circuits(triangle, circuit, method, voltages):
    a, b, c = voltages
    result = triangle.solve_voltage(**circuit, method=method, tolerance=1e-10, max_iterations=9000, timeout=300)
    assert (result.voltages, result.diagnostics.method) == (near(voltages), method or "multilevel")
    assert triangle.solve_flow(**circuit, method=method).flows == near([2 * (a - b), 2 * (b - c), 3 * (a - c)])


def test_parts_of_an_answer(triangle):
    assert triangle.solve_voltage(DRIVE, nodes=["c", "a"]).voltages == near([-0.125, 0.125])
    assert triangle.solve_flow(DRIVE, edges=[("c", "a")]).flows == near([-0.75])


def test_resistances(client):
    graph = client.upload("ohms", ([1, 2], [2, 3], [2, 4]), nodes=[9], weights="resistance")
    assert graph.resistance(np.array([[1, 3], [2, 2], [1, 9]])).resistances == near([6, 0, math.inf])
    among = graph.resistance(among=[3, 1, 2], method="plain", timeout=300)
    assert (among.sources.tolist(), among.targets.tolist(), among.resistances) == (
        [3, 3, 1],
        [1, 2, 2],
        near([6, 4, 2]),
    )


@pytest.mark.parametrize(
    ("generator", "nodes", "edges"),
    [("complete:2", 2, 1), ("cycle:1000", 1000, 1000), ("torus:40x40", 1600, 3200), ("torus:17x17x17", 4913, 14739)],
)
def test_a_default_solve_reports_multilevel_however_the_graph_is_solved(client, generator, nodes, edges):
    graph = client.generate("symmetric", generator)
    resistance = (nodes - 1) / edges  # Foster's theorem, where all edges are alike
    for result in (graph.solve_voltage({0: 1, 1: -1}), graph.solve_flow({0: 1, 1: -1})):
        found = result.diagnostics
        assert (found.status, found.converged, found.method) == ("converged", True, "multilevel")
        assert (found.energy, found.notes) == (near(resistance), [])
        assert min(found.relative_residual, found.error_bound) <= 1e-8
        assert len(found.residual_history) == len(found.history_iterations)
        assert min(found.levels - 1, found.iterations, found.convergence_rate) >= 0
        assert min(found.setup_seconds, found.solve_seconds) >= 0
    result = graph.resistance([(0, 1)], certify=False)
    assert (result.resistances, result.diagnostics.method) == (near([resistance]), "multilevel")
    assert result.diagnostics.error_bound is None


def test_plain_sweeps(client):
    graph, drive = client.generate("bipartite", "torus:4x4"), {0: 1, 1: -1}
    averaged = graph.solve_voltage(drive, method="plain", iterations=200, average=True)
    assert (averaged.diagnostics.iterations, averaged.voltages[0] - averaged.voltages[1]) == (200, near(15 / 32))
    for options, status in (({"max_iterations": 2}, "iteration_limit"), ({}, "oscillating")):
        with pytest.warns(minsum.ConvergenceWarning):
            found = graph.solve_voltage(drive, method="plain", **options).diagnostics
        assert (found.status, found.converged, bool(found.notes)) == (status, False, True)


def test_walks(client):
    graph = client.generate("walked", "complete:6")
    result = graph.walk_tv(4, edges="all", target=0.3, timeout=300)
    assert [curve[0] for curve in result.curves.values()] == near([0.2, 0.4, 0, 0.5])
    assert (result.gamma[3], result.steps.tolist(), result.target) == (near(0.025), [1, 2, 3, 4], 0.3)
    assert (result.exact, result.theorem_applies, result.bipartite, result.core_edge_count) == (True, True, False, 15)
    assert (result.attaining_edges["gamma"].shape, len(result.bound_factors["gamma_flow"])) == ((4, 2), 4)
    assert result.fits["gamma"].forecast_steps == 1
    assert graph.walk_tv(40).fits["gamma"].decay == "exponential"
    assert graph.walk_tv(4, sample=3, seed=5).measured_edge_count == 3
    assert graph.walk_tv(4, edges=[(0, 1)]).gamma == near(result.gamma)


def test_the_stubs_with_graphs_for_one_call():
    files = (Path(CREDENTIALS[name]).read_bytes() for name in ("tls_ca", "tls_key", "tls_cert"))
    channel = grpc.secure_channel(ADDRESS, grpc.ssl_channel_credentials(*files), [("grpc.enable_http_proxy", 0)])
    ask = partial(
        MinSumServiceStub(channel).SolveResistance, metadata=[("authorization", f"Bearer {CREDENTIALS['token']}")]
    )
    edge = {"sources": {"integers": [0]}, "targets": {"integers": [1]}, "weights": [4]}
    for graph, resistance in (
        ({"edges": edge, "options": {"weights": pb.WEIGHTS_RESISTANCE}}, 4),
        ({"generator": "cycle:4"}, 0.75),
    ):
        *_, answer, last = ask(pb.SolveResistanceRequest(graph=graph, among={"texts": ["0", "1"]}, omit_ids=True))
        assert (list(answer.chunk.resistances), answer.chunk.HasField("sources")) == (near([resistance]), False)
        assert (last.diagnostics.status, last.diagnostics.method) == (pb.STATUS_CONVERGED, pb.METHOD_MULTILEVEL)
    channel.close()


# Failures


def test_faulty_requests(client, triangle):
    for error, call in (
        (minsum.InvalidInputError, lambda: triangle.solve_voltage({"a": 1})),
        (minsum.InvalidInputError, lambda: triangle.solve_voltage(DRIVE, method="guess")),
        (minsum.InvalidInputError, lambda: client.upload("negative", ([0], [1], [-1]))),
        (minsum.InvalidInputError, lambda: client.load("outside", "../ca.pem")),
        (minsum.NotFoundError, lambda: triangle.resistance([("a", "z")])),
        (minsum.NotFoundError, lambda: client.load("absent", "absent.csv")),
        (minsum.ResourceExhaustedError, lambda: client.generate("huge", "grid:100000x100000")),
        (minsum.ServerError, lambda: client.graph("damaged")),
    ):
        with pytest.raises(error):
            call()
    client.generate("triangle", "cycle:3")
    with pytest.raises(minsum.GraphChangedError):
        triangle.solve_voltage(DRIVE)


def test_faulty_connections(dead_address):
    for error, address, token in (
        (minsum.AuthenticationError, ADDRESS, "wrong"),
        (minsum.UnavailableError, dead_address, None),
    ):
        with minsum.Client(address, **CREDENTIALS | {"token": token}) as client, pytest.raises(error):
            client.graph("triangle")


def test_a_deadline(client):
    with pytest.raises(minsum.DeadlineExceededError):
        client.generate("late", "torus:21x21").solve_flow({0: 1, 1: -1}, timeout=0.1, **ENDLESS)


def test_progress_cancelling_and_a_full_server(client):
    graph, stop, seen = client.generate("busy", "torus:21x21"), threading.Event(), []

    def watch(progress):
        seen.append(progress)
        if stop.is_set():
            raise InterruptedError

    with ThreadPoolExecutor(5) as pool:  # one more than the server admits
        ask = partial(graph.solve_voltage, {0: 1, 1: -1}, progress=watch, timeout=300, **ENDLESS)
        calls = [pool.submit(ask) for _ in range(5)]
        next(as_completed(calls))
        stop.set()
        assert {type(call.exception()) for call in calls} == {minsum.BusyError, InterruptedError}
    assert {progress.stage for progress in seen} <= {"queued", "setup", "solve"}
    assert all(isinstance(progress, minsum.Progress) for progress in seen)
    retried = None
    while retried is None:
        with suppress(minsum.BusyError):
            retried = graph.resistance([(0, 1)])
    assert retried.resistances == near([440 / 882])


# Plugins


def test_the_ladybug_plugin(client, tmp_path):
    with ladybug.Database(tmp_path / "roads", max_db_size=1 << 30) as database, ladybug.Connection(database) as cypher:

        def run(query):
            return cypher.execute(query).get_all()

        run("CREATE NODE TABLE Town(name STRING PRIMARY KEY)")
        run("CREATE REL TABLE Road(FROM Town TO Town, lanes INT64)")
        run(
            "CREATE (a:Town {name: 'a'})-[:Road {lanes: 2}]->(b:Town {name: 'b'})-[:Road {lanes: 2}]->"
            "(c:Town {name: 'c'}), (a)-[:Road {lanes: 3}]->(c)"
        )
        plugin = ladybug_plugin.Plugin(cypher, client, key_type="STRING", tolerance=1e-10)
        query = "MATCH (a)-[r:Road]->(b) WHERE r.lanes > $least RETURN a.name, b.name, r.lanes"
        assert plugin.project("roads", query, {"least": 0}, weights="conductance", duplicates="sum").edge_count == 3

        assert run("RETURN minsum_resistance('roads', 'a', 'c')") == [near([0.25])]
        assert run("UNWIND minsum_walk_tv('roads', 2) AS r RETURN r.step") == [[1], [2]]
        for form, arguments in (("", "'roads', 'a', 'c'"), ("_from", "'roads', ['a', 'c'], [1.0, -1.0]")):
            voltages = run(f"UNWIND minsum_voltage{form}({arguments}) AS r RETURN r.node, r.voltage")
            assert dict(voltages) == near({"a": 0.125, "b": 0, "c": -0.125})
            flows = run(f"UNWIND minsum_flow{form}({arguments}) AS r RETURN r.source + r.target, r.flow")
            assert dict(flows) == near({"ab": 0.25, "bc": 0.25, "ac": 0.75})
            ((found,),) = run(f"RETURN minsum_diagnostics{form}({arguments})")
            assert (found["status"], found["method"], found["energy"]) == ("converged", "multilevel", near(0.25))

        towns = {"label": "Town", "key": "name"}
        plugin.write_voltage("roads", {"a": 1}, fixed={"c": 0}, property="volts", **towns)
        assert dict(run("MATCH (t:Town) RETURN t.name, t.volts")) == near({"a": 0.25, "b": 0.125, "c": 0})
        plugin.write_flow("roads", DRIVE, relationship="Road", weight="r.lanes", **towns)
        flows = run("MATCH (a)-[r:Road]->(b) RETURN a.name + b.name, r.flow")
        assert dict(flows) == near({"ab": 0.25, "bc": 0.25, "ac": 0.75})
        client.generate("slow", "torus:9x9")
        with pytest.raises(minsum.NotConvergedError):
            plugin.write_voltage("slow", {0: 1, 1: -1}, method="plain", max_iterations=1, **towns)


def test_the_bolt_plugin_without_its_database(client, dead_address):
    """All else it shares with the plugin above, and a Bolt server takes long to start."""
    with neo4j.GraphDatabase.driver(f"bolt://{dead_address}") as driver, pytest.raises(minsum.DatabaseError):
        bolt.Plugin(driver, client, database="roads").project("roads", "MATCH (a)-->(b) RETURN a.name, b.name")
