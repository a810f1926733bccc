"""The outer iteration: flexible conjugate gradients (Y. Notay, SIAM J. Sci. Comput. 22, 2000)."""

import math
from dataclasses import dataclass

from minsum_server.compute.arrays import Floats
from minsum_server.compute.kernels import summing_kernel
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.multilevel.cycle import Preconditioner
from minsum_server.solver.multilevel.operator import Operator

_POOR_RATE = 0.78  # sweeps that reduce the residual less than this per iteration lose to cycles
_SPAN = 6  # iterations over which that rate is taken, since residuals fall unevenly
_PATIENCE = 30  # iterations without a new lowest residual


@dataclass
class ConjugateGradients:
    histories: list[list[float]]  # by lane: ‖residual‖ after each iteration
    limit: int
    monitor: Monitor

    def run(
        self, operator: Operator, precondition: Preconditioner, residual: Floats, voltages: Floats, trial: bool = False
    ) -> bool:
        """Iterate until ‖residual‖ ≤ 1, adding to voltages. Returns whether a trial was given up as slow.

        Each direction is made conjugate to the one before, since a cycle is not quite linear.
        """
        guess, guess_image, direction, image = (operator.vector() for _ in range(4))
        before = [len(history) for history in self.histories]
        energies = dict.fromkeys(range(operator.lanes), math.inf)  # of the latest direction, in lanes that go on
        while energies and (done := max(map(len, self.histories))) < self.limit:
            precondition(residual, guess)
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
