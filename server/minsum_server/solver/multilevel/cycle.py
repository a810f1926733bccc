"""Notay's K-cycle over the levels, with the vectors of one solve."""

from collections.abc import Callable

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.kernels import kernel, summing_kernel
from minsum_server.compute.lanes import table, zeros
from minsum_server.compute.threads import even_bounds, run_ranges
from minsum_server.solver.multilevel.contraction import Members
from minsum_server.solver.multilevel.dense import DenseSolver
from minsum_server.solver.multilevel.elimination import Elimination
from minsum_server.solver.multilevel.hierarchy import Aggregation, Gathering, Level
from minsum_server.solver.multilevel.operator import Operator

_DAMPING = 0.8  # undamped sweeps barely reduce the error across some heavy edges

# Writes the voltages for some currents into its second argument.
Solve = Callable[[Floats, Floats], None]
# Turns one cycle on a graph into a solver for it, given whether two steps are affordable.
Accelerate = Callable[[Operator, Solve, bool], Solve]


def chain(levels: list[Level], lanes: int, accelerate: Accelerate) -> Solve:
    """A solver for the first level. accelerate applies to the first graph that is swept."""
    step = levels[0].step
    if isinstance(step, DenseSolver):
        scratch = zeros(levels[0].size, lanes)
        return lambda currents, voltages: step.solve(currents, voltages, scratch)
    # One spare entry stands for earth.
    coarse = zeros(levels[1].width + 1, lanes), zeros(levels[1].width + 1, lanes)
    if isinstance(step, Aggregation):
        operator = Operator(step.graph, lanes)
        solve_coarse = chain(levels[1:], lanes, _few_steps)
        return accelerate(operator, _cycle(operator, step, solve_coarse, *coarse), step.twice)
    solve_coarse = chain(levels[1:], lanes, accelerate)
    if isinstance(step, Elimination):
        return _eliminating(step, solve_coarse, *coarse)
    return _gathering(step, levels[0].size, solve_coarse, *coarse)


def levelled_sweep(operator: Operator) -> Solve:
    """What stands in for a cycle on a well-mixed graph: a sweep, plus the answer of the graph merged into one node.

    With few ties to earth, the voltages' common level is the one error that sweeps would barely reduce.
    """
    (earthing,) = operator.graph.ranks.total(operator.graph.leak.sum())
    if not earthing:
        return operator.sweep

    def solve(currents: Floats, voltages: Floats) -> None:
        operator.sweep(currents, voltages)
        operator.update(_add_up, [(0.0, 0.0)] * operator.lanes, currents)
        operator.update(_shift, [(total / earthing, 0.0) for total, _, _ in operator.totals()], voltages)

    return solve


def _cycle(
    operator: Operator, step: Aggregation, solve_coarse: Solve, coarse_currents: Floats, coarse_voltages: Floats
) -> Solve:
    """Sweep, hand the residual to the coarser graph, add its answer, and sweep again."""
    groups = len(step.members.start) - 1
    group_bounds = even_bounds(groups, len(step.graph.blocks))
    rough, earth = operator.vector(), table(coarse_voltages)[groups]

    def cycle(currents: Floats, voltages: Floats) -> None:
        operator.sweep(currents, rough, _DAMPING)
        operator.find_residual(currents, rough, voltages)
        run_ranges(group_bounds, _sum_groups, step.members, step.group, voltages, coarse_currents)
        solve_coarse(coarse_currents, coarse_voltages)
        earth.fill(0)
        run_ranges(operator.bounds, _add_groups, step.group, coarse_voltages, rough)
        operator.improve(currents, rough, voltages, _DAMPING)

    return cycle


def _eliminating(step: Elimination, solve_coarse: Solve, coarse_currents: Floats, coarse_voltages: Floats) -> Solve:
    earth = table(coarse_voltages)[len(step.kept)]

    def solve(currents: Floats, voltages: Floats) -> None:
        step.reduce(currents, coarse_currents)
        solve_coarse(coarse_currents, coarse_voltages)
        earth.fill(0)
        step.substitute(currents, coarse_voltages, voltages)

    return solve


def _gathering(step: Gathering, size: int, solve_whole: Solve, all_currents: Floats, all_voltages: Floats) -> Solve:
    def solve(currents: Floats, voltages: Floats) -> None:
        np.concatenate(step.ranks.collect(table(currents)[:size]), out=table(all_currents)[:-1])
        solve_whole(all_currents, all_voltages)
        table(voltages)[:size] = table(all_voltages)[step.offset : step.offset + size]

    return solve


def _few_steps(operator: Operator, cycle: Solve, twice: bool) -> Solve:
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


@summing_kernel
def _add_up(first: int, last: int, sums: Floats, factors: Floats, values: Floats) -> None:
    sums[0] = 0.0
    values, total = values[first:last], sums[0]
    for v in range(len(values)):
        total += values[v]
    sums[0] = total


@kernel
def _shift(first: int, last: int, sums: Floats, factors: Floats, values: Floats) -> None:
    values, amount = values[first:last], factors[0]
    for v in range(len(values)):
        values[v] += amount


@kernel
def _combine(first: int, last: int, sums: Floats, factors: Floats, x: Floats, y: Floats, out: Floats) -> None:
    a, b = factors[0], factors[1]
    x, y, out = x[first:last], y[first:last], out[first:last]
    for v in range(len(out)):
        out[v] = a * x[v] + b * y[v]
