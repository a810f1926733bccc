"""Exact edge resistances, closeness and betweenness."""

import networkx as nx
import numpy as np
import pytest

import minsum
from minsum_server.analyses import betweenness
from minsum_server.analyses.blocks import find_blocks
from minsum_server.analyses.work import Sampling, Work
from minsum_server.graph.generators import generate
from minsum_server.solver import Options, Solver
from tests.analyses import oracles
from tests.analyses.oracles import untidy, upload
from tests.solver.oracles import graph_of, random_core

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("peer", [nx.karate_club_graph(), nx.les_miserables_graph(), nx.barbell_graph(6, 3)])
def test_scores_are_those_of_networkx(client, peer):
    graph = client.upload("peer", peer)
    for ours, theirs in (
        (graph.closeness(), nx.current_flow_closeness_centrality(peer, weight="weight")),
        (graph.betweenness(), nx.current_flow_betweenness_centrality(peer, weight="weight")),
        (graph.edge_betweenness(), nx.edge_current_flow_betweenness_centrality(peer, weight="weight")),
    ):
        assert ours.exact
        assert not ours.standard_errors.any()
        assert {key: ours[key] for key in theirs} == pytest.approx(theirs, rel=1e-9, abs=1e-12)
    index = nx.effective_graph_resistance(peer, weight="weight", invert_weight=False)
    assert graph.edge_resistance().kirchhoff_index == graph.closeness().kirchhoff_index == pytest.approx(index)


