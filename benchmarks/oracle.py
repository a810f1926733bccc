"""The right answers for a connected graph, by SciPy's sparse LU and the definitions, to check a server against."""

import threading

import numpy as np
from scipy.sparse.linalg import splu

from benchmarks import gallery
from minsum_server.compute.arrays import Floats
from minsum_server.graph import Graph


class Oracle:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.laplacian = graph, gallery.laplacian(graph)
        self._factor = splu(self.laplacian[1:, 1:].tocsc(), "MMD_AT_PLUS_A")
        self._lock = threading.Lock()

    def voltages(self, injections: Floats) -> Floats:
        """With node 0 grounded."""
        with self._lock:
            return np.append(0, self._factor.solve(injections[1:]))

    def flows(self, injections: Floats) -> Floats:
        voltages = self.voltages(injections)
        return self.graph.conductance * (voltages[self.graph.source] - voltages[self.graph.target])

    def unit_current(self, source: int, sink: int) -> Floats:
        injections = np.zeros(self.graph.node_count)
        injections[source], injections[sink] = 1, -1
        return injections

    def resistance(self, source: int, sink: int) -> float:
        injections = self.unit_current(source, sink)
        return float(injections @ self.voltages(injections))

    def node_currents(self, source: int, sink: int) -> Floats:
        injections, graph = self.unit_current(source, sink), self.graph
        flows = np.abs(self.flows(injections))
        at_ends = sum(np.bincount(ends, flows, graph.node_count) for ends in (graph.source, graph.target))
        return (at_ends + np.abs(injections)) / 2

    def flows_without(self, edge: int, injections: Floats) -> Floats:
        """The lost edge stays in place, and a current between its ends supplies all that it then carries."""
        before = self.flows(injections)
        response = self.flows(self.unit_current(self.graph.source[edge], self.graph.target[edge]))
        after = before + response * before[edge] / (1 - response[edge])
        after[edge] = 0
        return after


def centralities(graph: Graph) -> tuple[Floats, Floats]:
    """Each node's closeness and betweenness, pair by pair. The graph must be small."""
    size, inverse = graph.node_count, np.linalg.pinv(gallery.laplacian(graph).toarray(), hermitian=True, rtol=1e-10)
    resistances = inverse.diagonal()[:, None] + inverse.diagonal() - 2 * inverse
    flows = graph.conductance * (inverse[:, graph.source] - inverse[:, graph.target])
    touches = (graph.source[:, None] == np.arange(size)) | (graph.target[:, None] == np.arange(size))
    through = sum(np.abs(flows[source] - flows[:source]).sum(axis=0) for source in range(size)) @ touches / 2
    # That counts half an ampere at either end of each pair, which the definition leaves out.
    return 1 / resistances.sum(axis=1), (through - (size - 1) / 2) / ((size - 1) * (size - 2) / 2)
