"""Kirchhoff's law, checked on the graph as it is stored and so independently of any method's set-up."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.kernels import exact_kernel, inline, prefetch
from minsum_server.compute.lanes import multiply_add
from minsum_server.compute.multivector import MultiVector, run_columns
from minsum_server.graph import Adjacency
from minsum_server.solver.system.regions import Totals
from minsum_server.solver.system.system import System

EPSILON = float(np.finfo(np.float64).eps)

_SUMS = 7  # by region, in the order in which _kirchhoff writes them


@dataclass(frozen=True, eq=False)
class Residual:
    """Its arrays have a row for each column, and an entry for each region."""

    currents: MultiVector  # by node: the current that Kirchhoff's law misses
    excess: Floats  # their mean where the region floats, which no answer can remove
    norm: Floats  # never NaN
    absolute: Floats  # the sum of their absolute values
    energy: Floats  # the power that the answer dissipates

    @classmethod
    def of(cls, system: System, currents: MultiVector, totals: Totals, energy: Floats) -> "Residual":
        excess = totals.sum / system.regions.sizes * system.floating
        return cls(currents, excess, or_infinite(totals.norm), totals.absolute, energy)


@dataclass(frozen=True, eq=False)
class VoltageResidual(Residual):
    """With the facts about the voltages that the same pass finds."""

    mean: Floats
    lowest: Floats
    highest: Floats


def or_infinite(errors: Floats) -> Floats:
    """An error of NaN would pass every test of the form `error > tolerance`, so it becomes infinite."""
    return np.where(np.isnan(errors), np.inf, errors)


def find_residual(
    system: System, injections: MultiVector, voltages: MultiVector, out: MultiVector | None = None
) -> VoltageResidual:
    """This also brings the voltages' ghosts up to date."""
    regions, adjacency, ranks = system.regions, system.graph.adjacency, system.ranks
    system.part.exchange(voltages)
    out = out or MultiVector(voltages.count, voltages.size)
    arguments = adjacency, system.leak, regions.label, injections, voltages, out
    blocks = run_columns(regions.bounds, _kirchhoff, *arguments, sums=_SUMS * len(regions))
    blocks = blocks.reshape(*blocks.shape[:2], len(regions), _SUMS).transpose(3, 0, 1, 2)
    sums = blocks[:5].sum(axis=1)
    if len(system.fixed):  # they take whatever current reaches them
        out.numbers[:, system.fixed] = 0
        _assign_boundary_power(system, voltages, sums[3])
    net, absolute, squares, twice_energy, voltage_sum = ranks.sum(sums)
    lowest, highest = ranks.lowest(blocks[5].min(axis=0)), ranks.highest(blocks[6].max(axis=0))
    for values in (net, absolute, squares, lowest, highest):
        values[:, -1] = 0
    norm = or_infinite(regions.norms(out, absolute, squares))
    excess = net / regions.sizes * system.floating
    mean = voltage_sum / regions.sizes
    return VoltageResidual(out, excess, norm, absolute, twice_energy / 2, mean, lowest, highest)


def energy_norm(system: System, voltages: MultiVector, residual: Residual) -> Floats:
    """‖ν‖ by column and region: the root of the power, if every conductance counts by its absolute value."""
    energy = residual.energy
    if system.is_signed:
        graph = system.graph
        edges = graph.negative_edges
        edges = edges[graph.source[edges] < system.part.owned]  # an edge between two ranks is on both
        drop = voltages.at(graph.source[edges]) - voltages.at(graph.target[edges])
        negative_power = np.zeros_like(energy)
        np.add.at(negative_power.T, system.regions_of(edges), (graph.conductance[edges] * drop * drop).T)
        energy = energy - 2 * system.ranks.sum(negative_power)
    norm: Floats = np.sqrt(np.maximum(energy, 0))
    return norm


def _assign_boundary_power(system: System, voltages: MultiVector, twice_energy: Floats) -> None:
    """An edge to a fixed node belongs wholly to the region of its free end."""
    free, fixed, conductance = system.boundary
    drop = voltages.at(free) - voltages.at(fixed)
    power = conductance * drop * drop
    np.add.at(twice_energy.T, system.regions.label[free], power.T)
    twice_energy[:, -1] -= power.sum(axis=1)


@inline
def two_sum(a: Any, b: Any) -> tuple[Any, Any]:
    """Knuth's sum and its exact rounding error."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@exact_kernel
def _kirchhoff(
    first: int,
    last: int,
    adjacency: Adjacency,
    leak: Floats,
    label: Indices,
    all_injections: Floats,
    all_voltages: Floats,
    all_residuals: Floats,
    out: Floats,
) -> None:
    """r = b − Lν, summed with compensation so that rounding neither hides nor invents a current."""
    start, neighbour, conductance = adjacency
    for group in range(len(out)):
        injections, voltages, residual, sums = (
            all_injections[group],
            all_voltages[group],
            all_residuals[group],
            out[group],
        )
        zero, v = sums[0], np.uint64(first)
        for place in range(0, len(sums), _SUMS):
            sums[place + 5], sums[place + 6] = np.inf, -np.inf
        while v < last:
            region, own = label[v], sums[_SUMS * label[v] :]
            net = absolute = squares = twice_energy = voltage_sum = zero
            lowest, highest = own[5], own[6]
            while v < last and label[v] == region:  # runs of one region add up in registers
                voltage = voltages[v]
                current = leak[v] * voltage
                twice_power = (current + current) * voltage
                total, lost = two_sum(injections[v], -current)
                if start[v] + 51 < len(neighbour):  # a prefetch for every edge would cost more than it saves
                    for ahead in range(48, 51):
                        prefetch(voltages, neighbour[np.uint64(start[v] + ahead)])
                for slot in range(np.uint64(start[v]), np.uint64(start[v + np.uint64(1)])):
                    drop = voltage - voltages[neighbour[slot]]
                    current = conductance[slot] * drop
                    twice_power += current * drop
                    total, rounding = two_sum(total, -current)
                    lost += rounding
                residual[v] = total = total + lost
                net, absolute, squares = net + total, absolute + abs(total), multiply_add(total, total, squares)
                twice_energy, voltage_sum = twice_energy + twice_power, voltage_sum + voltage
                lowest, highest = min(lowest, voltage), max(highest, voltage)
                v += np.uint64(1)
            own[0], own[1], own[2] = own[0] + net, own[1] + absolute, own[2] + squares
            own[3], own[4], own[5], own[6] = own[3] + twice_energy, own[4] + voltage_sum, lowest, highest
