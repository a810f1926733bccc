"""Batches and whole-graph answers on graphs with shorts or negative conductances: each is right, or refused."""

from itertools import combinations

import numpy as np
import pytest

from minsum import InvalidInputError
from tests.circuits.oracles import exact_resistance, exact_solution, random_circuit, random_edges
from tests.support import fresh_name


@pytest.fixture
def upload(client):
    return lambda edges: client.upload(fresh_name(), edges, weights="resistance", allow_negative=True)


def close(values):
    return pytest.approx(values, rel=1e-7, abs=1e-7)


def merged_labels(size, edges):
    label = np.arange(size)
    for v, w, resistance in edges:
        if not resistance:
            label[label == label[v]] = label[w]
    return label


@pytest.mark.parametrize(("shorts", "negatives"), [(0.3, 0), (0, 0.3), (0.2, 0.2)])
def test_a_batch_has_the_rows_of_single_solves(upload, shorts, negatives):
    random = np.random.default_rng(1)
    edges, injections = random_edges(random, 8, shorts, negatives), random.normal(size=(70, 8))
    graph, conditions = upload(edges), {"fixed": {2: 1.5}, "leaks": {0: 2.0, 5: 0.5}}
    units = [exact_solution(8, edges, {node: 1}, {2: 0}, conditions["leaks"]) for node in range(8)]
    idle = exact_solution(8, edges, **conditions)
    voltages, flows = (idle[part] + injections @ np.array([unit[part] for unit in units]) for part in (0, 1))
    assert graph.solve_voltage_batch(injections, **conditions).voltages == close(voltages)
    assert graph.solve_flow_batch(injections, **conditions).flows == close(flows)
    with pytest.raises(InvalidInputError, match=r"Circuit 66 .* unbalanced"):
        graph.solve_voltage_batch([{}] * 66 + [{0: 1}])


@pytest.mark.parametrize("seed", range(4))
def test_edge_resistances_and_closeness_count_every_shorted_node(upload, seed):
    edges = random_edges(np.random.default_rng(seed), 7, shorts=0.25)
    table = np.array([[exact_resistance(7, edges, v, w) for w in range(7)] for v in range(7)])
    graph = upload([*edges, (7, 8, 0)])
    result = graph.edge_resistance()
    assert result.resistances == close([*(table[v, w] for v, w, _ in edges), 0])
    assert result.kirchhoff_index == close(table.sum() / 2)
    assert graph.closeness().scores[:7] == close(1 / table.sum(axis=1))


@pytest.mark.parametrize("seed", range(4))
def test_a_current_map_shows_a_merged_nodes_current_at_each_of_its_members(upload, seed):
    edges = random_edges(np.random.default_rng(seed), 9, shorts=0.3)
    label, pairs = merged_labels(9, edges), list(combinations(range(5), 2))
    flows = np.abs([exact_solution(9, edges, {v: 1, w: -1})[1] for v, w in pairs])
    touching = np.array([[(label[v] == own) != (label[w] == own) for own in label] for v, w, _ in edges])
    currents = flows @ touching / 2
    for row, (v, w) in zip(currents, pairs, strict=True):
        row[np.isin(label, label[[v, w]])] = label[v] != label[w]
    result = upload(edges).current_map(among=range(5))
    assert (result.currents, result.peak) == (close(currents.sum(axis=0)), close(currents.max(axis=0)))
    assert result.edges.currents == close(flows.sum(axis=0))
    assert result.pairs.resistances == close([exact_resistance(9, edges, *pair) for pair in pairs])


def test_regions_that_overlap_lie_apart_or_span_components(upload):
    graph = upload([(0, 1, 1), (1, 2, 2), (3, 4, 6), (5, 6, 1), (2, 7, 0)])
    regions = {"west": [0, 3], "east": [2, 4], "near": [7, 1], "far": [5, 6]}
    result = graph.current_map(regions=regions)
    for pairs in (result.pairs, graph.resistance(regions=regions)):
        assert [pairs["west", name] for name in ("east", "near", "far")] == close([2, 1, np.inf])
        assert (pairs["east", "near"], pairs.diagnostics.error_bound < 1e-9) == (0, True)
    assert result.currents == close([2, 5 / 3, 2, 2, 1, 0, 0, 2])
    assert result.edges.currents == close([5 / 3, 2 / 3, 1 / 3, 0, 0])
    with pytest.raises(InvalidInputError, match="'none' has no nodes"):
        graph.resistance(regions={"one": [0], "none": []})


def test_the_current_map_of_a_circuit_counts_leaks_as_edges(upload):
    graph = upload([("a", "b", 1), ("b", "c", 0), ("c", "d", 1)])
    result = graph.current_map(injections={"a": 6}, leaks={"a": 1, "b": 1}, fixed={"d": 0})
    assert (result.currents, result.edges.currents) == (close([6, 2.4, 2.4, 1.2]), close([2.4, 1.2, 1.2]))


def test_what_is_not_defined_for_such_graphs_is_refused(upload):
    shorted, signed = (upload([(0, 1, 1), (1, 2, 1), (0, 2, value)]) for value in (0, -5))
    for ask in (shorted.betweenness, shorted.edge_betweenness, lambda: shorted.closeness(samples=64)):
        with pytest.raises(InvalidInputError, match="between 0 and 2 is a short"):
            ask()
    for ask in (signed.betweenness, signed.closeness, signed.edge_resistance, lambda: signed.current_map([(0, 1)])):
        with pytest.raises(InvalidInputError, match="between 0 and 2 is negative"):
            ask()


@pytest.mark.parametrize("seed", range(12))
def test_outages_match_a_solve_without_each_edge(upload, seed):
    random = np.random.default_rng(seed)
    edges = random_edges(random, 8, shorts=(0.4, 0, 0.25)[seed % 3], negatives=(0, 0.3, 0.2)[seed % 3], extra=8)
    circuit, limits = random_circuit(random, 8), random.uniform(1, 3, len(edges))
    result = upload(edges).outages(limits=limits, **circuit)
    assert (result.flows, result.in_doubt.any()) == (close(exact_solution(8, edges, **circuit)[1]), False)
    for lost in np.flatnonzero(~result.disconnects):
        flows = np.insert(exact_solution(8, edges[:lost] + edges[lost + 1 :], **circuit)[1], lost, 0)
        assert result.loadings[lost] == close((np.abs(flows) / limits).max())
        assert result.worst_flows[lost] == close(flows[result.worst_edges[lost]])


def test_a_loss_that_leaves_a_singular_circuit_is_in_doubt(upload):
    result = upload([(0, 1, 1), (0, 1, 2), (0, 1, -2)]).outages({0: 1, 1: -1})
    assert (result.in_doubt.tolist(), result.worst_flows[1:]) == ([True, False, False], close([2, 2 / 3]))
