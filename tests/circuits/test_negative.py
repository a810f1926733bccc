"""Negative conductances: the residual is checked, no bound is claimed, and a singular circuit is refused."""

from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

from minsum import ConvergenceWarning, InvalidInputError, ResourceExhaustedError
from minsum_server.graph.generators import generate
from tests.circuits.oracles import exact_resistance, exact_solution, random_circuit, random_edges
from tests.support import fresh_name


@pytest.fixture
def upload(client):
    return lambda edges: client.upload(fresh_name(), edges, weights="resistance", allow_negative=True)


def close(values):
    return pytest.approx(values, abs=1e-7 * max(1, np.abs(values).max()))


def test_they_need_the_option(client):
    with pytest.raises(InvalidInputError, match=r"Edge 1 .* is -1\. .*allow_negative"):
        client.upload(fresh_name(), [(0, 1, 2), (1, 2, -1)])


def test_a_series_capacitor_shortens_its_line(upload):
    graph = upload([("a", "b", 5), ("b", "c", -3), ("a", "c", 6)])
    result = graph.solve_flow({"a": 4, "c": -4})
    assert (result.flows, result.diagnostics.converged) == (close([3, 3, 1]), True)
    assert (result.diagnostics.error_bound, result.diagnostics.voltage_error) == (None, None)
    assert [note for note in graph.notes if "no error bound" in note]
    resistance = graph.resistance([("b", "c")])
    assert (resistance.resistances, resistance.diagnostics.error_bound) == (close([-33 / 8]), None)
    assert [note for note in resistance.diagnostics.notes if "indefinite" in note]


def test_a_weak_negative_edge_leaves_the_laplacian_definite(upload):
    result = upload([(0, 1, 1), (0, 1, -4)]).resistance([(0, 1)])
    assert (result.resistances, result.diagnostics.notes) == (close([4 / 3]), [])


@pytest.mark.parametrize("edges", [[(0, 1, 2), (0, 1, -2)], [(0, 1, 0.1), (1, 2, 0.2), (0, 2, -0.3)]])
def test_a_singular_circuit_is_refused(upload, edges):
    with pytest.raises(InvalidInputError, match=r"no single answer\. Look at the edge between 0 and"):
        upload(edges).solve_voltage({0: 1, 1: -1})


def test_a_leak_can_make_it_regular_and_a_near_miss_is_noted(upload):
    graph = upload([(0, 1, 2), (0, 1, -2)])
    assert graph.solve_voltage({0: 1}, leaks={0: 3, 1: 5}).voltages == close([3, 0])
    near = upload([(0, 1, 1), (0, 1, -(1 + 2.0**-23))]).solve_voltage({0: 1}, fixed={1: 0})
    assert near.voltages == close([2.0**23 + 1, 0])
    assert [note for note in near.diagnostics.notes if "nearly cancel" in note]


@pytest.mark.parametrize("seed", range(40))
def test_voltages_and_flows_match_fractions_also_beside_shorts(upload, seed):
    random = np.random.default_rng(seed)
    edges, circuit = random_edges(random, 9, shorts=seed % 2 * 0.2, negatives=0.3), random_circuit(random, 9)
    graph, (voltages, flows) = upload(edges), exact_solution(9, edges, **circuit)
    assert graph.solve_voltage(**circuit).voltages == close(voltages)
    assert graph.solve_flow(**circuit, initial={0: 5.0}).flows == close(flows)


@pytest.mark.parametrize("seed", range(4))
def test_resistances_match_fractions(upload, seed):
    edges = random_edges(np.random.default_rng(seed), 7, shorts=seed % 2 * 0.2, negatives=0.3)
    expected = [exact_resistance(7, edges, *pair) for pair in combinations(range(7), 2)]
    assert upload(edges).resistance(among=range(7)).resistances == close(expected)


def mesh(negatives):
    """Too large to be solved without iterating."""
    grid, random = generate("grid:22x22x22"), np.random.default_rng(0)
    resistance = random.uniform(0.5, 2, grid.edge_count)
    resistance[random.choice(grid.edge_count, negatives, replace=False)] *= -0.2
    return grid.source.astype(int), grid.target.astype(int), resistance


def test_the_reported_residual_is_that_of_the_true_graph(upload):
    source, target, resistance = edges = mesh(12)
    graph, rows = upload(edges), np.arange(len(source))
    incidence = sparse.csr_array((np.repeat([1, -1], len(rows)), (np.tile(rows, 2), np.append(source, target))))
    laplacian = incidence.T @ sparse.diags_array(1 / resistance) @ incidence
    injections = np.zeros(graph.node_count)
    injections[[0, -1]] = 1, -1
    with pytest.warns(ConvergenceWarning, match="iterations ran out"):
        early = graph.solve_voltage(injections, max_iterations=2)
    for result in (early, graph.solve_voltage(injections)):
        residual = np.linalg.norm(injections - laplacian @ result.voltages) / 2**0.5
        assert result.diagnostics.relative_residual == pytest.approx(residual, rel=1e-3, abs=1e-13)
    assert residual < 1e-8 < early.diagnostics.relative_residual


def test_small_currents_are_not_lost_beside_a_large_fixed_voltage(upload):
    edges = [(0, 1, 1e-3), (1, 2, 2), (2, 3, -0.5), (3, 1, 1)]
    circuit = {"injections": {3: -1e-3}, "fixed": {0: 1000.0}}
    assert upload(edges).solve_flow(**circuit).flows == pytest.approx(exact_solution(4, edges, **circuit)[1], rel=1e-5)


def test_what_needs_positive_conductances_is_refused(upload):
    graph = upload([(0, 1, 1), (1, 2, 1), (0, 2, -5)])
    with pytest.raises(InvalidInputError, match="plain method needs positive"):
        graph.solve_voltage({0: 1, 1: -1}, method="plain")
    with pytest.raises(InvalidInputError, match=r"WalkTV .* between 0 and 2 is negative"):
        graph.walk_tv(3)


def test_there_is_a_limit_to_their_number(upload):
    with pytest.raises(ResourceExhaustedError, match="4,001 negative conductances; the limit is 4,000"):
        upload(mesh(4001)).solve_voltage({0: 1, 1: -1})
