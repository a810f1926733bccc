"""Some edges of a mapped graph, as a graph of their own."""

from functools import cached_property

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.graph import Adjacency, Graph
from minsum_server.graph.ids import NodeIds


class Subgraph(Graph):
    """It has its own neighbour lists, but copies the list of its edges from the whole graph only on first use.

    Cycles never read that list, so it takes no room while their levels are built, which is when a rank needs most.
    """

    _whole: Graph
    _nodes: Indices
    _edges: Indices

    def __init__(self, whole: Graph, nodes: Indices, edges: Indices, adjacency: Adjacency) -> None:
        """nodes and edges have the indices in the whole graph. The nodes include both ends of every edge."""
        vars(self).update(  # as a frozen dataclass must
            ids=NodeIds(nodes),
            adjacency=adjacency,
            component=whole.component[nodes],
            component_count=whole.component_count,
            sections={},
            _whole=whole,
            _nodes=nodes,
            _edges=edges,
        )

    @property
    def source(self) -> Indices:
        return self._ends[0]

    @property
    def target(self) -> Indices:
        return self._ends[1]

    @cached_property
    def conductance(self) -> Floats:
        return self._whole.conductance[self._edges]

    @property
    def edge_count(self) -> int:
        return len(self._edges)

    @property
    def nbytes(self) -> int:
        """With the list of edges, which any solve may come to need."""
        return self.ids.nbytes + self.adjacency.nbytes + self.component.nbytes + 16 * self.edge_count

    @cached_property
    def _ends(self) -> tuple[Indices, Indices]:
        local = np.empty(self._whole.node_count, np.uint32)
        local[self._nodes] = np.arange(self.node_count, dtype=np.uint32)
        return local[self._whole.source[self._edges]], local[self._whole.target[self._edges]]
