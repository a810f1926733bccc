"""The graph that the fringe leaves."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.kernels import kernel
from minsum_server.graph import Adjacency
from minsum_server.graph.adjacency import build_adjacency
from minsum_server.solver.exact.fringe import Edges
from minsum_server.solver.system.system import System

_SMALLEST = float(np.finfo(np.float64).smallest_subnormal)


class Core(NamedTuple):
    """A simple graph with leaks."""

    adjacency: Adjacency
    leak: Floats

    @property
    def nbytes(self) -> int:
        return self.adjacency.nbytes + self.leak.nbytes


def assemble_core(system: System, places: Indices, leak: Floats, frozen: Flags, parts: list[Edges]) -> Core:
    """places are its nodes in the system's order. The blocks' parts lack the edges between nodes that began frozen."""
    adjacency, between = system.graph.adjacency, np.flatnonzero(frozen).astype(np.uint32)
    nodes = system.order[between]
    own = Edges.empty(int((adjacency.start[nodes + 1] - adjacency.start[nodes]).sum()))
    parts.append(own.cut(_list_edges(adjacency, nodes, between, system.position, frozen, own)))
    edges = Edges(*map(np.concatenate, zip(*parts, strict=True)))
    parts.clear()
    number, leak = np.empty(len(frozen), np.uint32), leak[places]
    number[places] = np.arange(len(places), dtype=np.uint32)
    _renumber(edges, number, leak)
    merged = build_adjacency(len(places), *edges)
    slots = _add_parallel_edges(merged, np.zeros(len(places), np.int64))
    for array in merged[1:]:
        array.resize(slots, refcheck=False)
    return Core(merged, leak)


def later_neighbours(core: Core, order: Indices, position: Indices) -> Core:
    """The core renumbered by an order, with each edge only at its earlier end, and neighbours ascending."""
    start = np.zeros(len(order) + 2, np.int64)
    _count_later(core.adjacency, position, start[2:])
    np.cumsum(start, out=start)
    upper = Adjacency(start[:-1], np.empty(start[-1], np.uint32), np.empty(start[-1]))
    _list_later(core.adjacency, order, position, start[1:], upper)
    return Core(upper, core.leak[order])


@kernel
def _list_edges(
    adjacency: Adjacency, nodes: Indices, places: Indices, position: Indices, frozen: Flags, out: Edges
) -> int:
    count = 0
    for k in range(len(nodes)):
        for slot in range(adjacency.start[nodes[k]], adjacency.start[nodes[k] + 1]):
            w = position[adjacency.neighbour[slot]]
            if w < places[k] and frozen[w]:
                out.source[count], out.target[count], out.value[count] = places[k], w, adjacency.conductance[slot]
                count += 1
    return count


@kernel
def _renumber(edges: Edges, number: Indices, leak: Floats) -> None:
    """An edge to earth joins the leaks, and stays as a loop. An edge that has underflowed must still be an edge."""
    for edge in range(len(edges.source)):
        edges.source[edge] = v = number[edges.source[edge]]
        if edges.target[edge] == NONE:
            leak[v] += edges.value[edge]
            edges.target[edge] = v
        else:
            edges.target[edge], edges.value[edge] = number[edges.target[edge]], max(edges.value[edge], _SMALLEST)


@kernel
def _add_parallel_edges(adjacency: Adjacency, after: Integers) -> int:
    """In place. after[w] is one past the slot of the latest edge to w."""
    start, neighbour, conductance = adjacency
    free = 0
    for v in range(len(after)):
        begin, start[v] = start[v], free
        for slot in range(begin, start[v + 1]):
            w = neighbour[slot]
            if after[w] > start[v]:
                conductance[after[w] - 1] += conductance[slot]
            else:
                neighbour[free], conductance[free] = w, conductance[slot]
                after[w] = free = free + 1
    start[-1] = free
    return free


@kernel
def _count_later(adjacency: Adjacency, position: Indices, count: Integers) -> None:
    for v in range(len(position)):
        later = 0
        for w in adjacency.neighbour[adjacency.start[v] : adjacency.start[v + 1]]:
            later += position[w] > position[v]
        count[position[v]] = later


@kernel
def _list_later(adjacency: Adjacency, order: Indices, position: Indices, free: Integers, out: Adjacency) -> None:
    for w in range(len(order)):
        for slot in range(adjacency.start[order[w]], adjacency.start[order[w] + 1]):
            v = position[adjacency.neighbour[slot]]
            if v < w:
                out.neighbour[free[v]], out.conductance[free[v]] = w, adjacency.conductance[slot]
                free[v] += 1
