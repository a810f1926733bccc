"""Small inputs that trip other tools, with answers that can be checked by hand."""

import math

import networkit
import networkx
import numpy as np
import pytest
from scipy import sparse

from minsum import InvalidInputError, NodeValues
from tests.support import fresh_name

approx = pytest.approx


@pytest.fixture
def upload(client):
    return lambda *columns, **options: client.upload(
        fresh_name(), columns if len(columns) > 1 else columns[0], **options
    )


@pytest.fixture(params=["multilevel", "plain"])
def method(request):
    return request.param


def resistance(graph, a, b, method=None):
    result = graph.resistance([(a, b)], method=method)
    assert result.diagnostics.converged
    return result.resistances[0]


def test_a_self_loop_carries_nothing(upload, method):
    graph = upload([0, 0], [1, 0], [2, 7])
    assert resistance(graph, 0, 1, method) == approx(0.5)
    assert graph.solve_flow({0: 1, 1: -1}, method=method).flows.tolist() == [approx(1), 0]


def test_an_isolated_node_is_infinitely_far(upload, method):
    result = upload([0], [1], nodes=[2]).resistance([(0, 1), (0, 2), (2, 2), (1, 0)], method=method)
    assert result.resistances == approx([1, math.inf, 0, 1])


def test_an_imbalance_is_refused_or_removed(upload, method):
    graph = upload([0], [1], nodes=[2])
    with pytest.raises(InvalidInputError, match="component of node 0 they sum to 3"):
        graph.solve_voltage([2, 1, 0], method=method)
    assert graph.solve_voltage([2, 1, 5], balance=True, method=method).voltages == approx([0.25, -0.25, 0])


def test_balancing_equal_injections_leaves_nothing(upload):
    result = upload([0, 1], [1, 2]).solve_voltage([0.1] * 3, balance=True)
    assert result.diagnostics.converged
    assert not result.voltages.any()


def test_each_component_must_balance(upload):
    with pytest.raises(InvalidInputError, match="component of node 0"):
        upload([0, 2], [1, 3]).solve_voltage([1, 0, 0, -1])


def test_a_second_component_floats_with_a_note(upload, method):
    result = upload([0, 2], [1, 3]).solve_voltage({0: 1}, fixed={1: 0}, method=method)
    assert result.voltages == approx([1, 0, 0, 0])
    assert "Floating nodes: 2, 3" in result.diagnostics.notes[0]


def test_fractional_weights_survive_every_kind_of_input(upload, tmp_path):
    (tmp_path / "path.txt").write_text("0 1 0.5\n1 2 2.5\n")
    matrix = sparse.coo_array(([0.5, 0.5, 2.5, 2.5], ([0, 1, 1, 2], [1, 0, 2, 1])))
    kit = networkit.Graph(3, weighted=True)
    kit.addEdge(0, 1, 0.5)
    kit.addEdge(1, 2, 2.5)
    laplacian = sparse.csgraph.laplacian(matrix).tocsr()
    batches = iter([([0], [1], [0.5]), ([1], [2], [2.5])])
    for source in (
        tmp_path / "path.txt",
        matrix,
        laplacian,
        kit,
        networkx.Graph(matrix),
        networkx.DiGraph(matrix),
        batches,
    ):
        assert resistance(upload(source), 0, 2) == approx(2.4)


def test_parallel_edges_share_current_by_conductance(upload, method):
    graph = upload([0, 1, 1], [1, 0, 2], [2, 3, 1])
    assert resistance(graph, 0, 1, method) == approx(0.2)
    assert graph.solve_flow({0: 1, 2: -1}, method=method).flows == approx([0.4, -0.6, 1])
    chosen = graph.solve_flow({0: 1, 2: -1}, edges=[(2, 1), (0, 1)], method=method)
    assert (chosen.sources.tolist(), chosen.flows) == ([2, 0, 0], approx([-1, 0.4, 0.6]))


def test_resistances_in_series(upload, method):
    assert resistance(upload([0, 1], [1, 2], [2, 4], weights="resistance"), 0, 2, method) == approx(6)
    with pytest.raises(InvalidInputError, match="resistence"):
        upload([0], [1], weights="resistence")


