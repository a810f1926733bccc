"""Woodbury's identity for a graph with k negative conductances.

Its Laplacian is L = A − UUᵀ. Here A is the Laplacian of the absolute conductances, and U has a column for each negative
edge: √(2|c|) at its source, and the opposite at its target. So, with the k × k capacitance matrix S = I − UᵀA⁻¹U,

    L⁻¹b = A⁻¹(b + U S⁻¹ Uᵀ A⁻¹b).

That takes two solves with A, but keeps nothing as large as A⁻¹U. The eigenvalues of S lie between −1 and 1. L is
singular exactly if S is, and has as many negative eigenvalues as S.
"""

from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.errors import LimitError, SingularError
from minsum_server.graph import Graph
from minsum_server.solver.problem import Circuit, Diagnostics, NodeValues, Options, worst_of
from minsum_server.solver.solver import Solver
from minsum_server.solver.system.conditions import BoundaryConditions
from minsum_server.solver.transformed.stream import Request, solve_rows

MAX_NEGATIVE_EDGES = 4000

_TIGHT = Options(tolerance=1e-13)
_ROUNDING = 1e-12  # of an eigenvalue, beyond the error of the solves


def held_at_zero(conditions: BoundaryConditions) -> Circuit:
    fixed = NodeValues(conditions.fixed, np.zeros(len(conditions.fixed)))
    return Circuit(fixed=fixed, leaks=NodeValues(conditions.leaky, conditions.leaks), is_derived=True)


class Woodbury:
    """For one set of fixed nodes and leaks. The fixed nodes are held at 0 V."""

    def __init__(self, graph: Graph, absolute: Solver, request: Request) -> None:
        edges, conditions = graph.negative_edges, request.conditions
        if len(edges) > MAX_NEGATIVE_EDGES:
            raise LimitError(
                f"The graph has {len(edges):,} negative conductances; the limit is {MAX_NEGATIVE_EDGES:,}."
            )
        self._absolute = absolute
        self._source, self._target = graph.source[edges], graph.target[edges]
        self._scale = np.sqrt(-2 * graph.conductance[edges])
        self._circuit = held_at_zero(conditions)
        capacitance, error = self._capacitance(request)
        eigenvalues, vectors = np.linalg.eigh(capacitance)
        nearest = int(np.abs(eigenvalues).argmin())
        self.margin = float(abs(eigenvalues[nearest]))  # how far L is from singular, between 0 and 1
        self.is_indefinite = bool(eigenvalues[0] < 0)
        edge = edges[np.abs(vectors[:, nearest]).argmax()]
        self.culprit = f"the edge between {graph.ids.show(graph.source[edge])} and {graph.ids.show(graph.target[edge])}"
        if not self.margin > _ROUNDING + 4 * error:
            raise SingularError(
                "The negative conductances cancel the positive ones, exactly or too nearly to tell, so the circuit "
                f"has no single answer. Look at {self.culprit}."
            )
        self._inverse = (vectors / eigenvalues) @ vectors.T

    @property
    def nbytes(self) -> int:
        return int(self._inverse.nbytes)

    def solve(self, currents: Floats, options: Options, request: Request) -> tuple[Floats, Diagnostics]:
        """L⁻¹ of each row, as accurately as the solves with A allow."""
        first = solve_rows(self._absolute, self._circuit, currents, options, request)
        drops = self._scale * (first.values[:, self._source] - first.values[:, self._target])
        added, corrected = self._scale * (drops @ self._inverse), currents.copy()
        np.add.at(corrected.T, self._source, added.T)
        np.subtract.at(corrected.T, self._target, added.T)
        second = solve_rows(self._absolute, self._circuit, corrected, options, request)
        iterations = first.diagnostics.iterations + second.diagnostics.iterations
        return second.values, replace(worst_of(first.diagnostics, second.diagnostics), iterations=iterations)

    def _capacitance(self, request: Request) -> tuple[Floats, float]:
        """S, and a bound on the relative error of the solves behind it. It must not depend on the request's options."""
        count, context = len(self._scale), request.context
        matrix = np.identity(count)
        columns = (
            NodeValues(np.array([source, target]), np.array([scale, -scale]))
            for source, target, scale in zip(self._source, self._target, self._scale, strict=True)
        )

        def reserve(size: int) -> None:
            context.reserve(size + 5 * matrix.nbytes)

        for batch in self._absolute.solve_many(self._circuit, columns, count, _TIGHT, context.monitor, reserve):
            drops = batch.values.at(self._source) - batch.values.at(self._target)
            matrix[batch.first : batch.first + len(drops)] -= self._scale * drops
        assert batch.diagnostics.error_bound is not None
        return (matrix + matrix.T) / 2, batch.diagnostics.error_bound
