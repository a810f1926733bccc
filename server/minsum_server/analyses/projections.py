"""Estimates all resistances at once from random projections (Spielman and Srivastava).

Feed every edge's ends with ±√c, the sign at random. The voltages ν then have the pseudoinverse of L as their
covariance, so the mean of (bᵀν)² is the energy of any injections b: for a unit current, a resistance.

Most of that energy is spent close to b, and needs no estimate. For any guess x at b's voltages,

    energy = 2 bᵀx − xᵀLx + mean of (bᵀν − xᵀLν)².

The guess here is exact for b's own nodes, with all others held at 0 V. Only the rest has a sampling error.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from minsum_server.analyses.work import Estimated, Sampling, Work
from minsum_server.compute.arrays import Floats, Indices, sum_at
from minsum_server.compute.kernels import kernel, prefetch
from minsum_server.compute.lanes import summed
from minsum_server.compute.multivector import MultiVector, run_columns, run_summing
from minsum_server.compute.threads import block_count, even_bounds
from minsum_server.costs import memory, times
from minsum_server.graph import Adjacency, Graph
from minsum_server.graph.graph import pair_keys
from minsum_server.solver import Circuit, NodeValues, Solver

_TOLERANCE = 1e-6  # of the solves; with a looser one, the solver spends longer on doubts than it saves on cycles


class Resistances(NamedTuple):
    edges: Estimated  # R for each edge whose ends share a component; empty if they were not asked for
    farness: Estimated  # for each node v: Σ R(v, w) over its component
    kirchhoff_standard_error: float

    @property
    def kirchhoff(self) -> tuple[float, float]:
        """The Kirchhoff index, and its standard error."""
        return float(self.farness.values.sum()) / 2, self.kirchhoff_standard_error


class _Guess(NamedTuple):
    """By edge: the guessed voltages at its source and, negated, at its target; and the energy that they explain."""

    source: Floats
    target: Floats
    energy: Floats


def project(solver: Solver, with_edges: bool, sampling: Sampling, work: Work) -> Resistances:
    graph, count = solver.graph, sampling.count
    options, circuit = replace(work.options, tolerance=sampling.tolerance or _TOLERANCE), Circuit(balance=True)
    own_seconds = count * times.PROJECTION.of(graph)
    seconds = own_seconds + work.cost(solver, count, options=options)
    work.check_cost(seconds, f"An estimate from {count:,} samples", "Ask for fewer samples")
    work.expect_samples(count)
    work.hold(memory.PROJECTIONS.of(graph, with_edges * graph.edge_count))

    conductance = np.where(graph.source == graph.target, 0, graph.conductance)
    degree = sum_at(graph.source, conductance, graph.node_count) + sum_at(graph.target, conductance, graph.node_count)
    guess = _guess(graph, conductance, degree) if with_edges else None
    farness, unexplained = _Farness(graph, degree), np.zeros(graph.edge_count if with_edges else 0)
    currents = _random_currents(graph, np.sqrt(conductance), count, np.random.default_rng(sampling.seed))
    outflows = None
    for batch in work.solve(solver, currents, count, options, circuit):
        voltages = batch.values
        if outflows is None or outflows.count != voltages.count:
            outflows = MultiVector(voltages.count, graph.node_count)
            work.hold(outflows.nbytes)
        run_columns(graph.adjacency.bounds(), _outflows, graph.adjacency, voltages, outflows)
        farness.add(voltages, outflows)
        if guess:
            bounds = even_bounds(graph.edge_count, block_count(graph.edge_count))
            ends = graph.source, graph.target
            run_summing(bounds, _add_squares, *ends, guess, voltages, outflows, unexplained)

    edges = Estimated(unexplained)
    if guess:  # the square of a sum of many small terms has the variance of a Gaussian's; with few terms it has less
        edges = Estimated(guess.energy + unexplained / count, unexplained / count * np.sqrt(2 / count))
    return Resistances(edges, *farness.result())


def _random_currents(graph: Graph, root: Floats, count: int, random: np.random.Generator) -> Iterator[NodeValues]:
    for _ in range(count):
        injections = np.zeros(graph.node_count)
        signs = random.integers(0, 1 << 32, graph.edge_count // 32 + 1, np.uint32)
        _feed(graph.source, graph.target, root, signs, injections)
        yield NodeValues(None, injections)


def _guess(graph: Graph, conductance: Floats, degree: Floats) -> _Guess:
    """With all other nodes at 0 V, an edge's ends are joined directly and, in series, by their ties to the others."""
    keys = pair_keys(graph.source, graph.target)
    ordered = np.sort(keys)
    if (ordered[1:] == ordered[:-1]).any():
        pair = np.unique(keys, return_inverse=True)[1]
        direct = np.bincount(pair, conductance)[pair].astype(np.float64)
    else:
        direct = conductance
    one, other = (np.maximum(degree[ends] - direct, 0) for ends in (graph.source, graph.target))
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(one + other > 0, other / (one + other), 0.5)
        energy = 1 / (direct + one * share)
    energy[(graph.source == graph.target) | (graph.component[graph.source] != graph.component[graph.target])] = 0
    return _Guess(share * energy, (1 - share) * energy, energy)


