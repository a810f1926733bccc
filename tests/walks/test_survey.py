import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

import minsum.walks
from minsum_server import walks
from minsum_server.analyses.work import Work
from minsum_server.errors import LimitError
from minsum_server.graph.generators import generate
from minsum_server.walks import selection, surveying
from tests.walks.oracle import graph_of

SQUARE = [(0, 1), (1, 2), (2, 3), (3, 0)]
CLIQUE = [*SQUARE, (0, 2), (1, 3)]


def test_a_sample_is_a_seeded_lower_bound():
    graph = graph_of(nx.karate_club_graph().edges)
    whole = walks.survey(graph, 10)
    first, again, other = (walks.survey(graph, 10, 5, seed=seed) for seed in (1, 1, 2))
    assert (whole.exact, first.exact, first.measured_edge_count) == (True, False, 5)
    assert (first.distances.maxima <= whole.distances.maxima + 1e-15).all()
    assert np.array_equal(first.distances.maxima, again.distances.maxima)
    assert not np.array_equal(first.distances.maxima, other.distances.maxima)
    assert "lower bounds" in first.notes[0]
    assert walks.survey(graph, 10, 1000).exact


def never(*arguments):
    raise AssertionError("walked")


def test_a_large_graph_is_sampled_by_default_and_refused_in_full():
    graph, asked = generate("regular:200000,4"), []

    def measure(graph, edges, steps, monitor, reserve):
        asked.append(len(np.unique(edges)))
        return walks.measure(graph, edges[:0], steps, monitor)

    assert not walks.survey(graph, 50, measure=measure).exact
    assert 8 <= asked[0] <= 1024
    with pytest.raises(LimitError, match=r"400,000 edges would take about [\d.,]+ (hours|days).*[Ss]ample"):
        walks.survey(graph, 20_000, "all", check_cost=Work().check_cost, measure=never)


def test_small_balls_make_a_large_graph_cheap():
    assert walks.survey(generate("cycle:100000"), 5).exact


@pytest.mark.parametrize(
    ("edges", "weights", "reason"),
    [
        (CLIQUE, [1, 1, 1, 1, 1, 2], "the weights differ"),
        ([*CLIQUE, (1, 0)], None, "the weights differ"),
        ([*SQUARE, (0, 2)], None, "not regular"),
        ([*CLIQUE, (3, 4)], None, "not regular"),
    ],
)
def test_the_theorem_is_not_claimed_elsewhere(edges, weights, reason):
    found = walks.survey(graph_of(edges, weights), 3)
    assert found.bound_factors is None
    assert any("does not apply" in note and reason in note for note in found.notes)


def test_the_theorem_sees_parallel_edges_as_their_sum():
    split = graph_of([*CLIQUE, (1, 0), (2, 2), (3, 9)], [0.5, 2, 2, 2, 2, 2, 1.5, 5, 0])
    assert walks.survey(split, 6).bound_factors == pytest.approx(
        walks.survey(graph_of(CLIQUE, [2] * 6), 6).bound_factors
    )


def test_bipartite_graphs_are_pointed_to_the_averaged_curves():
    assert any("is bipartite" in note and "gamma_ave" in note for note in walks.survey(generate("torus:4x4"), 9).notes)
    assert not walks.survey(generate("torus:4x5"), 9).bipartite
    mixed = walks.survey(graph_of([*SQUARE, (4, 5), (5, 6), (6, 4)]), 9)
    assert any("1 of the 2 components" in note for note in mixed.notes)


def test_doubtful_forecasts_are_flagged():
    steps = np.arange(1.0, 41)

    def notes(*curves):
        found = walks.Distances(np.array(curves), np.zeros((4, 40), np.int64))
        return " ".join(walks.survey(generate("grid:3x3"), 40, measure=lambda *_: found).notes)

    quick, slow = np.exp(-steps / 2), steps**-0.5
    assert "forecast" not in notes(quick, quick, quick, quick)
    assert "is rough" in notes(slow, slow, slow, slow)
    assert "disagree" not in notes(slow, slow, slow, slow)
    assert "disagree" in notes(quick, quick, slow, slow)


@pytest.mark.parametrize(("description", "steps"), [("torus:800x800", 600), ("regular:400000,6", 12)])
def test_the_cost_of_balls_too_large_to_probe_is_extrapolated(description, steps):
    graph = generate(description)
    sources = [graph.source[0], graph.target[0]]
    links = sparse.csr_array((graph.conductance, (graph.source, graph.target)), shape=(graph.node_count,) * 2)
    hops = csgraph.dijkstra(links, directed=False, indices=sources, min_only=True)
    slots = graph.adjacency.degrees[0] * np.cumsum(np.bincount(hops.astype(int), minlength=steps + 1))[: steps + 1]
    assert slots[-1] > 2 * selection._PROBE_SLOTS
    queue, seen = np.empty(graph.node_count, np.uint32), np.zeros(graph.node_count, bool)
    queue[:2] = sources
    assert selection._probe(graph.adjacency, queue, 2, steps, seen) == pytest.approx((slots[-1], slots.sum()), rel=0.25)
    assert not seen.any()


def test_the_client_calls_a_forecast_far_where_the_notes_do():
    """Neither package may import the other's rule, so each states it."""
    assert minsum.walks._FAR_FORECAST == surveying._FAR_FORECAST
