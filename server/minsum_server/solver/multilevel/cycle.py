"""Notay's K-cycle over the levels, with the vectors of one solve."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from minsum_server.arrays import Floats, Indices
from minsum_server.kernels import kernel
from minsum_server.solver.multilevel import sweep
from minsum_server.solver.multilevel.contraction import Members
from minsum_server.solver.multilevel.dense import DenseSolver
from minsum_server.solver.multilevel.elimination import Elimination
from minsum_server.solver.multilevel.hierarchy import Aggregation, Gathering, Level, Swept
from minsum_server.threads import even_bounds, run_blocks, run_ranges

_DAMPING = float(os.environ.get("DAMP", 0.8))  # undamped sweeps barely reduce the error across some heavy edges
_CHEAP_LEVEL = float(
    os.environ.get("CHEAP", 0.45)
)  # a graph with under this share of the finer one's edges gets two steps

# Writes the voltages for some currents into its second argument, and leaves the currents as they are.
Solve = Callable[[Floats, Floats], None]


class Operator:
    """Runs kernels on all blocks of a graph."""

    def __init__(self, graph: Swept) -> None:
        self.graph = graph
        self.bounds = np.array([0, *(block.last for block in graph.blocks)])

    def vector(self) -> Floats:
        return np.empty(self.graph.width + 1)

    def each_block(self, kernel: Callable[..., Any], *arguments: Any) -> list[Any]:
        blocks = self.graph.blocks
        return run_blocks(len(blocks), lambda k: kernel(blocks[k], *arguments))

    def each_sweep(self, kernel: Callable[..., None], *arguments: Any) -> None:
        blocks, gains = self.graph.blocks, self.graph.gains
        run_blocks(len(blocks), lambda k: kernel(blocks[k], gains[k], *arguments))

    def sweep(self, currents: Floats, voltages: Floats, damping: float = 1.0) -> None:
        self.each_sweep(sweep.sweep, damping, currents, voltages)

    def share(self, voltages: Floats) -> None:
        if self.graph.ranks.size > 1:
            self.graph.halo.exchange(voltages[:-1])

    def multiply(self, voltages: Floats, out: Floats, residual: Floats, earlier: Floats) -> list[float]:
        self.share(voltages)
        parts = self.each_block(sweep.multiply, self.graph.leak, voltages, out, residual, earlier)
        return self.total(parts)

    def total(self, parts: list[tuple[float, ...]]) -> list[float]:
        sums = [sum(column) for column in zip(*parts, strict=True)]
        return self.graph.ranks.total(*sums) if self.graph.ranks.size > 1 else sums


def chain(levels: list[Level], accelerate: Callable[[Operator, Solve], Solve]) -> Solve:
    """A solver for the first level. accelerate turns one cycle on the first swept graph into a solver for it."""
    level, step = levels[0], levels[0].step
    if isinstance(step, DenseSolver):
        scratch = np.empty(level.size)
        return lambda currents, voltages: step.solve(currents, voltages, scratch)
    coarse_currents, coarse_voltages = np.zeros(levels[1].width + 1), np.zeros(levels[1].width + 1)
    if isinstance(step, Aggregation):
        operator = Operator(step.graph)
        return accelerate(operator, _cycle(operator, step, levels[1:], coarse_currents, coarse_voltages))
    solve_coarse = chain(levels[1:], accelerate)

    def eliminate(currents: Floats, voltages: Floats) -> None:
        assert isinstance(step, Elimination)
        step.reduce(currents, coarse_currents)
        solve_coarse(coarse_currents, coarse_voltages)
        step.substitute(currents, coarse_voltages, voltages)

    def gather(currents: Floats, voltages: Floats) -> None:
        assert isinstance(step, Gathering)
        np.concatenate(step.ranks.collect(currents[: level.size]), out=coarse_currents[:-1])
        solve_coarse(coarse_currents, coarse_voltages)
        voltages[: level.size] = coarse_voltages[step.offset : step.offset + level.size]

    return eliminate if isinstance(step, Elimination) else gather


def _cycle(
    operator: Operator, step: Aggregation, coarser: list[Level], coarse_currents: Floats, coarse_voltages: Floats
) -> Solve:
    """Sweep, hand the residual to the coarser graph, add its answer, and sweep again."""
    graph, groups = step.graph, coarser[0].size
    group_bounds = even_bounds(groups, len(graph.blocks))
    rough = operator.vector()

    def accelerate(coarse: Operator, cycle: Solve) -> Solve:
        return _few_steps(coarse, cycle, twice=coarse.graph.edge_count < _CHEAP_LEVEL * graph.edge_count)

    solve_coarse = chain(coarser, accelerate)

    def cycle(currents: Floats, voltages: Floats) -> None:
        operator.sweep(currents, rough, _DAMPING)
        operator.share(rough)
        operator.each_block(sweep.find_residual, graph.leak, currents, rough, voltages)
        run_ranges(group_bounds, _sum_groups, step.members, step.group, voltages, coarse_currents)
        solve_coarse(coarse_currents, coarse_voltages)
        coarse_voltages[groups] = 0
        run_ranges(operator.bounds, _add_groups, step.group, coarse_voltages, rough)
        operator.share(rough)
        operator.each_sweep(sweep.improve, _DAMPING, graph.leak, currents, rough, voltages)

    return cycle


def _few_steps(operator: Operator, cycle: Solve, twice: bool) -> Solve:
    """One or two steps of flexible conjugate gradients."""
    image, second, second_image, residual = (operator.vector() for _ in range(4))

    def solve(currents: Floats, voltages: Floats) -> None:
        cycle(currents, voltages)
        energy, along, _ = operator.multiply(voltages, image, currents, currents)
        length = along / energy if energy > 0 else 0.0
        if twice and length:
            run_ranges(operator.bounds, _combine, 1.0, currents, -length, image, residual)
            cycle(residual, second)
            second_energy, second_along, overlap = operator.multiply(second, second_image, residual, image)
            fresh_energy = second_energy - overlap / energy * overlap
            if fresh_energy > 1e-10 * second_energy:  # otherwise it is the first direction again, plus rounding
                second_length = second_along / fresh_energy
                length -= second_length * overlap / energy
                run_ranges(operator.bounds, _combine, length, voltages, second_length, second, voltages)
                return
        run_ranges(operator.bounds, _combine, length, voltages, 0.0, voltages, voltages)

    return solve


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
def _combine(first: int, last: int, a: float, x: Floats, b: float, y: Floats, out: Floats) -> None:
    x, y, out = x[first:last], y[first:last], out[first:last]
    for v in range(len(out)):
        out[v] = a * x[v] + b * y[v]
