"""The preconditioner: the K-cycle of Y. Notay (ETNA 37, 2010) over the levels, with the vectors of one solve."""

from collections.abc import Callable

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.kernels import kernel
from minsum_server.compute.lanes import table, zeros
from minsum_server.compute.threads import even_bounds, run_ranges
from minsum_server.solver.multilevel.contraction import Members
from minsum_server.solver.multilevel.dense import DenseSolver
from minsum_server.solver.multilevel.elimination import Elimination
from minsum_server.solver.multilevel.hierarchy import Aggregation, Gathering, Level
from minsum_server.solver.multilevel.operator import Operator
from minsum_server.solver.multilevel.redistribution import Redistribution

_DAMPING = 0.8  # undamped sweeps barely reduce the error across some heavy edges

# Writes approximate voltages for some currents into its second argument.
Preconditioner = Callable[[Floats, Floats], None]


def k_cycle(operator: Operator, step: Aggregation, coarser: list[Level]) -> Preconditioner:
    """Sweep, restrict the residual to the coarser graph, add its answer, and sweep again."""
    group, groups, _ = step.groups
    solve_coarse = through_levels(coarser, operator.lanes)
    group_bounds = even_bounds(groups, len(step.graph.blocks))
    coarse_currents, coarse_voltages = (zeros(coarser[0].width + 1, operator.lanes) for _ in range(2))
    rough = operator.vector()
    earth = table(coarse_voltages)[groups]  # one spare entry stands for earth

    def cycle(currents: Floats, voltages: Floats) -> None:
        operator.sweep(currents, rough, _DAMPING)
        operator.find_residual(currents, rough, voltages)
        run_ranges(group_bounds, _sum_groups, step.members, group, voltages, coarse_currents)
        solve_coarse(coarse_currents, coarse_voltages)
        earth.fill(0)
        run_ranges(operator.bounds, _add_groups, group, coarse_voltages, rough)
        operator.improve(currents, rough, voltages, _DAMPING)

    return cycle


def dense_solver(step: DenseSolver, size: int, lanes: int) -> Preconditioner:
    scratch = zeros(size, lanes)
    return lambda currents, voltages: step.solve(currents, voltages, scratch)


class Reduction:
    """A step to the next level that loses nothing, with that level's vectors. One spare entry stands for earth."""

    def __init__(self, step: Elimination | Gathering | Redistribution, size: int, next_width: int, lanes: int) -> None:
        self._step, self._size = step, size
        self.currents, self.voltages = zeros(next_width + 1, lanes), zeros(next_width + 1, lanes)
        self._voltage_table = table(self.voltages)

    def restrict(self, currents: Floats) -> None:
        step = self._step
        if isinstance(step, Elimination):
            step.reduce(currents, self.currents)
        elif isinstance(step, Redistribution):
            step.send(table(currents), table(self.currents))
        else:
            np.concatenate(step.ranks.collect(table(currents)[: self._size]), out=table(self.currents)[:-1])

    def interpolate(self, currents: Floats, voltages: Floats) -> None:
        step = self._step
        if isinstance(step, Elimination):
            self._voltage_table[len(step.kept)] = 0
            step.substitute(currents, self.voltages, voltages)
        elif isinstance(step, Redistribution):
            step.bring_back(self._voltage_table, table(voltages))
        else:
            table(voltages)[: self._size] = self._voltage_table[step.offset : step.offset + self._size]


def through_levels(levels: list[Level], lanes: int, is_accelerated: bool = True) -> Preconditioner:
    """One cycle on the first level that is swept. It needs no acceleration if the caller iterates on it anyway."""
    step = levels[0].step
    if isinstance(step, Aggregation):
        operator = Operator(step.graph, lanes)
        cycle = k_cycle(operator, step, levels[1:])
        return _few_steps(operator, cycle, step.twice) if is_accelerated else cycle
    if isinstance(step, DenseSolver):
        return dense_solver(step, levels[0].size, lanes)
    reduction = Reduction(step, levels[0].size, levels[1].width, lanes)
    solve_next = through_levels(levels[1:], lanes, is_accelerated)

    def solve(currents: Floats, voltages: Floats) -> None:
        reduction.restrict(currents)
        solve_next(reduction.currents, reduction.voltages)
        reduction.interpolate(currents, voltages)

    return solve


def _few_steps(operator: Operator, cycle: Preconditioner, twice: bool) -> Preconditioner:
    """One or two steps of flexible conjugate gradients."""
    image = operator.vector()
    second, second_image, residual = (operator.vector() if twice else image for _ in range(3))

    def solve(currents: Floats, voltages: Floats) -> None:
        cycle(currents, voltages)
        products = operator.multiply(voltages, image, currents, currents)
        lengths = [along / energy if energy > 0 else 0.0 for energy, along, _ in products]
        if not twice:
            operator.update(_combine, [(length, 0.0) for length in lengths], voltages, voltages, voltages)
            return
        operator.update(_combine, [(1.0, -length) for length in lengths], currents, image, residual)
        cycle(residual, second)
        lanes = zip(products, lengths, operator.multiply(second, second_image, residual, image), strict=True)
        factors = [_best_pair(first[0], length, *later) for first, length, later in lanes]
        operator.update(_combine, factors, voltages, second, voltages)

    return solve


def _best_pair(first_energy: float, length: float, energy: float, along: float, overlap: float) -> tuple[float, float]:
    """The multiples of two directions that leave the least error."""
    turn = overlap / first_energy if first_energy > 0 else 0.0
    fresh_energy = energy - turn * overlap
    if not fresh_energy > 1e-10 * energy:  # the first direction again, plus rounding
        return length, 0.0
    return length - turn * along / fresh_energy, along / fresh_energy


@kernel
def _sum_groups(first: int, last: int, members: Members, group: Indices, values: Floats, sums: Floats) -> None:
    for g in range(first, last):
        sums[g] = 0.0
    for v in members.node[members.start[first] : members.start[last]]:
        sums[group[v]] += values[v]


@kernel
def _add_groups(first: int, last: int, group: Indices, amounts: Floats, values: Floats) -> None:
    group, values = group[first:last], values[first:last]
    for v in range(len(group)):
        values[v] += amounts[group[v]]


@kernel
def _combine(first: int, last: int, sums: Floats, factors: Floats, x: Floats, y: Floats, out: Floats) -> None:
    a, b = factors[0], factors[1]
    x, y, out = x[first:last], y[first:last], out[first:last]
    for v in range(len(out)):
        out[v] = a * x[v] + b * y[v]
