"""Other Laplacian solvers. Each takes the matrix, does its set-up, and returns a function from b to voltages."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from minsum_server.compute.arrays import Floats

TOLERANCE = 1e-8
_AIM = 0.9 * TOLERANCE  # a recurrence's residual drifts a little from the true one

Solve = Callable[[Floats], Floats]


def _conjugate_gradients(matrix: sparse.csr_array, precondition: Solve, limit: int) -> Solve:
    operator = linalg.LinearOperator(matrix.shape, precondition, dtype=np.float64)
    return lambda b: linalg.cg(matrix, b, rtol=_AIM, maxiter=limit, M=operator)[0]


def apxchol(matrix: sparse.csr_array) -> Solve:
    import apxchol

    solver = apxchol.factorize(matrix.T, keep_factor=False)  # the transpose is the CSC form that it wants, for free
    return lambda b: solver.solve(b, rtol=_AIM, maxiter=500).x


def approx_chol(matrix: sparse.csr_array) -> Solve:
    import approx_chol

    return _conjugate_gradients(matrix, approx_chol.factorize(matrix).solve, 500)


def _multigrid(matrix: sparse.csr_array, build: Any) -> Solve:
    cycle = build(matrix, max_coarse=500).aspreconditioner()

    def precondition(residual: Floats) -> Floats:
        correction = cycle @ residual
        return correction - correction.mean()  # keeps the null space out of conjugate gradients

    return _conjugate_gradients(matrix, precondition, 100)


def pyamg_classical(matrix: sparse.csr_array) -> Solve:
    import pyamg

    return _multigrid(matrix, pyamg.ruge_stuben_solver)


def pyamg_aggregation(matrix: sparse.csr_array) -> Solve:
    import pyamg

    return _multigrid(matrix, pyamg.smoothed_aggregation_solver)


def jacobi(matrix: sparse.csr_array) -> Solve:
    diagonal = matrix.diagonal()
    inverse = 1 / np.where(diagonal > 0, diagonal, 1)
    return _conjugate_gradients(matrix, lambda residual: inverse * residual, 1000)


PEERS = {
    "apxchol": apxchol,
    "approx-chol + CG": approx_chol,
    "PyAMG RS + CG": pyamg_classical,
    "PyAMG SA + CG": pyamg_aggregation,
    "Jacobi + CG": jacobi,
}
