"""A flow that is called converged is right edge by edge, whatever the shorts, signs, offsets and ranks."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import gallery
from minsum_server.errors import SingularError
from minsum_server.graph import Weights, build_graph
from minsum_server.solver import DrivenFlows, Method, Options, Solver
from tests.circuits.oracles import exact_flows
from tests.cluster.test_parts import solve_in_parts
from tests.solver.oracles import at, circuit, direct_voltages, graph_of, ohm, plain

seeds = st.integers(0, 2**32)
CYCLES = Options(cycles_only=True)
NODES = 7


def resistors(edges, size):
    return graph_of(*edges, nodes=size, weights=Weights.RESISTANCE, allow_negative=True, duplicates=None)


def bus_bars(seed, negatives=0, shorts=0, decades=(-12, 1)):
    """A connected multigraph with tiny resistances beside ordinary ones, and small currents at a high voltage."""
    random = np.random.default_rng(seed)
    ends = [(int(random.integers(node)), node) for node in range(1, NODES)]
    ends += [tuple(random.choice(NODES, 2, replace=False).tolist()) for _ in range(random.integers(2, 7))]
    resistances = 10 ** random.uniform(*decades, len(ends))
    odd = random.permutation(len(ends))
    resistances[odd[:negatives]] *= -1
    resistances[odd[negatives : negatives + shorts]] = 0
    edges = [(v, w, float(resistance)) for (v, w), resistance in zip(ends, resistances, strict=True)]

    held, *loads = random.permutation(NODES).tolist()
    drive = {"injections": {node: random.choice([-0.01, 0.01]) for node in loads[:3]}, "fixed": {held: 400.0}}
    kind = random.choice(["supply", "supply", "floating", "leak"])
    if kind == "floating":
        drive = {"injections": {held: 0.01, loads[0]: -0.01}}
    elif kind == "leak":
        drive["leaks"] = {loads[-1]: 4e4}
    return edges, drive


def worst_error(flows, exact):
    """As a share of the largest flow."""
    errors = [abs(Fraction(found) - true) for found, true in zip(flows, exact, strict=True)]
    return max(errors) / max(map(abs, exact))


def solve(graph, drive, options):
    return Solver(graph).flows(drive, options)


def flows_of(edges, drive, options, solve=solve):
    size = max(max(edge[:2]) for edge in edges) + 1
    answer = solve(resistors(edges, size), circuit(**drive), options)
    return answer.diagnostics, worst_error(answer.values, exact_flows(size, edges, **drive))


@pytest.mark.parametrize("parallel", [-4, 4])
def test_a_negative_edge_elsewhere_does_not_hide_the_current_of_a_bus_bar(parallel):
    edges = [(0, 1, 1e-12), (1, 2, 1), (8, 9, 1), (8, 9, parallel)]
    answer = Solver(resistors(edges, 10)).flows(circuit({2: -0.01}, {0: 230}))
    assert answer.diagnostics.converged
    assert answer.values == pytest.approx([0.01, 0.01, 0, 0], abs=1e-12)


@pytest.mark.parametrize("options", [Options(), CYCLES, Options(Method.EXACT), Options(certify=False)])
def test_parallel_bus_bars_share_a_small_current_at_a_high_voltage(options):
    edges = [(0, 1, 1e-12), (0, 1, 2e-12), (1, 2, 1)]
    answer = Solver(resistors(edges, 3)).flows(circuit({2: -0.03}, {0: 400}), options)
    assert (answer.diagnostics.converged, answer.diagnostics.notes) == (True, ())
    assert answer.values == pytest.approx([0.02, 0.01, 0.03], abs=3e-10)


@settings(max_examples=400)
@given(seeds, st.integers(0, 2), st.integers(0, 2), st.sampled_from([Options(), Options(certify=False)]))
def test_circuits_with_bus_bars_converge_to_the_exact_fractions(seed, negatives, shorts, options):
    report, error = flows_of(*bus_bars(seed, negatives, shorts), options)
    assert report.converged
    assert error <= 1e-8


@settings(max_examples=400)
@given(
    seeds,
    st.integers(0, 2),
    st.integers(0, 1),
    st.sampled_from([(-12, 1), (-20, 5), (-30, 30)]),
    st.sampled_from([Options(), CYCLES, Options(max_iterations=1), plain(max_iterations=300, average=True)]),
)
def test_a_flow_is_right_or_an_edge_is_named(seed, negatives, shorts, decades, options):
    negatives *= options.method is not Method.PLAIN
    try:
        assert_right_or_named(*flows_of(*bus_bars(seed, negatives, shorts, decades), options))
    except SingularError:  # as far as 64 bits can tell
        assert decades == (-30, 30)


@settings(max_examples=40)
@given(seeds, st.integers(0, 2), st.integers(2, 4), st.sampled_from([(-1, 1), (-12, 1)]))
def test_ranks_hold_flows_to_the_same_rule(seed, negatives, ranks, decades):
    on_ranks = partial(solve_in_parts, ranks, flows=True)
    report, error = flows_of(*bus_bars(seed, negatives, decades=decades), CYCLES, on_ranks)
    assert_right_or_named(report, error)
    assert report.converged or decades != (-1, 1)


def assert_right_or_named(report, error):
    if error > 1e-6:
        assert not report.converged
        assert any("The flow on the edge between" in note for note in report.notes)


def test_the_edge_in_doubt_lies_in_the_loop_that_rounding_hides():
    edges = [(0, 1, 1), (1, 2, 1e-60), (1, 2, 3e-60), (2, 3, 1e-70), (3, 4, 0.7), (4, 0, 3)]
    report, error = flows_of(edges, {"injections": {3: -0.03}, "fixed": {0: 400.0}}, Options())
    assert error <= 1e-6 or not report.converged
    assert report.converged or "The flow on the edge between 1 and 2 is in doubt" in report.notes[0]


@pytest.mark.parametrize("options", [CYCLES, Options(Method.EXACT)])
@pytest.mark.parametrize("negatives", [0, 3])
def test_a_mesh_of_doubled_bus_bars_splits_every_current_rightly(options, negatives):
    """Each bar is two resistors in the ratio 1 : 2. The oracle takes it for a short with a flow of its own."""
    grid, random = gallery.grid(3000), np.random.default_rng(0)
    size, source, target = grid.node_count, grid.source.astype(np.int64), grid.target.astype(np.int64)
    conductance = random.uniform(0.5, 2, grid.edge_count)
    conductance[:negatives] *= -0.1
    feeders, loads = random.choice(size, 200, replace=False), size + np.arange(200)
    ends = np.concatenate([source, feeders, feeders]), np.concatenate([target, loads, loads])
    graph = build_graph(*ends, np.concatenate([conductance, [2e12] * 200, [1e12] * 200]), allow_negative=True)
    answer = Solver(graph).flows(circuit(dict.fromkeys(loads.tolist(), -0.03), {5: 400}), options)

    mesh = build_graph(source, target, conductance, allow_negative=True)
    injections = np.bincount(feeders, np.full(200, -0.03), size)
    injections[5] += 6
    exact = np.concatenate([ohm(mesh, direct_voltages(mesh, injections, np.longdouble)), [0.02] * 200, [0.01] * 200])
    assert answer.diagnostics.converged
    assert np.abs(answer.values - exact).max() <= 1e-6 * np.abs(exact).max()


@pytest.mark.parametrize("family", ["grid-3d", "regular"])
def test_the_repair_along_the_tree_piles_no_error_on_one_edge(family):
    graph = gallery.FAMILIES[family](6000)
    injections = gallery.random_injections(graph)
    (batch,) = Solver(graph).solve_many(circuit(), [at(injections)], 1, CYCLES, flows=True)
    exact = ohm(graph, direct_voltages(graph, injections, np.longdouble))
    assert np.abs(batch.values.column(0) - exact).max() <= batch.flow_errors.max() <= 1e-6 * np.abs(exact).max()


@settings(max_examples=150)
@given(seeds, st.integers(0, 2), st.integers(0, 1), st.sampled_from([(-1, 1), (-12, 1)]))
def test_voltages_stand_for_flows_only_where_ohms_law_gives_them(seed, negatives, shorts, decades):
    edges, _ = bus_bars(seed, negatives, shorts, decades)
    graph, injections = resistors(edges, NODES), {0: 1, NODES - 1: -1}
    (batch,) = Solver(graph).solve_many(circuit(), [at(injections)], 1, Options(voltages_suffice=True), flows=True)
    flows = batch.values.column(0) if batch.of_flows else ohm(graph, batch.values.column(0))
    errors = [
        abs(Fraction(found) - true) for found, true in zip(flows, exact_flows(NODES, edges, injections), strict=True)
    ]
    assert batch.diagnostics.converged
    assert max(errors) <= batch.flow_errors.max() + 1e-25  # the oracle's shorts have some resistance
    assert batch.of_flows == bool(shorts) or decades != (-1, 1)


@pytest.mark.parametrize("negative", [[], [(0, 1, -3.0)]])
def test_a_part_that_carries_nothing_takes_no_doubt_from_the_rest(negative):
    """Both hang from the fixed node, where their routings meet."""
    solver = Solver(resistors([(0, 1, 0.19), (1, 2, 2.1), *negative], 3))
    options = Options(tolerance=1e-15, max_iterations=1)
    flows = solver.flows(circuit({0: -1e-9}, {1: 400}), options)
    assert flows.values[1] == 0
    assert not any("between 1 and 2 is in doubt" in note for note in flows.diagnostics.notes)
    assert not any("of node 2 " in note for note in solver.voltages(circuit({0: -1}, {1: 400})).diagnostics.notes)


def test_a_nearly_singular_component_casts_no_doubt_on_another():
    edges = [(0, 1, 1), (1, 2, 1), (0, 2, -2 * (1 + 1e-10)), (3, 4, 1), (4, 5, 2), (3, 5, 3)]
    report, error = flows_of(edges, {"injections": {3: 1, 5: -1}}, Options())
    assert report.converged
    assert error <= 1e-8


def test_plain_flows_through_bus_bars_are_judged_without_the_offset():
    edges = [(0, 1, 0.65), (1, 0, 6.4e-11), (0, 1, 0.29)]
    report, error = flows_of(edges, {"injections": {1: -1}, "fixed": {0: 400.0}}, plain(tolerance=1e-12))
    assert report.converged
    assert error <= 1e-12


@pytest.mark.parametrize("average", [False, True])
def test_plain_flows_that_are_right_after_a_few_sweeps_stop_there(average):
    edges = [(0, 1, 1), (1, 2, 1e-9), (2, 0, 3), (2, 3, 1e-9), (3, 1, 1e-8)]
    report, error = flows_of(edges, {"injections": {1: 1, 3: -1}}, plain(average=average, max_iterations=4))
    assert report.converged
    assert error <= 1e-8


def test_plain_sweeps_that_start_again_and_run_out_keep_their_better_answer():
    """Five sweeps meet the tolerance but leave a flow in doubt. The seven after the new start are off by 0.3%."""
    edges, _ = bus_bars(227)
    _, error = flows_of(edges, {"injections": {0: 1, 6: -1}}, plain(average=True, max_iterations=12))
    assert error <= 1e-8


def test_a_strong_phase_shifter_does_not_loosen_the_other_flows():
    """The injections that stand for it are far larger than any flow that is left."""
    mesh = gallery.grid(20_000, 3)
    conductance = np.append(1e5, mesh.conductance[1:])
    graph = build_graph(mesh.source.astype(np.int64), mesh.target.astype(np.int64), conductance)
    injections = np.zeros(graph.node_count)
    injections[[graph.source[0], graph.target[0]]] = -1e5, 1e5
    drive = replace(circuit(injections), driven=DrivenFlows(np.zeros(1, np.uint32), np.array([1e5])))
    answer = Solver(graph).flows(drive, CYCLES)
    exact = ohm(graph, direct_voltages(graph, injections, np.longdouble))
    exact[0] += 1e5
    assert answer.diagnostics.converged
    assert np.abs(answer.values - exact).max() <= 1e-6 * np.abs(exact).max()
