"""The right-hand sides of a system: injections and fixed voltages, in a unit that keeps their squares in range."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.compute.multivector import MultiVector
from minsum_server.solver.problem import Circuit, NodeValues
from minsum_server.solver.system.conditions import BoundaryConditions, checked_values
from minsum_server.solver.system.injections import Place, read_injections
from minsum_server.solver.system.regions import Totals, sum_at
from minsum_server.solver.system.system import System

_UNSCALED = 100  # the binary exponents, to either side of 0, that need no other unit


class Ties(NamedTuple):
    """The voltages of a region's ties to fixed nodes and to earth; 0 where it floats."""

    lowest: Floats
    highest: Floats
    strongest: Floats


@dataclass(frozen=True, eq=False)
class RightHandSides:
    """A column for each circuit. Arrays have a row for each column and, unless noted, an entry for each region."""

    system: System
    injections: MultiVector  # 0 at fixed nodes
    injected: Totals  # of the injections
    fixed_voltages: Floats  # by fixed node of the system
    is_driven: bool  # whether any fixed voltage of the whole graph is other than 0
    ties: Ties
    reference: Floats  # the voltage that iterations start from: that of the strongest tie
    norm: Floats  # ‖b‖, where b is the injections plus the pull of the fixed nodes
    exponent: Integers  # by column: currents and voltages are in multiples of 2 to this power
    notes: tuple[str, ...]

    @property
    def count(self) -> int:
        return self.injections.count

    @property
    def level(self) -> Flags:
        """The regions whose ties all have the reference voltage."""
        level: Flags = (self.ties.lowest == self.reference) & (self.ties.highest == self.reference)
        return level

    def start(self, initial: NodeValues | None = None) -> MultiVector:
        """New voltages to start from: the fixed ones, and elsewhere the initial ones or each region's reference."""
        system = self.system
        voltages = MultiVector(self.count, system.graph.node_count)
        system.regions.add(voltages, self.reference)
        if initial is not None:
            nodes, values = checked_values(system.part.whole, initial, "initial voltage")
            rows, nodes = system.part.find(nodes)
            for column in range(self.count):
                given = np.zeros(voltages.size)
                given[nodes] = np.ldexp(values[rows], -self.exponent[column])
                np.copyto(voltages.column(column), given, where=(self.norm[column] > 0)[system.regions.label])
        voltages.set(system.fixed, self.fixed_voltages)
        return voltages

    def boundary_voltages(self) -> Floats:
        """By edge of the system's boundary: the voltage at its fixed end."""
        return self.fixed_voltages[:, np.searchsorted(self.system.fixed, self.system.boundary.fixed)]

    def real_currents(self, voltages: MultiVector) -> Floats:
        """The norm of the currents that enter a region, through injections and from fixed nodes."""
        if not self.is_driven:
            return self.norm
        system = self.system
        free, _, conductance = system.boundary
        nodes = np.union1d(free, system.leaky)
        entering = np.abs(self.injections.at(nodes))
        through_ties = np.abs(conductance * (self.boundary_voltages() - voltages.at(free)))
        np.add.at(entering.T, np.searchsorted(nodes, free), through_ties.T)
        return _norm_with(system, self.injections, nodes, entering + np.abs(system.leak[nodes] * voltages.at(nodes)))


def read_right_hand_sides(
    system: System,
    conditions: BoundaryConditions,
    given: Sequence[NodeValues],
    circuit: Circuit,
    injections: MultiVector,
    place: Place,
) -> RightHandSides:
    """injections holds zeros, and is filled."""
    injected, notes = read_injections(system, given, circuit, injections, place)
    exponent = _choose_exponent(system, injected, conditions.voltages)
    for column in np.flatnonzero(exponent):
        np.ldexp(injections.column(column), -exponent[column], out=injections.column(column))
    if exponent.any():
        injected = system.regions.totals(injections)

    def scaled(voltages: Floats) -> Floats:
        return np.ldexp(voltages, -exponent[:, None])

    norm, ties = injected.norm, Ties(*np.zeros((3, *injected.norm.shape)))
    fixed_voltages = conditions.voltages[system.fixed_rows]
    if conditions.voltages.any():
        free, fixed, conductance = system.boundary
        voltages = fixed_voltages[np.searchsorted(system.fixed, fixed)]
        nodes, node_of = np.unique(free, return_inverse=True)
        pull = np.array([sum_at(node_of, conductance * row, len(nodes)) for row in scaled(voltages)])
        norm = _norm_with(system, injections, nodes, injections.at(nodes) + pull)
        ties = Ties(*map(scaled, _find_ties(system, voltages)))
    reference = np.where(norm == 0, 0, ties.strongest)  # without a right-hand side the answer is 0 exactly
    is_driven = bool(scaled(conditions.voltages).any())
    return RightHandSides(
        system, injections, injected, scaled(fixed_voltages), is_driven, ties, reference, norm, exponent, notes
    )


def _choose_exponent(system: System, injected: Totals, fixed_voltages: Floats) -> Integers:
    """The unit in which the power is about 1, so that neither it nor its rounding errors leave the range of float64."""
    root_conductance = np.log2(system.typical_conductance) / 2
    root_power = np.maximum(
        np.log2(injected.norm.max(axis=1)) - root_conductance,
        np.log2(np.abs(fixed_voltages).max(initial=0)) + root_conductance,
    )
    return np.where(np.isfinite(root_power) & (np.abs(root_power) > _UNSCALED), root_power, 0).astype(np.int64)


def _find_ties(system: System, boundary_voltages: Floats) -> Ties:
    region = system.regions.label[np.append(system.boundary.free, system.leaky)]
    voltages = np.append(boundary_voltages, np.zeros(len(system.leaky)))
    strength = np.append(np.abs(system.boundary.conductance), system.leak[system.leaky])
    rows = system.regions.greatest(region, strength)
    strongest = system.ranks.sum(np.append(voltages, 0)[rows])
    lowest, highest = strongest.copy(), strongest.copy()
    np.minimum.at(lowest, region, voltages)
    np.maximum.at(highest, region, voltages)
    return Ties(system.ranks.lowest(lowest), system.ranks.highest(highest), strongest)


def _norm_with(system: System, injections: MultiVector, nodes: Indices, values: Floats) -> Floats:
    """By region: the norm that the injections would have with other values at some nodes."""
    own = injections.at(nodes)
    injections.set(nodes, values)
    norm = system.regions.totals(injections).norm
    injections.set(nodes, own)
    return norm
