"""Neighbour lists that also name the edges, for analyses that report on each edge."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.compute.cancellation import interruptible
from minsum_server.compute.kernels import kernel
from minsum_server.graph import Graph
from minsum_server.graph.adjacency import find_slot_starts


class Incidence(NamedTuple):
    """Node v's edges fill slots start[v]:start[v + 1]. Self-loops and zero conductances are left out."""

    start: Integers
    neighbour: Indices
    edge: Indices


def find_incidence(graph: Graph) -> Incidence:
    start = find_slot_starts(graph.node_count, graph.source, graph.target, graph.conductance)
    incidence = Incidence(start, np.empty(start[-1], np.uint32), np.empty(start[-1], np.uint32))
    _fill_slots(graph.source, graph.target, graph.conductance, start[:-1].copy(), incidence)
    return incidence


@interruptible
@kernel
def _fill_slots(
    stop: Flags, source: Indices, target: Indices, conductance: Floats, free: Integers, out: Incidence
) -> None:
    for edge in range(len(source)):
        if stop[0]:
            return
        if source[edge] != target[edge] and conductance[edge] != 0:
            for v, w in ((source[edge], target[edge]), (target[edge], source[edge])):
                out.neighbour[free[v]], out.edge[free[v]] = w, edge
                free[v] += 1
