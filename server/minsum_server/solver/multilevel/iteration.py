"""The outer iteration: flexible conjugate gradients, on sweeps alone while they do well and on cycles otherwise."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from minsum_server.compute.arrays import Floats
from minsum_server.compute.kernels import summing_kernel
from minsum_server.compute.lanes import table, zeros
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.lazy import Lazy, Stopwatch
from minsum_server.solver.multilevel.cycle import Solve, chain, levelled_sweep
from minsum_server.solver.multilevel.hierarchy import Gathering, Level, Swept, build_levels
from minsum_server.solver.multilevel.operator import Operator
from minsum_server.solver.share import Share

_POOR_RATE = 0.78  # sweeps that reduce the residual less than this per iteration lose to cycles
_SPAN = 6  # iterations over which that rate is taken, since residuals fall unevenly
_PATIENCE = 30  # iterations without a new lowest residual


@dataclass
class Correction:
    voltages: Floats  # a row for each node, a column for each lane
    histories: list[list[float]]  # by lane: ‖residual‖ after each iteration
    levels: int
    setup_seconds: float


class Corrector(Protocol):
    """Solves for the free nodes of a layout, in its order."""

    @property
    def nbytes(self) -> int: ...

    @property
    def has_levels(self) -> bool: ...

    def correct(self, currents: Floats, limit: int, try_sweeps: bool, monitor: Monitor) -> Correction:
        """Iterate until ‖currents − Lν‖ ≤ 1 in each lane, or progress ends, or limit. currents is overwritten."""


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
        setup, (size, lanes) = Stopwatch(), table(currents).shape
        descent, rough = _Descent([[] for _ in range(lanes)], limit, monitor), None
        if try_sweeps:
            operator = Operator(self._top.get(lambda: Swept.of(self._read_share()), setup, monitor), lanes)
            rough = zeros(size, lanes)
            if not descent.run(operator, levelled_sweep(operator), currents, rough, trial=True):
                return Correction(table(rough), descent.histories, 1, setup.seconds)

        def accelerate(operator: Operator, cycle: Solve, twice: bool) -> Solve:
            def solve(residual: Floats, voltages: Floats) -> None:
                descent.run(operator, cycle, residual, voltages)

            return solve

        levels = self._levels.get(lambda: build_levels(self._read_share(), monitor), setup, monitor)
        voltages = zeros(size, lanes)
        chain(levels, lanes, accelerate)(currents, voltages)
        if rough is not None:
            table(voltages)[:] += table(rough)
        count = sum(not isinstance(level.step, Gathering) for level in levels)
        # Where elimination alone has solved it, that counts as one iteration.
        return Correction(table(voltages), [history or [1.0] for history in descent.histories], count, setup.seconds)


@dataclass
class _Descent:
    histories: list[list[float]]
    limit: int
    monitor: Monitor

    def run(self, operator: Operator, guide: Solve, residual: Floats, voltages: Floats, trial: bool = False) -> bool:
        """Add to voltages, which start at 0, and update residual. Returns whether a trial was given up as slow.

        Each direction is made conjugate to the one before, since a cycle is not quite linear.
        """
        guess, guess_image, direction, image = (operator.vector() for _ in range(4))
        before = [len(history) for history in self.histories]
        energies = dict.fromkeys(range(operator.lanes), math.inf)  # of the latest direction, in lanes that go on
        while energies and (done := max(map(len, self.histories))) < self.limit:
            guide(residual, guess)
            factors = [(0.0, 0.0)] * operator.lanes
            for lane, (energy, along, overlap) in enumerate(operator.multiply(guess, guess_image, residual, image)):
                if lane in energies:
                    turn = -overlap / energies.pop(lane)
                    if 0 < (energy := energy + turn * overlap) < math.inf:  # otherwise only rounding is left
                        energies[lane], factors[lane] = energy, (turn, along / energy)
            if not energies:
                break
            operator.update(_advance, factors, guess, guess_image, direction, image, voltages, residual)
            sizes = [math.sqrt(squares) for squares, _, _ in operator.totals()]
            self.monitor(Progress("solve", done + 1, 0, max(sizes)))
            slow = False
            for lane in list(energies):
                self.histories[lane].append(sizes[lane])
                own = self.histories[lane][before[lane] :]
                slow |= trial and _is_slow(own)
                if own[-1] <= 1 or len(own) - own.index(min(own)) > _PATIENCE:
                    del energies[lane]
            if slow:
                return done + 1 < self.limit
        return False


def _is_slow(sizes: list[float]) -> bool:
    """Whether the latest rate is poor, with more than a few iterations still to go at that rate."""
    if len(sizes) <= _SPAN:
        return False
    rate = (sizes[-1] / sizes[-1 - _SPAN]) ** (1 / _SPAN)
    return bool(rate > _POOR_RATE and sizes[-1] * min(rate, 1) ** 20 > 1)


@summing_kernel
def _advance(
    first: int,
    last: int,
    sums: Floats,
    factors: Floats,
    guess: Floats,
    guess_image: Floats,
    direction: Floats,
    image: Floats,
    voltages: Floats,
    residual: Floats,
) -> None:
    """Turn the direction and its image under L towards the guess, and step along it. sums[0] gets ‖residual‖²."""
    turn, length, sums[0] = factors[0], factors[1], 0.0
    guess, direction, voltages = guess[first:last], direction[first:last], voltages[first:last]
    for v in range(len(guess)):
        direction[v] = guess[v] + turn * direction[v]
        voltages[v] += length * direction[v]
    guess_image, image, residual = guess_image[first:last], image[first:last], residual[first:last]
    squares = sums[0]
    for v in range(len(image)):
        image[v] = guess_image[v] + turn * image[v]
        residual[v] -= length * image[v]
        squares += residual[v] * residual[v]
    sums[0] = squares
