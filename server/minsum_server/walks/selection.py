"""Which edges to measure, and what that will cost."""

import numpy as np

from minsum_server.compute.arrays import Flags, Indices, Integers
from minsum_server.compute.kernels import kernel
from minsum_server.compute.threads import thread_count
from minsum_server.costs import times
from minsum_server.errors import InputError
from minsum_server.graph import Adjacency, Graph
from minsum_server.graph.graph import pair_keys
from minsum_server.progress import Monitor, Progress
from minsum_server.walks.core import Core
from minsum_server.walks.distances import block_size, in_core, nearby_first

# With no choice made. These are estimated seconds of one core, so the choice is the same on every machine.
_EXACT_SECONDS, _SAMPLE_SECONDS = 20.0, 10.0
_FEWEST, _MOST = 8, 1024
_PROBES, _PROBE_SLOTS = 16, 1_000_000


def chosen_edges(graph: Graph, core: Core, sources: Indices, targets: Indices) -> Integers:
    """One edge of the core for each distinct pair of nodes."""
    if not len(sources):
        raise InputError("The list of edges is empty. Name some, or leave it out.")
    edges = np.unique(graph.find_edges(sources, targets)[0])
    edges = edges[in_core(graph, core, edges)]
    keys, first = np.unique(pair_keys(graph.source[edges], graph.target[edges]), return_index=True)
    if not (found := np.isin(pair_keys(sources, targets), keys)).all():
        ends = graph.ids.show(sources[found.argmin()]), graph.ids.show(targets[found.argmin()])
        raise InputError(
            f"The edge between {ends[0]} and {ends[1]} is outside the 2-core, where walks move: it is a loop, has no "
            "conductance, or belongs to a tree, which Min-Sum solves exactly. Choose an edge on or between cycles."
        )
    return np.sort(edges[first])


def sampled_edges(core: Core, count: int, seed: int) -> Integers:
    if count >= len(core.edges):
        return core.edges
    return np.sort(np.random.default_rng(seed).choice(core.edges, count, replace=False))


def default_edges(graph: Graph, core: Core, steps: int, seed: int, monitor: Monitor) -> Integers:
    """All edges if that is quick, else a sample that is."""
    if estimate_seconds(graph, core, core.edges, steps, monitor) <= _EXACT_SECONDS:
        return core.edges
    edges = sampled_edges(core, _MOST, seed)
    affordable = int(len(edges) * _SAMPLE_SECONDS / estimate_seconds(graph, core, edges, steps, monitor))
    return sampled_edges(core, min(max(affordable, _FEWEST), _MOST), seed)


def cost(graph: Graph, core: Core, edges: Integers, steps: int, monitor: Monitor) -> tuple[float, str, str]:
    """The estimated seconds on this server's threads, what the work is, and how to ask for less."""
    threads = max(1, min(thread_count(), -(-len(edges) // block_size(core))))
    seconds = estimate_seconds(graph, core, edges, steps, monitor) / threads
    in_a_minute = int(float(f"{60 * len(edges) / seconds:.1g}")) if seconds > 60 else 0
    cheaper = "Take fewer steps or a smaller sample of edges"
    if in_a_minute >= block_size(core):
        cheaper = f"Sample the edges instead ({in_a_minute:,} would take minutes), take fewer steps"
    return seconds, f"The walks from {len(edges):,} edge{'s' * (len(edges) > 1)}", cheaper


def estimate_seconds(graph: Graph, core: Core, edges: Integers, steps: int, monitor: Monitor) -> float:
    """The time on one core, from how the balls of a few blocks grow."""
    size, nodes = block_size(core), graph.node_count
    blocks = -(-len(edges) // size)
    if not blocks:
        return 0.0
    edges = nearby_first(graph, edges)
    seen, queue = np.zeros(nodes, np.bool_), np.empty(nodes, np.uint32)
    costs, probed = [], 0.0
    for block in np.random.default_rng(0).choice(blocks, min(blocks, _PROBES), replace=False):
        monitor(Progress("setup"))
        members = edges[block * size : (block + 1) * size]
        ends = np.union1d(graph.source[members], graph.target[members])
        queue[: len(ends)] = ends
        slots, visits = _probe(core.adjacency, queue, len(ends), steps, seen)
        cost = times.WALKING(visits, slots)
        costs.append(cost * (times.UNCACHED_SLOWDOWN if slots > times.CACHED_SLOTS else 1) + times.WALK_STEPS(steps))
        if (probed := probed + min(slots, _PROBE_SLOTS)) >= 4 * _PROBE_SLOTS:
            break
    return blocks * float(np.mean(costs))


@kernel
def _probe(core: Adjacency, queue: Indices, size: int, steps: int, seen: Flags) -> tuple[float, float]:
    """The slots within steps of the queued nodes, and their sum over all radii up to steps.

    Past _PROBE_SLOTS, layers are taken to keep growing at the rate of the last one until they fill the graph.
    """
    for head in range(size):
        seen[queue[head]] = True
    head, slots, visits, layer, growth = 0, 0.0, 0.0, 0.0, 1.0
    for _ in range(steps + 1):
        if slots > _PROBE_SLOTS:
            layer = min(layer * growth, len(core.neighbour) - slots)
        else:
            layer_end, previous, layer = size, layer, 0.0
            while head < layer_end:
                v = queue[head]
                head += 1
                layer += core.start[v + 1] - core.start[v]
                for slot in range(core.start[v], core.start[v + 1]):
                    w = core.neighbour[slot]
                    if not seen[w]:
                        seen[w], queue[size] = True, w
                        size += 1
            growth = max(layer / max(previous, 1.0), 1.0) if head < size else 0.0
        slots += layer
        visits += slots
    for head in range(size):
        seen[queue[head]] = False
    return slots, visits
