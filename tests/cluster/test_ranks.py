"""The service on real MPI ranks, against the same service in one process."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import minsum
import minsum_server
from benchmarks import gallery
from benchmarks.processes import serving
from minsum import Client
from minsum_server.graph.generators import generate
from tests.support import ENDLESS, eventually, fresh_name


@pytest.fixture(scope="module", params=[2, 3, 4])
def cluster(request):
    with serving(ranks=request.param) as server, Client(server.address) as client:
        assert server.events("listening")[0]["ranks"] == request.param
        yield client
        assert "works alone" not in server.log_file.read_text()


@pytest.fixture
def both(cluster, client):
    def upload(graph):
        edges = graph.source, graph.target, graph.conductance
        return [side.upload(fresh_name(), edges, nodes=np.arange(graph.node_count)) for side in (cluster, client)]

    return upload


def scattered():
    """A weighted mesh, a well-mixed part, trees, parallel edges and isolated nodes."""
    random = np.random.default_rng(0)
    mesh, mixed, twigs = generate("grid:150x150"), generate("regular:900,5"), np.arange(23_400, 24_000)
    source = np.concatenate([mesh.source, mixed.source + 22_500, twigs, mesh.target[:99]]).astype(np.int64)
    target = np.concatenate([mesh.target, mixed.target + 22_500, random.integers(twigs), mesh.source[:99]])
    graph = gallery.build_graph(
        source, target.astype(np.int64), random.uniform(0.1, 9, len(source)), nodes=np.arange(24_010)
    )
    return gallery.shuffled(graph)


def assert_close(found, expected, tolerance):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * np.abs(expected).max())


@pytest.mark.parametrize(
    "options", [{"iterations": 1}, {"iterations": 7, "average": True, "initial": {5: 1.0}}, {"iterations": 90}]
)
def test_plain_iterates_are_those_of_one_process(both, options):
    graph = scattered()
    request = {"injections": gallery.random_injections(graph), "fixed": {3: 1.0}, "method": "plain", **options}
    shared, alone = both(graph)
    assert_close(shared.solve_voltage(**request).voltages, alone.solve_voltage(**request).voltages, 1e-12)
    assert_close(shared.solve_flow(**request).flows, alone.solve_flow(**request).flows, 1e-11)


@pytest.mark.parametrize("family", ["grid-3d", "eight-decades-2d", "roads", "power-law", "hyperbolic", "path"])
def test_multilevel_converges_about_as_fast(both, family):
    graph = gallery.shuffled(gallery.FAMILIES[family](200_000))
    shared, alone = (side.solve_voltage(gallery.random_injections(graph)) for side in both(graph))
    assert shared.diagnostics.converged
    assert shared.diagnostics.iterations <= 1.5 * alone.diagnostics.iterations
    assert_close(shared.voltages, alone.voltages, 1e-5)


def test_a_grounded_well_mixed_graph_needs_no_levels(both):
    shared, alone = (side.solve_voltage({5: 1}, fixed={700: 0}) for side in both(generate("regular:20000,8")))
    assert shared.diagnostics.levels == 1
    assert_close(shared.voltages, alone.voltages, 1e-6)


def test_circuits_and_resistances(both):
    graph = scattered()
    shared, alone = both(graph)
    request = {"injections": gallery.random_injections(graph), "fixed": {3: 1, 99: -2}, "leaks": {7: 0.1, 20_000: 50}}
    assert_close(shared.solve_flow(**request).flows, alone.solve_flow(**request).flows, 1e-6)
    assert shared.solve_flow(**request).diagnostics.setup_seconds == 0
    nodes = range(0, 24_000, 2500)
    assert shared.resistance(among=nodes).resistances == pytest.approx(alone.resistance(among=nodes).resistances)


@pytest.mark.parametrize("method", ["multilevel", "plain"])
def test_fewer_nodes_than_ranks(cluster, method):
    pair, single = cluster.upload("pair", (["a"], ["b"], [4])), cluster.upload("single", ([], []), nodes=[1])
    assert pair.resistance([("a", "b")], method=method).resistances == pytest.approx([0.25])
    assert pair.solve_flow(fixed={"a": 1, "b": 0}, method=method).flows == pytest.approx([4])
    assert single.solve_voltage(method=method).voltages.tolist() == [0]
    triangle = cluster.generate("triangle", "cycle:3")
    assert triangle.solve_flow({0: 3, 1: -3}, method=method).flows == pytest.approx([2, -1, -1])
    assert triangle.walk_tv(2).gamma.tolist() == [0.5, 0.5]


def test_walks_share_their_edges(both):
    shared, alone = (side.walk_tv(12, sample=50) for side in both(scattered()))
    assert_close(shared.gamma_flow_ave, alone.gamma_flow_ave, 1e-12)


def test_oscillation_is_reported(cluster):
    with pytest.warns(minsum.ConvergenceWarning, match="bipartite"):
        cluster.generate("torus", "torus:20x20").solve_voltage({0: 1, 1: -1}, method="plain")


def test_all_ranks_are_ready_after_bad_requests_deadlines_and_crowds(cluster):
    graph = cluster.generate("grid", "torus:201x201")
    with pytest.raises(minsum.InvalidInputError):
        graph.solve_voltage({0: 1})
    for call in (
        lambda: graph.solve_flow({0: 1, 1: -1}, timeout=0.7, **ENDLESS),
        lambda: graph.resistance(among=range(2000), timeout=0.7),
        lambda: graph.walk_tv(1000, sample=400, timeout=0.7),
    ):
        with pytest.raises(minsum.DeadlineExceededError):
            call()
    with ThreadPoolExecutor() as pool:
        answers = pool.map(lambda node: graph.resistance([(node, node + 1)]).resistances[0], range(4))
    assert list(answers) == pytest.approx([(graph.node_count - 1) / graph.edge_count] * 4)


def test_a_lost_rank_ends_the_job_and_spares_the_graphs(tmp_path):
    with (
        serving("--data-dir", tmp_path, ranks=3) as server,
        Client(server.address) as client,
        ThreadPoolExecutor() as pool,
    ):
        seen = []
        call = pool.submit(
            client.generate("g", "torus:51x51").solve_flow, {0: 1, 1: -1}, progress=seen.append, **ENDLESS
        )
        eventually(lambda: seen)
        server.ranks()[2].kill()
        assert server.process.wait(60) != 0
        assert isinstance(call.exception(60), minsum.UnavailableError)
        assert "BAD TERMINATION" in server.log_file.read_text()
    with minsum_server.embedded(data_dir=tmp_path) as client:
        assert client.graph("g").solve_voltage({0: 1, 1: -1}).diagnostics.converged


def test_sigterm_stops_all_ranks_cleanly():
    with serving(ranks=2) as server:
        server.ranks()[0].terminate()
        assert server.process.wait(60) == 0
        assert server.events("stopped")


def test_mpi_is_not_imported_without_a_launcher():
    code = "import sys, minsum_server.service.daemon, minsum_server.cli; assert 'mpi4py' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    with serving() as server:
        assert not any(
            "mpi" in region.path.rpartition("/")[2].split(".")[0].lower()[:6]
            for region in server.ranks()[0].memory_maps()
        )
