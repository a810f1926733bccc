"""Public graphs and Circuitscape's network cases, where the data folder is present."""

import numpy as np
import pytest
from scipy import sparse

from minsum import NodeValues
from tests.support import fresh_name

GRAPHS = "4elt MIT8 NE NY PGPgiantcompo astro-ph email-Enron power wiki-Vote"


@pytest.mark.parametrize("file", GRAPHS.split())
def test_every_public_graph_converges(client, public_data, file):
    graph = client.upload("public", next((public_data / "graphs").glob(f"{file}.*")))
    edges = graph.edges()
    ends = np.searchsorted(graph.nodes, [edges.sources, edges.targets])
    weights = sparse.coo_array((edges.conductances, ends), (graph.node_count,) * 2).tocsr()
    component = sparse.csgraph.connected_components(weights, directed=False)[1]
    b = np.random.default_rng(0).standard_normal(graph.node_count)
    result = graph.solve_voltage(b, balance=True)
    b -= (np.bincount(component, b) / np.bincount(component))[component]
    residual = b - sparse.csgraph.laplacian(weights + weights.T) @ result.voltages
    assert result.diagnostics.converged
    assert result.diagnostics.iterations <= 27
    assert np.linalg.norm(residual) <= 1e-8 * np.linalg.norm(b)


@pytest.mark.parametrize(("case", "weights"), [("sgNetworkVerify2", "conductance"), ("sgNetworkVerify3", "resistance")])
def test_circuitscape_resistances(client, public_data, case, weights):
    stem = public_data / "circuitscape" / case
    graph = client.upload(fresh_name(), f"{stem}_graph_{weights}s.txt", weights=weights)
    result = graph.resistance(among=np.loadtxt(f"{stem}_focal_nodes.txt"))
    found = dict(zip(zip(result.sources, result.targets, strict=True), result.resistances, strict=True))
    for source, target, expected in np.loadtxt(f"{stem}_resistances_3columns.out"):
        assert found[source, target] == pytest.approx(np.inf if expected == -1 else expected, rel=1e-8)


@pytest.mark.parametrize("case", ["mgNetworkVerify1", "mgNetworkVerify2"])
@pytest.mark.parametrize("method", ["multilevel", "plain"])
def test_circuitscape_sources_and_grounds(client, public_data, case, method):
    def table(name):
        return np.loadtxt(public_data / "circuitscape" / f"{case}_{name}.txt", ndmin=2).T

    graph = client.upload(
        fresh_name(), public_data / "circuitscape" / f"{case}_graph_resistances.txt", weights="resistance"
    )
    request = {"injections": NodeValues(*table("sources")), "leaks": NodeValues(*table("grounds_resistances"))}
    voltages = graph.solve_voltage(**request, method=method, tolerance=1e-10)
    assert voltages.voltages == pytest.approx(table("voltages")[1], abs=1e-8)
    flows = graph.solve_flow(**request, method=method, tolerance=1e-10, edges=table("branch_currents")[:2].T)
    assert np.abs(flows.flows) == pytest.approx(table("branch_currents")[2], abs=1e-8)
