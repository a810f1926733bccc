"""No wrong answer passes for a right one: single voltages against exact fractions, at the ends of float64."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from minsum_server.analyses.resistance import find_point_resistances
from minsum_server.analyses.work import Work
from minsum_server.errors import InputError
from minsum_server.graph import build_graph
from minsum_server.graph.generators import generate
from minsum_server.solver import Method, Options, Solver
from tests.solver.oracles import at, circuit, direct_voltages, exact_voltages, graph_of, plain, wild_graph

seeds = st.integers(0, 2**32)
CYCLES = Options(cycles_only=True)
methods = st.sampled_from([Options(), Options(Method.EXACT), CYCLES, plain(max_iterations=200, average=True)])


def random_drive(graph, random):
    """Whole currents, so that they balance exactly, with or without fixed nodes and a leak."""
    size, b = graph.node_count, np.zeros(graph.node_count)
    fixed = {int(v): float(random.integers(-1, 3)) for v in random.integers(size, size=random.choice([0, 1, 2, 3]))}
    leaks = {
        int(v): float(random.choice(graph.conductance)) for v in random.integers(size, size=random.choice([0, 0, 0, 1]))
    }
    for _ in range(random.integers(len(fixed) < 2, 3)):
        b[random.choice(size, 2, replace=False)] += np.array([1, -1]) * random.integers(1, 4)
    return b, fixed, {v: leak for v, leak in leaks.items() if v not in fixed}


def assert_honest(graph, drive, options, solve=lambda graph, *request: Solver(graph).voltages(*request)):
    """Refused with a place; or within its bound, and within 1% of the range unless the diagnostics say otherwise."""
    try:
        answer = solve(graph, circuit(*drive), options)
    except InputError as error:
        assert "between" in str(error)  # noqa: PT017
        return None
    report, exact = answer.diagnostics, exact_voltages(graph, *drive)
    assert np.isfinite(answer.values).all()
    assert not np.isnan([report.relative_residual, report.error_bound, report.voltage_error]).any()
    error = max(abs(Fraction(found) - true) for found, true in zip(answer.values, exact, strict=True))
    assert report.voltage_error == np.inf or error <= Fraction(report.voltage_error)
    if report.converged and not any("in doubt" in note for note in report.notes):
        ends = [*exact, *[0] * bool(drive[2])]
        assert error <= (max(ends) - min(ends)) / 98 + max(map(abs, ends)) / 10**14
    return report


@settings(max_examples=500)
@given(seeds, st.sampled_from([1, 10, 40, 150, 300]), methods)
def test_any_range_of_weights_is_solved_flagged_or_refused(seed, decades, options):
    graph, random = wild_graph(seed, decades)
    assert_honest(graph, random_drive(graph, random), options)


@settings(max_examples=100)
@given(seeds, st.sampled_from([1e-300, 1e300]), methods)
def test_weights_that_are_all_extreme_are_solved(seed, scale, options):
    graph, random = wild_graph(seed, 1)
    graph = build_graph(graph.source.astype(np.int64), graph.target.astype(np.int64), graph.conductance * scale)
    b, fixed, leaks = random_drive(graph, random)
    report = assert_honest(graph, (b * scale, fixed, leaks), options)
    assert options.method is Method.PLAIN or options.cycles_only or report.converged


@settings(max_examples=300)
@given(seeds, st.sampled_from([1e-9, 1e-17, 1e-30, 1e-300]), methods)
def test_weakly_tied_clusters_are_solved_or_flagged(seed, tie, options):
    random = np.random.default_rng(seed)
    inside = [(4 * k + v, 4 * k + w, random.uniform(0.5, 2)) for k in range(3) for v in range(4) for w in range(v)]
    ties = [(random.integers(4 * k), 4 * k + random.integers(4), tie * random.uniform(0.5, 2)) for k in (1, 2, 2)]
    graph = graph_of(*inside, *ties[: 2 + seed % 2])
    drive = random_drive(graph, random)
    report = assert_honest(graph, drive, options)
    if options == Options() and not drive[0].any():
        assert report.converged


def grid_edges(side, first=0):
    grid = generate(f"grid:{side}x{side}")
    return grid.source.astype(np.int64) + first, grid.target.astype(np.int64) + first


def with_edge(source, target, edge):
    return build_graph(np.append(source, edge[0]), np.append(target, edge[1]), np.append(np.ones(len(source)), edge[2]))


@pytest.mark.parametrize("options", [Options(), CYCLES, Options(certify=False)])
def test_a_leaf_on_a_subnormal_edge_spoils_no_resistance(options):
    graph, ends = with_edge(*grid_edges(60), (1830, 3600, 2e-317)), np.array([[0], [3599]], np.uint32)
    expected = direct_voltages(generate("grid:60x60"), np.eye(3600)[0] - np.eye(3600)[-1])
    assert expected[0] - expected[-1] == pytest.approx(5.29, abs=0.005)
    try:
        answer = find_point_resistances(Solver(graph), *ends, Work(options))
    except InputError as error:
        assert options.cycles_only
        assert "2e-317, between 1830 and 3600" in str(error)  # noqa: PT017
        return
    assert answer.diagnostics.converged or options.cycles_only
    assert not answer.diagnostics.converged or answer.values[0] == pytest.approx(expected[0] - expected[-1])


def weak_cluster(side=40):
    (source, target), size = np.append(grid_edges(side), grid_edges(side, side**2), axis=1), side**2
    return with_edge(source, target, (size // 2 + 7, size, 1e-30)), circuit(fixed={0: 1, size - 1: 0.5}), size


@pytest.mark.parametrize("options", [Options(), Options(max_iterations=400), Options(certify=False)])
def test_a_weakly_tied_cluster_has_the_voltage_of_the_node_that_it_hangs_on(options):
    graph, drive, size = weak_cluster()
    answer = Solver(graph).voltages(drive, options)
    assert answer.diagnostics.converged
    assert answer.diagnostics.notes == ()
    assert answer.values[size:] == pytest.approx(answer.values[size // 2 + 7], rel=1e-12)


@pytest.mark.parametrize("options", [CYCLES, plain(average=True)])
def test_a_method_that_cannot_place_a_weak_cluster_names_a_node_in_it(options):
    graph, drive, size = weak_cluster(20)
    answer = Solver(graph).voltages(drive, options)
    error = np.abs(answer.values[size:] - answer.values[size // 2 + 7]).max()
    assert error <= answer.diagnostics.voltage_error
    if error > 0.005:
        assert not answer.diagnostics.converged
        assert size <= int(answer.diagnostics.notes[0].split("of node ")[1].split()[0]) < 2 * size


def test_a_small_residual_does_not_excuse_a_voltage_outside_the_fixed_range():
    cluster = [(v, w) for v in range(4, 8) for w in range(4, v)]
    graph = graph_of((0, 1), (1, 2), (2, 3), (1, 4, 1e-30), (2, 5, 1e-30), *cluster)
    start = at([3, 2, 1, 0, 9, 9, 9, 9])
    for certify in (True, False):
        options = plain(iterations=1, initial=start, certify=certify)
        report = Solver(graph).voltages(circuit(fixed={0: 3, 3: 0}), options).diagnostics
        assert report.relative_residual < 1e-12
        assert not report.converged
        assert "outside the range" in report.notes[0]


def test_injections_that_balance_in_32_bits_are_solved():
    graph = graph_of((0, 1), (1, 2))
    answer = Solver(graph).flows(circuit(np.float32([0.1, 0.2, -0.3])))
    assert answer.values == pytest.approx([0.1, 0.3], rel=1e-6)
    assert answer.diagnostics.converged
    for unbalanced in ([0.1, 0.2, -0.30000001], [1, 2**24 - 2, -(2**24)]):  # neither was rounded to 32 bits
        with pytest.raises(InputError, match="unbalanced"):
            Solver(graph).flows(circuit(unbalanced))
