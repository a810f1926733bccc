"""Independent answers, and a short way to call the solver."""

from fractions import Fraction

import numpy as np
from scipy.sparse import linalg

from benchmarks.gallery import laplacian
from minsum_server.graph import build_graph
from minsum_server.solver import Circuit, Method, NodeValues, Options


def graph_of(*edges, nodes=None, **options):
    """Edges are (source, target) or (source, target, weight)."""
    rows = [(*edge, 1.0)[:3] for edge in edges]
    source, target = (np.array([row[k] for row in rows], np.int64) for k in (0, 1))
    nodes = None if nodes is None else np.arange(nodes)
    return build_graph(source, target, np.array([row[2] for row in rows], float), nodes=nodes, **options)


def at(values):
    if isinstance(values, dict):
        return NodeValues(np.array(list(values), np.uint32), np.array(list(values.values()), float))
    return NodeValues(None, np.asarray(values, float))


def circuit(injections=None, fixed=None, leaks=None, balance=False):
    return Circuit(*(at({} if values is None else values) for values in (injections, fixed, leaks)), balance)


def plain(**options):
    return Options(Method.PLAIN, **options)


def direct_voltages(graph, injections, dtype=float):
    """A grounded sparse LU, refined in extended precision and centred in each component."""
    free = np.ones(graph.node_count, bool)
    free[np.unique(graph.component, return_index=True)[1]] = False
    matrix = laplacian(graph)[free][:, free].tocsc()
    factor = linalg.splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    voltages = np.zeros(graph.node_count, np.longdouble)
    for _ in range(3):
        residual, flows = injections.astype(np.longdouble), ohm(graph, voltages)
        np.subtract.at(residual, graph.source, flows)
        np.add.at(residual, graph.target, flows)
        voltages[free] += factor.solve(centred(graph, residual)[free].astype(float))
    return centred(graph, voltages).astype(dtype)


def centred(graph, values):
    means = np.bincount(graph.component, values.astype(float)) / np.bincount(graph.component)
    return values - means[graph.component]


def ohm(graph, voltages):
    return graph.conductance * (voltages[graph.source] - voltages[graph.target])


def energy_norm(graph, voltages):
    return np.sqrt((graph.conductance * (voltages[graph.source] - voltages[graph.target]) ** 2).sum())


def outflow(graph, flows):
    return np.bincount(graph.source, flows, graph.node_count) - np.bincount(graph.target, flows, graph.node_count)


def exact_voltages(graph, injections, fixed, leaks):
    """Gauss-Jordan elimination in fractions. Floating components get the least-squares answer of zero mean."""
    size = graph.node_count
    rows = [[Fraction(0)] * size + [Fraction(injections[v])] for v in range(size)]
    for v, w, c in zip(graph.source.tolist(), graph.target.tolist(), map(Fraction, graph.conductance), strict=True):
        for a, b in ((v, w), (w, v)):
            rows[a][a] += c
            rows[a][b] -= c
    for v, leak in leaks.items():
        rows[v][v] += Fraction(leak)
    for v, voltage in fixed.items():
        rows[v] = [Fraction(w == v) for w in range(size)] + [Fraction(voltage)]
    anchored = {graph.component[v] for v in (*fixed, *leaks)}
    for component in set(graph.component) - anchored:
        members = np.flatnonzero(graph.component == component).tolist()
        mean = sum(rows[v][-1] for v in members) / len(members)
        for v in members:
            rows[v][-1] -= mean
        rows[members[0]] = [Fraction(w in members) for w in range(size)] + [Fraction(0)]
    for column in range(size):
        pivot = next(row for row in range(column, size) if rows[row][column])
        rows[column], rows[pivot] = rows[pivot], rows[column]
        rows[column] = [value / rows[column][column] for value in rows[column]]
        for row in range(size):
            if row != column and (factor := rows[row][column]):
                rows[row] = [value - factor * other for value, other in zip(rows[row], rows[column], strict=True)]
    return [row[-1] for row in rows]


def random_core(seed, size=12, extra=10, decades=1.0):
    """A weighted simple graph without leaves: a cycle with chords, its edges in random directions."""
    random = np.random.default_rng(seed)
    pairs = {frozenset((v, (v + 1) % size)) for v in range(size)}
    while len(pairs) < size + extra:
        pairs.add(frozenset(random.choice(size, 2, replace=False).tolist()))
    ends = [random.permutation(pair) for pair in sorted(map(sorted, pairs))]
    return graph_of(*[(v, w, 10 ** random.uniform(-decades, decades)) for v, w in ends])


def large_multigraph(seed):
    """Large enough for levels: short edges with repeats and loops, a few long ones, weights over four decades."""
    random = np.random.default_rng(seed)
    size = int(random.integers(500, 3000))
    source = random.integers(size, size=int(size * random.uniform(1, 6)))
    target = (source + random.geometric(random.uniform(0.03, 0.5), len(source)) - 1) % size
    target[:5] = random.integers(size, size=5)
    graph = build_graph(source, target, 10 ** random.uniform(-2, 2, len(source)), nodes=np.arange(size))
    return graph, random


def wild_graph(seed, decades):
    """A small connected multigraph, with weights from 10^-decades to 10^decades."""
    random = np.random.default_rng(seed)
    size = int(random.integers(3, 9))
    ends = [(v, random.integers(v)) for v in range(1, size)]
    ends += [random.choice(size, 2, replace=False) for _ in range(random.integers(2 * size))]
    return graph_of(*[(v, w, 10 ** random.uniform(-decades, decades)) for v, w in ends]), random
