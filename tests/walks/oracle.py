"""Walks from their definition, with NetworkX and dictionaries: nothing here is shared with the kernels."""

from collections import Counter

import networkx as nx
import numpy as np

from minsum_server.graph import build_graph


def graph_of(edges, weights=None):
    ends = np.array(list(edges), np.int64).reshape(-1, 2)
    return build_graph(ends[:, 0].copy(), ends[:, 1].copy(), None if weights is None else np.array(weights, float))


def core_of(graph):
    edges = zip(graph.source.tolist(), graph.target.tolist(), graph.conductance, strict=True)
    return nx.k_core(nx.Graph((v, w) for v, w, conductance in edges if v != w and conductance > 0), 2)


def walk(core, size, start, avoided, steps):
    """Row t is the distribution after t steps from start, if the first may not go to avoided."""
    rows, states = np.zeros((steps + 1, size)), {(avoided, start): 1.0}
    rows[0, start] = 1
    for row in rows[1:]:
        following = Counter()
        for (previous, here), probability in states.items():
            onward = [node for node in core[here] if node != previous]
            for node in onward:
                following[here, node] += probability / len(onward)
                row[node] += probability / len(onward)
        states = following
    return rows


def edge_curves(core, size, v, w, steps):
    curves = []
    for avoided_by_v, avoided_by_w in ((None, None), (w, v)):
        difference = walk(core, size, v, avoided_by_v, steps) - walk(core, size, w, avoided_by_w, steps)
        curves += [abs(difference[1:]).sum(axis=1) / 2, abs(difference[1:] + difference[:-1]).sum(axis=1) / 4]
    return np.array(curves)


def walk_matrices(graph, steps):
    """P^(t) at index t."""
    core, size = core_of(graph), graph.node_count
    return np.stack([walk(core, size, v, None, steps) for v in range(size)], axis=1)


def laplacian(graph):
    matrix = np.zeros((graph.node_count, graph.node_count))
    np.add.at(matrix, (graph.source, graph.target), -graph.conductance)
    matrix += matrix.T
    return matrix - np.diag(matrix.sum(axis=1))
