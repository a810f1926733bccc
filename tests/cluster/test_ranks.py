"""The service on real MPI ranks, against the same service in one process."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import minsum
import minsum_server
from benchmarks import gallery
from benchmarks.processes import mpiexec, open_mpi, serving
from minsum import Client
from minsum_server.graph.generators import generate
from tests.circuits.oracles import exact_solution, random_edges
from tests.client.editing import Model, assert_answers_alike
from tests.solver.test_verdict import weak_cluster
from tests.support import ENDLESS, fresh_name, require_tools

BY_CYCLES = {"max_iterations": 99}  # a request that steers the iteration is never eliminated


@pytest.fixture(scope="module", params=["2 of Open MPI", "4 of MPICH"])
def cluster(request):
    ranks = int(request.param[0])
    if is_open_mpi := "Open" in request.param:
        require_tools("mpiexec.openmpi")
    launcher = open_mpi(ranks) if is_open_mpi else mpiexec(ranks)
    with serving("--threads", 1, launcher=launcher) as server, Client(server.address) as client:
        assert server.events("listening")[0]["ranks"] == ranks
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


@pytest.mark.parametrize("family", ["grid-3d", "eight-decades-2d", "roads", "hyperbolic", "path"])
def test_cycles_converge_about_as_fast(both, family):
    graph = gallery.shuffled(gallery.FAMILIES[family](200_000))
    shared, alone = (side.solve_voltage(gallery.random_injections(graph), **BY_CYCLES) for side in both(graph))
    assert shared.diagnostics.converged
    assert shared.diagnostics.iterations <= 1.5 * alone.diagnostics.iterations
    assert_close(shared.voltages, alone.voltages, 1e-5)


def test_sweeps_converge_on_a_well_mixed_graph_though_most_edges_cross_between_ranks(both):
    """Threads share the stages of a sweep and ranks cannot, so the yardstick is the 19 sweeps of separate blocks."""
    graph = gallery.shuffled(gallery.power_law(200_000))
    shared, alone = (side.solve_voltage(gallery.random_injections(graph)) for side in both(graph))
    assert shared.diagnostics.converged
    assert shared.diagnostics.iterations <= 1.5 * 19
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


@pytest.mark.parametrize(("shorts", "negatives"), [(0, 0.2), (0.2, 0.2)])
@pytest.mark.parametrize("options", [{}, BY_CYCLES], ids=["default", "cycles"])
def test_shorts_and_signs_match_exact_fractions(cluster, shorts, negatives, options):
    random = np.random.default_rng(3)
    edges, injections = random_edges(random, 12, shorts, negatives, extra=10), random.normal(size=(40, 12))
    graph = cluster.upload(fresh_name(), edges, weights="resistance", allow_negative=True)
    conditions = {"fixed": {2: 1.5}, "leaks": {0: 2.0, 5: 0.5}}
    voltages, flows = exact_solution(12, edges, dict(enumerate(injections[-1])), **conditions)
    request = conditions | options
    assert_close(graph.solve_voltage(injections[-1], **request).voltages, voltages, 1e-7)
    assert_close(graph.solve_flow(injections[-1], **request).flows, flows, 1e-7)
    for batch in (injections[-3:], injections):  # in parts, and shared out
        assert_close(graph.solve_voltage_batch(batch, **request).voltages[-1], voltages, 1e-7)
        assert_close(graph.solve_flow_batch(batch, **request).flows[-1], flows, 1e-7)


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


def test_long_answers_come_from_the_ranks_a_page_at_a_time(cluster):
    graph = cluster.generate("ladder", "grid:550000x2")
    b = np.zeros(graph.node_count)
    b[:2], b[-2:] = 1, -1
    assert_close(graph.solve_voltage(b).voltages, np.repeat(np.arange(550_000)[::-1] - 274_999.5, 2), 1e-6)
    assert graph.solve_voltage(b, nodes=[1_099_999, 2]).voltages == pytest.approx([-274_999.5, 274_998.5])
    flows = graph.solve_flow(b, edges=[(1_099_999, 1_099_997), (4, 6), (6, 7)]).flows
    assert flows == pytest.approx([-1, 1, 0], abs=1e-6)
    cluster.delete("ladder")


def test_bad_injections_are_refused_by_name(cluster):
    graph = cluster.generate("grid", "grid:30x30")
    with pytest.raises(minsum.InvalidInputError, match="node 899 is NaN"):
        graph.solve_voltage(np.append(np.zeros(899), np.nan))
    with pytest.raises(minsum.InvalidInputError, match="length 3"):
        graph.solve_voltage(np.zeros(3))


def test_elimination_on_rank_0_rescues_what_cycles_cannot_place(both):
    graph, _, size = weak_cluster()
    answer = both(graph)[0].solve_voltage(fixed={0: 1, size - 1: 0.5})
    assert answer.diagnostics.converged
    assert answer.voltages[size:] == pytest.approx(answer.voltages[size // 2 + 7], rel=1e-12)


@pytest.mark.parametrize("options", [{}, BY_CYCLES], ids=["elimination", "cycles"])
def test_analyses_that_share_their_solves_out_give_the_same_bits(both, options):
    """The graphs are too small for a second thread, which the one process has."""
    shared, alone = both(gallery.wide_weights(5000, decades=2))
    for ask in (
        lambda graph: graph.resistance(among=range(0, 2400, 8 if not options else 60), **options).resistances,
        lambda graph: graph.edge_resistance(samples=300 if not options else 40, **options).resistances,
    ):
        np.testing.assert_array_equal(ask(shared), ask(alone))


def test_analyses_of_derived_graphs_are_shared_out_too(both):
    shared, alone = (side.betweenness().scores for side in both(gallery.roads(1500)))
    np.testing.assert_array_equal(shared, alone)


def test_a_bad_circuit_on_another_rank_is_named_by_its_place_in_the_batch(cluster):
    graph = cluster.generate("grid", "grid:30x30")
    circuits = [{0: 1, 1: -1}] * 11 + [{0: 1}] + [{0: 1, 1: -1}] * 8
    with pytest.raises(minsum.InvalidInputError, match="Circuit 11 "):
        graph.solve_voltage_batch(circuits, **BY_CYCLES)


def test_ranks_solve_within_a_budget_that_refuses_one_process_and_refuse_beyond_it(tmp_path):
    with minsum_server.embedded(data_dir=tmp_path) as client:
        graph = client.generate("g", "grid:60x60x60")
        expected = graph.solve_voltage({0: 1, 9: -1}, **BY_CYCLES).voltages
        client.generate("larger", "grid:100x100x100")
    flags = "--data-dir", tmp_path, "--memory", "70M", "--threads", 1
    with (
        serving(*flags, until="starting") as server,
        Client(server.address) as client,
        pytest.raises(minsum.ResourceExhaustedError),
    ):
        client.graph("g").solve_voltage({0: 1, 9: -1})
    with serving(*flags, ranks=3) as server, Client(server.address) as client:
        with pytest.raises(minsum.ResourceExhaustedError, match=r"budget of 70\.0 MiB"):
            client.graph("larger").solve_voltage({0: 1, 9: -1})
        for ground in range(20, 22):  # each takes the place of the set-up before it
            assert client.graph("g").solve_voltage({0: 1}, fixed={ground: 0}).diagnostics.converged
        assert_close(client.graph("g").solve_voltage({0: 1, 9: -1}).voltages, expected, 1e-6)
        with pytest.raises(minsum.ResourceExhaustedError):
            client.graph("g").solve_voltage({0: 1, 9: -1}, method="exact")


@pytest.mark.parametrize("cluster", ["2 of Open MPI"], indirect=True)
def test_edits_and_what_ifs_agree_with_fresh_uploads_to_one_process(cluster, client):
    model = Model(18, int, seed=0)
    graph = model.upload(cluster)
    for step in range(10):
        changes = model.change(step)
        fresh = model.upload(client)
        for change in (graph.what_if, graph.edit):
            graph = change(**changes)
            assert assert_answers_alike([graph], fresh, model, ["SolveFlow"], **BY_CYCLES)
