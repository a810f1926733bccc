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
from minsum_server.graph.ids import NodeIds
from minsum_server.solver.partition.ranks import Halo, Ranks

_PAGE = 1 << 20  # values that are passed to all ranks at once


@dataclass(frozen=True, eq=False)
class Part:
    """A node has an index in the whole graph, and a local one on each rank that owns it or has it as a ghost."""

    whole: Graph
    graph: Graph  # the edges that touch this rank's nodes. Those nodes come first, ascending, and then the ghosts.
    owned: int
    ranks: Ranks
    halo: Halo
    nodes: Indices | None = None  # by local node: its index in the whole graph; None if that is the same
    edges: Indices | None = None  # likewise, ascending

    @classmethod
    def of(cls, graph: Graph) -> "Part":
        return cls(graph, graph, graph.node_count, Ranks(), Halo(np.empty(0, np.uint32)))

    @property
    def nbytes(self) -> int:
        """Beyond the whole graph."""
        return 0 if self.edges is None else self.graph.nbytes + self.edges.nbytes + 24 * len(self.halo.ghosts)

    def in_whole(self, local: Any) -> Any:
        return local if self.nodes is None else self.nodes[local]

    def find(self, nodes: Indices, with_ghosts: bool = False) -> tuple[Integers | slice, Indices]:
        """Which of some nodes of the whole graph are here, and their local indices."""
        if self.nodes is None:
            return slice(None), nodes
        local = _search(self.nodes[: self.owned], nodes)
        if with_ghosts:
            ascending, others = self._ascending_ghosts, np.flatnonzero(local == NONE)
            places = _search(self.nodes[ascending], nodes[others])
            local[others[places != NONE]] = ascending[places[places != NONE]]
        rows = np.flatnonzero(local != NONE)
        return rows, local[rows]

    def take(self, values: Floats) -> Floats:
        """This rank's entries of a vector of all nodes. Only rank 0's vector is read."""
        if self.nodes is None:
            return values
        own, taken = self.nodes[: self.owned], np.empty(self.owned)
        for first in range(0, self.whole.node_count, _PAGE):
            page = self.ranks.broadcast(values[first : first + _PAGE])
            rows = slice(*np.searchsorted(own, np.array([first, first + _PAGE], np.uint32)))
            taken[rows] = page[own[rows] - first]
        return taken

    def value_at(self, values: Floats, node: int) -> float:
        """On every rank: the entry of a local vector for a node of the whole graph."""
        return self.ranks.total(values[self.find(np.array([node], np.uint32))[1]].sum())[0]

    def first_nodes(self, chosen: Flags, count: int) -> list[int]:
        """On every rank: the first nodes of the whole graph among those that a local vector marks."""
        own = self.in_whole(np.flatnonzero(chosen[: self.owned])[:count])
        return sorted(np.concatenate(self.ranks.collect(own)).tolist())[:count]

    def exchange(self, vectors: MultiVector) -> None:
        for table in vectors.numbers:
            self.halo.exchange(table)

    @cached_property
    def _ascending_ghosts(self) -> Indices:
        assert self.nodes is not None
        return (self.owned + np.argsort(self.nodes[self.owned :])).astype(np.uint32)


def number_by_owner(owner: np.typing.NDArray[np.uint16], counts: Integers) -> Indices:
    """Number all nodes so that each rank has a run of the numbers, in which its nodes ascend."""
    number = np.empty(len(owner), np.uint32)
    _number(owner, np.cumsum(counts) - counts, number)
    return number


def cut_part(whole: Graph, number: Indices, counts: Integers, ranks: Ranks) -> Part:
    """Read this rank's edges in two passes over all, given number_by_owner and how many nodes each rank has."""
    first, owned = int(counts[: ranks.rank].sum()), int(counts[ranks.rank])
    mine = np.zeros(whole.node_count // 8 + 1, np.uint8)  # a bit for each node, to stay in the cache
    own = np.empty(owned, np.uint32)
    _list_own(number, first, own, mine)
    edges = np.empty(_list_edges(whole.source, whole.target, mine, np.empty(0, np.uint32)), np.uint32)
    _list_edges(whole.source, whole.target, mine, edges)

    ends = [number[end[edges]] - np.uint32(first) for end in (whole.source, whole.target)]  # earlier ones wrap round
    foreign = [np.flatnonzero(end >= owned) for end in ends]
    numbers = [end[rows] + np.uint32(first) for end, rows in zip(ends, foreign, strict=True)]
    ghosts = np.unique(np.concatenate(numbers))
    for end, rows, ghost in zip(ends, foreign, numbers, strict=True):
        end[rows] = owned + np.searchsorted(ghosts, ghost)
    halo, nodes = ranks.halo(owned, ghosts), np.append(own, ghosts)
    halo.exchange(nodes)

    (source, target), conductance = ends, whole.conductance[edges]
    adjacency = build_adjacency(len(nodes), source, target, conductance)
    graph = Graph(NodeIds(nodes), source, target, conductance, adjacency, whole.component[nodes], whole.component_count)
    return Part(whole, graph, owned, ranks, halo, nodes, edges)


def _search(ascending: Indices, wanted: Indices) -> Indices:
    """The places of some values, or NONE."""
    if not len(ascending):
        return np.full(len(wanted), NONE)
    places = np.searchsorted(ascending[:-1], wanted).astype(np.uint32)
    places[ascending[places] != wanted] = NONE
    return places


@kernel
def _number(owner: np.typing.NDArray[np.uint16], free: Integers, number: Indices) -> None:
    for v in range(len(owner)):
        number[v] = free[owner[v]]
        free[owner[v]] += 1


@kernel
def _list_own(number: Indices, first: int, own: Indices, mine: np.typing.NDArray[np.uint8]) -> None:
    for v in range(len(number)):
        if first <= number[v] < first + len(own):
            own[number[v] - first] = v
            mine[v >> 3] |= 1 << (v & 7)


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
