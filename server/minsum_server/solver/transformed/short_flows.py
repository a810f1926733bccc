"""The flows through shorts. They carry what Kirchhoff's law leaves over, and share it as equal resistances would."""

from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import NONE, Floats
from minsum_server.graph import Graph, NodeIds
from minsum_server.graph.build import assemble_graph
from minsum_server.solver.problem import Circuit, NodeValues, Options
from minsum_server.solver.solver import Solver
from minsum_server.solver.system.conditions import BoundaryConditions
from minsum_server.solver.system.regions import quotient, sum_at
from minsum_server.solver.transformed.stream import Answers, Request, solve_rows


class ShortFlows:
    """Its solver has the shorts alone, as unit conductances. Each component there is one merged node."""

    def __init__(self, graph: Graph) -> None:
        self._shorts = graph.shorts
        ends = graph.source[self._shorts], graph.target[self._shorts]
        self._nodes = np.union1d(*ends)
        self._place = np.full(graph.node_count, NONE)  # by node of the whole graph: its number among those
        self._place[self._nodes] = np.arange(len(self._nodes), dtype=np.uint32)
        ids, source, target = NodeIds(graph.ids.take(self._nodes)), self._place[ends[0]], self._place[ends[1]]
        self.solver = Solver(assemble_graph(ids, source, target, np.ones(len(source))))
        is_shorted = self._place != NONE
        leaving, entering = np.flatnonzero(is_shorted[graph.source]), np.flatnonzero(is_shorted[graph.target])
        # Each end that an edge has at a shorted node: the edge, that node, and the sign of what the edge brings to it.
        self._edges = np.append(leaving, entering)
        self._ends = self._place[np.append(graph.source[leaving], graph.target[entering])]
        self._signs = np.repeat([-1.0, 1.0], [len(leaving), len(entering)])

    @staticmethod
    def peak_bytes(graph: Graph) -> int:
        return 5 * graph.node_count + 2 * graph.edge_count + 500 * len(graph.shorts)

    @property
    def nbytes(self) -> int:
        arrays = (self._nodes, self._place, self._edges, self._ends, self._signs)
        return self.solver.graph.nbytes + self.solver.nbytes + sum(array.nbytes for array in arrays)

    def fill_in(self, answers: Answers, injections: Floats, request: Request) -> Answers:
        """answers has the flows of the contraction, which are 0 on the shorts."""
        conditions, flows = request.conditions, answers.values
        surplus = injections[:, self._nodes]
        for row, own in zip(surplus, flows, strict=True):
            row += sum_at(self._ends, self._signs * own[self._edges], len(row))
        self._subtract_leaks(surplus, conditions)
        fixed = self._place[conditions.fixed]
        fixed = fixed[fixed != NONE]
        circuit = Circuit(fixed=NodeValues(fixed, np.zeros(len(fixed))))
        options = Options(tolerance=request.context.options.tolerance)
        inside = solve_rows(self.solver, circuit, surplus, options, request, flows=True)
        flows[:, self._shorts] = inside.values
        if inside.diagnostics.converged:
            return answers
        notes = (*answers.diagnostics.notes, *(f"In the shorts: {note}" for note in inside.diagnostics.notes))
        return answers._replace(diagnostics=replace(answers.diagnostics, status=inside.diagnostics.status, notes=notes))

    def _subtract_leaks(self, surplus: Floats, conditions: BoundaryConditions) -> None:
        """A merged node's voltage is fixed, or else is just what drives all its surplus through its leaks."""
        leaky, fixed = self._place[conditions.leaky], self._place[conditions.fixed]
        leaks, leaky = conditions.leaks[leaky != NONE], leaky[leaky != NONE]
        if not len(leaky):
            return
        group, count = self.solver.graph.component, self.solver.graph.component_count
        group_leaks = sum_at(group[leaky], leaks, count)
        for row in surplus:
            voltages = quotient(sum_at(group, row, count), group_leaks)
            voltages[group[fixed[fixed != NONE]]] = conditions.voltages[fixed != NONE]
            row[leaky] -= leaks * voltages[group[leaky]]
