"""Other Laplacian solvers, and a program that times one: python peers.py NAME FOLDER [again].

It imports nothing of minsum, since BoomerAMG runs under the system's Python. Each peer first converts the matrix to its
own format, which is not timed. It returns its set-up, and that returns a function from b to voltages. The direct
solvers keep their analysis of the pattern, so their second set-up is what new weights would cost them.
"""

import json
import resource
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

TOLERANCE = 1e-8
PAIRS = 64
_AIM = 0.9 * TOLERANCE  # a recurrence's residual drifts a little from the true one
_MEMORY = 12 << 30

Solve = Callable[[np.ndarray], np.ndarray]
SetUp = Callable[[], Solve]


def _conjugate_gradients(matrix: Any, precondition: Solve, limit: int) -> Solve:
    operator = linalg.LinearOperator(matrix.shape, precondition, dtype=np.float64)
    return lambda b: linalg.cg(matrix, b, rtol=_AIM, maxiter=limit, M=operator)[0]


def _grounded(solve: Solve) -> Solve:
    """For solvers that get the matrix without its first node. The graphs are connected."""
    return lambda b: np.insert(solve(b[1:]), 0, 0, axis=0)


def cholmod(matrix: Any) -> SetUp:
    import cvxopt
    from cvxopt import cholmod

    cholmod.options.update(supernodal=1, nmethods=2)  # it chooses its algorithm, and orders by minimum degree
    lower = sparse.tril(matrix[1:, 1:]).tocsc().tocoo()
    own = cvxopt.spmatrix(lower.data, lower.row.astype(int), lower.col.astype(int))
    analyse = cache(lambda: cholmod.symbolic(own))

    def set_up() -> Solve:
        factor = analyse()
        cholmod.numeric(own, factor)

        def solve(b: np.ndarray) -> np.ndarray:
            voltages = cvxopt.matrix(b)
            cholmod.solve(factor, voltages)
            return np.asarray(voltages).reshape(b.shape)

        return _grounded(solve)

    return set_up


def qdldl(matrix: Any) -> SetUp:
    import qdldl

    upper = sparse.csc_matrix(sparse.triu(matrix[1:, 1:]))
    solver = None

    def set_up() -> Solve:
        nonlocal solver
        if solver is None:
            solver = qdldl.Solver(upper, upper=True)
        else:
            solver.update(upper, upper=True)
        return _grounded(solver.solve)

    return set_up


def apxchol(matrix: Any) -> SetUp:
    import apxchol

    def set_up() -> Solve:
        solver = apxchol.factorize(matrix.T, keep_factor=False)  # the transpose is the CSC form that it wants, for free
        return lambda b: solver.solve(b, rtol=_AIM, maxiter=500).x

    return set_up


def approx_chol(matrix: Any) -> SetUp:
    import approx_chol

    return lambda: _conjugate_gradients(matrix, approx_chol.factorize(matrix).solve, 500)


def _multigrid(matrix: Any, build: Any, **settings: Any) -> Solve:
    cycle = build(matrix, max_coarse=500, **settings).aspreconditioner()

    def precondition(residual: np.ndarray) -> np.ndarray:
        correction = cycle @ residual
        return correction - correction.mean()  # keeps the null space out of conjugate gradients

    return _conjugate_gradients(matrix, precondition, 100)


def pyamg_classical(matrix: Any) -> SetUp:
    """Weighted grids and roads need the second pass of the coarsening, and the other graphs are faster without it."""
    import pyamg

    degrees, links = np.diff(matrix.indptr), matrix.data[matrix.data < 0]
    second_pass = bool(links.min() != links.max() or degrees.mean() < 4.5)
    return lambda: _multigrid(matrix, pyamg.ruge_stuben_solver, CF=("RS", {"second_pass": second_pass}))


def pyamg_aggregation(matrix: Any) -> SetUp:
    import pyamg

    return lambda: _multigrid(matrix, pyamg.smoothed_aggregation_solver)


