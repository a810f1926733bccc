"""Exact answers for graphs with shorts or negative conductances, by way of fractions."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tests.solver.oracles import exact_voltages

SHORT = Fraction(10**90)  # a short is the limit of equal small resistances


def _exact_fractions(size, edges, injections=None, fixed=None, leaks=None):
    """Edges are (source, target, resistance) on the nodes 0 to size - 1; leaks are resistances."""
    source, target, resistance = (np.array(column) for column in zip(*edges, strict=True))
    conductance = [1 / Fraction(value) if value else SHORT for value in resistance.tolist()]
    component = connected_components(sparse.coo_array((np.ones(len(source)), (source, target)), (size, size)))[1]
    graph = SimpleNamespace(node_count=size, source=source, target=target, conductance=conductance, component=component)
    currents = [(injections or {}).get(node, 0) for node in range(size)]
    voltages = exact_voltages(graph, currents, fixed or {}, {v: 1 / Fraction(r) for v, r in (leaks or {}).items()})
    return voltages, [c * (voltages[v] - voltages[w]) for v, w, c in zip(source, target, conductance, strict=True)]


def exact_flows(*circuit, **drive):
    """As fractions."""
    return _exact_fractions(*circuit, **drive)[1]


def exact_solution(*circuit, **drive):
    """Voltages and flows, rounded to floats."""
    return tuple(np.array(values, float) for values in _exact_fractions(*circuit, **drive))


def exact_resistance(size, edges, one, other):
    voltages, _ = exact_solution(size, edges, {one: 1, other: -1} if one != other else {})
    return voltages[one] - voltages[other]


def random_edges(random, size, shorts=0.0, negatives=0.0, extra=6):
    """A connected multigraph, with loops now and then. The shares of shorts and negative resistances are by chance."""
    ends = [(int(random.integers(node)), node) for node in range(1, size)]
    ends += [tuple(random.integers(size, size=2).tolist()) for _ in range(extra)]
    signs = random.choice([0, -1, 1], len(ends), p=[shorts, negatives, 1 - shorts - negatives])
    rows = [(*ends[k][:: random.choice([1, -1])], signs[k] * random.uniform(0.2, 5)) for k in range(len(ends))]
    return [rows[k] for k in random.permutation(len(rows))]


def random_circuit(random, size):
    """One of four kinds: floating, grounded, with leaks, or with both. All fixed nodes have one voltage."""
    kind, nodes = random.integers(4), random.permutation(size).tolist()
    injections = dict(zip(nodes[:4], random.integers(-8, 9, 4) / 4, strict=True))
    if not kind:
        injections[nodes[0]] -= sum(injections.values())
    fixed = dict.fromkeys(nodes[3:6], 1.5) if kind in (1, 3) else {}
    leaks = {node: random.uniform(0.5, 4) for node in nodes[-4:]} if kind > 1 else {}
    return {"injections": injections, "fixed": fixed, "leaks": leaks}
