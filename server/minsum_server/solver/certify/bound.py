"""Guaranteed bounds on the error of voltages, from the residual routed along a spanning forest.

By Thomson's principle, the error's energy is at most that of any flow which carries the residual (Kelner, Orecchia,
Sidford and Zhu, STOC 2013, use the same certificate). Cauchy-Schwarz along a path then bounds one voltage.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.kernels import kernel, prefetch
from minsum_server.compute.multivector import MultiVector, run_columns
from minsum_server.solver.certify.residual import EPSILON, Residual, VoltageResidual, or_infinite
from minsum_server.solver.certify.spanning import SpanningForest
from minsum_server.solver.system.forest import Forest
from minsum_server.solver.system.regions import quotient
from minsum_server.solver.system.right_hand_sides import RightHandSides
from minsum_server.solver.system.system import System

UNDERFLOW = 1e-140  # at least the energy norm of whatever was too small for float64


class Bound(NamedTuple):
    """Each has a row for each column, and an entry for each region. None is ever NaN."""

    error: Floats  # at least the error in the energy norm
    truth: Floats  # at most the energy norm of the exact answer
    voltage_error: Floats | None  # at least the error of any one voltage


class Gain(NamedTuple):
    """By region: how many times further off its negative conductances can put an answer, for the same residual."""

    energy: Floats | float = 1.0
    flow: Floats | float = 1.0


class Routing(NamedTuple):
    """A flow along the spanning forest that carries a residual. Floats are by column and region."""

    currents: MultiVector  # by node: the current to its parent in the forest
    norm: Floats  # at least √(Σ f²/c), the energy norm of those currents
    rounding: Floats  # at least the rounding error of any one of them


def route(system: System, residual: Residual, spanning: SpanningForest, out: MultiVector | None = None) -> Routing:
    """Send the residual along the forest to its roots. out has one more entry than there are nodes, for earth."""
    regions, roots = system.regions, spanning.roots
    out = out or MultiVector(residual.currents.count, residual.currents.size + 1)
    run_columns(regions.bounds, _subtract, regions.label, MultiVector.of(residual.excess), residual.currents, out)
    out.numbers[:, system.part.owned :] = 0

    def along(edges: Forest) -> Floats:
        sums = run_columns(np.array([0, len(edges.node)]), _route, edges, regions.label, out, sums=3 * len(regions))
        return sums.reshape(out.count, len(regions), 3).transpose(2, 0, 1)

    sums = _route_across_ranks(system, spanning, out, along) if system.ranks.size > 1 else along(spanning.forest)
    energy, resistance, added = system.ranks.sum(sums)
    # Each addition may be off by half an EPSILON of its result, and such errors may reach any edge of the region's
    # tree. So may the rounding of the residual, and what the inexact mean leaves over at a floating root.
    left_over = np.zeros_like(energy)
    left_over[:, regions.label[roots]] = np.abs(out.at(roots))
    left_over = system.ranks.sum(left_over)
    rounding = EPSILON * (2 * added + 4 * np.sqrt(regions.sizes) * residual.norm) + left_over * system.floating
    norm = np.sqrt(energy) + product(rounding, np.sqrt(resistance))
    return Routing(out, or_infinite(norm * (1 + EPSILON * regions.sizes)), rounding)


def norm_without_routing(system: System, residual: Residual, spanning: SpanningForest) -> Floats:
    """At least the norm of the residual's routing, for no pass at all: no current has further to go than to a root."""
    return or_infinite(product(2 * residual.absolute, np.sqrt(longest_path(system, spanning))))


def _route_across_ranks(
    system: System, spanning: SpanningForest, out: MultiVector, along: Callable[[Forest], Floats]
) -> Floats:
    """Each rank takes in what the others are about to send it, so that none has to wait for another's routing."""
    leaving, entering = spanning.crossings.leaving, spanning.crossings.entering
    announced = [spanning.crossings.send(out.column(column)) for column in range(out.count)]
    # An entering edge only adds its current here: the rank below it accounts for its energy.
    sums = along(entering._replace(conductance=np.full(len(entering.node), np.inf))) + along(spanning.forest)
    # What was announced was added up in another order than what is sent. The difference is one more rounding error.
    difference = np.abs(out.at(leaving.node) - np.reshape(announced, (out.count, len(leaving.node))))
    np.add.at(sums[2].T, system.regions.label[leaving.node], difference.T / EPSILON)
    system.part.exchange(out)
    return sums


def longest_path(system: System, spanning: SpanningForest) -> Floats:
    """Its resistance. Where a region floats, a voltage is measured from the others, which may be two paths away."""
    resistance: Floats = spanning.depth * (1 + system.floating) * (1 + 2 * EPSILON * system.regions.sizes)
    return resistance


