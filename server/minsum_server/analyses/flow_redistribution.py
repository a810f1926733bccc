"""Outages in blocks that have shorts or negative conductances, where the unit currents are taken as flows.

Voltages say nothing about a short's flow, and with negative conductances the share that goes around a lost edge may
have either sign. A short with no other shorts beside it carries the whole unit current, so its loss is solved afresh.
"""

from dataclasses import replace

import numpy as np

from minsum_server.analyses.blocks import Piece
from minsum_server.analyses.redistribution import ROUNDING, Lines, Redistribution, Worst
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import Floats, Indices, Integers
from minsum_server.errors import SingularError
from minsum_server.solver import Batch, Solver

_VISIT_SECONDS = 5e-9  # for each outage and edge of its block


class FlowRedistribution(Redistribution):
    _of_flows = True

    def __init__(self, piece: Piece, whole: Solver, lost: Integers, block: Indices, work: Work) -> None:
        from scipy import sparse  # on demand, since most graphs never come here

        super().__init__(piece, whole, lost, block, work)
        graph = piece.graph
        # Flows on positive conductances are repaired to obey Kirchhoff's law, so only their bound tells their error.
        self._options = replace(self._options, certify=not len(graph.negative_edges))
        places = np.append(graph.source, graph.target), np.tile(np.arange(graph.edge_count), 2)
        signs = np.repeat([1.0, -1.0], graph.edge_count)
        self._outflow = sparse.csr_array((signs, places), (graph.node_count, graph.edge_count))

    def cost(self) -> float:
        return super().cost() + _VISIT_SECONDS * self.turns * self._piece.graph.edge_count

    def _take_batch(self, batch: Batch, lines: Lines, found: Worst, residuals: Floats) -> None:
        piece, graph = self._piece, self._piece.graph
        first, last = np.searchsorted(self._turn, [batch.first, batch.first + batch.values.count])
        flows, bound = batch.values.rows(), batch.diagnostics.error_bound or 0.0
        missed = np.ascontiguousarray((self._outflow @ flows.T).T)
        for job in range(first, last):
            edge, column = self._lost[job], self._turn[job] - batch.first
            block = graph.component[graph.source[edge]]
            missed[column, graph.source[edge]] -= 1
            missed[column, graph.target[edge]] += 1
            own = missed[column, piece.node_start[block] : piece.node_start[block + 1]]
            around = 1 - flows[column, edge]
            error = max(float(np.linalg.norm(own)), bound) + ROUNDING
            residuals[job] = error / abs(around) if around else np.inf
            if around:
                self._note_worst(job, lines, flows[column], lines.flow[edge] / around, found)

    def _solve_afresh(self, job: int, lines: Lines, found: Worst) -> bool:
        try:
            return super()._solve_afresh(job, lines, found)
        except SingularError:  # what is left has no single answer, so the row stays in doubt
            return False
