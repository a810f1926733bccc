"""The reported factors and the corollary, against what plain Min-Sum returns."""

import networkx as nx
import numpy as np
import pytest

from minsum_server.graph.generators import generate
from minsum_server.walks import tv_normalised_norm
from tests.walks.oracle import core_of, graph_of, laplacian, walk, walk_matrices

SWEEPS = 7


def load(client, description, conductance):
    shape = graph_of(nx.petersen_graph().edges) if description == "petersen" else generate(description)
    local = graph_of(np.column_stack([shape.source, shape.target]), np.full(shape.edge_count, conductance))
    return local, client.upload("walk-bounds", (local.source, local.target, local.conductance))


@pytest.mark.parametrize("conductance", [0.04, 25.0])
@pytest.mark.parametrize(
    "description", ["complete:6", "petersen", "regular:24,3", "torus:4x6", "connected-cycle:25,3", "cycle:19"]
)
def test_plain_errors_lie_under_the_bounds(client, description, conductance):
    local, graph = load(client, description, conductance)
    result, form, matrices = graph.walk_tv(SWEEPS + 1), laplacian(local), walk_matrices(local, SWEEPS + 1)
    assert result.theorem_applies
    exact = np.random.default_rng(1).normal(size=local.node_count)
    exact -= exact.mean()
    injections, exact_flows = form @ exact, conductance * (exact[local.source] - exact[local.target])
    for t in range(1, SWEEPS + 1):
        for suffix, matrix in (("", matrices[t + 1]), ("_ave", (matrices[t] + matrices[t + 1]) / 2)):
            options = {"method": "plain", "iterations": t, "average": bool(suffix)}
            error = exact - graph.solve_voltage(injections, **options).voltages
            sharper = result.curves["gamma" + suffix][t] * tv_normalised_norm(local, matrix, exact)
            assert np.sqrt(max(error @ form @ error, 0)) <= sharper + 1e-10
            assert sharper <= result.bound_factors["gamma" + suffix][t - 1] * np.ptp(exact) + 1e-10
            error = exact_flows - graph.solve_flow(injections, **options).flows
            assert abs(error).max() <= result.bound_factors["gamma_flow" + suffix][t - 1] * abs(exact).max() + 1e-10


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("description", ["regular:24,3", "complete:7", "cycle:19"])
def test_the_worst_voltages_attain_the_flow_bound(client, description, average):
    """So the factors are not merely large enough."""
    local, graph = load(client, description, 3.0)
    result, name = graph.walk_tv(SWEEPS), "gamma_flow_ave" if average else "gamma_flow"
    core, size = core_of(local), local.node_count
    for t, (v, w) in enumerate(result.attaining_edges[name].tolist(), 1):
        difference = walk(core, size, v, w, t) - walk(core, size, w, v, t)
        worst = np.sign(difference[t] + average * difference[t - 1])
        options = {"method": "plain", "iterations": t, "average": average}
        flow = graph.solve_flow(laplacian(local) @ worst, edges=[(v, w)], **options).flows[0]
        assert 3 * (worst[v] - worst[w]) - flow == pytest.approx(result.bound_factors[name][t - 1], abs=1e-12)


def test_the_alternating_voltages_attain_the_voltage_bound(client):
    local, graph = load(client, "torus:4x6", 9.0)
    form, exact = laplacian(local), (-1.0) ** np.add(*np.divmod(np.arange(24), 6))
    error = exact - graph.solve_voltage(form @ exact, method="plain", iterations=5).voltages
    assert np.sqrt(error @ form @ error) == pytest.approx(graph.walk_tv(5).bound_factors["gamma"][4] * np.ptp(exact))
