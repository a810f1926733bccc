import pickle
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from minsum_server import walks
from minsum_server.compute import threads
from minsum_server.graph.generators import generate
from minsum_server.progress import Progress, unmonitored
from minsum_server.walks import distances
from tests.walks.oracle import core_of, edge_curves, graph_of


@pytest.fixture
def set_threads():
    before = threads.thread_count()
    yield threads.set_thread_count
    threads.set_thread_count(before)


def check_against_definition(graph, steps):
    core, found = core_of(graph), walks.survey(graph, steps, "all")
    expected = {frozenset(edge): edge_curves(core, graph.node_count, *edge, steps) for edge in core.edges}
    assert found.exact
    assert found.core_edge_count == len(expected)
    assert found.bipartite == any(nx.is_bipartite(core.subgraph(part)) for part in nx.connected_components(core))
    largest = np.max([np.zeros((4, steps)), *expected.values()], axis=0)
    assert found.distances.maxima == pytest.approx(largest, abs=1e-13)
    for index, edge in np.ndenumerate(found.distances.edges if expected else []):
        ends = frozenset((int(graph.source[edge]), int(graph.target[edge])))
        assert expected[ends][index] == pytest.approx(largest[index], abs=1e-13)


@pytest.mark.parametrize(
    ("graph", "step", "edges", "expected", "digits"),
    [
        ("complete:6", 1, "all", [0.2, 0.4, 0, 0.5], 14),
        ("complete:6", 4, "all", [0.025, 0.0625, 0.046875, 0.0546875], 14),
        ("petersen", 3, "all", [1 / 3, 1 / 3, 0.5, 0.25], 14),
        ("connected-cycle:1000,2", 100, "all", [0.035561, 0.035650, 0.071302, 0.071481], 6),
        ("torus:210x210", 100, 8, [1, 0.040034, 1, 0.080008], 6),  # all edges of a square torus are alike
    ],
)
def test_the_reference_table(graph, step, edges, expected, digits):
    graph = graph_of(nx.petersen_graph().edges) if graph == "petersen" else generate(graph)
    assert walks.survey(graph, step, edges).distances.maxima[:, -1] == pytest.approx(expected, abs=0.5 * 10**-digits)


@pytest.mark.parametrize(
    "description",
    ["cycle:3", "cycle:8", "complete:4", "complete:8", "regular:30,3", "regular:16,5", "torus:3x5", "grid:4x6"],
)
def test_generated_graphs_follow_the_definition(description):
    check_against_definition(generate(description), 12)


@pytest.mark.parametrize(
    "network",
    [
        nx.karate_club_graph(),
        nx.barbell_graph(4, 3),
        nx.lollipop_graph(5, 4),  # its core is regular
        nx.wheel_graph(12),
        nx.disjoint_union(nx.complete_graph(4), nx.cycle_graph(6)),
        nx.balanced_tree(2, 3),
    ],
    ids=["karate", "barbell", "lollipop", "wheel", "two components", "tree"],
)
def test_irregular_graphs_follow_the_definition(network):
    check_against_definition(graph_of(network.edges), 9)


@settings(max_examples=80)
@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 8), st.sampled_from([0, 0.5, 1, 7])), min_size=8))
def test_loops_parallel_edges_and_weights_change_nothing(rows):
    check_against_definition(graph_of([row[:2] for row in rows], [row[2] for row in rows]), 5)


def test_one_edge_follows_the_definition_for_many_steps():
    graph = graph_of(nx.barbell_graph(5, 6).edges)
    for edge in (0, 12):
        expected = edge_curves(core_of(graph), graph.node_count, int(graph.source[edge]), int(graph.target[edge]), 600)
        assert walks.measure(graph, np.array([edge]), 600, unmonitored).maxima == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("dropped", [0, 7])
def test_a_step_that_is_cut_into_pieces_follows_the_definition(dropped, monkeypatch):
    whole = generate("regular:18000,4")
    graph = graph_of(np.column_stack([whole.source, whole.target])[dropped:])
    monkeypatch.setattr(distances, "BUDGET", 1)
    calls = []
    found = walks.measure(graph, np.array([100]), 10, calls.append)
    assert len(calls) > 11
    expected = edge_curves(core_of(graph), graph.node_count, int(graph.source[100]), int(graph.target[100]), 10)
    assert found.maxima == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("description", ["regular:300,4", "grid:12x17"])
def test_threads_and_pauses_change_no_bit(description, set_threads, monkeypatch):
    graph, results = generate(description), []
    for count, budget in ((1, distances.BUDGET), (3, 5000)):
        set_threads(count)
        monkeypatch.setattr(distances, "BUDGET", budget)
        results.append(walks.measure(graph, np.arange(graph.edge_count), 15, unmonitored))
    assert np.array_equal(results[0].maxima, results[1].maxima)
    assert np.array_equal(results[0].edges, results[1].edges)


def test_shares_of_the_edges_merge_in_any_order():
    graph = generate("grid:5x7")
    edges = np.arange(graph.edge_count)
    shares = [edges[::2], edges[1::2], edges[:0]]
    parts = [pickle.loads(pickle.dumps(walks.measure(graph, share, 10, unmonitored))) for share in shares]
    merged = [walks.merge(list(order)) for order in permutations(parts)]
    assert merged[0].maxima == pytest.approx(walks.measure(graph, edges, 10, unmonitored).maxima, abs=1e-15)
    assert all(np.array_equal(other.edges, merged[0].edges) for other in merged)
    assert merged[0].edges.min() >= 0


def test_an_empty_share_loses_even_to_a_distance_of_zero():
    graph = generate("complete:6")
    parts = [walks.measure(graph, edges, 1, unmonitored) for edges in (np.arange(0), np.array([5, 3]))]
    assert walks.merge(parts).maxima[2, 0] == 0
    assert walks.merge(parts).edges[2, 0] == 3


def test_measuring_refuses_an_edge_outside_the_core():
    with pytest.raises(ValueError, match="Edge 3 is not in the 2-core"):
        walks.measure(graph_of([(0, 1), (1, 2), (2, 0), (2, 3)]), np.array([0, 3]), 2, unmonitored)


@pytest.mark.parametrize("description", ["torus:300x300", "grid:300x300"])
def test_the_monitor_can_cancel_within_one_edge(description):
    seen = []

    def monitor(progress):
        seen.append(progress)
        if len(seen) == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        walks.measure(generate(description), np.array([0]), 5000, monitor)
    assert seen[-1] == Progress("walk", 0, 1)
