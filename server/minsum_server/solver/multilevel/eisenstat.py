"""Conjugate gradients on the staged sweep alone, with no product by L (S. Eisenstat, SISC 2, 1981).

In the terms of staged_sweep.py, the iteration runs on (I − E)⁻¹ L (I − Eᵀ)⁻¹. For a direction p, the pass back gives
t = (I − Eᵀ)⁻¹ p, the pass forward gives u = (I − E)⁻¹ (p + Kt − St), and t + u is the direction's image.

With few ties to earth, the voltages' common level is the one error that sweeps would barely reduce. So each direction
also gets the answer of the graph merged into one node.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.compute.kernels import kernel, summing_kernel
from minsum_server.compute.lanes import table, zeros
from minsum_server.compute.threads import run_blocks
from minsum_server.solver.multilevel.convergence import ConvergenceTest
from minsum_server.solver.multilevel.staged_sweep import Part, StagedSweep, add_messages, add_messages_backwards


class _Vectors(NamedTuple):
    residual: Floats  # scaled, and passed forward
    direction: Floats
    back: Floats
    forward: Floats
    voltages: Floats  # scaled
    factors: Floats  # two for each lane
    root: Floats
    diagonal: Floats
    level: Floats  # (I − Eᵀ) √pivot, which stands for 1 volt everywhere; empty if no node has a leak


def iterate_on_sweeps(sweep: StagedSweep, convergence: ConvergenceTest, currents: Floats) -> tuple[Floats, bool]:
    """Returns the voltages, and whether the sweeps were given up as slow. currents turns into the residual."""
    size, lanes = table(currents).shape
    changing = [zeros(len(sweep.scale), lanes) for _ in range(5)]
    vectors = _Vectors._make([*changing, zeros(2, lanes), sweep.root, sweep.diagonal, _level(sweep)])
    factors = table(vectors.factors)
    every_part = [sweep.parts]

    def run(stages: list[list[Part]], step: Callable[..., None], *more: Any) -> Floats:
        """Call step on each part, and return its three sums for each lane."""

        def run_part(parts: list[Part], number: int) -> Floats:
            sums = zeros(3, lanes)
            step(parts[number], vectors, sums, *more)
            return table(sums)

        sums = [own for parts in stages for own in run_blocks(len(parts), partial(run_part, parts))]
        return sweep.ranks.sum(np.sum(sums, axis=0))

    run(sweep.stages, _start, sweep.scale, currents)
    squares, guessed_size, common = run(every_part, _advance)
    going = np.ones(lanes, np.bool_)
    before = np.full(lanes, np.inf)
    underestimate = np.ones(lanes)
    convergence.begin()
    while going.any() and not convergence.at_limit:
        shift = common / sweep.earthing if sweep.earthing else np.zeros(lanes)
        along = squares + common * shift
        factors[:] = np.where(going, [along / before, shift], 0)
        run(sweep.stages[::-1], _pass_back)
        sweep.halo.exchange(vectors.back)
        energy = run(sweep.stages, _pass_forward)[0]
        before = along
        going &= (energy > 0) & (energy < np.inf)  # otherwise only rounding is left
        if not going.any():
            break
        factors[0] = np.where(going, along / energy, 0)
        squares, guessed_size, common = run(every_part, _advance)
        sizes = np.sqrt(guessed_size) * underestimate
        if (sizes[going] <= 1).all():  # the true residual costs half an iteration, so it only confirms the end
            sizes = np.sqrt(run(every_part, _find_residual, currents)[0])
            underestimate = sizes / np.sqrt(guessed_size)
        ended = convergence.record(sizes.tolist(), np.flatnonzero(going).tolist())
        if convergence.is_slow(np.flatnonzero(going).tolist()) and not convergence.at_limit:
            run(every_part, _find_residual, currents)
            return table(vectors.voltages)[:size] * sweep.scale[:size, None], True
        if not (sizes[going] > 1).any():
            break
        going[[lane for lane in ended if not 0 < sizes[lane] <= 1]] = False  # the others might as well go on
    return table(vectors.voltages)[:size] * sweep.scale[:size, None], False


def _level(sweep: StagedSweep) -> Floats:
    if not sweep.earthing:
        return np.empty(0)
    level = sweep.root.copy()
    parts = sweep.parts
    run_blocks(len(parts), lambda number: add_messages(parts[number].later, -1.0, sweep.root, level))
    return level


@kernel
def _start(part: Part, vectors: _Vectors, sums: Floats, scale: Floats, currents: Floats) -> None:
    for v in range(np.uint64(part.first), np.uint64(part.last)):
        vectors.residual[v] = scale[v] * currents[v]
    add_messages(part.earlier, 1.0, vectors.residual, vectors.residual)


@kernel
def _pass_back(part: Part, vectors: _Vectors, sums: Floats) -> None:
    turn = vectors.factors[0]
    shift = vectors.factors[1]
    own = slice(part.first, part.last)
    residual = vectors.residual[own]
    direction = vectors.direction[own]
    back = vectors.back[own]
    level = vectors.level[own]
    for v in range(len(direction)):
        back[v] = direction[v] = residual[v] + turn * direction[v]
    for v in range(len(level)):
        back[v] = direction[v] = direction[v] + level[v] * shift
    add_messages_backwards(part.later, vectors.back)


@summing_kernel
def _pass_forward(part: Part, vectors: _Vectors, sums: Floats) -> None:
    """sums[0] gets the direction's product with its image."""
    own = slice(part.first, part.last)
    energy = sums[0]
    direction = vectors.direction[own]
    back = vectors.back[own]
    forward = vectors.forward[own]
    diagonal = vectors.diagonal[own]
    for v in range(len(direction)):
        forward[v] = direction[v] + diagonal[v] * back[v]
    add_messages(part.silent, -1.0, vectors.back, vectors.forward)
    add_messages(part.earlier, 1.0, vectors.forward, vectors.forward)
    for v in range(len(direction)):
        energy += direction[v] * (back[v] + forward[v])
    sums[0] = energy


@summing_kernel
def _advance(part: Part, vectors: _Vectors, sums: Floats) -> None:
    """Step along the direction. sums gets the residual's squares, a guess at the true ones, and its sum."""
    length = vectors.factors[0]
    own = slice(part.first, part.last)
    squares = sums[0]
    guessed = sums[1]
    common = sums[2]
    residual, back, forward = vectors.residual[own], vectors.back[own], vectors.forward[own]
    voltages, root, level = vectors.voltages[own], vectors.root[own], vectors.level[own]
    for v in range(len(residual)):
        voltages[v] += length * back[v]
        residual[v] = left = residual[v] - length * (back[v] + forward[v])
        squares += left * left
        guessed += (root[v] * left) * (root[v] * left)
    for v in range(len(level)):
        common += level[v] * residual[v]
    sums[0], sums[1], sums[2] = squares, guessed, common


@summing_kernel
def _find_residual(part: Part, vectors: _Vectors, sums: Floats, out: Floats) -> None:
    own = slice(part.first, part.last)
    squares = sums[0]
    residual, root, currents = vectors.residual[own], vectors.root[own], out[own]
    for v in range(len(residual)):
        currents[v] = residual[v]
    add_messages(part.earlier, -1.0, vectors.residual, out)
    for v in range(len(residual)):
        currents[v] = current = root[v] * currents[v]
        squares += current * current
    sums[0] = squares
