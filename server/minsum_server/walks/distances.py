"""The four curves over a given set of edges."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.compute.threads import run_blocks, thread_count
from minsum_server.costs import memory
from minsum_server.graph import Graph
from minsum_server.progress import Monitor, Progress, Reserve, unlimited
from minsum_server.walks import stepping
from minsum_server.walks.core import Core, find_core
from minsum_server.walks.stepping import BYTES, CURVES, DONE, ROOM

BUDGET = 8_000_000  # neighbours that a thread visits between calls of the monitor: 5 to 300 ms
_LEAST_ROOM, _GROWTH = 1 << 19, 1.4  # of a ball: its first bytes, and the factor by which it may grow before it asks


@dataclass(frozen=True, eq=False)
class Distances:
    """Rows follow CURVES, and column 0 is step 1. Over no edges, the maxima are 0 and the edges −1."""

    maxima: Floats
    edges: Integers  # that attain the maxima; of several, the lowest


Measure = Callable[[Graph, Integers, int, Monitor, Reserve], Distances]


def measure(graph: Graph, edges: Integers, steps: int, monitor: Monitor, reserve: Reserve = unlimited) -> Distances:
    """The largest distances over edges, which index the graph's edges and must join neighbours in its 2-core.

    Blocks do not depend on the number of threads, so neither does any bit of the result. How far the balls reach is
    not known beforehand, so their memory is reserved as they grow.
    """
    if not len(edges):
        return Distances(np.zeros((len(CURVES), steps)), np.full((len(CURVES), steps), -1))
    core = find_core(graph)
    if not (inside := in_core(graph, core, edges)).all():
        raise ValueError(f"Edge {edges[inside.argmin()]} is not in the 2-core.")
    own_bytes = _walker_bytes(core, len(edges), steps)
    reserve(own_bytes)
    edges = nearby_first(graph, edges)
    block = np.arange(len(edges)) // block_size(core)
    threads = _thread_count(core, len(edges))
    walkers = [
        stepping.new_walker(edges[block % threads == thread], graph.source, graph.target, steps)
        for thread in range(threads)
    ]
    balls = [stepping.new_ball(core.adjacency, core.degree is not None) for _ in walkers]
    whole_ball = stepping.ball_bytes(core.adjacency, core.degree is not None)

    def advance(thread: int) -> None:
        if core.degree is None:
            stepping.walk_irregular(core.adjacency, balls[thread], walkers[thread], BUDGET)
        else:
            stepping.walk_regular(core.adjacency, balls[thread], walkers[thread], core.degree, BUDGET)

    while True:
        for walker in walkers:
            if walker.cursor[BYTES] >= walker.cursor[ROOM]:
                walker.cursor[ROOM] = max(_LEAST_ROOM, _GROWTH * walker.cursor[BYTES])
        reserve(own_bytes + sum(min(whole_ball, int(walker.cursor[ROOM])) for walker in walkers))
        done = sum(int(walker.cursor[DONE]) for walker in walkers)
        monitor(Progress("walk", done, len(edges)))
        if done == len(edges):
            return merge([Distances(walker.largest, walker.attained) for walker in walkers])
        run_blocks(threads, advance)


def merge(parts: list[Distances]) -> Distances:
    """The distances over all the parts' edges. The order of the parts does not matter."""
    maxima, edges = np.stack([part.maxima for part in parts]), np.stack([part.edges for part in parts])
    largest = maxima.max(axis=0)
    # Read as unsigned, the −1 of an empty part loses to every edge.
    return Distances(largest, np.where(maxima == largest, edges, -1).view(np.uint64).min(axis=0).view(np.int64))


def most_measuring_bytes(graph: Graph, edge_count: int, steps: int) -> int:
    """With balls that cover the graph, for work that cannot reserve as it goes."""
    core = find_core(graph)
    balls = _thread_count(core, edge_count) * stepping.ball_bytes(core.adjacency, core.degree is not None)
    return balls + _walker_bytes(core, edge_count, steps)


def _walker_bytes(core: Core, edge_count: int, steps: int) -> int:
    walkers = _thread_count(core, edge_count) * memory.WALKER(core.adjacency.node_count, steps)
    return walkers + memory.DISTANCES(edge_count)


def _thread_count(core: Core, edge_count: int) -> int:
    return min(thread_count(), -(-edge_count // block_size(core)))


def block_size(core: Core) -> int:
    return stepping.IRREGULAR_BLOCK if core.degree is None else stepping.REGULAR_BLOCK


def nearby_first(graph: Graph, edges: Integers) -> Integers:
    """Order edges by their lower end, so that those of a block tend to share a ball."""
    return edges[np.argsort(np.minimum(graph.source[edges], graph.target[edges]), kind="stable")]


def in_core(graph: Graph, core: Core, edges: Integers) -> np.typing.NDArray[np.bool_]:
    start, source, target = core.adjacency.start, graph.source[edges], graph.target[edges]
    inside = (start[source + 1] > start[source]) & (start[target + 1] > start[target])
    return np.asarray(inside & (source != target) & (graph.conductance[edges] > 0))
