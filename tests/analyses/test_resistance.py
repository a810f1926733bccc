import numpy as np
import pytest

from benchmarks.gallery import wide_weights
from minsum_server.analyses.resistance import find_resistances
from minsum_server.graph import build_graph
from minsum_server.graph.generators import generate
from minsum_server.solver import Options, Solver
from tests.solver.oracles import direct_voltages, graph_of, plain


def all_pairs(nodes):
    nodes = np.array(nodes, np.uint32)
    return tuple(nodes[side] for side in np.triu_indices(len(nodes), 1))


def resistances(graph, pairs, options=Options()):  # noqa: B008
    """The solution, and the number of solves that it planned."""
    totals = []
    return find_resistances(Solver(graph), *pairs, options, lambda progress: totals.append(progress.total)), max(totals)


@pytest.mark.parametrize(
    ("graph", "options"),
    [
        (wide_weights(3000, decades=2), Options()),
        (wide_weights(3000, decades=2), Options(cycles_only=True)),
        (generate("regular:1200,5"), Options()),
        (generate("regular:1200,5"), plain()),
    ],
)
def test_all_pairs_among_k_nodes_take_k_solves_and_respect_their_bound(graph, options):
    nodes = np.random.default_rng(0).choice(graph.node_count, 14, replace=False)
    answer, solves = resistances(graph, all_pairs(nodes), options)
    # The bound can be near the rounding of float64, so the oracle is refined and kept in extended precision.
    currents = [np.bincount([node, nodes[0]], [1, -1], graph.node_count) for node in nodes]
    voltages = np.array([direct_voltages(graph, each, np.longdouble)[nodes] for each in currents])
    first, second = np.triu_indices(len(nodes), 1)
    exact = voltages[first, first] - voltages[first, second] - voltages[second, first] + voltages[second, second]
    assert solves == 13
    assert answer.diagnostics.converged
    assert np.abs(answer.values / exact - 1).max() <= answer.diagnostics.error_bound < 1e-5


def test_close_pairs_behind_a_weak_link_keep_their_digits():
    graph = graph_of((0, 1), (1, 2, 1e-12), (2, 3, 1e3), (3, 4, 1e3))
    answer, _ = resistances(graph, all_pairs([4, 3, 2, 1, 0]))
    assert answer.values == pytest.approx([1e-3, 2e-3, 1e12, 1e12, 1e-3, 1e12, 1e12, 1e12, 1e12, 1], rel=1e-8)


def test_many_components_share_one_solve():
    ends = 2 * np.arange(50_000)
    graph = build_graph(ends, ends + 1, 1.0 + ends)
    answer, solves = resistances(graph, (graph.source, graph.target))
    assert solves == 1
    assert answer.values == pytest.approx(1 / graph.conductance)


def test_foster_s_theorem():
    graph = generate("grid:19x21")
    assert find_resistances(Solver(graph), graph.source, graph.target).values.sum() == pytest.approx(
        graph.node_count - 1
    )


def test_one_unconverged_solve_fails_the_whole_request():
    answer, _ = resistances(generate("grid:60x60"), all_pairs([0, 5, 900, 3599]), Options(max_iterations=2))
    assert not answer.diagnostics.converged
    assert answer.diagnostics.error_bound > 1e-8
