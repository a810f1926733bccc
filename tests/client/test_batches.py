import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import minsum
from benchmarks import gallery
from tests.solver.oracles import direct_voltages, ohm

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("options", [{}, {"method": "exact"}, {"max_iterations": 99}, {"method": "plain"}])
def test_every_method_agrees_with_a_direct_solve(client, options):
    graph, stored = gallery.regular(1200), client.generate("mixed", "regular:300,8")
    injections = np.array([gallery.random_injections(graph, seed) for seed in range(9)])
    exact = np.array([direct_voltages(graph, row, np.longdouble) for row in injections])  # finer than any bound
    exact -= exact.mean(axis=1, keepdims=True)
    voltages = stored.solve_voltage_batch(injections, **options)
    assert abs(voltages.voltages - exact).max() <= voltages.diagnostics.voltage_error < 1e-5
    flows = stored.solve_flow_batch(injections, **options)
    assert flows.flows == pytest.approx(np.array([ohm(graph, row) for row in exact], float), abs=1e-6)
    assert (flows.sources.tolist(), voltages.nodes.tolist()) == (graph.source.tolist(), list(range(300)))


def test_injections_in_every_form(client):
    graph = client.upload("path", [("a", "b"), ("b", "c")])
    rows = np.array([[1, 0, 0], [0, 2, 0], [0, 0, 0]])
    for injections in (
        rows,
        rows.tolist(),
        iter(rows),
        sparse.coo_array(rows),
        pd.DataFrame(rows[:, 1::-1], columns=["b", "a"]),
        [{"a": 1}, minsum.NodeValues(["b", "b"], [1, 1]), {}],
        (pd.Series({"a": 1}), rows[1], None),
    ):
        result = graph.solve_voltage_batch(injections, fixed={"c": 1})
        assert result.voltages == pytest.approx(np.array([[3, 2, 1], [3, 3, 1], [1, 1, 1]]))


def test_the_other_arguments_are_a_single_solve_s(client):
    graph = client.upload("lines", ([1, 1, 2], [2, 2, 3], [1, 3, 2]))
    circuits = [{1: 1}, {"3": 2}]
    for shared in ({"leaks": {2: 0.5}}, {"balance": True}):
        voltages = graph.solve_voltage_batch(circuits, nodes=[3, 1], **shared)
        flows = graph.solve_flow_batch(circuits, edges=[(2, 1)], **shared)
        for row, circuit in enumerate(circuits):
            assert voltages.voltages[row] == pytest.approx(
                graph.solve_voltage(circuit, nodes=[3, 1], **shared).voltages
            )
            assert flows.flows[row] == pytest.approx(graph.solve_flow(circuit, edges=[(2, 1)], **shared).flows)
        assert (voltages.nodes.tolist(), flows.sources.tolist()) == ([3, 1], [2, 2])


def test_empty_batches_and_empty_rows(client):
    graph = client.generate("ring", "cycle:5")
    assert graph.solve_flow_batch([]).flows.shape == (0, 5)
    assert graph.solve_voltage_batch([{}, {}], nodes=[]).voltages.shape == (2, 0)


@pytest.mark.parametrize(
    ("bad", "error", "cause"),
    [
        ({0: 1}, minsum.InvalidInputError, "unbalanced"),
        ({9: 1}, minsum.NotFoundError, "9"),
        ([1, -1], minsum.InvalidInputError, "length 2"),
        ({0: "much"}, minsum.InvalidInputError, "real numbers"),
        ({0: np.nan}, minsum.InvalidInputError, "NaN"),
    ],
)
def test_an_error_names_its_circuit(client, bad, error, cause):
    with pytest.raises(error, match=rf"^Circuit 2500 \(counting from 0\): .*{cause}"):
        client.generate("ring", "cycle:5").solve_voltage_batch([{0: 1, 1: -1}] * 2500 + [bad, {}])


@pytest.mark.parametrize("single", [{0: 1, 1: -1}, np.zeros(5), pd.Series(np.zeros(5)), None])
def test_a_single_circuit_is_no_batch(client, single):
    with pytest.raises(minsum.InvalidInputError, match="one to a row"):
        client.generate("ring", "cycle:5").solve_voltage_batch(single)


def test_a_failure_of_the_caller_s_iterator_is_raised(client):
    with pytest.raises(ZeroDivisionError):
        client.generate("ring", "cycle:5").solve_voltage_batch({0: 1 / k, 1: -1 / k} for k in (1, 0))


def test_the_diagnostics_are_those_of_the_worst_circuit(client):
    graph = client.generate("plate", "grid:60x60")
    with pytest.warns(minsum.ConvergenceWarning, match="Circuit 5 "):
        result = graph.solve_voltage_batch([{}] * 5 + [{0: 1, 3599: -1}] + [{}] * 5, max_iterations=2)
    assert result.diagnostics.status == "iteration_limit"
