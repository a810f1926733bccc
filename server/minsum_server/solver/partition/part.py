"""One rank's part of a user's graph, as a graph of its own. In one process, the part is the whole."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.kernels import kernel
from minsum_server.compute.multivector import MultiVector
from minsum_server.graph import Graph
from minsum_server.graph.adjacency import build_adjacency
from minsum_server.solver.partition.ranks import Halo, Ranks
from minsum_server.solver.partition.subgraph import Subgraph

_PAGE = 1 << 20  # values that are passed to all ranks at once


@dataclass(frozen=True, eq=False)
class Part:
    """A node has an index in the whole graph, and a local one on each rank that owns it or has it as a ghost."""

    whole: Graph
    graph: Graph  # the edges that touch this rank's nodes. Those come first, in the sweep's order, then the ghosts.
    owned: int
    ranks: Ranks
    halo: Halo
    nodes: Indices | None = None  # by local node: its index in the whole graph; None if that is the same
    edges: Indices | None = None  # likewise, ascending
    ascending: Indices | None = None  # this rank's own nodes, listed in the order that they have in the whole graph

    @classmethod
    def of(cls, graph: Graph) -> "Part":
        return cls(graph, graph, graph.node_count, Ranks(), Halo(np.empty(0, np.uint32)))

    @property
    def nbytes(self) -> int:
        """Beyond the whole graph."""
        if self.edges is None:
            return 0
        return self.graph.nbytes + self.edges.nbytes + 4 * self.owned + 24 * len(self.halo.ghosts)

    def in_whole(self, local: Any) -> Any:
        return local if self.nodes is None else self.nodes[local]

    def find(self, nodes: Indices, with_ghosts: bool = False) -> tuple[Integers | slice, Indices]:
        """Which of some nodes of the whole graph are here, and their local indices."""
        if self.nodes is None or self.ascending is None:
            return slice(None), nodes
        local = np.full(len(nodes), NONE)
        wanted = nodes.astype(np.uint32)
        _search(self.nodes, self.ascending, wanted, local)
        if with_ghosts:
            _search(self.nodes, self._ascending_ghosts, wanted, local)
        rows = np.flatnonzero(local != NONE)
        return rows, local[rows]

    def take(self, values: Floats) -> Floats:
        """This rank's entries of a vector of all nodes. Only rank 0's vector is read."""
        if self.ascending is None:
            return values
        own = self.in_whole(self.ascending)
        taken = np.empty(self.owned)
        for first in range(0, self.whole.node_count, _PAGE):
            page = self.ranks.broadcast(values[first : first + _PAGE])
            rows = slice(*np.searchsorted(own, np.array([first, first + _PAGE], np.uint32)))
            taken[self.ascending[rows]] = page[own[rows] - first]
        return taken

    def value_at(self, values: Floats, node: int) -> float:
        """On every rank: the entry of a local vector for a node of the whole graph."""
        return self.ranks.total(values[self.find(np.array([node], np.uint32))[1]].sum())[0]

    def first_nodes(self, chosen: Flags, count: int) -> list[int]:
        """On every rank: the first nodes of the whole graph among those that a local vector marks."""
        own = self.in_whole(np.flatnonzero(chosen[: self.owned]))
        own = np.partition(own, count)[:count] if len(own) > count else own
        return sorted(np.concatenate(self.ranks.collect(own)).tolist())[:count]

    def exchange(self, vectors: MultiVector) -> None:
        for table in vectors.numbers:
            self.halo.exchange(table)

    @cached_property
    def _ascending_ghosts(self) -> Indices:
        assert self.nodes is not None
        return (self.owned + np.argsort(self.nodes[self.owned :])).astype(np.uint32)


def cut_part(whole: Graph, number: Indices, counts: Integers, ranks: Ranks) -> Part:
    """Read this rank's edges in two passes over all. Each rank owns the nodes of a run of so many numbers."""
    first, owned = int(counts[: ranks.rank].sum()), int(counts[ranks.rank])
    mine = np.zeros(whole.node_count // 8 + 1, np.uint8)  # a bit for each node, to stay in the cache
    own, ascending = np.empty(owned, np.uint32), np.empty(owned, np.uint32)
    _list_own(number, first, own, ascending, mine)
    edges = np.empty(_list_edges(whole.source, whole.target, mine, np.empty(0, np.uint32)), np.uint32)
    _list_edges(whole.source, whole.target, mine, edges)

    ends = [number[end[edges]] - np.uint32(first) for end in (whole.source, whole.target)]  # earlier ones wrap round
    foreign = [np.flatnonzero(end >= owned) for end in ends]
    numbers = [end[rows] + np.uint32(first) for end, rows in zip(ends, foreign, strict=True)]
    ghosts = np.unique(np.concatenate(numbers))
    for end, rows, ghost in zip(ends, foreign, numbers, strict=True):
        end[rows] = owned + np.searchsorted(ghosts, ghost)
    halo = ranks.halo(owned, ghosts)
    nodes = np.append(own, ghosts)
    halo.exchange(nodes)
    del own

    adjacency = build_adjacency(len(nodes), ends[0], ends[1], whole.conductance[edges])
    graph = Subgraph(whole, nodes, edges, adjacency)
    return Part(whole, graph, owned, ranks, halo, nodes, edges, ascending)


@kernel
def _search(nodes: Indices, ascending: Indices, wanted: Indices, local: Indices) -> None:
    """A binary search for each wanted node among nodes[ascending]. The entries of those that are not there stay."""
    for row in range(len(wanted)):
        low, high = 0, len(ascending)
        while low < high:
            middle = (low + high) // 2
            if nodes[ascending[middle]] < wanted[row]:
                low = middle + 1
            else:
                high = middle
        if low < len(ascending) and nodes[ascending[low]] == wanted[row]:
            local[row] = ascending[low]


@kernel
def _list_own(number: Indices, first: int, own: Indices, ascending: Indices, mine: np.typing.NDArray[np.uint8]) -> None:
    count = 0
    for v in range(len(number)):
        if first <= number[v] < first + len(own):
            own[number[v] - first] = v
            ascending[count] = number[v] - first
            mine[v >> 3] |= 1 << (v & 7)
            count += 1


@kernel
def _list_edges(source: Indices, target: Indices, mine: np.typing.NDArray[np.uint8], out: Indices) -> int:
    """Count the edges that touch a marked node, and list as many as out has room for."""
    count = 0
    for edge in range(len(source)):
        v, w = source[edge], target[edge]
        if count < len(out):
            out[count] = edge
        count += (mine[v >> 3] >> (v & 7) | mine[w >> 3] >> (w & 7)) & 1
    return count
