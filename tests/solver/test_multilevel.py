"""Convergence of the cycles, family by family, and its behaviour at the edges."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import gallery
from benchmarks.gallery import FAMILIES, laplacian, random_injections, shuffled
from minsum_server.compute.threads import set_thread_count
from minsum_server.graph import build_graph
from minsum_server.graph.generators import generate
from minsum_server.solver import Options, Solver, Status
from minsum_server.solver.system.ordering import sweep_order
from tests.solver.oracles import at, circuit, direct_voltages, energy_norm, ohm, outflow, plain
from tests.solver.precise import refined_voltages

pytestmark = pytest.mark.usefixtures("two_threads")  # iteration counts depend a little on the number of blocks

WELL_MIXED = ["regular", "power-law"]
CEILINGS = {
    "grid-2d": 15,
    "grid-3d": 17,
    "anisotropic-2d": 20,
    "anisotropic-3d": 15,
    "checkerboard-2d": 21,
    "checkerboard-3d": 21,
    "eight-decades-2d": 22,
    "eight-decades-3d": 20,
    "regular": 18,
    "power-law": 22,
    "hyperbolic": 23,
    "roads": 18,
    "path": 2,
    "cycle": 2,
    "ladder": 15,
    "star-of-cliques": 15,
}


class Cycles(Solver):
    """The default would solve many of these graphs by elimination."""

    def solve_many(self, circuit, injections, count, options, *rest, **named):
        return super().solve_many(circuit, injections, count, replace(options, cycles_only=True), *rest, **named)


def relative_residual(graph, b, voltages):
    return np.linalg.norm(b - laplacian(graph) @ voltages) / np.linalg.norm(b)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_converges_under_its_ceiling(family):
    ordered = FAMILIES[family](200_000)
    for graph in (ordered, shuffled(ordered)):
        b = random_injections(graph)
        answer = Cycles(graph).voltages(circuit(b))
        assert answer.diagnostics.converged
        assert answer.diagnostics.iterations <= CEILINGS[family]
        if family in WELL_MIXED:  # their ceilings count sweeps, which cost a fifth of a cycle
            assert answer.diagnostics.levels == 1
        flows = graph.conductance * (answer.values[graph.source] - answer.values[graph.target])
        assert np.linalg.norm(b - outflow(graph, flows)) <= 1e-8 * np.linalg.norm(b)


@pytest.mark.parametrize("family", ["grid-2d", "anisotropic-2d", "hyperbolic"])
def test_ten_times_the_edges_stay_under_the_same_ceiling(family):
    graph = FAMILIES[family](2_000_000)
    report = Cycles(graph).voltages(circuit(random_injections(graph))).diagnostics
    assert report.converged
    assert report.iterations <= CEILINGS[family]


@pytest.mark.parametrize("family", ["grid-2d", "roads", "hyperbolic"])
def test_the_order_has_children_first_and_cuts_meshes_and_roads_cheaply(family):
    graph = shuffled(FAMILIES[family](400_000))
    order, parent, *_ = sweep_order(graph.adjacency, np.empty(0, np.uint32))
    assert np.array_equal(np.sort(order), np.arange(graph.node_count))
    place = np.argsort(order)
    assert (place[parent[:-1]] > np.arange(len(order) - 1)).all()
    assert (laplacian(graph)[order[:-1], parent[:-1]] < 0).all()
    early = place < len(order) // 2
    assert family == "hyperbolic" or (early[graph.source] != early[graph.target]).mean() < 0.01


@pytest.mark.parametrize("family", WELL_MIXED)
@pytest.mark.parametrize(
    "ties",
    [{"fixed": {700: 0}}, {"fixed": {700: 0, 900: 2}}, {"leaks": {700: 1e-3}}],
    ids=["ground", "battery", "leak"],
)
def test_a_few_ties_to_earth_cost_a_well_mixed_graph_no_levels(family, ties):
    graph = FAMILIES[family](100_000)
    report = Cycles(graph).voltages(circuit({5: 1}, **ties)).diagnostics
    assert report.converged
    assert report.levels == 1
    assert report.iterations <= CEILINGS[family]


def test_levels_are_built_only_where_needed_and_then_kept():
    assert Cycles(generate("regular:20000,8")).voltages(circuit({0: 1, 9: -1})).diagnostics.levels == 1
    solver = Cycles(generate("grid:200x200"))
    first, later = (solver.voltages(circuit({0: 1, sink: -1})).diagnostics for sink in (5, 777))
    assert first.levels > 2
    assert first.setup_seconds > 0 == later.setup_seconds


def test_sweeps_give_way_to_levels_when_they_are_slow():
    mixed = generate("regular:20000,6")
    weights = 10 ** np.random.default_rng(0).uniform(-4, 4, mixed.edge_count)
    graph = build_graph(mixed.source.astype(np.int64), mixed.target.astype(np.int64), weights)
    report = Cycles(graph).voltages(circuit(random_injections(graph))).diagnostics
    assert report.converged
    assert report.levels > 1
    assert report.iterations < 40


def test_a_repeated_set_of_fixed_nodes_reuses_its_setup():
    solver = Cycles(generate("grid:100x100"))
    sets = {0: 1, 9999: 0}, {5: 1, 9999: 0}, {9999: 7, 0: -2}
    seconds = [solver.voltages(circuit(fixed=fixed)).diagnostics.setup_seconds for fixed in sets]
    assert [value > 0 for value in seconds] == [True, True, False]


def test_a_faint_component_among_many_meets_the_tolerance_on_its_own():
    grid, tiny = generate("grid:100x100"), 20_000 + 3 * np.arange(100_000)
    ends = [
        np.concatenate([end, end + 10_000, tiny + k, tiny + k + 1]) for k, end in enumerate((grid.source, grid.target))
    ]
    graph = build_graph(*(end.astype(np.int64) for end in ends))
    b = random_injections(graph) * np.where(graph.component == 1, 1e-6, 1)
    answer = Cycles(graph).voltages(circuit(b))
    residual = b - laplacian(graph) @ answer.values
    assert graph.component_count == 100_002
    assert (np.bincount(graph.component, residual**2) <= 1e-16 * np.bincount(graph.component, b**2)).all()
    assert np.bincount(graph.component, answer.values) == pytest.approx(0, abs=1e-9)


def test_components_of_very_different_conductance_all_converge():
    grid = generate("grid:60x60")
    ends = [np.concatenate([end + 3600 * k for k in range(3)]).astype(np.int64) for end in (grid.source, grid.target)]
    graph = build_graph(*ends, np.repeat([1e-12, 1, 1e12], grid.edge_count))
    b = random_injections(graph)
    answer = Cycles(graph).voltages(circuit(b))
    assert answer.diagnostics.converged
    assert relative_residual(graph, b, answer.values) <= 1e-8


def test_an_unreachable_tolerance_stops_soon_and_says_so():
    graph = gallery.wide_weights(50_000)
    report = Cycles(graph).voltages(circuit(random_injections(graph)), Options(tolerance=1e-18)).diagnostics
    assert (report.status, report.converged) == (Status.STALLED, False)
    assert report.iterations < 100
    assert "64-bit" in report.notes[-1]


@pytest.mark.parametrize("fixed", [{}, {0: 0.0}])
def test_an_answer_that_rounding_stalls_is_still_proved_good(fixed):
    graph = shuffled(gallery.ladder(150_000))
    b, options = random_injections(graph), Options(tolerance=5e-12)
    voltages, flows = (solve(circuit(b, fixed), options) for solve in (Cycles(graph).voltages, Cycles(graph).flows))
    assert voltages.diagnostics.converged
    assert flows.diagnostics.converged
    assert voltages.diagnostics.relative_residual > options.tolerance
    exact = refined_voltages(graph, b, fixed, {})
    allowed = voltages.diagnostics.error_bound * energy_norm(graph, exact)
    assert allowed / 10 < energy_norm(graph, voltages.values - exact) <= allowed
    assert np.linalg.norm(flows.values - ohm(graph, exact)) <= allowed


def test_the_iteration_limit_is_kept_and_reported():
    graph = generate("grid:100x100")
    b = random_injections(graph)
    answer = Cycles(graph).voltages(circuit(b), Options(max_iterations=3))
    assert (answer.diagnostics.status, answer.diagnostics.iterations) == (Status.ITERATION_LIMIT, 3)
    assert answer.diagnostics.relative_residual == pytest.approx(relative_residual(graph, b, answer.values))
    flows = Cycles(graph).flows(circuit(b), Options(max_iterations=3)).diagnostics
    assert flows.relative_residual < 1e-12
    assert not flows.converged


def test_a_large_offset_or_stiff_contacts_do_not_hide_an_error():
    grid = generate("grid:80x80")
    source, target = (
        np.append(grid.source, [6400, 6401]).astype(np.int64),
        np.append(grid.target, [0, 6399]).astype(np.int64),
    )
    graph = build_graph(source, target, np.append(grid.conductance, [1e9, 1e9]))
    unit = direct_voltages(grid, np.bincount([0, 6399], [1, -1]))
    expected = 1000 + (unit - unit[-1]) / (unit[0] - unit[-1])
    for certify in (True, False):
        answer = Cycles(graph).voltages(circuit(fixed={6400: 1001, 6401: 1000}), Options(certify=certify))
        assert answer.diagnostics.converged
        assert answer.values[:6400] == pytest.approx(expected, abs=1e-6, rel=0)


def test_a_warm_start_from_the_answer_takes_no_iteration():
    graph = generate("grid:50x50")
    b = random_injections(graph)
    exact = direct_voltages(graph, b)
    answer = Cycles(graph).voltages(circuit(b), Options(initial=at(exact + 5)))
    assert (answer.diagnostics.iterations, answer.diagnostics.converged) == (0, True)
    assert answer.values == pytest.approx(exact)
    assert answer.diagnostics.energy == pytest.approx(b @ exact)


@pytest.mark.parametrize("options", [Options(), plain(iterations=40)])
def test_concurrent_requests_give_the_same_bits(options):
    graph = generate("grid:300x300")
    loads = [circuit(random_injections(graph, seed)) for seed in range(3)]
    alone = [Cycles(graph).voltages(load, options).values for load in loads]
    solver = Cycles(graph)
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda load: solver.voltages(load, options).values, loads * 2))
    assert all(np.array_equal(one, other) for one, other in zip(alone * 2, together, strict=True))


@pytest.mark.parametrize("threads", [1, 7])
@pytest.mark.parametrize("family", ["eight-decades-2d", "power-law"])
def test_other_thread_counts_converge_alike(threads, family):
    set_thread_count(threads)
    graph = FAMILIES[family](400_000)
    report = Cycles(graph).voltages(circuit(random_injections(graph))).diagnostics
    assert report.converged
    assert report.iterations <= 1.3 * CEILINGS[family]
