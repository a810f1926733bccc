"""The outer iteration: flexible conjugate gradients, on sweeps alone while they do well and on cycles otherwise."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from minsum_server.arrays import Floats
from minsum_server.kernels import summing_kernel
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.lazy import Lazy, Stopwatch
from minsum_server.solver.multilevel.cycle import Operator, Solve, chain
from minsum_server.solver.multilevel.hierarchy import Gathering, Level, Swept, build_levels
from minsum_server.solver.share import Share
from minsum_server.threads import run_ranges

_POOR_RATE = 0.62  # sweeps that reduce the residual less than this per iteration lose to cycles and their set-up
_PATIENCE = 30  # iterations without a new lowest residual


@dataclass
class Correction:
    voltages: Floats
    history: list[float] = field(default_factory=list)  # ‖residual‖ after each iteration
    levels: int = 1
    setup_seconds: float = 0.0


class Corrector(Protocol):
    """Solves for the free nodes of a layout, in its order."""

    @property
    def nbytes(self) -> int: ...

    @property
    def has_levels(self) -> bool: ...

    def correct(self, currents: Floats, limit: int, try_sweeps: bool, monitor: Monitor) -> Correction:
        """Iterate until ‖currents − Lν‖ ≤ 1, or progress ends, or limit. currents may be overwritten."""


class Multilevel:
    """The corrector of one rank. What a request does never depends on which set-ups earlier ones left behind."""

    def __init__(self, read_share: Callable[[], Share]) -> None:
        self._read_share = read_share
        self._top: Lazy[Swept] = Lazy()
        self._levels: Lazy[list[Level]] = Lazy()

    @property
    def nbytes(self) -> int:
        top, levels = self._top.value, self._levels.value or []
        return (top.nbytes if top else 0) + sum(level.step.nbytes for level in levels)

    @property
    def has_levels(self) -> bool:
        return self._levels.value is not None

    def correct(self, currents: Floats, limit: int, try_sweeps: bool, monitor: Monitor) -> Correction:
        setup, history = Stopwatch(), list[float]()
        size, rough = len(currents), None

        def iterate(operator: Operator, precondition: Solve, trial: bool = False) -> Solve:
            return lambda residual, voltages: _conjugate_gradients(
                operator, precondition, residual, voltages, history, limit, trial, monitor
            )

        if try_sweeps:
            operator = Operator(self._top.get(lambda: Swept.of(self._read_share()), setup, monitor))
            rough = np.empty(size)
            iterate(operator, operator.sweep, trial=True)(currents, rough)
            if len(history) >= limit or (history and history[-1] <= 1):
                return Correction(rough, history, 1, setup.seconds)
        levels = self._levels.get(lambda: build_levels(self._read_share(), monitor), setup, monitor)
        voltages, before = np.empty(size), len(history)
        chain(levels, iterate)(currents, voltages)
        if len(history) == before:  # elimination alone solved it
            history.append(1.0)
        if rough is not None:
            voltages += rough
        count = sum(not isinstance(level.step, Gathering) for level in levels)
        return Correction(voltages, history, count, setup.seconds)


def _conjugate_gradients(
    operator: Operator,
    precondition: Solve,
    residual: Floats,
    voltages: Floats,
    history: list[float],
    limit: int,
    trial: bool,
    monitor: Monitor,
) -> None:
    """Each direction is made conjugate to the one before, since a cycle is not quite linear. Updates residual."""
    voltages[:] = 0
    guess, guess_image = operator.vector(), operator.vector()
    direction, image = np.zeros(len(guess)), np.zeros(len(guess))
    energy, sizes = math.inf, list[float]()
    while len(history) < limit:
        precondition(residual, guess)
        guess_energy, along, overlap = operator.multiply(guess, guess_image, residual, image)
        turn = -overlap / energy
        energy = guess_energy + turn * overlap
        if not 0 < energy < math.inf:  # nothing is left but rounding
            return
        arguments = turn, along / energy, guess, guess_image, direction, image, voltages, residual
        sizes.append(math.sqrt(operator.total(run_ranges(operator.bounds, _advance, *arguments))[0]))
        history.append(sizes[-1])
        monitor(Progress("solve", len(history), 0, sizes[-1]))
        stuck = len(sizes) - int(np.argmin(sizes)) > _PATIENCE
        if sizes[-1] <= 1 or stuck or (trial and _is_slow(sizes)):
            return


def _is_slow(sizes: list[float]) -> bool:
    """Whether the latest rate is poor, with more than a few iterations still to go at that rate."""
    if len(sizes) < 3:
        return False
    span = min(4, len(sizes) - 1)
    rate = (sizes[-1] / sizes[-1 - span]) ** (1 / span)
    return bool(rate > _POOR_RATE and sizes[-1] * min(rate, 1) ** 20 > 1)


@summing_kernel
def _advance(
    first: int,
    last: int,
    turn: float,
    length: float,
    guess: Floats,
    guess_image: Floats,
    direction: Floats,
    image: Floats,
    voltages: Floats,
    residual: Floats,
) -> tuple[float]:
    """Turn the direction and its image under L towards the guess, and step along it. Returns ‖residual‖²."""
    guess, direction, voltages = guess[first:last], direction[first:last], voltages[first:last]
    for v in range(len(guess)):
        direction[v] = guess[v] + turn * direction[v]
        voltages[v] += length * direction[v]
    guess_image, image, residual = guess_image[first:last], image[first:last], residual[first:last]
    squares = 0.0
    for v in range(len(image)):
        image[v] = guess_image[v] + turn * image[v]
        residual[v] -= length * image[v]
        squares += residual[v] * residual[v]
    return (squares,)