@pytest.mark.parametrize(
    ("weights", "value"), [("resistance", -1), ("conductance", -1), (None, math.nan), (None, math.inf)]
)
def test_a_bad_weight_is_refused_with_its_edge(upload, weights, value):
    with pytest.raises(InvalidInputError, match=r'Edge 1 .* between "b" and "c"'):
        upload(["a", "b"], ["b", "c"], [3, value], weights=weights)


def test_weak_links(upload, method):
    result = upload([0, 1, 2], [1, 2, 3], [1e-10, 1, 1e-10]).solve_voltage(fixed={0: 1, 3: 0}, method=method)
    assert result.diagnostics.converged
    assert result.voltages == approx([1, 0.5, 0.5, 0], abs=1e-8)


def test_a_huge_range_of_weights(upload, method):
    graph = upload([0, 1], [1, 2], [1e9, 1e-9])
    assert resistance(graph, 0, 2, method) == approx(1e9)
    result = graph.solve_flow({0: 1, 2: -1}, method=method)
    assert result.diagnostics.converged
    assert result.flows == approx([1, 1], rel=1e-12)


def test_ids_come_back_unchanged(upload):
    graph = upload([40, 7], [9_000_000_000, 40])
    assert graph.solve_voltage({7: 1, 9_000_000_000: -1}).nodes.tolist() == [7, 40, 9_000_000_000]
    assert resistance(graph, 7, 9_000_000_000) == approx(2)
    assert upload([-(2**63)], [2**63 - 1]).nodes.tolist() == [-(2**63), 2**63 - 1]
    texts = upload(["y", "007", ""], ["x", "né\0", "y"], [4, 1, 1])
    assert texts.nodes.tolist() == ["y", "x", "007", "né\0", ""]
    assert resistance(texts, "x", "y") == approx(0.25)


def test_narrow_types_do_not_overflow(upload):
    weights = np.array([100, 100], np.int8)
    assert resistance(upload(np.zeros(2, np.int64), np.array([1, 2], np.uint8), weights), 1, 2) == approx(0.02)
    matrix = sparse.coo_array((np.tile(weights, 2), np.array([[0, 0, 1, 2], [1, 2, 0, 0]], np.int64)))
    assert resistance(upload(matrix), 1, 2) == approx(0.02)


def test_a_large_star(upload, method):
    assert resistance(upload(np.zeros(100_000, int), np.arange(1, 100_001)), 5, 99_999, method) == approx(2)


@pytest.mark.parametrize(
    ("edges", "nodes"), [(([0, 1, 2], [1, 2, 0]), None), (([], []), [4]), (([], []), [1, 2]), (([], []), None)]
)
def test_nothing_to_do_gives_zeros(upload, method, edges, nodes):
    graph = upload(*edges, nodes=nodes)
    voltages, flows = graph.solve_voltage(np.zeros(graph.node_count), method=method), graph.solve_flow(method=method)
    assert (voltages.voltages.tolist(), flows.flows.tolist()) == ([0] * graph.node_count, [0] * graph.edge_count)
    assert (voltages.diagnostics.converged, flows.diagnostics.converged, flows.diagnostics.error_bound) == (
        True,
        True,
        0,
    )


def test_leaks_follow_the_meaning_of_weights(upload, method):
    by_conductance, by_resistance = upload([0], [1], [0.5]), upload([0], [1], [2], weights="resistance")
    assert by_conductance.solve_voltage({0: 1}, leaks={1: 4}, method=method).voltages == approx([2.25, 0.25])
    assert by_resistance.solve_voltage({0: 1}, leaks={1: 4}, method=method).voltages == approx([6, 4])
    assert by_resistance.solve_voltage({0: 1}, leaks={1: 0}, method=method).voltages == approx([2, 0])


def test_repeated_injections_add_but_fixed_voltages_must_agree(upload):
    graph = upload([0], [1])
    assert graph.solve_voltage(NodeValues([0, 0], [1, 2]), fixed={1: 5}).voltages == approx([8, 5])
    with pytest.raises(InvalidInputError, match="Node 1 is fixed at both 5 and 6"):
        graph.solve_voltage(fixed=NodeValues([1, 1], [5, 6]))


def test_current_flows_between_two_fixed_nodes(upload, method):
    result = upload([0, 0, 2], [1, 2, 1], [3, 1, 1]).solve_flow(fixed={0: 2, 1: 0}, method=method)
    assert (result.flows, result.diagnostics.energy) == (approx([6, 1, 1]), approx(14))