def boomer_amg(matrix: Any) -> SetUp:
    from petsc4py import PETSc

    own = PETSc.Mat().createAIJ(matrix.shape, csr=(matrix.indptr, matrix.indices, matrix.data))
    own.setNullSpace(PETSc.NullSpace().create(constant=True))
    settings = {"coarsen_type": "HMIS", "interp_type": "ext+i", "P_max": 4, "relax_type_coarse": "symmetric-SOR/Jacobi"}
    settings |= {"relax_type_down": "l1-Gauss-Seidel", "relax_type_up": "backward-l1-Gauss-Seidel", "no_CF": True}
    for name, value in settings.items():  # hypre's own defaults, which PETSc replaces by slower ones
        PETSc.Options()[f"pc_hypre_boomeramg_{name}"] = value

    def set_up() -> Solve:
        solver = PETSc.KSP().create()
        solver.setOperators(own)
        solver.setType("cg")
        solver.getPC().setType("hypre")
        solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        solver.setTolerances(rtol=_AIM, max_it=200)
        solver.setFromOptions()
        solver.setUp()

        def solve(b: np.ndarray) -> np.ndarray:
            voltages = np.zeros(len(b))
            solver.solve(PETSc.Vec().createWithArray(b), PETSc.Vec().createWithArray(voltages))
            return voltages

        return solve

    return set_up


def jacobi(matrix: Any) -> SetUp:
    def set_up() -> Solve:
        inverse = 1 / matrix.diagonal()
        return _conjugate_gradients(matrix, lambda residual: inverse * residual, 1000)

    return set_up


PEERS = {
    "CHOLMOD": cholmod,
    "QDLDL": qdldl,
    "BoomerAMG": boomer_amg,
    "apxchol": apxchol,
    "approx-chol": approx_chol,
    "PyAMG RS": pyamg_classical,
    "PyAMG SA": pyamg_aggregation,
    "Jacobi-CG": jacobi,
}


def memory(field: str) -> int:
    return 1024 * int(Path("/proc/self/status").read_text().partition(f"{field}:")[2].split()[0])


def reset_peak_memory() -> int:
    Path("/proc/self/clear_refs").write_text("5")
    return memory("VmRSS")


def is_solved(matrix: Any, b: np.ndarray, voltages: np.ndarray) -> bool:
    """Without BLAS, whose threads would spin on into the next solve."""
    return bool(np.square(b - matrix @ voltages).sum() <= TOLERANCE**2 * np.square(b).sum())


def _time_pairs(name: str, solve: Solve, size: int, pairs: np.ndarray, report: Callable[..., None]) -> float:
    """CHOLMOD takes the pairs 16 at a time. The others take one at a time, so two are timed and scaled up."""
    width, count = (16, PAIRS) if name == "CHOLMOD" else (1, 2)
    started = time.perf_counter()
    for first in range(0, count, width):
        b = np.zeros((size, width), order="F")
        b[pairs[:, first : first + width], np.arange(width)] = [[1], [-1]]
        solve(b if width > 1 else b[:, 0])
        report()  # a sign of life, since the patience is for each step
    return (time.perf_counter() - started) * PAIRS / count


def _measure(name: str, folder: Path, report: Callable[..., None]) -> None:
    matrix, problem = sparse.load_npz(folder / "matrix.npz"), np.load(folder / "problem.npz")
    ring = sparse.csr_matrix(2 * np.eye(600) - np.roll(np.eye(600), 1, 0) - np.roll(np.eye(600), -1, 0))
    PEERS[name](ring)()(ring @ np.arange(600.0))  # imports are not timed
    set_up, sides = PEERS[name](matrix), problem["sides"]
    before = reset_peak_memory()
    report(ready=True)
    started = time.perf_counter()
    solve = set_up()
    setup = time.perf_counter() - started
    for b, work in zip(sides, ("first", "further"), strict=True):
        voltages = solve(b)
        seconds = time.perf_counter() - started
        if not is_solved(matrix, b, voltages):
            report(failure="no convergence")
            return
        report(**{work: seconds, "memory": memory("VmHWM") - before})
        started = time.perf_counter()
    report(resistances=setup + _time_pairs(name, solve, matrix.shape[0], problem["pairs"], report))


def _measure_again(name: str, folder: Path, report: Callable[..., None]) -> None:
    """A second set-up, with a solve."""
    matrix, b = sparse.load_npz(folder / "matrix.npz"), np.load(folder / "problem.npz")["sides"][0]
    set_up = PEERS[name](matrix)
    report(ready=True)
    set_up()
    report()
    started = time.perf_counter()
    voltages = set_up()(b)
    seconds = time.perf_counter() - started
    report(**{"again": seconds} if is_solved(matrix, b, voltages) else {"failure": "no convergence"})


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))

    def append(**found: Any) -> None:
        with Path(sys.argv[2], "report").open("a") as file:
            print(json.dumps(found), file=file)

    try:
        (_measure_again if "again" in sys.argv[3:] else _measure)(sys.argv[1], Path(sys.argv[2]), append)
    except MemoryError:
        append(failure="out of memory")
    except ImportError:
        append(failure="not installed")
