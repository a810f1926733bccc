"""The outer iteration: flexible conjugate gradients (Y. Notay, SIAM J. Sci. Comput. 22, 2000)."""

import math

from minsum_server.compute.arrays import Floats
from minsum_server.compute.kernels import summing_kernel
from minsum_server.solver.multilevel.convergence import ConvergenceTest
from minsum_server.solver.multilevel.cycle import Preconditioner
from minsum_server.solver.multilevel.operator import Operator


def conjugate_gradients(
    operator: Operator, precondition: Preconditioner, convergence: ConvergenceTest, residual: Floats, voltages: Floats
) -> None:
    """Iterate until ‖residual‖ ≤ 1, adding to voltages.

    Each direction is made conjugate to the one before, since a cycle is not quite linear.
    """
    guess, guess_image, direction, image = (operator.vector() for _ in range(4))
    energies = dict.fromkeys(range(operator.lanes), math.inf)  # of the latest direction, in lanes that go on
    convergence.begin()
    while energies and not convergence.at_limit:
        precondition(residual, guess)
        factors = [(0.0, 0.0)] * operator.lanes
        for lane, (energy, along, overlap) in enumerate(operator.multiply(guess, guess_image, residual, image)):
            if lane in energies:
                turn = -overlap / energies.pop(lane)
                if 0 < (energy := energy + turn * overlap) < math.inf:  # otherwise only rounding is left
                    energies[lane] = energy
                    factors[lane] = (turn, along / energy)
        if not energies:
            break
        operator.update(_advance, factors, guess, guess_image, direction, image, voltages, residual)
        for lane in convergence.record([math.sqrt(squares) for squares, _, _ in operator.totals()], list(energies)):
            del energies[lane]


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
    turn = factors[0]
    length = factors[1]
    sums[0] = 0.0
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
