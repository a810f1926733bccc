"""Trees, components, anchors and honest endings under the plain method."""

import numpy as np
import pytest

from benchmarks.gallery import random_injections
from minsum_server.graph.generators import generate
from minsum_server.solver import Solver, Status
from tests.solver.oracles import at, circuit, direct_voltages, graph_of, ohm, outflow, plain


def test_a_forest_is_solved_without_a_sweep():
    random = np.random.default_rng(0)
    graph = graph_of(*[(v, random.integers(v), random.uniform(0.1, 9)) for v in range(1, 200) if v % 50], nodes=201)
    b = random_injections(graph)
    exact = direct_voltages(graph, b)
    voltages, flows = Solver(graph).voltages(circuit(b), plain()), Solver(graph).flows(circuit(b), plain())
    assert (voltages.diagnostics.iterations, flows.diagnostics.converged) == (0, True)
    assert voltages.values == pytest.approx(exact)
    assert flows.values == pytest.approx(ohm(graph, exact))


def test_hanging_trees_parallel_edges_and_other_components_converge():
    cliques = [(v + shift, w + shift, 1 + v + w) for shift in (0, 10) for v in range(5) for w in range(v)]
    graph = graph_of(*cliques, (4, 5), (5, 6, 2), (6, 5, 3), (7, 5), (7, 7), (8, 9), (0, 10, 0))
    b = random_injections(graph)
    exact = direct_voltages(graph, b)
    assert Solver(graph).voltages(circuit(b), plain()).values == pytest.approx(exact, abs=1e-7)
    assert Solver(graph).flows(circuit(b), plain()).values == pytest.approx(ohm(graph, exact), abs=1e-7)


@pytest.mark.parametrize(("text", "sink"), [("torus:10x10", 1), ("torus:100x100", 45), ("grid:30x30", 1)])
@pytest.mark.parametrize("quantity", ["voltages", "flows"])
def test_a_bipartite_graph_reports_its_oscillation_early(text, sink, quantity):
    report = getattr(Solver(generate(text)), quantity)(circuit({0: 1, sink: -1}), plain()).diagnostics
    assert report.status is Status.OSCILLATING
    assert report.iterations < 500
    assert "average" in " ".join(report.notes)


@pytest.mark.parametrize("quantity", ["voltages", "flows"])
def test_averaging_cures_the_torus(quantity):
    assert getattr(Solver(generate("torus:10x10")), quantity)(
        circuit({0: 1, 1: -1}), plain(average=True)
    ).diagnostics.converged


def test_a_torus_driven_from_one_side_is_not_accused_of_oscillating():
    assert Solver(generate("torus:10x10")).voltages(circuit({0: 1, 2: -1}), plain()).diagnostics.converged


@pytest.mark.parametrize("text", ["cycle:7", "cycle:1000"])
@pytest.mark.parametrize("average", [False, True])
def test_the_voltages_of_a_cycle_report_their_oscillation_early(text, average):
    report = Solver(generate(text)).voltages(circuit({0: 1, 3: -1}), plain(average=average)).diagnostics
    assert (report.status, report.converged) == (Status.OSCILLATING, False)
    assert report.iterations < 50
    assert "multilevel" in " ".join(report.notes)


def test_the_flows_of_a_cycle_converge_slowly():
    graph = generate("cycle:10")
    assert Solver(graph).flows(circuit({0: 1, 3: -1}), plain(tolerance=1e-3)).diagnostics.converged
    report = Solver(graph).flows(circuit({0: 1, 3: -1}), plain(max_iterations=200)).diagnostics
    assert (report.status, report.iterations) == (Status.ITERATION_LIMIT, 200)


def test_the_residual_is_that_of_the_answer():
    graph = generate("connected-cycle:200,2")
    b = random_injections(graph)
    voltages, flows = (
        solve(circuit(b), plain(max_iterations=30)) for solve in (Solver(graph).voltages, Solver(graph).flows)
    )
    for currents, report in ((ohm(graph, voltages.values), voltages.diagnostics), (flows.values, flows.diagnostics)):
        assert report.relative_residual == pytest.approx(
            np.linalg.norm(b - outflow(graph, currents)) / np.linalg.norm(b)
        )
        assert report.residual_history[-1] == report.relative_residual
        assert "max_iterations" in report.notes[-1]


def test_an_unreachable_tolerance_stalls_soon():
    graph = generate("regular:200,5")
    report = Solver(graph).voltages(circuit(random_injections(graph)), plain(tolerance=1e-30)).diagnostics
    assert report.status is Status.STALLED
    assert report.iterations < 1000


def test_a_warm_start_saves_sweeps():
    graph = generate("connected-cycle:60,3")
    b = random_injections(graph)
    cold = Solver(graph).voltages(circuit(b), plain())
    warm = Solver(graph).voltages(circuit(b), plain(initial=at(cold.values * 1.00001)))
    assert warm.diagnostics.converged
    assert warm.diagnostics.iterations < cold.diagnostics.iterations / 2


def test_one_ground_does_not_slow_a_well_mixed_graph():
    graph = generate("regular:5000,6")
    answer = Solver(graph).voltages(circuit({7: 1}, fixed={0: 230}), plain())
    assert answer.diagnostics.converged
    assert answer.diagnostics.iterations < 100
    assert answer.values == pytest.approx(Solver(graph).voltages(circuit({7: 1}, fixed={0: 230})).values, abs=1e-6)
