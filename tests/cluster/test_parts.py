"""The solver's code for ranks, run on threads so that many cases are quick. Every guarantee must hold."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph

from benchmarks import gallery
from minsum_server.graph import build_graph
from minsum_server.progress import unmonitored
from minsum_server.solver import Options, Solution, Solver
from minsum_server.solver.certify.kruskal import binary_exponent
from minsum_server.solver.certify.spanning import spanning_forest
from minsum_server.solver.multilevel.hierarchy import Aggregation, build_levels
from minsum_server.solver.partition.threaded import on_threads
from minsum_server.solver.system.conditions import read_conditions
from minsum_server.solver.system.system import build_system
from tests.solver.oracles import (
    at,
    circuit,
    direct_voltages,
    energy_norm,
    graph_of,
    large_multigraph,
    ohm,
    outflow,
    wild_graph,
)
from tests.solver.test_verdict import assert_honest, random_drive, weak_cluster
from tests.support import GUARD

seeds, sizes = st.integers(0, 2**32), st.integers(2, 5)
CYCLES = Options(cycles_only=True)


def solve_in_parts(size, graph, drive, options=CYCLES, flows=False):
    """The ranks must agree on every word and figure but the times, and on the flows of the edges between them."""

    def work(ranks):
        (batch,) = Solver(graph, ranks=ranks).solve_many(drive, [drive.injections], 1, options, flows=flows)
        return batch

    batches = on_threads(size, work, timeout=GUARD)
    assert len({repr(replace(each.diagnostics, setup_seconds=0, solve_seconds=0)) for each in batches}) == 1
    values = np.full(graph.edge_count if flows else graph.node_count, np.nan)
    for batch in batches:
        own, known = batch.values.column(0)[: len(batch.entries)], values[batch.entries]
        assert ((known == own) | np.isnan(known)).all()
        values[batch.entries] = own
    assert np.isfinite(values).all()
    return Solution(values, batches[0].diagnostics)


@settings(max_examples=80)
@given(seeds, sizes, st.sampled_from([0, 1, 10, 40, 150, 300]))
def test_any_range_of_weights_is_solved_flagged_or_refused(seed, size, decades):
    graph, random = wild_graph(seed, decades)
    assert_honest(graph, random_drive(graph, random), CYCLES, partial(solve_in_parts, size))


@settings(max_examples=30)
@given(seeds, sizes, st.sampled_from([1e-9, 1e-17, 1e-30, 1e-300]))
def test_weakly_tied_clusters_are_solved_or_flagged(seed, size, tie):
    random = np.random.default_rng(seed)
    inside = [(4 * k + v, 4 * k + w, random.uniform(0.5, 2)) for k in range(3) for v in range(4) for w in range(v)]
    ties = [(random.integers(4 * k), 4 * k + random.integers(4), tie * random.uniform(0.5, 2)) for k in (1, 2, 2)]
    graph = graph_of(*inside, *ties[: 2 + seed % 2])
    assert_honest(graph, random_drive(graph, random), CYCLES, partial(solve_in_parts, size))


@settings(max_examples=10)
@given(seeds, sizes, st.sampled_from([1, 3]), st.booleans())
def test_the_bounds_of_a_rough_answer_hold(seed, size, iterations, weighted):
    graph, _ = large_multigraph(seed)
    if not weighted:
        graph = build_graph(graph.source.astype(np.int64), graph.target.astype(np.int64))
    b, options = gallery.random_injections(graph), replace(CYCLES, max_iterations=iterations)
    truth = direct_voltages(graph, b, np.longdouble)  # some answers are exact but for rounding
    answer, flows = (solve_in_parts(size, graph, circuit(b), options, wanted) for wanted in (False, True))
    assert energy_norm(graph, answer.values - truth) <= answer.diagnostics.error_bound * energy_norm(graph, truth)
    assert np.abs(answer.values - truth).max() <= answer.diagnostics.voltage_error
    assert outflow(graph, flows.values) == pytest.approx(b, abs=1e-9)
    error = np.sqrt(((flows.values - ohm(graph, truth)) ** 2 / graph.conductance).sum())
    assert error <= flows.diagnostics.error_bound * energy_norm(graph, truth)


@pytest.mark.parametrize("size", [2, 5])
def test_a_tree_has_the_bound_of_one_process(size):
    """Its residual has only one way to go, so here the routing across ranks has an oracle."""
    random, children = np.random.default_rng(0), np.arange(1, 280)
    graph = build_graph(children, children - random.integers(1, np.minimum(children, 9) + 1), 1 + random.random(279))
    drive = circuit(gallery.random_injections(graph), fixed={100: 0})
    options = replace(
        CYCLES, tolerance=0.9, initial=at(Solver(graph).voltages(drive).values + random.random(280) / 1e3)
    )
    found, expected = solve_in_parts(size, graph, drive, options), Solver(graph).voltages(drive, options)
    assert found.diagnostics.iterations == 0
    assert found.diagnostics.error_bound == pytest.approx(expected.diagnostics.error_bound, rel=1e-9)
    assert found.diagnostics.voltage_error == pytest.approx(expected.diagnostics.voltage_error, rel=1e-9)


@settings(max_examples=15)
@given(seeds, sizes, st.sampled_from([0, 1, 40]))
def test_the_ranks_find_a_heaviest_forest(seed, size, fixed_count):
    """The proof that an answer is wrong rests on that."""
    graph, random = large_multigraph(seed)
    fixed = random.choice(graph.node_count, fixed_count, replace=False)
    conditions = read_conditions(graph, circuit(fixed=dict.fromkeys(fixed.tolist(), 0)))
    forests = on_threads(size, lambda ranks: spanning_forest(build_system(graph, conditions, ranks)).forest, 120)

    merged = np.arange(graph.node_count)
    merged[fixed] = fixed[:1]
    costs = {}
    for v, w, exponent in zip(
        merged[graph.source], merged[graph.target], binary_exponent(graph.conductance), strict=True
    ):
        costs[v, w] = min(costs.get((v, w), np.inf), 2048.0 - exponent)
    matrix = sparse.csr_array((list(costs.values()), tuple(np.array(list(costs), np.int32).T)), (graph.node_count,) * 2)
    found = np.concatenate([2048.0 - binary_exponent(forest.conductance) for forest in forests])
    assert sorted(found) == sorted(csgraph.minimum_spanning_tree(matrix).data)


@pytest.mark.parametrize("flows", [False, True])
def test_answers_and_notes_are_those_of_one_process(flows):
    graph, random = large_multigraph(5)
    nodes = random.choice(graph.node_count, 60, replace=False).tolist()
    graph = build_graph(
        graph.source.astype(np.int64), graph.target.astype(np.int64), graph.conductance, nodes=np.arange(4000)
    )
    fixed, leaks = dict(zip(nodes[:40], random.random(40), strict=True)), dict.fromkeys(nodes[40:], 0.5)
    drive = circuit(random.random(4000), fixed, leaks, balance=True)
    found = solve_in_parts(3, graph, drive, flows=flows)
    expected = (Solver(graph).flows if flows else Solver(graph).voltages)(drive, CYCLES)
    assert found.diagnostics.converged
    assert len(found.diagnostics.notes) == 3
    assert found.diagnostics.notes == expected.diagnostics.notes
    assert found.diagnostics.energy == pytest.approx(expected.diagnostics.energy)
    assert found.values == pytest.approx(expected.values, abs=1e-6 * np.abs(expected.values).max())


def test_a_cluster_that_cannot_be_placed_is_named():
    graph, drive, size = weak_cluster(20)
    answer = solve_in_parts(3, graph, drive)
    error = np.abs(answer.values[size:] - answer.values[size // 2 + 7]).max()
    assert 0.005 < error <= answer.diagnostics.voltage_error
    assert not answer.diagnostics.converged
    assert size <= int(answer.diagnostics.notes[0].split("of node ")[1].split()[0]) < 2 * size


def hub_of_rings(edges):
    """Every node's heaviest edge leads to one hub."""
    ring = gallery.regular(edges, 6)
    spokes, hub = np.arange(ring.node_count), np.full(ring.node_count, ring.node_count)
    weights = np.append(ring.conductance, np.full(len(hub), 10.0))
    return build_graph(np.append(ring.source, spokes), np.append(ring.target, hub), weights)


def weighted_random(edges):
    graph = gallery.regular(edges)
    weights = 10 ** np.random.default_rng(0).uniform(-3, 3, graph.edge_count)
    return build_graph(graph.source.astype(np.int64), graph.target.astype(np.int64), weights)


@pytest.mark.parametrize(("family", "share"), [(weighted_random, 0.35), (hub_of_rings, 0.5)])
def test_large_levels_stay_distributed(family, share):
    graph = family(400_000)

    def most_edges(ranks):
        levels = build_levels(build_system(graph, ranks=ranks).subdomain(), unmonitored)
        blocks = [level.step.graph.blocks for level in levels if isinstance(level.step, Aggregation)]
        return max(sum(len(block.source) + len(block.near) / 2 for block in level) for level in blocks)

    assert max(on_threads(4, most_edges, 120)) < share * graph.edge_count
    drive = circuit(gallery.random_injections(graph))
    found, expected = solve_in_parts(4, graph, drive), Solver(graph).voltages(drive, CYCLES)
    assert found.diagnostics.converged
    assert found.diagnostics.iterations <= 1.5 * expected.diagnostics.iterations + 2
    assert found.values == pytest.approx(expected.values, abs=1e-5 * np.abs(expected.values).max())
