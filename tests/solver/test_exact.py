"""Min-Sum on a junction tree, against sparse LU, dense inverses and exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import linalg

from benchmarks import gallery
from minsum_server.analyses.resistance import find_point_resistances
from minsum_server.analyses.work import Work
from minsum_server.compute import threads
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import build_graph
from minsum_server.graph.generators import generate
from minsum_server.solver import Circuit, Method, Options, Solver
from tests.solver.oracles import (
    at,
    circuit,
    energy_norm,
    exact_voltages,
    graph_of,
    large_multigraph,
    ohm,
    wild_graph,
)
from tests.solver.precise import refined_voltages

EXACT = Options(Method.EXACT)
seeds = st.integers(0, 2**32)


@pytest.mark.parametrize("family", gallery.FAMILIES)
def test_every_family_is_solved_to_rounding(family):
    graph = gallery.FAMILIES[family](6000 if family in ("regular", "power-law") else 20_000)
    b = gallery.random_injections(graph)
    answer, expected = Solver(graph).voltages(circuit(b), EXACT), refined_voltages(graph, b, {}, {})
    assert answer.diagnostics.converged
    assert answer.diagnostics.exact
    assert energy_norm(graph, answer.values - expected) <= 1e-10 * energy_norm(graph, expected)
    assert np.abs(answer.values - expected).max() <= answer.diagnostics.voltage_error


@pytest.mark.parametrize("family", ["roads", "hyperbolic", "eight-decades-2d"])
def test_a_graph_of_several_blocks_and_tasks_has_the_same_bits_on_any_number_of_threads(family, monkeypatch):
    graph = gallery.shuffled(gallery.FAMILIES[family](320_000))
    b, found = gallery.random_injections(graph), []
    for count in (1, 3):
        monkeypatch.setattr(threads, "_count", count)
        solver = Solver(graph)
        answer = solver.voltages(circuit(b, fixed={0: 1.0}), EXACT)
        assert answer.diagnostics.error_bound < 1e-9
        found.append((answer.values.tobytes(), solver.all_resistances(EXACT).edges.tobytes()))
    assert found[0] == found[1]
    edges = np.random.default_rng(0).integers(graph.edge_count, size=4)
    pairs = find_point_resistances(solver, graph.source[edges], graph.target[edges], Work(Options(cycles_only=True)))
    assert solver.all_resistances(EXACT).edges[edges] == pytest.approx(pairs.values, rel=1e-7)


@settings(max_examples=15)
@given(seeds)
def test_batches_with_fixed_nodes_leaks_and_floating_parts_match_a_refined_lu(seed):
    graph, random = large_multigraph(seed)
    fixed = {int(v): random.normal() for v in random.integers(graph.node_count, size=seed % 5)}
    leaks = {int(v): random.random() for v in random.integers(graph.node_count, size=seed % 3)}
    sides, solver = [gallery.random_injections(graph, k) for k in range(seed % 11 + 1)], Solver(graph)
    flows = bool(seed % 2)
    (batch,) = solver.solve_many(circuit(None, fixed, leaks), map(at, sides), len(sides), EXACT, flows=flows)
    assert batch.diagnostics.converged
    for found, b in zip(batch.values.rows(), sides, strict=True):
        single = refined_voltages(graph, b, fixed, leaks)
        expected = ohm(graph, single) if flows else single
        assert np.abs(found - expected).max() <= 1e-8 * np.abs(expected).max()


def dense_resistances(graph):
    """Between all nodes of a component, from the inverse that is grounded at each component's first node."""
    free = np.ones(graph.node_count, bool)
    free[np.unique(graph.component, return_index=True)[1]] = False
    inverse = np.zeros((graph.node_count,) * 2)
    inverse[np.ix_(free, free)] = np.linalg.inv(gallery.laplacian(graph)[free][:, free].toarray())
    return inverse.diagonal()[:, None] + inverse.diagonal() - 2 * inverse


def two_hubs_apart():
    """Two components, whose hubs end up in one last clique."""
    part = gallery.power_law(2500)
    hub = np.full(part.node_count, part.node_count)
    source, target = np.append(part.source, hub), np.append(part.target, np.arange(part.node_count))
    return build_graph(np.append(source, source + 10_000), np.append(target, target + 10_000))


@pytest.mark.parametrize(
    "make",
    [
        lambda: large_multigraph(3)[0],
        lambda: gallery.grid(3000, 3),
        lambda: generate("regular:1800,12"),  # wide enough for BLAS and for shared fronts
        lambda: generate("complete:90"),
        two_hubs_apart,
    ],
)
def test_all_resistances_match_a_dense_inverse(make):
    graph = make()
    found, expected = Solver(graph).all_resistances(EXACT), dense_resistances(graph)
    assert found.edges == pytest.approx(expected[graph.source, graph.target], rel=1e-8)
    assert found.to_root == pytest.approx(expected[np.arange(graph.node_count), found.roots[graph.component]], rel=1e-8)


@settings(max_examples=60)
@given(seeds)
def test_resistances_agree_with_fractions_over_eighty_decades(seed):
    graph, _ = wild_graph(seed, 40)
    expected = []
    for v, w in zip(graph.source.tolist(), graph.target.tolist(), strict=True):
        expected.append(float(exact_voltages(graph, np.eye(graph.node_count)[v], {w: 0}, {})[v]))
    solver = Solver(graph)
    pairs = find_point_resistances(solver, graph.source, graph.target, Work())
    assert pairs.diagnostics.converged
    assert pairs.values == pytest.approx(expected, rel=1e-12, abs=0)
    assert solver.all_resistances().edges == pytest.approx(expected, rel=1e-12, abs=0)


