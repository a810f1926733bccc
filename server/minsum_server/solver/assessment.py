"""Judges an answer from the graph as it is stored, independently of the method that produced it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices
from minsum_server.compute.kernels import exact_kernel, kernel, prefetch
from minsum_server.compute.threads import run_ranges
from minsum_server.errors import InputError
from minsum_server.graph import Adjacency
from minsum_server.solver.circuit import Load
from minsum_server.solver.forest import Forest, SpanningForest
from minsum_server.solver.regions import norm, quotient

EPSILON = float(np.finfo(np.float64).eps)


class Routing(NamedTuple):
    currents: Floats  # by node: the current to its parent in the forest
    size: Floats  # by region: at least √(Σ f²/c), the energy norm of those currents


@dataclass(frozen=True, eq=False)
class Assessment:
    """All arrays but the first are by region."""

    load: Load
    residual: Floats  # by node: the current that Kirchhoff's law misses
    excess: Floats  # the residual's mean where the region floats, which no answer can remove
    size: Floats  # ‖residual‖
    energy: Floats
    error: Floats | None = None  # at least the error in the energy norm
    truth: Floats | None = None  # at most the energy norm of the exact answer
    remainder: "Remainder | None" = None

    @property
    def relative_residual(self) -> float:
        return float(quotient(norm(self.size), norm(self.load.size)))

    @property
    def error_bound(self) -> float | None:
        if self.error is None or self.truth is None:
            return None
        return float(quotient(norm(self.error), norm(self.truth)))

    @property
    def bounds(self) -> Floats:
        if self.error is None or self.truth is None:
            return np.full(len(self.size), np.inf)
        return quotient(self.error, self.truth)

    def unmet(self, tolerance: float) -> Flags:
        """The regions that keep the answer from having converged: each must meet the tolerance, and so must all."""
        loose = self.bounds > tolerance
        if self.relative_residual > tolerance and (self.error_bound is None or self.error_bound > tolerance):
            return loose & (self.size > 0 if self.error is None else True)
        return loose & (self.size > tolerance * self.load.size)


class Remainder(NamedTuple):
    """What the voltages still lack, kept apart because adding it would round it away, and what it leaves in turn."""

    voltages: Floats
    assessment: Assessment


def assess(load: Load, residual: Floats, power: Floats | None) -> Assessment:
    """Sum up a residual and the power dissipated, both by node."""
    layout, regions = load.layout, load.layout.regions
    residual[layout.fixed] = 0
    total, _, size = regions.totals(residual)
    if not np.isfinite(size).all():
        raise InputError("The voltages or currents overflow 64-bit floating point. Use other units.")
    energy = np.zeros(len(regions)) if power is None else regions.totals(power).sum
    return Assessment(load, residual, total / regions.sizes * layout.floating, size, energy)


def assess_voltages(load: Load, voltages: Floats) -> Assessment:
    layout, adjacency = load.layout, load.layout.graph.adjacency
    residual, power = np.empty((2, len(voltages)))
    run_ranges(adjacency.bounds(), _kirchhoff, adjacency, layout.leak, load.injections, voltages, residual, power)
    free, fixed, conductance = layout.boundary
    if len(free):  # an edge to a fixed node belongs wholly to the region of its free end
        half = conductance * (voltages[free] - voltages[fixed]) ** 2 / 2
        np.add.at(power, free, half)
        np.subtract.at(power, fixed, half)
    return assess(load, residual, power)


def route(assessment: Assessment, spanning: SpanningForest) -> Routing:
    """Send the residual along the forest to its roots."""
    layout, regions = assessment.load.layout, assessment.load.layout.regions
    currents = np.append(assessment.residual, 0.0)
    regions.add(currents, -assessment.excess)
    sums = np.zeros((3, len(regions)))
    forest, roots = spanning.forest, spanning.roots
    _route(forest, regions.label, currents, sums)
    energy, resistance, added = sums
    # Each addition may be off by half an EPSILON of its result, and such errors may reach any edge of the region's
    # tree. So may the rounding of the residual, and what the inexact mean leaves over at a floating root.
    left_over = np.zeros(len(regions))
    left_over[regions.label[roots]] = np.abs(currents[roots])
    rounding = EPSILON * (2 * added + 4 * np.sqrt(regions.sizes) * assessment.size) + left_over * layout.floating
    return Routing(currents, (np.sqrt(energy) + rounding * np.sqrt(resistance)) * (1 + EPSILON * regions.sizes))


def with_remainder(assessment: Assessment, voltages: Floats) -> Assessment:
    """Let the flows of these voltages carry most of the residual, which they do with far less energy than a tree."""
    rest = assess_voltages(replace(assessment.load, injections=assessment.residual), voltages)
    rest = replace(rest, size=rest.size + assessment.size)  # so that route() allows for the rounding of both
    return replace(assessment, remainder=Remainder(voltages, rest))


def certify_voltages(spanning: SpanningForest, assessment: Assessment, voltages: Floats) -> Assessment:
    """Thomson's principle: the error's energy is at most that of any flow which carries the residual."""
    load = assessment.load
    energy_norm = np.sqrt(np.maximum(assessment.energy, 0))
    if assessment.remainder is None:
        carried = route(assessment, spanning).size
    else:
        rest, slack = assessment.remainder.assessment, 1 + EPSILON * (load.layout.regions.sizes + 8)
        carried = route(rest, spanning).size + slack * np.sqrt(np.maximum(rest.energy, 0))
    error = carried + 4 * EPSILON * energy_norm  # each Ohm's-law current was rounded twice
    error[-1] = 0
    truth = np.maximum(energy_norm * (1 - EPSILON * load.layout.regions.sizes) - error, 0)
    if (error > 0.01 * truth).any():  # far from the answer, Cauchy-Schwarz gives the better floor
        truth = np.maximum(truth, _floor_by_work(load, voltages, energy_norm, assessment.excess))
    underflow = (energy_norm < 1e-140) & (assessment.size > 0)
    truth[underflow], error[underflow] = 0, np.maximum(error[underflow], 1e-140)
    truth[-1] = 0
    return replace(assessment, error=error, truth=truth)


def _floor_by_work(load: Load, voltages: Floats, energy_norm: Floats, excess: Floats) -> Floats:
    """‖ν*‖ ≥ |bᵀν| / ‖ν‖, which holds where all of a region's ties have one voltage."""
    regions = load.layout.regions
    work = regions.totals((load.injections - excess[regions.label]) * (voltages - load.reference[regions.label]))
    certain = np.maximum(np.abs(work.sum) - 2 * EPSILON * (regions.sizes + 2) * work.absolute, 0)
    return np.where(load.level & (energy_norm > 0), quotient(certain, energy_norm), 0)