def bound_one_voltage(
    sides: RightHandSides, residual: VoltageResidual, spanning: SpanningForest, energy_error: Floats, gain: Gain
) -> Floats:
    system = sides.system
    path = longest_path(system, spanning)
    imbalance = product(gain.energy * np.abs(sides.injected.sum) * system.floating, path)
    return or_infinite(product(energy_error, np.sqrt(path)) + imbalance + mean_error(system, residual))


def mean_error(system: System, residual: VoltageResidual) -> Floats:
    """How far the mean voltage of a floating region may be from 0, with the rounding of its sum."""
    rounding = EPSILON * system.regions.sizes * np.maximum(-residual.lowest, residual.highest)
    return np.where(system.floating, np.abs(residual.mean) + rounding, 0)


def with_rounding(sides: RightHandSides, residual: VoltageResidual, norm: Floats, carried: Floats) -> Floats:
    """The error in the energy norm, given the norm of the voltages and that of a flow which carries their residual."""
    live = (residual.norm > 0) | (voltage_span(sides, residual) > 0)
    error = or_infinite(carried + 4 * EPSILON * norm + UNDERFLOW * live)  # Ohm's law rounds each current twice
    error[:, -1] = 0
    return error


def least_norm(sides: RightHandSides, voltages: MultiVector, residual: Residual, norm: Floats, error: Floats) -> Floats:
    """At most the energy norm of the exact answer, given that of the voltages and their error."""
    truth: Floats = np.fmax(norm * (1 - EPSILON * sides.system.regions.sizes) - error, 0)
    if (error > 0.01 * truth).any():  # far from the answer, Cauchy-Schwarz gives the better floor
        truth = np.fmax(truth, _floor_by_work(sides, voltages, norm, residual.excess))
    in_range = (norm > UNDERFLOW) & (truth < np.inf)
    truth[~in_range] = 0
    truth[:, -1] = 0
    return truth


def voltage_span(sides: RightHandSides, residual: VoltageResidual) -> Floats:
    """The range of a region's voltages and of those that it is tied to."""
    span: Floats = np.maximum(residual.highest, sides.ties.highest) - np.minimum(residual.lowest, sides.ties.lowest)
    return span


def _floor_by_work(sides: RightHandSides, voltages: MultiVector, energy_norm: Floats, excess: Floats) -> Floats:
    """‖ν*‖ ≥ |bᵀν| / ‖ν‖, which holds where all of a region's ties have one voltage."""
    regions = sides.system.regions
    floor = np.zeros_like(energy_norm)
    for column in range(sides.count):
        currents = sides.injections.column(column) - excess[column, regions.label]
        work = regions.totals(
            MultiVector.of(currents * (voltages.column(column) - sides.reference[column, regions.label]))
        )
        floor[column] = np.maximum(np.abs(work.sum) - 2 * EPSILON * (regions.sizes + 2) * work.absolute, 0)
    return np.where(sides.level & (energy_norm > 0), quotient(floor, energy_norm), 0)


def product(amount: Floats, factor: Floats) -> Floats:
    """amount · factor, where 0 · ∞ is 0."""
    return np.where(amount == 0, 0, amount * factor)


@kernel
def _subtract(first: int, last: int, label: Indices, amounts: Floats, values: Floats, out: Floats) -> None:
    for group in range(len(out)):
        region, own, result = label[first:last], values[group, first:last], out[group, first:last]
        for v in range(len(own)):
            result[v] = own[v] - amounts[group, region[v]]


@kernel
def _route(first: int, last: int, forest: Forest, label: Indices, columns: Floats, out: Floats) -> None:
    node, parent, conductance = forest
    one_region = out.shape[1] == 6  # and the entry for the fixed nodes
    for group in range(len(out)):
        currents, sums, edge = columns[group], out[group], np.uint64(first)
        zero = sums[0]
        while edge < last:
            region, energy, resistance, added = label[node[edge]], zero, 0.0, zero
            while edge < last and (one_region or label[node[edge]] == region):
                soon = min(edge + np.uint64(24), np.uint64(last - 1))
                prefetch(currents, node[soon])
                prefetch(currents, parent[soon])
                if not one_region:
                    prefetch(label, node[soon])
                    prefetch(label, parent[soon])
                current, inverse = currents[node[edge]], 1 / conductance[edge]
                currents[parent[edge]] = total = currents[parent[edge]] + current
                energy += current * inverse * current
                resistance += inverse
                # Regions meet at fixed nodes and at earth, where the sum is never used.
                if one_region or (parent[edge] < len(label) and label[parent[edge]] == region):
                    added += abs(total)
                edge += np.uint64(1)
            own = sums[3 * region :]
            own[0], own[1], own[2] = own[0] + energy, own[1] + resistance, own[2] + added