@settings(max_examples=100)
@given(seeds)
def test_voltages_between_fixed_nodes_agree_with_fractions_over_eighty_decades(seed):
    graph, random = wild_graph(seed, 40)
    fixed = dict(zip(random.choice(graph.node_count, 3, replace=False).tolist(), [0, 1, random.random()], strict=True))
    answer = Solver(graph).voltages(circuit(fixed=fixed))
    assert answer.diagnostics.converged
    for found, true in zip(answer.values, exact_voltages(graph, np.zeros(graph.node_count), fixed, {}), strict=True):
        assert abs(Fraction(found) - true) <= true / 10**12


def test_dense_blocks_keep_that_accuracy():
    """Each clique is too large for the fringe. A current of 1 passes them all in series, in steps of known size."""
    one, other = np.triu_indices(70, 1)
    scales = 10.0 ** np.array([40, -40, 13, -27, 0, 31])
    source, target = ((69 * np.arange(6)[:, None] + ends).ravel() for ends in (one, other))
    graph = build_graph(source, target, np.repeat(scales, len(one)))
    solver = Solver(graph)
    assert solver.all_resistances().edges == pytest.approx(np.repeat(2 / 70 / scales, len(one)), rel=1e-12, abs=0)
    voltages = solver.voltages(circuit(fixed={0: 0, 6 * 69: 1})).values[69::69]
    assert voltages == pytest.approx(np.cumsum(1 / scales) / (1 / scales).sum(), rel=1e-12, abs=0)


@pytest.mark.parametrize("last_bits", [0, 5, 11])
def test_a_two_tone_image_is_segmented_by_default(last_bits):
    """Rounding decides whether cycles succeed here, to their tolerance, or leave the image to elimination."""
    graph, (row, column) = generate("grid:200x200"), np.divmod(np.arange(40_000), 200)
    tone = (((row - 100) ** 2 + (column - 90) ** 2 < 50**2) | ((row < 30) & (column > 150))).astype(float)
    weights = np.exp(-130 * (tone[graph.source] - tone[graph.target]) ** 2) * (1 + last_bits * 2.0**-52)
    solver = Solver(build_graph(graph.source.astype(np.int64), graph.target.astype(np.int64), weights))
    labels = circuit(fixed={20_090: 1, 20_095: 1, 0: 0, 39_999: 0})
    expected = tone * (row >= 30)  # to fifty digits; the corner has no seed, and follows the rest
    answer = solver.voltages(labels)
    assert answer.diagnostics.converged
    assert np.abs(answer.values - expected).max() <= answer.diagnostics.voltage_error <= 0.01
    assert solver.voltages(labels, EXACT).values == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("make", "solves", "exact"),
    [
        (lambda: gallery.roads(200_000), 1, True),
        (lambda: gallery.grid(500_000), 1, False),
        (lambda: gallery.grid(200_000), 64, True),
        (lambda: gallery.grid(500_000, 3), 4, False),
        (lambda: gallery.regular(200_000), 64, False),
    ],
)
def test_the_default_eliminates_where_that_is_faster(make, solves, exact):
    assert Solver(make()).cost(Circuit(), solves).exact == exact


def test_a_request_has_the_same_bits_whatever_was_asked_before():
    graph = gallery.grid(500_000)
    drive, used = circuit(gallery.random_injections(graph)), Solver(graph)
    assert used.voltages(drive, EXACT).diagnostics.exact
    fresh, later = Solver(graph).voltages(drive), used.voltages(drive)
    assert fresh.values.tobytes() == later.values.tobytes()
    assert later.diagnostics.method is Method.MULTILEVEL


def budget(limit):
    def reserve(size):
        if size > limit:
            raise LimitError(f"This needs about {size} bytes.")

    return reserve


def test_a_factor_that_does_not_fit_is_refused_if_insisted_on_and_otherwise_left_to_cycles():
    graph = generate("regular:8000,8")
    drive, reserve = circuit(gallery.random_injections(graph)), budget(30e6)
    with pytest.raises(LimitError, match=r"needs about \d+ bytes. The exact method does not fit"):
        Solver(graph).voltages(drive, EXACT, reserve=reserve)
    assert Solver(graph).all_resistances(reserve=reserve) is None
    grid = generate("grid:300x300")
    assert Solver(grid).cost(Circuit(), 64).exact
    assert not Solver(grid).cost(Circuit(), 64, reserve=reserve).exact


@pytest.mark.parametrize("reports", [2, 4, 8, 12])
def test_a_cancelled_set_up_leaves_the_solver_whole(reports):
    graph, left = generate("regular:2500,8"), iter(range(reports))
    solver, b = Solver(graph), gallery.random_injections(graph)

    def monitor(progress):
        if next(left, None) is None:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solver.voltages(circuit(b), EXACT, monitor)
    expected = linalg.cg(gallery.laplacian(graph), b, rtol=1e-12)[0]
    assert solver.voltages(circuit(b), EXACT).values == pytest.approx(expected - expected.mean(), abs=1e-9)


def test_graphs_with_nothing_to_eliminate():
    assert Solver(graph_of(nodes=3)).voltages(circuit(), EXACT).values.tolist() == [0, 0, 0]
    assert Solver(graph_of((0, 1))).voltages(circuit(fixed={0: 1, 1: 2}), EXACT).values.tolist() == [1, 2]
    with pytest.raises(InputError, match="does not iterate"):
        Options(Method.EXACT, initial=at({}))
