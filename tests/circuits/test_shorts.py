"""A zero resistance is the limit of a small one, in every call."""

from itertools import combinations

import numpy as np
import pytest

from minsum import InvalidInputError, NotFoundError
from tests.circuits.oracles import exact_resistance, exact_solution, random_circuit, random_edges
from tests.support import fresh_name


@pytest.fixture
def upload(client):
    return lambda edges, **options: client.upload(fresh_name(), edges, weights="resistance", **options)


def close(values):
    return pytest.approx(values, abs=1e-7)


def test_a_short_in_series_adds_nothing_and_is_noted(upload):
    graph = upload([("a", "b", 0), ("b", "c", 3)])
    assert graph.resistance([("a", "c"), ("a", "b")]).resistances == close([3, 0])
    assert graph.solve_voltage({"a": 1}, fixed={"c": 0}).voltages == close([3, 3, 0])
    assert graph.solve_flow({"a": 1, "c": -1}).flows == close([1, 1])
    assert graph.edges().conductances.tolist() == [np.inf, 1 / 3]
    assert (graph.node_count, graph.component_count) == (3, 1)
    assert [note for note in graph.notes if "1 edge of zero resistance" in note]


def test_a_loop_of_shorts_divides_the_current_as_equal_resistances_do(upload):
    graph = upload([(1, 2, 0), (2, 3, 0), (1, 3, 0), (1, 3, 5), (3, 3, 0)])
    assert graph.solve_flow({1: 3, 3: -3}).flows == close([1, 1, 2, 0, 0])


def test_different_voltages_cannot_be_shorted(upload):
    graph = upload([("a", "b", 0), ("b", "c", 0), ("c", "d", 1)])
    with pytest.raises(InvalidInputError, match=r'"a" at 1 V and "c" at 2 V are shorted'):
        graph.solve_voltage(fixed={"a": 1, "c": 2})
    with pytest.raises(InvalidInputError, match="are shorted"):
        graph.solve_flow(fixed={"a": 1}, leaks={"b": 0})


@pytest.mark.parametrize("seed", range(40))
def test_voltages_and_flows_are_those_of_tiny_resistances(upload, seed):
    random = np.random.default_rng(seed)
    edges, circuit = random_edges(random, 9, shorts=random.choice([0.2, 0.5, 1])), random_circuit(random, 9)
    graph, (voltages, flows) = upload(edges), exact_solution(9, edges, **circuit)
    result = graph.solve_voltage(**circuit)
    assert result.voltages == close(voltages)
    assert np.abs(result.voltages - voltages).max() <= result.diagnostics.voltage_error + 1e-14
    assert graph.solve_flow(**circuit).flows == close(flows)


def test_the_plain_method_and_a_warm_start_work_on_the_merged_graph(upload):
    edges = [(v, w, 1) for v, w in combinations(range(6), 2)] + [(0, 6, 0), (6, 7, 0)]
    graph, (voltages, flows) = upload(edges), exact_solution(8, edges, {7: 1, 3: -1})
    assert graph.solve_flow({7: 1, 3: -1}, method="plain").flows == close(flows)
    assert graph.solve_voltage({7: 1, 3: -1}, method="plain", initial=voltages, iterations=1).voltages == close(
        voltages
    )


def test_balance_is_judged_on_the_nodes_as_given(upload):
    graph = upload([(0, 1, 0), (1, 2, 0), (2, 3, 2)])
    cancelling = graph.solve_flow({0: 0.1, 1: 0.2, 2: -0.3})
    assert (cancelling.flows, cancelling.diagnostics.notes) == (close([0.1, 0.3, 0]), [])
    with pytest.raises(InvalidInputError, match="sum to 4,"):
        graph.solve_voltage({0: 4})
    assert graph.solve_flow({0: 4}, balance=True).flows == close([3, 2, 1])


@pytest.mark.parametrize("seed", range(5))
def test_resistances_keep_their_bound(upload, seed):
    edges = random_edges(np.random.default_rng(seed), 8, shorts=0.3)
    result = upload([*edges, (8, 9, 0)]).resistance(among=range(10))
    for one, other in combinations(range(8), 2):
        assert result[one, other] == close(exact_resistance(8, edges, one, other))
    assert (result[8, 9], result[0, 9]) == (0, np.inf)
    assert result.diagnostics.error_bound < 1e-6


def test_groups_become_shorts_after_the_graphs_own_edges(upload, tmp_path):
    edges = [("a", "b", 1), ("b", "c", 2), ("c", "d", 4), ("d", "e", 8)]
    (tmp_path / "buses.csv").write_text("Group;Node\nwest;d\nwest;b\nlone;e\n")
    for shorts in ([["d", "b"], ["e"]], {"b": "west", "d": "west", "e": 7}, tmp_path / "buses.csv"):
        graph = upload(edges, shorts=shorts)
        flows = graph.solve_flow({"a": 1, "e": -1})
        assert (flows.sources[4:].tolist(), flows.targets[4:].tolist()) == (["b"], ["d"])
        assert (flows.flows, graph.notes) == (close([1, 0, 0, 1, 1]), [])
    with pytest.raises(NotFoundError, match='names node "z"'):
        upload(edges, shorts=[["a", "z"]])


@pytest.mark.parametrize("missing", ["NA", "NaN", "#N/A", ""])
def test_nodes_without_a_group_are_never_shorted_together(upload, tmp_path, missing):
    (tmp_path / "buses.csv").write_text(f"node,group\na,west\nb,{missing}\nc,{missing}\n")
    with pytest.raises(InvalidInputError, match=r"line 3: .* missing"):
        upload([("a", "b", 1), ("b", "c", 2)], shorts=tmp_path / "buses.csv")


@pytest.mark.parametrize("missing", [None, np.nan])
def test_nor_are_they_in_a_mapping(upload, missing):
    with pytest.raises(InvalidInputError, match="group of node 'b' is missing"):
        upload([("a", "b", 1), ("b", "c", 2)], shorts={"b": missing, "c": missing})


def test_walks_are_refused(upload):
    with pytest.raises(InvalidInputError, match=r"WalkTV .* between 1 and 2 is a short"):
        upload([(1, 2, 0), (2, 3, 1), (3, 1, 1)]).walk_tv(3)
