"""New weights for many edges of a graph whose pattern stays."""

from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.kernels import kernel, prefetch
from minsum_server.compute.threads import block_count, even_bounds, run_ranges
from minsum_server.graph.adjacency import Adjacency, build_adjacency
from minsum_server.graph.graph import Graph


def reweighted(graph: Graph, conductance: Floats) -> Graph:
    """The same edges must conduct. The result remembers each slot's edge, since such edits tend to come again."""
    pattern, slot_edges = (graph.adjacency, graph.slot_edges) if graph.slot_edges is not None else _number_slots(graph)
    slots = len(slot_edges)
    adjacency = pattern._replace(conductance=np.empty(slots))
    run_ranges(even_bounds(slots, block_count(slots // 2)), _gather, conductance, slot_edges, adjacency.conductance)
    return replace(graph, conductance=conductance, adjacency=adjacency, slot_edges=slot_edges)


def _number_slots(graph: Graph) -> tuple[Adjacency, Indices]:
    """The graph's own adjacency, unless earlier edits have left its slots out of edge order; and each slot's edge."""
    numbers = np.where(graph.conductance == 0, 0, np.arange(1.0, graph.edge_count + 1))
    numbered = build_adjacency(graph.node_count, graph.source, graph.target, numbers)
    is_in_order = np.array_equal(numbered.neighbour, graph.adjacency.neighbour)
    return graph.adjacency if is_in_order else numbered, numbered.conductance.astype(np.uint32) - np.uint32(1)


@kernel
def _gather(first: int, last: int, conductance: Floats, slot_edges: Indices, out: Floats) -> None:
    for slot in range(first, last):
        prefetch(conductance, slot_edges[min(slot + 32, last - 1)])
        out[slot] = conductance[slot_edges[slot]]
