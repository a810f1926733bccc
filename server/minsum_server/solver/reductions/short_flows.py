"""The flows through shorts. They carry what Kirchhoff's law leaves over, and share it as equal resistances would."""

import numpy as np

from minsum_server.compute.arrays import NONE, Floats
from minsum_server.compute.multivector import MultiVector
from minsum_server.costs import memory
from minsum_server.graph import Graph, NodeIds
from minsum_server.graph.build import assemble_graph
from minsum_server.solver.problem import Circuit, NodeValues
from minsum_server.solver.system.conditions import BoundaryConditions
from minsum_server.solver.system.regions import quotient, sum_at


class ShortCircuit:
    """The shorts alone, as unit conductances. Each component of their graph is one merged node."""

    def __init__(self, whole: Graph) -> None:
        self.edges = whole.shorts
        source, target = whole.source[self.edges], whole.target[self.edges]
        self._nodes = np.union1d(source, target)
        self._place = np.full(whole.node_count, NONE)  # by node of the whole graph: its number among those
        self._place[self._nodes] = np.arange(len(self._nodes), dtype=np.uint32)
        ids = NodeIds(whole.ids.take(self._nodes))
        self.graph = assemble_graph(ids, self._place[source], self._place[target], np.ones(len(source)))

        # Each end that another edge has at a shorted node: the edge, that node, and the sign of what it brings there.
        is_shorted, is_other = self._place != NONE, whole.conductance < np.inf
        leaving = np.flatnonzero(is_shorted[whole.source] & is_other)
        entering = np.flatnonzero(is_shorted[whole.target] & is_other)
        self._feeders = np.append(leaving, entering)
        self._ends = self._place[np.append(whole.source[leaving], whole.target[entering])]
        self._signs = np.repeat([-1.0, 1.0], [len(leaving), len(entering)])

        # A short may carry the errors of all the edges and leaks of its merged node, and these add up as squares do.
        group = self.graph.component
        self.magnification = float(np.sqrt(np.bincount(np.append(group[self._ends], group)).max()))

    @property
    def bytes_for_each_circuit(self) -> int:
        return memory.SHORTS_LANE(len(self._nodes) + len(self._feeders) + len(self.edges))

    @property
    def nbytes(self) -> int:
        arrays = self._nodes, self._place, self._feeders, self._ends, self._signs
        return self.graph.nbytes + sum(array.nbytes for array in arrays)

    def circuit(self, conditions: BoundaryConditions) -> Circuit:
        """Fixed nodes take whatever current reaches them."""
        fixed = self._place[conditions.fixed]
        fixed = fixed[fixed != NONE]
        return Circuit(fixed=NodeValues(fixed, np.zeros(len(fixed))), is_derived=True)

    def injected(self, injections: MultiVector) -> Floats:
        """A row for each circuit, with the injections at the shorted nodes."""
        return injections.at(self._nodes)

    def surplus(self, injected: Floats, flows: MultiVector, conditions: BoundaryConditions) -> list[NodeValues]:
        """The residual of Kirchhoff's law at the shorted nodes, given the flows of all other edges."""
        brought = self._signs * flows.at(self._feeders)
        surplus = injected + [sum_at(self._ends, row, len(self._nodes)) for row in brought]
        self._subtract_leaks(surplus, conditions)
        return [NodeValues(None, row) for row in surplus]

    def _subtract_leaks(self, surplus: Floats, conditions: BoundaryConditions) -> None:
        """A merged node's voltage is fixed, or else is just what drives all its surplus through its leaks."""
        leaky, fixed = self._place[conditions.leaky], self._place[conditions.fixed]
        leaks, leaky = conditions.leaks[leaky != NONE], leaky[leaky != NONE]
        if not len(leaky):
            return
        group, count = self.graph.component, self.graph.component_count
        group_leaks = sum_at(group[leaky], leaks, count)
        for row in surplus:
            voltages = quotient(sum_at(group, row, count), group_leaks)
            voltages[group[fixed[fixed != NONE]]] = conditions.voltages[fixed != NONE]
            row[leaky] -= leaks * voltages[group[leaky]]
