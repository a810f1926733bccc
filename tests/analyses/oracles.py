"""Answers by the definitions, from dense inverses and exact fractions."""

from fractions import Fraction
from itertools import combinations

import numpy as np

from benchmarks.gallery import laplacian
from tests.solver.oracles import exact_voltages, graph_of


def untidy(seed, size=24, edges=34, decades=2):
    """Several components, with bridges, blocks that share a node, parallel edges, loops and zero conductances."""
    random = np.random.default_rng(seed)
    part = np.sort(random.choice([0, 0, 0, 0, 1, 2], size))
    rows = []
    for v in random.integers(0, size, edges):
        near = np.flatnonzero((part == part[v]) & (abs(np.arange(size) - v) < 5))
        rows.append((v, random.choice(near), 10 ** random.uniform(-decades / 2, decades / 2)))
    rows += [rows[0], (*rows[1][1::-1], 1.5), (0, size - 1, 0), (1, 5, 0), (3, 3, 2)]
    return graph_of(*rows, nodes=size + 1)


def upload(client, graph, name="analysed"):
    ends = graph.source.astype(int), graph.target.astype(int)
    return client.upload(name, (*ends, graph.conductance), nodes=np.arange(graph.node_count))


def inverse(graph):
    together = graph.component[:, None] == graph.component
    mean = together / together.sum(axis=1)
    return np.linalg.inv(laplacian(graph).toarray() + mean) - mean


def resistance_matrix(graph):
    pseudo = inverse(graph)
    resistances = np.diag(pseudo)[:, None] + np.diag(pseudo) - 2 * pseudo
    return np.where(graph.component[:, None] == graph.component, resistances, np.inf)


def exact_unit_voltages(graph):
    """Row v: the voltages, as fractions, when 1 A enters at v and each component's first node is grounded."""
    grounds = dict.fromkeys(np.unique(graph.component, return_index=True)[1].tolist(), 0)
    return np.array([exact_voltages(graph, row, grounds, {}) for row in np.eye(graph.node_count, dtype=int).tolist()])


def unit_flows(graph, exactly=False):
    """Row s less row t holds the flows of 1 A from s to t."""
    voltages = exact_unit_voltages(graph) if exactly else inverse(graph)
    conductance = np.array(list(map(Fraction, graph.conductance))) if exactly else graph.conductance
    return (conductance * (voltages[:, graph.source] - voltages[:, graph.target])).astype(float)


def node_currents(graph, flows):
    """The larger of inflow and outflow."""
    forward, backward, size = np.maximum(flows, 0), np.maximum(-flows, 0), graph.node_count
    return np.maximum(
        np.bincount(graph.source, forward, size) + np.bincount(graph.target, backward, size),
        np.bincount(graph.target, forward, size) + np.bincount(graph.source, backward, size),
    )


def betweenness(graph, exactly=False):
    """Of nodes and of edges, pair by pair."""
    unit, size = unit_flows(graph, exactly), np.bincount(graph.component)[graph.component]
    nodes, edges = np.zeros(graph.node_count), np.zeros(graph.edge_count)
    for s, t in combinations(range(graph.node_count), 2):
        if graph.component[s] == graph.component[t]:
            through = node_currents(graph, unit[s] - unit[t])
            through[[s, t]] = 0
            nodes, edges = nodes + through, edges + abs(unit[s] - unit[t])
    scale = np.maximum((size - 1) * (size - 2), 2)
    return 2 * nodes / scale, edges / scale[graph.source]