@pytest.mark.parametrize("seed", range(12))
def test_untidy_graphs_agree_with_a_dense_inverse(client, seed):
    graph = untidy(seed)
    stored, resistances = upload(client, graph), oracles.resistance_matrix(graph)
    farness = np.where(np.isinf(resistances), 0, resistances).sum(axis=1)
    result = stored.edge_resistance()
    assert result.resistances == pytest.approx(resistances[graph.source, graph.target], abs=1e-11)
    assert result.kirchhoff_index == pytest.approx(farness.sum() / 2)
    assert stored.closeness().scores == pytest.approx([1 / each if each > 1e-9 else 0 for each in farness])
    of_nodes, of_edges = oracles.betweenness(graph)
    assert stored.betweenness().scores == pytest.approx(of_nodes, abs=1e-10)
    assert stored.edge_betweenness().scores == pytest.approx(of_edges, abs=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_blocks_of_networkx(seed):
    graph = untidy(seed, 60, 70)
    conducts = np.flatnonzero((graph.conductance > 0) & (graph.source != graph.target))
    peer = nx.MultiGraph(list(zip(graph.source[conducts].tolist(), graph.target[conducts].tolist(), strict=True)))
    blocks = find_blocks(graph)
    ours = [{*graph.source[blocks.of_edge == k], *graph.target[blocks.of_edge == k]} for k in range(len(blocks))]
    assert sorted(map(sorted, ours)) == sorted(map(sorted, nx.biconnected_components(peer)))
    bridges = zip(graph.source[blocks.bridges], graph.target[blocks.bridges], strict=True)
    assert sorted(map(sorted, bridges)) == sorted(map(sorted, nx.bridges(peer)))


@pytest.mark.parametrize("seed", range(10))
def test_weights_from_1e_minus_40_to_1e40_agree_with_exact_fractions(client, seed):
    graph = random_core(seed, 9, 8, decades=40)
    stored, voltages = upload(client, graph), oracles.exact_unit_voltages(graph)
    resistances = voltages.diagonal()[:, None] + voltages.diagonal() - 2 * voltages
    exact = resistances[graph.source, graph.target].astype(float)
    assert stored.edge_resistance().resistances == pytest.approx(exact, rel=1e-12, abs=0)
    assert stored.closeness().scores == pytest.approx(1 / resistances.sum(axis=1).astype(float), rel=1e-12, abs=0)
    assert stored.edge_betweenness().scores == pytest.approx(oracles.betweenness(graph, exactly=True)[1], abs=1e-8)


@pytest.mark.parametrize("decades", [1, 7])
def test_dense_blocks_superpose_their_solves_unless_that_would_cancel(client, decades):
    one, other = random_core(1, 10, 30, decades), random_core(2, 7, 12, decades)
    rows = [*zip(one.source, one.target, one.conductance, strict=True), (0, 20, 1)]
    graph = graph_of(*rows, *zip(other.source + 9, other.target + 9, other.conductance, strict=True), nodes=21)
    exact = oracles.betweenness(graph, exactly=True)[1]
    assert upload(client, graph).edge_betweenness().scores == pytest.approx(exact, abs=1e-9)


@pytest.mark.usefixtures("two_threads")
def test_cycles_and_elimination_give_the_same_betweenness():
    solver = Solver(generate("grid:26x25"))
    by_cycles, by_elimination = (
        betweenness.find_betweenness(solver, False, Sampling(), Work(options))
        for options in (Options(cycles_only=True), Options())
    )
    assert (by_cycles.diagnostics.exact, by_elimination.diagnostics.exact) == (False, True)
    assert by_cycles.values == pytest.approx(by_elimination.values, abs=1e-7)


@pytest.mark.parametrize("samples", [None, 16])
@pytest.mark.parametrize(("edges", "nodes"), [([], []), ([], [4]), ([(4, 4)], []), ([(1, 2)], [7])])
def test_graphs_with_next_to_nothing_in_them(client, edges, nodes, samples):
    graph = client.upload("little", edges, nodes=nodes)
    joined = edges == [(1, 2)]
    assert graph.edge_resistance(samples=samples).resistances.tolist() == [float(joined)] * len(edges)
    assert graph.closeness(samples=samples).scores == pytest.approx([1, 1, 0] if joined else [0] * graph.node_count)
    assert graph.betweenness(samples=samples).scores.tolist() == [0] * graph.node_count
    assert graph.edge_betweenness(samples=samples).scores.tolist() == [joined / 2] * len(edges)


def test_a_tree_of_any_size_takes_no_solve(client):
    nodes = np.arange(1, 200_000)
    result = client.upload("path", (nodes - 1, nodes)).betweenness()
    assert result.exact
    assert result[50_000] == pytest.approx(50_000 * 149_999 / (199_999 * 199_998 / 2))


def test_work_past_the_limit_is_refused_with_its_cost_and_the_cheaper_option(client):
    graph = client.generate("large", "grid:150x150")
    with pytest.raises(minsum.ResourceExhaustedError, match=r"about \d.* seconds.*limit is 0.5 seconds.*samples"):
        graph.betweenness(method="exact", work_limit=0.5)
    with pytest.raises(minsum.ResourceExhaustedError, match=r"1,000,000,000 samples would take about \d+ days"):
        graph.closeness(samples=10**9)


def test_the_default_estimates_where_exact_work_is_not_affordable(client):
    result = client.generate("large", "grid:110x110").betweenness(work_limit=1.5)
    assert (result.exact, result.samples) == (False, 256)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"samples": 3}, "at least 4"),
        ({"samples": 20, "method": "exact"}, "not both"),
        ({"work_limit": float("nan")}, "positive"),
        ({"seed": -1}, "out of range"),
        ({"initial": {0: 1}}, "Initial"),
        ({"sample": 20}, "Did you mean 'samples'"),
    ],
)
def test_bad_options_are_refused(client, options, cause):
    graph = client.generate("small", "cycle:5")
    for ask in (graph.edge_resistance, graph.closeness, graph.betweenness, graph.edge_betweenness):
        with pytest.raises(minsum.InvalidInputError, match=cause):
            ask(**options)


def test_long_work_tells_the_time_left_and_can_be_cancelled(client):
    def stop(progress):
        if progress.seconds_left is not None:
            raise KeyboardInterrupt(progress)

    graph = client.generate("large", "grid:150x150")
    with pytest.raises(KeyboardInterrupt) as stopped:
        graph.betweenness(method="exact", progress=stop)
    (progress,) = stopped.value.args
    assert 0 < progress.done < progress.total == graph.edge_count
    assert progress.seconds_left > 0


def test_the_power_grid_s_bridges_and_foster_s_sum(client, public_data):
    result = client.upload("power", public_data / "graphs/power.graph").edge_resistance()
    assert result.resistances.sum() == pytest.approx(4940, rel=1e-12)
    assert np.count_nonzero(result.resistances > 1 - 1e-12) == 1611
