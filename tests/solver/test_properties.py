"""Seeded properties on random multigraphs, against exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.gallery import laplacian, random_injections
from minsum_server.graph import build_graph
from minsum_server.solver import Options, Solver
from tests.solver.oracles import (
    circuit,
    direct_voltages,
    energy_norm,
    exact_voltages,
    graph_of,
    large_multigraph,
    ohm,
    outflow,
    plain,
)

seeds = st.integers(0, 2**32)


def random_circuit(seed):
    """A small multigraph with loops, zero weights and several components, and anchors on half of them."""
    random = np.random.default_rng(seed)
    size, decades = int(random.integers(2, 10)), random.choice([0, 1, 4, 9])

    def weight():
        return 10 ** random.uniform(-decades, decades)

    edges = [
        (*random.integers(size, size=2), weight() * (random.random() > 0.05)) for _ in range(random.integers(3 * size))
    ]
    graph = graph_of(*edges, nodes=size)
    fixed = {
        int(v): float(random.choice([0, 1, random.normal()]))
        for v in random.integers(size, size=random.choice([0, 0, 1, 3]))
    }
    leaks = {int(v): weight() for v in random.integers(size, size=random.choice([0, 0, 2])) if v not in fixed}
    b = random_injections(graph, seed) * (random.random() < 0.9)
    return graph, b, fixed, leaks


METHODS = [
    Options(),
    Options(tolerance=1e-15),
    Options(cycles_only=True),
    Options(tolerance=1e-15, cycles_only=True),
    plain(iterations=0),
    plain(iterations=3),
    plain(max_iterations=100, average=True),
]


@settings(max_examples=400)
@given(seeds, st.sampled_from(METHODS))
def test_the_bound_is_never_below_the_true_error(seed, options):
    graph, b, fixed, leaks = random_circuit(seed)
    exact = exact_voltages(graph, b, fixed, leaks)
    voltages, flows = (
        solve(circuit(b, fixed, leaks), options) for solve in (Solver(graph).voltages, Solver(graph).flows)
    )
    rows = zip(
        graph.source.tolist(), graph.target.tolist(), map(Fraction, graph.conductance), flows.values, strict=True
    )
    edges = [(v, w, c, Fraction(flow)) for v, w, c, flow in rows if c and not (v in fixed and w in fixed)]

    def energy(values):
        to_earth = sum(Fraction(leak) * values[v] ** 2 for v, leak in leaks.items())
        return sum(c * (values[v] - values[w]) ** 2 for v, w, c, _ in edges) + to_earth

    voltage_error = energy([Fraction(found) - true for found, true in zip(voltages.values, exact, strict=True)])
    flow_error = sum((flow - c * (exact[v] - exact[w])) ** 2 / c for v, w, c, flow in edges)
    for error, report in ((voltage_error, voltages.diagnostics), (flow_error, flows.diagnostics)):
        assert report.error_bound == np.inf or error <= Fraction(report.error_bound) ** 2 * energy(exact)
    assert all(voltages.values[v] == voltage for v, voltage in fixed.items())


@settings(max_examples=200)
@given(seeds)
def test_default_flows_obey_kirchhoffs_law_to_rounding(seed):
    graph, b, _, _ = random_circuit(seed)
    flows = Solver(graph).flows(circuit(b), Options(tolerance=1e-2))
    assert outflow(graph, flows.values) == pytest.approx(
        b, abs=1e-14 * max(1, np.abs(flows.values).max(initial=0)) * 10
    )
    assert not flows.values[(graph.source == graph.target) | (graph.conductance == 0)].any()


def assert_same_voltages(graph, found, expected):
    assert energy_norm(graph, found - expected) <= 1e-7 * energy_norm(graph, expected)


TIGHT = Options(tolerance=1e-10, cycles_only=True)


@settings(max_examples=25)
@given(
    seeds,
    st.sampled_from(
        [Options(max_iterations=1), Options(tolerance=1e-4, cycles_only=True), TIGHT, Options(), plain(iterations=10)]
    ),
)
def test_the_bound_holds_where_levels_are_built(seed, options):
    graph, _ = large_multigraph(seed)
    b = random_injections(graph, seed)
    exact = direct_voltages(graph, b, np.longdouble)
    voltages, flows = Solver(graph).voltages(circuit(b), options), Solver(graph).flows(circuit(b), options)
    assert energy_norm(graph, voltages.values - exact) <= voltages.diagnostics.error_bound * energy_norm(graph, exact)
    flow_error = np.sqrt(((flows.values - ohm(graph, exact)) ** 2 / graph.conductance).sum())
    assert flow_error <= flows.diagnostics.error_bound * energy_norm(graph, exact)


@settings(max_examples=15)
@given(seeds)
def test_reciprocity_and_superposition(seed):
    graph, _ = large_multigraph(seed)
    one, other = random_injections(graph, 1), random_injections(graph, 2)
    solver = Solver(graph)
    x, y, both = (solver.voltages(circuit(b), TIGHT).values for b in (one, other, 2 * one - 3 * other))
    assert other @ x == pytest.approx(one @ y, abs=1e-7 * np.sqrt((one @ x) * (other @ y)))
    assert_same_voltages(graph, both, 2 * x - 3 * y)


@settings(max_examples=15)
@given(seeds)
def test_relabelling_changes_nothing(seed):
    graph, random = large_multigraph(seed)
    name = random.permutation(graph.node_count)
    renamed = build_graph(name[graph.target][::-1], name[graph.source][::-1], graph.conductance[::-1], nodes=name)
    b = random_injections(graph)
    moved = Solver(renamed).voltages(circuit(b[np.argsort(name)]), TIGHT).values
    assert_same_voltages(graph, moved[name], Solver(graph).voltages(circuit(b), TIGHT).values)


@settings(max_examples=20)
@given(seeds, st.sampled_from([1e-12, 1e12, 1e-100, 1e100]), st.sampled_from([1, 1e-150, 1e150]))
def test_scaling_weights_and_currents_scales_the_answer(seed, weight, current):
    graph, _ = large_multigraph(seed)
    ends = graph.source.astype(np.int64), graph.target.astype(np.int64)
    scaled = build_graph(*ends, graph.conductance * weight, nodes=np.arange(graph.node_count))
    b = random_injections(graph)
    answer = Solver(scaled).voltages(circuit(b * current), TIGHT)
    assert answer.diagnostics.converged
    assert_same_voltages(graph, answer.values * weight / current, Solver(graph).voltages(circuit(b), TIGHT).values)


@settings(max_examples=15)
@given(seeds)
def test_anchored_circuits_match_a_dense_solve(seed):
    graph, random = large_multigraph(seed)
    size = graph.node_count
    fixed = {int(v): random.normal() + 100 for v in random.integers(size, size=random.integers(1, 40))}
    leaky = {
        *np.unique(graph.component, return_index=True)[1].tolist(),
        *random.integers(size, size=size // 3 * (seed % 2)).tolist(),
    }
    leaks = {v: 10 ** random.uniform(-4, 3) for v in leaky}
    b = random.normal(size=size)
    matrix, right = laplacian(graph).toarray(), b.copy()
    matrix[list(leaks), list(leaks)] += list(leaks.values())
    matrix[list(fixed)], right[list(fixed)] = np.eye(size)[list(fixed)], list(fixed.values())
    answer = Solver(graph).voltages(circuit(b, fixed, leaks), TIGHT)
    assert answer.diagnostics.converged
    assert answer.values == pytest.approx(np.linalg.solve(matrix, right), rel=1e-6, abs=1e-5)