class _Spread:
    """The standard error of a mean, from one sample at a time (Welford). It squares nothing, so it cannot overflow."""

    def __init__(self) -> None:
        self.count = 0
        self._mean = 0.0
        self._deviations = 0.0  # the root of the sum of their squares

    def add(self, sample: float) -> None:
        self.count += 1
        deviation = sample - self._mean
        self._mean += deviation / self.count
        self._deviations = math.hypot(self._deviations, deviation * math.sqrt(1 - 1 / self.count))

    @property
    def standard_error(self) -> float:
        return self._deviations / math.sqrt(self.count * (self.count - 1))


class _Farness:
    """Σ_w R(v, w) = n P_vv + Σ_w P_ww, where P_vv is the energy of a current from v to all nodes alike."""

    def __init__(self, graph: Graph, degree: Floats) -> None:
        self._component, self._sizes = graph.component, np.bincount(graph.component).astype(np.float64)
        self._guess = np.divide(1, degree, out=np.zeros(graph.node_count), where=degree > 0)
        self._sums, self._squares = np.zeros((2, graph.node_count))
        self._index = _Spread()  # of the Kirchhoff index's unexplained part
        # Squares of squared voltages could leave the range of float64, so the sums are in a unit of their own.
        self._unit = np.zeros(len(self._sizes))
        np.maximum.at(self._unit, self._component, self._guess)
        self._unit[self._unit == 0] = 1

    def add(self, voltages: MultiVector, outflows: MultiVector) -> None:
        traces = MultiVector(voltages.count, len(self._sizes))
        given = self._component, self._sizes, self._unit, self._guess
        all_nodes = np.array([0, voltages.size])
        run_summing(all_nodes, _add_farness, *given, voltages, outflows, traces, self._sums, self._squares)
        for index in (traces.rows() @ self._sizes).tolist():
            self._index.add(index)

    def result(self) -> tuple[Estimated, float]:
        count, size, unit = self._index.count, self._sizes[self._component], self._unit[self._component]
        explained = (1 - 2 / size) * self._guess
        traces = np.bincount(self._component, explained)
        mean = self._sums / count
        farness = size * explained + traces[self._component] + mean * unit
        errors = np.sqrt(np.maximum(self._squares / count - mean**2, 0) / (count - 1)) * unit
        return Estimated(farness, errors), self._index.standard_error


@kernel
def _feed(source: Indices, target: Indices, root: Floats, signs: Indices, out: Floats) -> None:
    for edge in range(len(source)):
        current = root[edge] * (1.0 - 2.0 * (signs[edge >> 5] >> (edge & 31) & 1))
        out[source[edge]] += current
        out[target[edge]] -= current


@kernel
def _outflows(first: int, last: int, adjacency: Adjacency, columns: Floats, out: Floats) -> None:
    """Lν. Taking it from the voltages, and not from the injections, also smooths the error of a loose solve."""
    start, neighbour, conductance = adjacency
    for group in range(len(columns)):
        voltages = columns[group]
        for v in range(first, last):
            total = 0.0 * voltages[v]
            for slot in range(start[v], start[v + 1]):
                prefetch(voltages, neighbour[min(slot + 32, len(neighbour) - 1)])
                total += conductance[slot] * (voltages[v] - voltages[neighbour[slot]])
            out[group, v] = total


@kernel
def _add_squares(
    first: int,
    last: int,
    source: Indices,
    target: Indices,
    guess: _Guess,
    voltages: Floats,
    outflows: Floats,
    out: Floats,
) -> None:
    for group in range(len(voltages)):
        at, leaving = voltages[group], outflows[group]
        for edge in range(first, last):
            soon = min(edge + 16, last - 1)
            for ahead in (source[soon], target[soon]):
                prefetch(at, ahead)
                prefetch(leaving, ahead)
            v, w = source[edge], target[edge]
            guessed = guess.source[edge] * leaving[v] - guess.target[edge] * leaving[w]
            rest = at[v] - at[w] - guessed
            out[edge] += summed(rest * rest)


@kernel
def _add_farness(
    first: int,
    last: int,
    component: Indices,
    sizes: Floats,
    unit: Floats,
    guess: Floats,
    voltages: Floats,
    outflows: Floats,
    traces: Floats,
    sums: Floats,
    squares: Floats,
) -> None:
    for group in range(len(voltages)):
        at, leaving, trace = voltages[group], outflows[group], traces[group]
        for v in range(first, last):
            rest = at[v] - guess[v] * leaving[v]
            trace[component[v]] += rest * rest
        for v in range(first, last):
            own = component[v]
            rest = at[v] - guess[v] * leaving[v]
            sample = (sizes[own] * rest * rest + trace[own]) / unit[own]
            sums[v] += summed(sample)
            squares[v] += summed(sample * sample)
