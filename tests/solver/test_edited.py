"""Edited graphs borrow set-ups. Their answers and bounds are held to an oracle that sees only the edited graph."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import gallery
from minsum_server.graph import build_graph
from minsum_server.graph.changes import Changes, check_changes
from minsum_server.graph.edge_ids import edge_ids
from minsum_server.graph.edits import apply_edit
from minsum_server.solver import Method, Options, Solver, edited_solver
from minsum_server.solver.exact import exact
from minsum_server.solver.exact.attempt import TreeInverse
from minsum_server.solver.setups import Setup
from tests.graph.test_edits import by_id, new_edges
from tests.solver.oracles import at, circuit, direct_voltages, energy_norm, ohm, plain

CYCLES, EXACT = Options(cycles_only=True), Options(Method.EXACT)
FAMILIES = {"roads": gallery.roads, "grid": gallery.grid, "regular": gallery.regular, "wide": gallery.wide_weights}


@pytest.fixture
def setups(monkeypatch):
    """Counts the set-ups that are built from nothing."""
    built, usual = [], Setup.__init__
    monkeypatch.setattr(Setup, "__init__", lambda *given: built.append(usual(*given)))
    return built


def edit(solver, is_trial=False, **changes):
    graph, changed = apply_edit(solver.graph, check_changes(solver.graph, Changes(**changes)))
    return edited_solver(solver, graph, changed, is_trial)


def node_ids(graph, nodes):
    return graph.ids.take(np.array(nodes, np.uint32)).tolist()


def random_change(graph, random, decades):
    ids = edge_ids(graph).take(random.choice(graph.edge_count, 2, replace=False)).tolist()
    weight = float(np.median(graph.conductance)) * 10 ** random.uniform(-decades, decades)
    return [
        {"remove": by_id(ids[0])},
        {"remove": by_id(*ids)},
        {"reweight": by_id(ids[0]), "weights": np.array([weight])},
        {"reweight": by_id(ids[0]), "weights": np.zeros(1)},
        {"add": new_edges((*node_ids(graph, random.integers(graph.node_count, size=2)), weight))},
        {"weights": graph.conductance * random.uniform(0.5, 2, graph.edge_count)},
    ][random.choice(6, p=[0.25, 0.1, 0.25, 0.1, 0.25, 0.05])]


def assert_right(solver, options, seed, ground=None):
    """A grounded node takes what the others of its component leave, so the oracle needs no other form."""
    graph = solver.graph
    fresh = build_graph(
        *(end.astype(np.int64) for end in (graph.source, graph.target)),
        graph.conductance,
        nodes=np.arange(graph.node_count),
    )
    injections = gallery.random_injections(fresh, seed)
    exact = direct_voltages(fresh, injections, np.longdouble)
    drive = circuit(injections, None if ground is None else {ground: 0})
    if ground is not None:
        exact -= exact[ground] * (fresh.component == fresh.component[ground])
    voltages, flows = solver.voltages(drive, options), solver.flows(drive, options)
    assert voltages.diagnostics.converged
    assert flows.diagnostics.converged
    assert energy_norm(fresh, voltages.values - exact) <= voltages.diagnostics.error_bound * energy_norm(fresh, exact)
    assert np.abs(voltages.values - exact).max() <= voltages.diagnostics.voltage_error + 1e-16 * np.abs(exact).max()
    assert np.abs(flows.values - ohm(fresh, exact)).max() <= 1e-6 * np.abs(ohm(fresh, exact)).max()
    return voltages.diagnostics


@settings(max_examples=40)
@given(
    st.integers(0, 2**32),
    st.sampled_from(list(FAMILIES)),
    st.sampled_from([Options(), CYCLES, EXACT]),
    st.sampled_from([None, 0]),
    st.sampled_from([1, 5]),
)
def test_every_answer_in_a_sequence_of_edits_keeps_its_bounds(seed, family, options, ground, decades):
    random = np.random.default_rng(seed)
    if family == "regular" and options is EXACT:  # its factor is dense
        options = CYCLES
    solver = Solver(FAMILIES[family](5000 if family == "regular" else 2000))
    assert_right(solver, options, seed, ground)
    for _ in range(5):
        is_trial = random.random() < 0.3
        later = edit(solver, is_trial, **random_change(solver.graph, random, decades))
        assert_right(later, options, seed, ground)
        solver = solver if is_trial else later


def an_edge_in_a_loop(graph, number=0):
    """The loss of an edge between well-connected nodes, in the middle of the list, cuts nothing off."""
    for edge in range(graph.edge_count // 2 + 7 * number, graph.edge_count):
        conductance = np.where(np.arange(graph.edge_count) == edge, 0, graph.conductance)
        ends = graph.source.astype(np.int64), graph.target.astype(np.int64)
        if build_graph(*ends, conductance).component_count == graph.component_count:
            return edge + 1
    raise AssertionError


@pytest.mark.usefixtures("two_threads")
@pytest.mark.parametrize("ground", [None, 3])
@pytest.mark.parametrize("kind", ["reweight", "remove", "add"])
@pytest.mark.parametrize(
    ("family", "options"),
    [("roads", EXACT), ("roads", CYCLES), ("grid", EXACT), ("grid", CYCLES), ("regular", CYCLES)],
)
def test_one_change_takes_no_new_setup_and_few_more_iterations(setups, family, options, kind, ground):
    original = Solver(FAMILIES[family](6000))
    graph, before = original.graph, assert_right(original, options, 0, ground)
    changes = {
        "reweight": {"reweight": by_id(an_edge_in_a_loop(graph)), "weights": 3 * graph.conductance[:1]},
        "remove": {"remove": by_id(an_edge_in_a_loop(graph))},
        "add": {"add": new_edges((*node_ids(graph, [3, graph.node_count // 2]), float(graph.conductance[0])))},
    }[kind]
    solver = edit(original, **changes)
    after = assert_right(solver, options, 0, ground)
    assert len(setups) == 1
    assert solver._loan is not None
    assert after.iterations <= before.iterations + 5


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_a_far_heavier_or_lighter_edge_costs_the_cycles_hardly_an_iteration(factor):
    original = Solver(gallery.grid(20_000))
    before = assert_right(original, CYCLES, 0)
    solver = edit(original, reweight=by_id(5050), weights=np.array([factor]))
    assert assert_right(solver, CYCLES, 0).iterations <= before.iterations + 2
    assert solver._loan is not None


@pytest.mark.parametrize("options", [EXACT, CYCLES, plain(iterations=3)])
def test_new_weights_on_every_edge_keep_the_analysis(setups, monkeypatch, options):
    original, drive = Solver(gallery.grid(3000)), circuit({0: 1, 900: -1})
    original.voltages(drive, options)
    weights = np.random.default_rng(0).uniform(0.8, 1.25, original.graph.edge_count)
    expected = Solver(edit(original, weights=weights).graph).voltages(drive, options)
    setups.clear()
    monkeypatch.setattr(exact, "analyse", None)
    assert edit(original, weights=weights).voltages(drive, options).values == pytest.approx(expected.values, abs=1e-6)
    assert not setups


def test_borrowing_ends_once_it_has_cost_as_much_as_a_setup(setups):
    original, drive = Solver(gallery.grid(6000)), circuit({0: 1, 900: -1})
    original.voltages(drive, CYCLES)
    solver = edit(original, add=new_edges((0, 70, 1.0)))
    for _ in range(60):
        solver.voltages(drive, CYCLES)
    assert (len(setups), solver._loan) == (2, None)
    assert solver.nbytes < 1.5 * original.nbytes  # the lender has been let go


def test_in_a_run_of_edits_elimination_solves_for_each_pair_once(setups, monkeypatch):
    solver, widths, usual = Solver(gallery.grid(6000)), [], TreeInverse.solve
    assert_right(solver, EXACT, 0)
    monkeypatch.setattr(TreeInverse, "solve", lambda *given: (widths.append(given[1].count), usual(*given))[1])
    for number in range(30):
        solver = edit(solver, add=new_edges((2000 - 50 * number, 7 * number, 2.0)))
        assert solver.voltages(circuit({0: 1, 900: -1}), EXACT).diagnostics.converged
    assert_right(solver, EXACT, 0)
    assert (len(setups), set(widths)) == (1, {1})


@pytest.mark.parametrize("ground", [None, 3])
def test_a_long_loan_with_trials_on_the_side_keeps_its_bounds(setups, ground):
    """The changes crowd into a few rows of a grid, so that they meet in the forest."""
    random, solver = np.random.default_rng(0), Solver(gallery.wide_weights(3000, decades=2))
    assert_right(solver, EXACT, 0, ground)
    for number in range(60):
        edge = by_id(*edge_ids(solver.graph).take(random.integers(200, size=1)).tolist())
        changes = [
            {"remove": edge},
            {"reweight": edge, "weights": 10 ** random.uniform(-1, 1, 1)},
            {"add": new_edges((*random.integers(100, size=2).tolist(), 30.0))},
        ][number % 3]
        later = edit(solver, is_trial := number < 8 and number % 2, **changes)
        assert_right(later, EXACT, number, ground)
        solver = solver if is_trial else later
    assert len(setups) < 10


@pytest.mark.parametrize("options", [Options(), EXACT])
@pytest.mark.parametrize("weight", [1e-14, 1e-40])
def test_a_change_that_nearly_cuts_the_graph_is_rescued(options, weight):
    original = Solver(gallery.path(1000))
    original.voltages(circuit({0: 1}, {1000: 0}), options)
    solver = edit(original, reweight=by_id(500), weights=np.array([weight]))
    answer = solver.voltages(circuit({0: 1}, {1000: 0}), options)
    assert answer.diagnostics.converged
    assert (
        answer.diagnostics.notes == Solver(solver.graph).voltages(circuit({0: 1}, {1000: 0}), options).diagnostics.notes
    )
    assert answer.values[0] == pytest.approx(1 / weight + 998, rel=1e-7)


def test_an_edge_between_regions_that_a_fixed_node_keeps_apart():
    original, drive = Solver(gallery.path(1000)), circuit({0: 1}, {500: 0})
    original.voltages(drive)
    answer = edit(original, add=new_edges((499, 501, 1.0))).voltages(drive)
    assert answer.values[[499, 501]] == pytest.approx([2 / 3, 1 / 3])


@pytest.mark.parametrize("options", [Options(), CYCLES])
def test_trials_change_no_bit_of_the_original_or_of_each_other(options):
    graph, drive = gallery.roads(5000), circuit({0: 1, 900: -1})
    expected, solver = Solver(graph).voltages(drive, options).values, Solver(graph)
    trials = [{"remove": by_id(an_edge_in_a_loop(graph))}, {"weights": graph.conductance[::-1]}]
    first, second = ([edit(solver, True, **each).voltages(drive, options).values for each in trials] for _ in range(2))
    np.testing.assert_array_equal(first[0], second[0])
    np.testing.assert_allclose(first[1], second[1], atol=1e-6 * np.ptp(first[1]))
    np.testing.assert_array_equal(solver.voltages(drive, options).values, expected)


@pytest.mark.parametrize("options", [EXACT, CYCLES])
def test_a_batch_borrows_too(setups, options):
    original = Solver(gallery.grid(6000))
    given = [at({node: 1, 900: -1}) for node in range(5)]
    list(original.solve_many(circuit(), given, 5, options))
    solver = edit(original, remove=by_id(2))
    found = np.vstack([batch.values.rows().copy() for batch in solver.solve_many(circuit(), given, 5, options)])
    assert len(setups) == 1
    fresh = Solver(solver.graph)
    for row, injections in zip(found, given, strict=True):
        assert row == pytest.approx(fresh.voltages(replace(circuit(), injections=injections), EXACT).values, abs=1e-6)
