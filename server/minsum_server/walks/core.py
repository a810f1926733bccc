"""The graph that walks move on: the 2-core with parallel edges merged, as plain Min-Sum sweeps it."""

from dataclasses import dataclass
from weakref import WeakValueDictionary

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.compute.cancellation import interruptible
from minsum_server.compute.kernels import kernel
from minsum_server.costs import memory
from minsum_server.graph import Adjacency, Graph
from minsum_server.graph.adjacency import build_adjacency
from minsum_server.graph.graph import pair_keys
from minsum_server.progress import Reserve, unlimited


@dataclass(frozen=True, eq=False)
class Core:
    """Nodes keep their numbers; those outside the core have no neighbours."""

    adjacency: Adjacency
    edges: Integers  # ascending indices into the graph's edges; the first of a parallel group stands for it
    degree: int | None  # of every node of the core, if they agree
    peeled: bool  # whether any edge that conducts was left out as part of a tree

    def common_conductance(self) -> float | None:
        """The conductance of every edge, if they agree to the rounding of merged ones."""
        conductance = self.adjacency.conductance
        if len(conductance) and conductance.min() >= (largest := float(conductance.max())) * (1 - 1e-15):
            return largest if np.isfinite(largest) else None
        return None

    def count_components(self) -> tuple[int, int]:
        """How many components there are, and how many of them are bipartite."""
        size = self.adjacency.node_count
        return _colour(self.adjacency, np.zeros(size, np.int8), np.empty(size, np.uint32))


# Lets measuring reuse the core that planning holds, without keeping one beyond the request.
_in_use: WeakValueDictionary[Graph, Core] = WeakValueDictionary()


def find_core(graph: Graph, reserve: Reserve = unlimited) -> Core:
    if (core := _in_use.get(graph)) is None:
        core = _in_use[graph] = _build(graph, reserve)
    return core


def core_bytes(graph: Graph, core: Core) -> int:
    """What holding and surveying the core takes."""
    own_lists = 0 if core.adjacency is graph.adjacency else core.adjacency.nbytes
    return own_lists + core.edges.nbytes + memory.SURVEYING(graph.node_count)


def _build(graph: Graph, reserve: Reserve) -> Core:
    reserve(memory.PEELING.of(graph))
    degree, scratch = np.zeros(graph.node_count, np.uint32), np.zeros(graph.node_count, np.uint32)
    repeats = np.zeros(graph.node_count, np.bool_)
    peeled = _peel(graph.adjacency, degree, repeats, scratch)
    slots, largest = int(degree.sum()), int(degree.max(initial=0))
    common = largest if slots and slots == largest * np.count_nonzero(degree) else None
    if slots == 2 * graph.edge_count:
        return Core(graph.adjacency, np.arange(graph.edge_count), common, peeled)
    source, target, inside = graph.source, graph.target, degree > 0
    kept = inside[source] & inside[target] & (source != target) & (graph.conductance > 0)
    suspects = np.flatnonzero(kept & repeats[source] & repeats[target])
    reserve(memory.COPYING_CORE.of(graph, slots, len(suspects)))
    conductance = _merge_parallel(graph, kept, suspects)
    rows = np.flatnonzero(kept)
    return Core(build_adjacency(graph.node_count, source[rows], target[rows], conductance[rows]), rows, common, peeled)


def _merge_parallel(graph: Graph, kept: Flags, suspects: Integers) -> Floats:
    """Keep only the first edge of each parallel group, and return conductances in which it has the group's sum."""
    keys = pair_keys(graph.source[suspects], graph.target[suspects])
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    kept[suspects] = False
    kept[suspects[first]] = True
    conductance = graph.conductance.copy()
    conductance[suspects[first]] = np.bincount(group, graph.conductance[suspects])
    return conductance


@interruptible
@kernel
def _peel(stop: Flags, graph: Adjacency, degree: Indices, repeats: Flags, seen_from: Indices) -> bool:
    """Count each node's distinct neighbours in the 2-core, and flag the nodes that have parallel edges."""
    for v in range(len(degree)):
        if stop[0]:
            return False
        distinct = 0
        for slot in range(graph.start[v], graph.start[v + 1]):
            distinct += seen_from[graph.neighbour[slot]] != v + 1
            seen_from[graph.neighbour[slot]] = v + 1
        degree[v] = distinct
        repeats[v] = distinct < graph.start[v + 1] - graph.start[v]
    peeled = False
    for leaf in range(len(degree)):
        while degree[leaf] == 1:
            if stop[0]:
                return False
            slot = graph.start[leaf]
            while degree[graph.neighbour[slot]] == 0:
                slot += 1
            degree[leaf] = 0
            leaf = graph.neighbour[slot]
            degree[leaf] -= 1
            peeled = True
    return peeled


@interruptible
@kernel
def _colour(stop: Flags, core: Adjacency, side: np.typing.NDArray[np.int8], queue: Indices) -> tuple[int, int]:
    """Give neighbours opposite sides, breadth first. A component is bipartite if that never clashes."""
    components = bipartite = 0
    for root in range(len(side)):
        if side[root] == 0 and core.start[root + 1] > core.start[root]:
            side[root], queue[0] = 1, root
            head, size, clash = 0, 1, False
            while head < size:
                if stop[0]:
                    return 0, 0
                v = queue[head]
                head += 1
                for slot in range(core.start[v], core.start[v + 1]):
                    w = core.neighbour[slot]
                    clash |= side[w] == side[v]
                    if side[w] == 0:
                        side[w], queue[size] = -side[v], w
                        size += 1
            components += 1
            bipartite += not clash
    return components, bipartite
