"""Negative conductances, by Woodbury's identity: the methods see only the graph of the absolute values.

The Laplacian is L = A − UUᵀ. Here A is the Laplacian of the absolute conductances, and U has a column for each negative
edge: √(2|c|) at its source, and the opposite at its target. So, with the k × k capacitance matrix S = I − UᵀA⁻¹U,

    L⁻¹b = A⁻¹b + A⁻¹U S⁻¹ Uᵀ A⁻¹b.

The eigenvalues of S lie between −1 and 1. L is singular exactly if S is, and has as many negative eigenvalues as S.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.costs import memory
from minsum_server.errors import LimitError, SingularError
from minsum_server.solver.certify.bound import Gain
from minsum_server.solver.context import Context
from minsum_server.solver.problem import Batch, NodeValues
from minsum_server.solver.reductions.woodbury import Woodbury
from minsum_server.solver.system.system import System

MAX_NEGATIVE_EDGES = 4000

_ROUNDING = 1e-12  # of an eigenvalue, beyond the error of the solves
_NEARLY_SINGULAR = 1e-6

# The flows on the graph of the absolute values, with its fixed nodes at 0 V, for each of some injections.
SolveFlows = Callable[[Sequence[NodeValues]], Iterable[Batch]]


class Signs:
    """What corrects the answers of one system for the signs of its conductances."""

    def __init__(self, system: System, solve_flows: SolveFlows, context: Context) -> None:
        whole, part = system.part.whole, system.part
        edges = whole.negative_edges
        if len(edges) > MAX_NEGATIVE_EDGES:
            count = f"{len(edges):,} negative conductances"
            raise LimitError(f"The graph has {count}; the limit is {MAX_NEGATIVE_EDGES:,}.")
        context.hold(memory.INVERTING_SIGNS(len(edges) ** 2))
        self._system = system
        self._ends = np.append(whole.source[edges], whole.target[edges])
        self._scale = np.sqrt(-2 * whole.conductance[edges])
        # An edge between two ranks is on both. The rank of its source speaks for it.
        local = system.graph.negative_edges
        self._own_edges: Integers = local[system.graph.source[local] < part.owned]
        self._own_rows = np.searchsorted(edges, self._own_edges if part.edges is None else part.edges[self._own_edges])

        capacitance, error = self._find_capacitance(solve_flows)
        eigenvalues, vectors = system.ranks.broadcast(np.linalg.eigh(capacitance))  # so that all ranks decide alike
        nearest = int(np.abs(eigenvalues).argmin())
        margin = float(abs(eigenvalues[nearest])) - error  # how far L is from singular, between 0 and 1
        edge = edges[np.abs(vectors[:, nearest]).argmax()]
        culprit = f"the edge between {system.show(whole.source[edge])} and {system.show(whole.target[edge])}"
        if not margin > _ROUNDING + error:
            raise SingularError(
                "The negative conductances cancel the positive ones, exactly or too nearly to tell, so the circuit "
                f"has no single answer. Look at {culprit}."
            )
        inverse = (vectors / eigenvalues) @ vectors.T
        matrix = self._scale[:, None] * inverse * self._scale
        self.woodbury = Woodbury(system, whole.source[edges], whole.target[edges], matrix)
        self.gain = self._find_gain(inverse, margin, error)
        self.notes = _notes(margin, culprit, is_indefinite=eigenvalues[0] < 0)

    @property
    def nbytes(self) -> int:
        return self.woodbury.nbytes

    def _find_capacitance(self, solve_flows: SolveFlows) -> tuple[Floats, float]:
        """S, and the error of its eigenvalues. It is taken from flows, since rounding can hide the drop of an edge."""
        count = len(self._scale)
        pairs = self._ends.reshape(2, count).T
        columns = [NodeValues(ends, np.array([scale, -scale])) for ends, scale in zip(pairs, self._scale, strict=True)]
        flows = np.zeros((count, count))
        bound = 0.0
        for batch in solve_flows(columns):
            flows[batch.first : batch.first + batch.values.count, self._own_rows] = batch.values.at(self._own_edges)
            assert batch.diagnostics.error_bound is not None
            bound = max(bound, batch.diagnostics.error_bound)
        matrix = np.identity(count) - self._system.ranks.sum(flows) * (2 / self._scale)
        return (matrix + matrix.T) / 2, 2 * bound * count**0.5  # no column of UᵀA⁻¹U is longer than 2

    def _find_gain(self, inverse: Floats, margin: float, error: float) -> Gain:
        """A flow g on negative edge k calls for the current 2 g S⁻¹_jk √(c_j / c_k) between the ends of each edge j."""
        sizes = np.abs(inverse) + (error + _ROUNDING) / margin**2
        fed = 2 * self._scale @ sizes @ (1 / self._scale)
        energy = 2 / margin  # 1 / margin for the true error, and 1 for its routing
        system = self._system
        is_signed = system.regions.sum_at(system.regions_of(self._own_edges), np.ones(len(self._own_edges))) > 0
        return Gain(energy=np.where(is_signed, energy, 1), flow=np.where(is_signed, 1 + fed, 1))


def _notes(margin: float, culprit: str, is_indefinite: bool) -> tuple[str, ...]:
    notes = []
    if margin < _NEARLY_SINGULAR:
        notes.append(
            f"The negative conductances nearly cancel the positive ones, which can magnify any error in the weights "
            f"{1 / margin:.0e} times. Look at {culprit}."
        )
    if is_indefinite:
        notes.append(
            "The negative conductances make the Laplacian indefinite. The answer obeys Kirchhoff's and Ohm's laws, but "
            "does not minimise the energy, and an effective resistance may be negative."
        )
    return tuple(notes)