@exact_kernel
def _kirchhoff(
    first: int,
    last: int,
    adjacency: Adjacency,
    leak: Floats,
    injections: Floats,
    voltages: Floats,
    residual: Floats,
    power: Floats,
) -> None:
    """r = b − Lν, summed with compensation so that rounding neither hides nor invents a current."""
    for v in range(first, last):
        current = leak[v] * voltages[v]
        twice_power = 2 * current * voltages[v]
        total, lost = _two_sum(injections[v], -current)
        for slot in range(adjacency.start[v], adjacency.start[v + 1]):
            prefetch(voltages, adjacency.neighbour[min(slot + 32, len(adjacency.neighbour) - 1)])
            drop = voltages[v] - voltages[adjacency.neighbour[slot]]
            current = adjacency.conductance[slot] * drop
            twice_power += current * drop
            total, rounding = _two_sum(total, -current)
            lost += rounding
        residual[v], power[v] = total + lost, twice_power / 2


@exact_kernel
def subtract_flows(source: Indices, target: Indices, flows: Floats, residual: Floats, lost: Floats) -> None:
    """r − Ax in place, with the rounding of the sums gathered in lost."""
    for edge in range(len(flows)):
        for v, flow in ((source[edge], -flows[edge]), (target[edge], flows[edge])):
            residual[v], rounding = _two_sum(residual[v], flow)
            lost[v] += rounding


@exact_kernel
def _two_sum(a: float, b: float) -> tuple[float, float]:
    """Knuth's sum and its exact rounding error."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@kernel
def _route(forest: Forest, label: Indices, currents: Floats, sums: Floats) -> None:
    edge = 0
    while edge < len(forest.node):
        region, energy, resistance, added = label[forest.node[edge]], 0.0, 0.0, 0.0
        while edge < len(forest.node) and label[forest.node[edge]] == region:
            prefetch(currents, forest.node[min(edge + 24, len(forest.node) - 1)])
            prefetch(currents, forest.parent[min(edge + 24, len(forest.node) - 1)])
            prefetch(label, forest.node[min(edge + 24, len(forest.node) - 1)])
            current, inverse = currents[forest.node[edge]], 1 / forest.conductance[edge]
            currents[forest.parent[edge]] += current
            energy += current * inverse * current
            resistance += inverse
            added += abs(currents[forest.parent[edge]])
            edge += 1
        sums[0, region] += energy
        sums[1, region] += resistance
        sums[2, region] += added
