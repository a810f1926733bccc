"""Outages against fresh solves, in exact fractions, of the graph without the edge."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import minsum
from benchmarks import gallery
from tests.analyses.oracles import untidy, upload
from tests.solver.oracles import exact_voltages, graph_of, random_core

pytestmark = pytest.mark.filterwarnings("error")


def check(result, graph, injections, fixed=None, leaks=None, limits=None):
    fixed, leaks = fixed or {}, leaks or {}
    limits = np.ones(graph.edge_count) if limits is None else limits
    assert not result.in_doubt.any()
    for row, edge in enumerate(result.edges):
        conductance = np.where(np.arange(graph.edge_count) == edge, 0, graph.conductance)
        rest = graph_of(*zip(graph.source, graph.target, conductance, strict=True), nodes=graph.node_count)
        assert result.disconnects[row] == (rest.component_count > graph.component_count)
        unbalanced = np.bincount(rest.component, injections) != 0
        unbalanced[rest.component[[*fixed, *leaks]]] = False
        if unbalanced.any():
            assert result.worst_edges[row] == -1
            assert np.isnan([result.worst_flows[row], result.loadings[row]]).all()
            continue
        voltages = np.array(exact_voltages(rest, injections.tolist(), fixed, leaks))
        flows = ([*map(Fraction, conductance)] * (voltages[graph.source] - voltages[graph.target])).astype(float)
        worst = result.worst_edges[row]
        assert worst not in (edge, -1)
        assert (result.worst_sources[row], result.worst_targets[row]) == (graph.source[worst], graph.target[worst])
        assert result.worst_flows[row] == pytest.approx(flows[worst], rel=1e-7, abs=1e-7)
        assert result.loadings[row] == pytest.approx((abs(flows) / limits).max(), rel=1e-7, abs=1e-7)


def balanced(graph, seed):
    """Whole numbers, so that a part that is cut off balances exactly or not at all."""
    random = np.random.default_rng(seed)
    injections = random.integers(-9, 9, graph.node_count) * (random.random(graph.node_count) < 0.6)
    injections[np.unique(graph.component, return_index=True)[1]] -= np.bincount(graph.component, injections).astype(int)
    return injections


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("ties", [{}, {"fixed": {0: 2, 1: 0, 6: -1}}, {"leaks": {2: 0.5, 7: 3}, "fixed": {11: 1}}])
def test_untidy_graphs(client, seed, ties):
    graph = untidy(seed, 12, 15)
    injections, limits = balanced(graph, seed), np.random.default_rng(seed).choice([1, 3, np.inf], graph.edge_count)
    check(upload(client, graph).outages(injections, **ties), graph, injections, **ties)
    check(upload(client, graph).outages(injections, limits, **ties), graph, injections, limits=limits, **ties)


@pytest.mark.parametrize("options", [{}, {"max_iterations": 100}])
@pytest.mark.parametrize("weak", [1e-6, 1e-12, 1e-30])
def test_an_edge_that_is_nearly_a_bridge(client, weak, options):
    """All of its current must take the weak ways, which 1 − cR cannot tell from none."""
    triangles = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5)]
    graph = graph_of(*triangles, (2, 3), (0, 5, weak), (1, 4, 3 * weak))
    injections, limits = np.array([0, 0, 5, -5, 0, 0]), np.array([9.0] * 7 + [1, 9])
    result = upload(client, graph).outages(injections, limits, **options)
    assert (result.disconnects[6], result.worst_flows[6]) == (False, pytest.approx(1.25, rel=1e-5))
    check(result, graph, injections, limits=limits)


@pytest.mark.parametrize("seed", range(6))
def test_with_extreme_weights_each_row_is_right(client, seed):
    graph = random_core(seed, 7, 5, decades=20)
    injections = balanced(graph, seed)
    result = upload(client, graph).outages(injections)
    assert result.diagnostics.converged
    check(result, graph, injections)


def test_rows_that_miss_the_tolerance_say_so(client):
    graph = client.generate("plate", "grid:60x60")
    with pytest.warns(minsum.ConvergenceWarning):
        result = graph.outages({0: 1, 3599: -1}, edges=[(0, 1), (70, 71)], max_iterations=2)
    assert result.in_doubt.all()
    assert "between 0 and 1, and of 1 more, are in doubt" in result.diagnostics.notes[-1]
    assert "in_doubt" in result.to_pandas()


@pytest.mark.usefixtures("two_threads")
@pytest.mark.parametrize("options", [{}, {"max_iterations": 200}])
def test_a_road_network_agrees_with_fresh_solves(client, options):
    graph = gallery.roads(3000)
    stored, injections = upload(client, graph), gallery.random_injections(graph)
    chosen = np.random.default_rng(0).choice(graph.edge_count, 12)
    result = stored.outages(injections, edges=np.column_stack([graph.target, graph.source])[chosen], **options)
    assert result.edges.tolist() == chosen.tolist()
    assert 0 < result.disconnects.sum() < 12
    for edge, worst in zip(chosen[~result.disconnects], result.loadings[~result.disconnects], strict=True):
        rest = client.upload("rest", (np.delete(graph.source, edge), np.delete(graph.target, edge)))
        assert worst == pytest.approx(abs(rest.solve_flow(injections).flows).max(), rel=1e-7)


def test_limits_in_every_form(client):
    graph = client.upload("lines", (["a", "a", "a", "b"], ["b", "b", "c", "c"]))
    expected = graph.outages({"a": 6, "b": -6}, [2, 2, 8, np.inf]).loadings.tolist()
    assert expected == pytest.approx([2, 2, 1.5, 1.5])
    for limits in (
        {("b", "a"): 2, ("a", "c"): 8},
        pd.Series([2, 2, 8], pd.MultiIndex.from_tuples([("a", "b"), ("a", "b"), ("c", "a")])),
        pd.Series([2, 2, 8, np.inf]),
        minsum.EdgeValues(["a", "a", "a", "a"], ["b", "c", "b", "b"], [2, 8, 2, 2]),
    ):
        assert graph.outages({"a": 6, "b": -6}, limits).loadings.tolist() == expected
    assert graph.outages({"a": 6, "b": -6}, 2)["b", "a"] == pytest.approx(4)
    assert graph.outages({"a": 6, "b": -6}, {("a", "c"): 1}).worst_edges.tolist() == [2, 2, -1, 2]


def test_an_overload_before_any_loss_is_noted_whichever_edges_are_lost(client):
    graph = client.upload("triangle", [(0, 1), (2, 0), (1, 2)])  # 2–0 carries 2/3
    (note,) = graph.outages({0: 1, 2: -1}, [9, 0.5, 9], edges=[(0, 1)]).diagnostics.notes
    assert "between 2 and 0 is overloaded before any loss, with a loading of 1.333." in note
    assert graph.outages({0: 1, 2: -1}, [9, 2 / 3 - 1e-9, 9]).diagnostics.notes == []


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ([1, 2], "length 2, but the graph has 3 edges"),
        ([], "empty"),
        ([1, 0, 1], "between 1 and 2 is 0; it must be positive"),
        ({(1, 2): np.nan}, "is nan"),
        ({(0, 2): 1}, "No edge joins 0 and 2"),
        ({(0, 1): 1, (1, 0): 2}, "2 times, but the number of edges between them is 1"),
    ],
)
def test_bad_limits_are_refused(client, limits, cause):
    with pytest.raises(minsum.MinSumError, match=cause):
        client.upload("path", [(0, 1), (1, 2), (2, 3)]).outages({0: 1, 3: -1}, limits)


def test_nothing_to_lose(client):
    assert len(client.upload("lone", [], nodes=[1]).outages().edges) == 0
    assert client.upload("pair", [(1, 2)]).outages({1: 1, 2: -1}).disconnects.tolist() == [True]


def test_work_past_the_limit_is_refused(client):
    with pytest.raises(minsum.ResourceExhaustedError, match=r"outages of 44,700 edges would take .* fewer edges"):
        client.generate("plate", "grid:150x150").outages({0: 1, 1: -1}, work_limit=1)
