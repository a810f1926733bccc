"""The paper's error formulas for cycles and regular graphs, as identities and bounds."""

from itertools import pairwise

import numpy as np
import pytest

from benchmarks.gallery import random_injections
from minsum_server.graph.generators import generate
from minsum_server.solver import Solver
from tests.solver.oracles import circuit, direct_voltages, energy_norm, graph_of, ohm, plain

OMEGA = 2.5


def errors(graph, sweeps, **options):
    """The exact voltages, and the errors of the voltages and of the flows."""
    b = random_injections(graph)
    exact, solver, options = direct_voltages(graph, b), Solver(graph), plain(iterations=sweeps, **options)
    voltages, flows = solver.voltages(circuit(b), options).values, solver.flows(circuit(b), options).values
    return exact, exact - voltages, ohm(graph, exact) - flows


def ring(weights):
    return graph_of(*[(v, (v + 1) % len(weights), weight) for v, weight in enumerate(weights)])


@pytest.mark.parametrize("t", [2, 3, 8, 30])
def test_the_cycle_lemma_and_its_flow_bound(t):
    n = 11
    weights = np.random.default_rng(t).uniform(0.2, 5, n)
    exact, voltage_error, flow_error = errors(ring(weights), t)

    def resistance(first, last):
        return np.array([sum(1 / weights[k % n] for k in range(v + first, v + last + 1)) for v in range(n)])

    alpha = resistance(0, t) / resistance(-t - 1, t)
    expected = alpha * np.roll(exact, t + 1) + (1 - alpha) * np.roll(exact, -t - 1)
    assert voltage_error == pytest.approx(expected - expected.mean(), abs=1e-12)
    assert flow_error == pytest.approx((np.roll(exact, t) - np.roll(exact, -t - 1)) / resistance(-t, t), abs=1e-12)
    assert np.abs(flow_error).max() <= 2 * weights.max() / (2 * t + 1) * np.abs(exact).max()


@pytest.mark.parametrize("t", [2, 5, 40])
def test_the_voltage_error_on_an_even_cycle_keeps_half_its_energy(t):
    graph = ring([OMEGA] * 14)
    exact, error, _ = errors(graph, t)
    shifted = [np.roll(exact, -2 * t - k) for k in (1, 2, 3)]
    swing = OMEGA / 2 * exact @ (2 * shifted[1] - shifted[2] - shifted[0])
    assert energy_norm(graph, error) ** 2 == pytest.approx(energy_norm(graph, exact) ** 2 / 2 + swing)


def regular(text):
    graph = generate(text)
    return graph_of(*[(v, w, OMEGA) for v, w in zip(graph.source, graph.target, strict=True)])


def walk_means(graph, values, steps):
    """Means of values after non-backtracking walks: from each node, and for each edge from its source and from its
    target when that edge may not be taken first. Computed with the walk's matrix on directed edges."""
    tail, head = np.append(graph.source, graph.target), np.append(graph.target, graph.source)
    onward = (head[:, None] == tail[None, :]) & (tail[:, None] != head[None, :])
    step = onward / onward.sum(axis=1, keepdims=True)
    after_edge = np.linalg.matrix_power(step, steps - 1) @ values[head]
    from_target, from_source = np.split(step @ after_edge, 2)
    return np.bincount(tail, after_edge) / np.bincount(tail), from_source - from_target


def corrected_c(d, t):
    return (d - 1) / (d - 2) - 2 / (d * (d - 2) * (d - 1) ** (t - 1))


REGULAR = [("regular:14,3", 3), ("torus:4x6", 4), ("complete:6", 5), ("connected-cycle:17,3", 6)]


@pytest.mark.parametrize(("text", "d"), REGULAR)
@pytest.mark.parametrize("t", [1, 2, 3, 6, 11])
def test_the_regular_graph_lemma_with_corrected_constants(text, d, t):
    graph = regular(text)
    exact, voltage_error, flow_error = errors(graph, t)
    assert voltage_error == pytest.approx(walk_means(graph, exact, t + 1)[0], abs=1e-13)
    expected = OMEGA * (d - 1) / d * walk_means(graph, exact, t)[1] / corrected_c(d, t)
    assert flow_error == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize(("text", "d"), REGULAR)
def test_the_averaged_forms(text, d):
    graph, t = regular(text), 5
    exact, voltage_error, flow_error = errors(graph, t, average=True)
    means = [walk_means(graph, exact, steps) for steps in (t - 1, t, t + 1)]
    assert voltage_error == pytest.approx((means[1][0] + means[2][0]) / 2, abs=1e-13)
    expected = OMEGA * (d - 1) / d * (means[0][1] + means[1][1]) / (corrected_c(d, t - 1) + corrected_c(d, t))
    assert flow_error == pytest.approx(expected, abs=1e-13)


def test_the_printed_constants_do_not_fit_the_algorithm():
    d = t = 3
    h = {s: 1 / ((d - 1) ** s - 1) for s in (t, t + 1)}
    delta = 1 / d, 1 / (d - 1) + d - 1
    printed_b = (1 + (d - 2) * (1 + h[4])) * delta[1] / (d - 1) ** 2 - (d - 2) * (1 + h[4]) * delta[0] / (d - 1) ** 3
    printed_c = (1 + 1 / ((d - 2) * (1 + h[3]))) * delta[1] / (d - 1) - delta[0] / (d - 1) ** 2
    assert (printed_b, printed_c) == pytest.approx((1.2472, 2.2604), abs=1e-4)
    graph = regular("regular:14,3")
    exact, voltage_error, flow_error = errors(graph, t)
    assert walk_means(graph, exact, t + 1)[0] / voltage_error == pytest.approx(1)
    assert OMEGA * (d - 1) / d * walk_means(graph, exact, t)[1] / flow_error == pytest.approx(11 / 6)


def test_flows_on_a_cycle_converge_as_one_over_t():
    sizes = [np.abs(errors(ring([1.0] * 9), t)[2]).max() * (2 * t + 1) for t in (9, 90, 900)]
    assert all(one == pytest.approx(other) for one, other in pairwise(sizes))
