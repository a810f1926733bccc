from itertools import combinations

import numpy as np
import pytest

import minsum
from minsum_server.analyses import current_map
from tests.analyses import oracles
from tests.analyses.oracles import untidy, upload
from tests.solver.oracles import graph_of, random_core

pytestmark = pytest.mark.filterwarnings("error")


def check(result, graph, pairs, exactly=False):
    unit = oracles.unit_flows(graph, exactly)
    flows = [unit[s] - unit[t] for s, t in pairs if graph.component[s] == graph.component[t]]
    through = [oracles.node_currents(graph, each) for each in flows]
    assert result.currents == pytest.approx(np.sum(through, axis=0), abs=1e-7)
    assert result.peak == pytest.approx(np.max(through, axis=0), abs=1e-7)
    assert result.edges.currents == pytest.approx(np.abs(flows).sum(axis=0), abs=1e-7)
    assert list(zip(result.pairs.sources, result.pairs.targets, strict=True)) == pairs
    if not exactly:
        resistances = oracles.resistance_matrix(graph)
        assert result.pairs.resistances == pytest.approx([resistances[pair] for pair in pairs], abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_maps_agree_with_solving_pair_by_pair(client, seed):
    graph, random = untidy(seed), np.random.default_rng(seed)
    stored, among = upload(client, graph), random.choice(25, 12, replace=False).tolist()
    check(stored.current_map(among=among), graph, list(combinations(among, 2)))
    pairs = [*map(tuple, random.integers(0, 12, (9, 2)).tolist()), (2, 2), (0, 1), (1, 0), (0, 1)]
    check(stored.current_map(pairs), graph, pairs)


def test_k_focal_nodes_take_k_less_one_solves(client):
    seen = []
    client.generate("plate", "grid:20x20").current_map(among=range(0, 400, 20), progress=seen.append)
    assert seen[-1].total == 2 * 19  # each solve counts again when its pairs are added up


@pytest.mark.parametrize("options", [{"max_iterations": 200}, {"method": "plain", "tolerance": 1e-11}])
def test_iterations_give_the_same_map(client, options):
    graph, among = random_core(0, 400, 1600, decades=0), [3, 7, 11, 12, 20, 29]
    result = upload(client, graph).current_map(among=among, **{"tolerance": 1e-10} | options)
    assert not result.diagnostics.exact
    check(result, graph, list(combinations(among, 2)))


def test_more_focal_nodes_than_the_table_holds(client, monkeypatch):
    monkeypatch.setattr(current_map, "TABLE_BYTES", 0)
    monkeypatch.setattr(current_map, "_FEWEST_COLUMNS", 4)
    graph = untidy(1)
    check(upload(client, graph).current_map(among=range(25)), graph, list(combinations(range(25), 2)))


def test_a_strong_edge_behind_a_weak_one_keeps_its_current(client):
    graph = graph_of((0, 1, 1e9), (1, 2, 1e-9), (2, 3, 1e9), (2, 3, 3e9))
    result = upload(client, graph).current_map(among=[0, 1, 3])
    check(result, graph, [(0, 1), (0, 3), (1, 3)], exactly=True)
    assert result.pairs.resistances == pytest.approx([1e-9, 1e9, 1e9], rel=1e-8)


def test_no_pairs_give_an_empty_map_and_pairs_apart_a_note(client):
    graph = client.upload("two", [("a", "b"), ("c", "d")])
    assert graph.current_map([]).currents.tolist() == [0] * 4
    result = graph.current_map([("a", "c")], edge_currents=False)
    assert (result.currents.tolist(), result.pairs["a", "c"], len(result.edges.currents)) == ([0] * 4, np.inf, 0)
    assert "different components" in result.diagnostics.notes[0]


def test_work_past_the_limit_is_refused(client):
    with pytest.raises(minsum.ResourceExhaustedError, match=r"499,500 pairs would take about .* fewer pairs"):
        client.generate("plate", "grid:100x100").current_map(among=range(1000), work_limit=1)


@pytest.mark.parametrize(("case", "weights"), [(2, "conductance"), (3, "resistance")])
def test_circuitscape_s_pairwise_networks(client, public_data, case, weights):
    stem = public_data / "circuitscape" / f"sgNetworkVerify{case}"
    rows = np.loadtxt(f"{stem}_graph_{weights}s.txt")
    graph = client.upload("landscape", tuple(rows.T), weights=weights)
    result = graph.current_map(among=np.loadtxt(f"{stem}_focal_nodes.txt"))
    for s, t, resistance in np.loadtxt(f"{stem}_resistances_3columns.out", ndmin=2):
        assert result.pairs[int(s), int(t)] == pytest.approx(np.inf if resistance < 0 else resistance, rel=1e-6)
