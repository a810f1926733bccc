"""Plain Min-Sum against literal forms of the paper's two algorithms, and against its computation tree."""

import numpy as np
import pytest

from benchmarks.gallery import random_injections
from benchmarks.numpy_sweep import NumpySweep
from minsum_server.graph.generators import generate
from minsum_server.solver import Solver
from tests.solver.oracles import at, circuit, direct_voltages, ohm, plain, random_core


def incident(graph):
    edges = list(zip(graph.source.tolist(), graph.target.tolist(), strict=True))
    return edges, [[e for e, ends in enumerate(edges) if v in ends] for v in range(graph.node_count)]


def paper_voltages(graph, b, sweeps):
    edges, at_node = incident(graph)
    W = {(e, v): graph.conductance[e] for e, ends in enumerate(edges) for v in ends}
    h = dict.fromkeys(W, 0.0)
    for _ in range(sweeps):
        old_W, old_h = dict(W), dict(h)
        for e, v in W:
            w, c = sum(edges[e]) - v, graph.conductance[e]
            cavity = sum(old_W[f, w] for f in at_node[w] if f != e)
            W[e, v] = c * cavity / (c + cavity)
            h[e, v] = -c * (b[w] - sum(old_h[f, w] for f in at_node[w] if f != e)) / (c + cavity)
    nodes = enumerate(at_node)
    return np.array([(b[v] - sum(h[e, v] for e in near)) / sum(W[e, v] for e in near) for v, near in nodes])


def paper_flows(graph, b, sweeps):
    """The flows, and the denominators of the read-out."""
    edges, at_node = incident(graph)
    A = {(v, e): sign for e, ends in enumerate(edges) for v, sign in zip(ends, (1, -1), strict=True)}
    R = {(e, v): 1 / graph.conductance[e] for v, e in A}
    r = dict.fromkeys(R, 0.0)
    for _ in range(sweeps):
        old_R, old_r = dict(R), dict(r)
        for e, v in R:
            w = sum(edges[e]) - v
            others = [f for f in at_node[w] if f != e]
            total = sum(1 / old_R[f, w] for f in others)
            R[e, v] = 1 / graph.conductance[e] + 1 / total
            r[e, v] = -A[w, e] * (sum(A[w, f] * old_r[f, w] / old_R[f, w] for f in others) + b[w]) / total
    spans = np.array([R[e, v] + R[e, w] - 1 / graph.conductance[e] for e, (v, w) in enumerate(edges)])
    return -np.array([r[e, v] + r[e, w] for e, (v, w) in enumerate(edges)]) / spans, spans


def assert_close(found, expected, tolerance=1e-11):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * np.abs(expected).max())


@pytest.mark.parametrize(("seed", "decades"), [(0, 0.3), (1, 1), (2, 2), (3, 6)])
def test_each_iterate_is_the_papers(seed, decades):
    graph = random_core(seed, decades=decades)
    b, solver = random_injections(graph, seed), Solver(graph)
    for sweeps in (0, 1, 2, 3, 4, 7, 20, 150):
        voltages = paper_voltages(graph, b, sweeps)
        assert_close(solver.voltages(circuit(b), plain(iterations=sweeps)).values, voltages - voltages.mean())
        flows = solver.flows(circuit(b), plain(iterations=sweeps))
        assert flows.diagnostics.iterations == sweeps
        assert_close(flows.values, paper_flows(graph, b, sweeps)[0], 1e-11 * 10**decades)


@pytest.mark.parametrize("sweeps", [1, 5, 131])
def test_averages_weigh_voltages_equally_and_flows_by_their_spans(sweeps):
    graph = random_core(4)
    b, solver, options = random_injections(graph), Solver(graph), plain(iterations=sweeps, average=True)
    voltages = (paper_voltages(graph, b, sweeps - 1) + paper_voltages(graph, b, sweeps)) / 2
    assert_close(solver.voltages(circuit(b), options).values, voltages - voltages.mean())
    (x0, k0), (x1, k1) = paper_flows(graph, b, sweeps - 1), paper_flows(graph, b, sweeps)
    assert_close(solver.flows(circuit(b), options).values, (k0 * x0 + k1 * x1) / (k0 + k1))


@pytest.mark.parametrize("sweeps", [3, 70])
def test_threaded_blocks_give_the_vectorised_iterates(sweeps):
    graph = generate("torus:251x249")
    b = random_injections(graph)
    reference = NumpySweep(graph, b)
    for _ in range(sweeps):
        reference.sweep()
    assert_close(Solver(graph).voltages(circuit(b), plain(iterations=sweeps)).values, reference.voltages())


@pytest.mark.parametrize("sweeps", [0, 1, 9])
def test_the_exact_answer_is_a_fixed_point(sweeps):
    graph = random_core(5)
    b = random_injections(graph)
    exact = direct_voltages(graph, b)
    options = plain(iterations=sweeps, initial=at(exact))
    assert_close(Solver(graph).voltages(circuit(b), options).values, exact)
    assert_close(Solver(graph).flows(circuit(b), options).values, ohm(graph, exact))


def root_of_computation_tree(graph, b, root, depth):
    """Unroll all non-backtracking walks from the root, ground what lies beyond the depth, and solve densely."""
    edges, at_node = incident(graph)
    copies, links = [(root, None, 0)], []
    for place, (v, arrived_by, level) in enumerate(copies):
        for e in at_node[v]:
            if e != arrived_by:
                links.append((place, len(copies) if level < depth else None, graph.conductance[e]))
                if level < depth:
                    copies.append((sum(edges[e]) - v, e, level + 1))
    matrix = np.zeros((len(copies), len(copies)))
    for parent, child, c in links:
        matrix[parent, parent] += c
        if child is not None:
            matrix[[child, child, parent], [child, parent, child]] += c, -c, -c
    return np.linalg.solve(matrix, [b[v] for v, _, _ in copies])[0]


@pytest.mark.parametrize("depth", [1, 2, 5])
def test_the_estimate_solves_the_computation_tree(depth):
    graph = random_core(6, size=6, extra=3)
    b = random_injections(graph)
    roots = np.array([root_of_computation_tree(graph, b, v, depth) for v in range(6)])
    assert_close(Solver(graph).voltages(circuit(b), plain(iterations=depth)).values, roots - roots.mean())
