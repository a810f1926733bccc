"""Each method keeps its analysis of a pattern, and takes other weights on it."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import gallery
from minsum_server.compute import threads
from minsum_server.graph.build import assemble_graph
from minsum_server.graph.generators import generate
from minsum_server.progress import unmonitored
from minsum_server.solver import Method, Options, Solver, setups
from minsum_server.solver.exact import plan
from minsum_server.solver.multilevel import hierarchy
from minsum_server.solver.partition.threaded import on_threads
from minsum_server.solver.plain import plain as plain_method
from minsum_server.solver.system.system import build_system
from tests.solver.oracles import circuit, exact_voltages, graph_of, large_multigraph, ohm, plain, wild_graph
from tests.solver.precise import refined_voltages

EXACT = Options(Method.EXACT)
CYCLES = Options(tolerance=1e-11, cycles_only=True)
# What only an analysis calls.
ANALYSES = {
    "Exact": [(plan, "analyse_fringe"), (plan, "order_by_degree"), (plan, "build_cliques")],
    "Multilevel": [(hierarchy, "aggregate"), (hierarchy, "find_independent_set")],
    "Plain": [(plain_method, "analyse")],
}
seeds = st.integers(0, 2**32)


class Series:
    """Solves circuits that differ only in their weights, each with the method of the one before, reweighted."""

    def __init__(self, name, options):
        self._name, self._options = name, options
        self._fresh = getattr(setups, name)
        self.latest = None
        self.analysed = []  # the steps of an analysis that the latest solve has run

    def solve(self, graph, drive, quantity="voltages"):
        self.analysed = []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(setups, self._name, self._method)
            for module, name in ANALYSES[self._name]:
                patch.setattr(module, name, self._noting(getattr(module, name)))
            self.solver = Solver(graph)
            return getattr(self.solver, quantity)(drive, self._options)

    def _method(self, system, *more):
        self.latest = self.latest.reweighted(system) if self.latest else self._fresh(system, *more)
        return self.latest

    def _noting(self, step):
        def noted(*arguments):
            self.analysed.append(step.__name__)
            return step(*arguments)

        return noted


def scaled(graph, random, decades):
    """Each weight times a factor of its own, from 10^-decades to 10^decades."""
    factors = 10 ** random.uniform(-decades, decades, graph.edge_count)
    return assemble_graph(graph.ids, graph.source, graph.target, graph.conductance * factors)


def scaled_leaks(leaks, random, decades):
    return {v: leak * 10 ** random.uniform(-decades, decades) for v, leak in leaks.items()}


def some_ties(graph, random, fixed, leaks):
    nodes = random.choice(graph.node_count, fixed + leaks, replace=False).tolist()
    return {v: random.random() for v in nodes[:fixed]}, {v: 0.1 + random.random() for v in nodes[fixed:]}


def assert_right(answer, graph, b, fixed, leaks, tolerance):
    expected = refined_voltages(graph, b, fixed, leaks)
    assert answer.diagnostics.converged
    assert np.abs(answer.values - expected).max() <= tolerance * np.abs(expected).max()


@pytest.mark.parametrize("family", gallery.FAMILIES)
def test_elimination_on_a_kept_plan_has_the_bits_of_a_fresh_one(family):
    random, series = np.random.default_rng(0), Series("Exact", EXACT)
    first = gallery.FAMILIES[family](5000)
    b = gallery.random_injections(first)
    series.solve(first, circuit(b))
    assert "analyse_fringe" in series.analysed
    second = scaled(first, random, 2)
    answer = series.solve(second, circuit(b))
    assert not series.analysed
    assert_right(answer, second, b, {}, {}, 1e-9)
    fresh = Solver(second)
    assert answer.values.tobytes() == fresh.voltages(circuit(b), EXACT).values.tobytes()
    assert series.solver.all_resistances(EXACT).edges.tobytes() == fresh.all_resistances(EXACT).edges.tobytes()


@pytest.mark.parametrize("family", ["roads", "hyperbolic"])
def test_a_plan_of_several_blocks_serves_other_weights_on_other_threads(family, monkeypatch):
    random, series = np.random.default_rng(0), Series("Exact", EXACT)
    half = gallery.shuffled(gallery.FAMILIES[family](120_000))
    ends = (np.append(end, end[::2]) for end in (half.source, half.target))  # with parallel edges across the borders
    first = assemble_graph(half.ids, *ends, np.append(half.conductance, half.conductance[::2]))
    b, (fixed, leaks) = gallery.random_injections(first), some_ties(first, random, 20, 200)
    for count in (1, 2, 1):
        monkeypatch.setattr(threads, "_count", count)
        graph, own_leaks = scaled(first, random, 3), scaled_leaks(leaks, random, 3)
        is_first = series.latest is None
        answer = series.solve(graph, circuit(b, fixed, own_leaks))
        assert series.analysed.count("analyse_fringe") == (2 if is_first else 0)
    assert_right(answer, graph, b, fixed, own_leaks, 1e-9)
    assert answer.values.tobytes() == Solver(graph).voltages(circuit(b, fixed, own_leaks), EXACT).values.tobytes()


@settings(max_examples=40)
@given(seeds)
def test_a_kept_plan_agrees_with_fractions_over_eighty_decades(seed):
    (first, random), series = wild_graph(seed, 0), Series("Exact", EXACT)
    fixed, leaks = some_ties(first, random, 2, 1)
    for _ in range(2):
        graph, own_leaks = scaled(first, random, 40), scaled_leaks(leaks, random, 40)
        answer = series.solve(graph, circuit(None, fixed, own_leaks))
    assert not series.analysed
    expected = exact_voltages(graph, np.zeros(graph.node_count), fixed, own_leaks)
    assert all(
        abs(Fraction(found) - true) <= true / 10**12 for found, true in zip(answer.values, expected, strict=True)
    )


@pytest.mark.parametrize(("name", "options"), [("Exact", EXACT), ("Multilevel", CYCLES)])
@settings(max_examples=12)
@given(seeds)
def test_multigraphs_with_fixed_nodes_leaks_and_floating_parts_follow_their_weights(name, options, seed):
    (first, random), series = large_multigraph(seed), Series(name, options)
    b, (fixed, leaks) = gallery.random_injections(first), some_ties(first, random, seed % 3, seed % 4 * 30)
    for decades in (0, 0.1, 2):
        graph, own_leaks = scaled(first, random, decades), scaled_leaks(leaks, random, decades)
        assert_right(series.solve(graph, circuit(b, fixed, own_leaks)), graph, b, fixed, own_leaks, 1e-7)
        assert name == "Multilevel" or bool(series.analysed) == (decades == 0)


@pytest.mark.parametrize("family", [name for name in gallery.FAMILIES if name not in ("regular", "power-law")])
def test_cycles_keep_their_groups_while_those_hold_and_converge_like_fresh_ones(family):
    random, series = np.random.default_rng(0), Series("Multilevel", CYCLES)
    first = gallery.FAMILIES[family](10_000)
    b = gallery.random_injections(first)
    series.solve(first, circuit(b))
    assert series.analysed
    for decades in (0.2, 1.5):
        graph = scaled(first, random, decades)
        answer = series.solve(graph, circuit(b))
        assert decades > 1 or not series.analysed
        assert_right(answer, graph, b, {}, {}, 1e-7)
        fresh = Solver(graph).voltages(circuit(b), CYCLES)
        assert answer.diagnostics.iterations <= 1.3 * fresh.diagnostics.iterations + 1


@pytest.mark.parametrize("count", [1, 2])
def test_a_barrier_across_the_groups_makes_cycles_choose_again(count, monkeypatch):
    monkeypatch.setattr(threads, "_count", count)
    grid, series = generate("grid:240x240"), Series("Multilevel", CYCLES)
    drive = circuit(fixed={0: 0, grid.node_count - 1: 1})
    series.solve(grid, drive)
    crosses = (grid.source % 240 == 100) & (grid.target % 240 == 101)
    cut = assemble_graph(grid.ids, grid.source, grid.target, np.where(crosses, 1e-6, 1))
    answer = series.solve(cut, drive)
    assert "aggregate" in series.analysed
    assert answer.diagnostics.converged
    assert answer.values.tobytes() == Solver(cut).voltages(drive, CYCLES).values.tobytes()


def test_sweeps_that_give_way_to_levels_hand_those_on():
    random, series = np.random.default_rng(0), Series("Multilevel", CYCLES)
    first = scaled(generate("regular:2000,6"), random, 4)
    b = gallery.random_injections(first)
    assert series.solve(first, circuit(b)).diagnostics.levels > 1
    second = scaled(first, random, 0.1)
    answer = series.solve(second, circuit(b))
    assert not series.analysed
    assert answer.diagnostics.levels > 1
    assert_right(answer, second, b, {}, {}, 1e-7)


@pytest.mark.parametrize("decades", [0.1, 3])
def test_ranks_agree_on_the_coarsenings_that_they_keep(decades):
    random = np.random.default_rng(0)
    first = scaled(generate("regular:3000,4"), random, 2)
    second = scaled(first, random, decades)

    def kept(ranks):
        levels = hierarchy.build_levels(build_system(first, ranks=ranks).subdomain(), unmonitored)
        analysis = [level.coarsening for level in levels[:-1]]
        later = hierarchy.build_levels(build_system(second, ranks=ranks).subdomain(), unmonitored, analysis)
        return [(type(old).__name__, new.coarsening is old) for old, new in zip(analysis, later, strict=False)]

    one, other = on_threads(2, kept, 120)
    assert one == other
    assert one[0] == ("Destinations", True)
    assert all(is_kept for _, is_kept in one) == (decades < 1)


@pytest.mark.parametrize(
    ("name", "options"), [("Exact", EXACT), ("Multilevel", CYCLES), ("Plain", plain(iterations=9))]
)
def test_the_first_method_keeps_its_bits_when_others_have_taken_its_analysis(name, options):
    grid, series = generate("grid:40x40"), Series(name, options)
    drive = circuit(gallery.random_injections(grid))
    before, solver = series.solve(grid, drive).values.tobytes(), series.solver
    series.solve(scaled(grid, np.random.default_rng(0), 3), drive)
    assert solver.voltages(drive, options).values.tobytes() == before


@pytest.mark.parametrize("quantity", ["voltages", "flows"])
@settings(max_examples=10)
@given(seeds)
def test_plain_sweeps_on_a_kept_layout_have_the_bits_of_a_fresh_one(quantity, seed):
    """A clique with a hanging tree, a parallel edge and a loop; a path with several ties; a pair; and a lone node."""
    clique = [(v, w) for v in range(5) for w in range(v)]
    first = graph_of(*clique, (4, 5), (5, 6), (6, 5), (6, 6), (7, 8), (9, 8), (9, 10), (11, 12), (0, 7, 0), nodes=14)
    random, options = np.random.default_rng(seed), plain(tolerance=1e-11, average=True)
    b, series, fixed = gallery.random_injections(first), Series("Plain", options), {10: 1.0}
    for turn in range(2):
        graph, leaks = scaled(first, random, 1), scaled_leaks({2: 1, 7: 1, 8: 1}, random, 8)
        answer = series.solve(graph, circuit(b, fixed, leaks | {2: 1 + turn}), quantity)
    assert not series.analysed
    leaks[2] = 2
    fresh = getattr(Solver(graph), quantity)(circuit(b, fixed, leaks), options)
    assert answer.values.tobytes() == fresh.values.tobytes()
    expected = np.array(exact_voltages(graph, b, fixed, leaks), float)
    assert answer.diagnostics.converged
    assert answer.values == pytest.approx(ohm(graph, expected) if quantity == "flows" else expected, abs=1e-8)
