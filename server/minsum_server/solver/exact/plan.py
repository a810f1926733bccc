"""The analysis of a system's pattern: the fringe's steps, and the order and the cliques of the core.

It holds no weight, so it serves any conductances and leaks on that pattern, and it says what they will cost.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import FLOAT_BYTES, NONE, Indices, Integers
from minsum_server.compute.caching import cached_property
from minsum_server.compute.kernels import kernel
from minsum_server.compute.threads import run_blocks, run_watched, thread_count
from minsum_server.solver.exact.cliques import Cliques, build_cliques
from minsum_server.solver.exact.core import Pattern, assemble_core, find_slots, later_neighbours
from minsum_server.solver.exact.fringe import FringeBlock, FringeSteps, analyse_fringe
from minsum_server.solver.exact.fronts import workspace_bytes
from minsum_server.solver.exact.minimum_degree import Fill, order_by_degree
from minsum_server.solver.partition.rows import nbytes_of, running_total
from minsum_server.solver.system.system import System

_BLOCKS = 8  # of the fringe, whatever the number of threads, so that the plan depends on the graph alone
_LEAST_BLOCK_SLOTS = 150_000  # fewer do not repay a thread
_MOST_BLOCK_SLOTS = 3_000_000  # more would delay cancelling


class Segment(NamedTuple):
    """One block of the fringe in the tree's vector, from first on: its nodes in order of removal, then its ghosts."""

    first: int
    nodes: Indices  # of the graph
    ghosts: Indices  # the entries of the core's nodes that they stand for
    source: Indices  # by share, ascending: from an entry of the segment
    target: Indices  # to a later one


class Ghosts(NamedTuple):
    """On the way up, each task adds to its own copies of the top's nodes. In the vector, those follow the core."""

    separator: Indices  # the cliques' separators, with the copies in place of the nodes
    node: Indices  # by copy


class CorePlan(NamedTuple):
    nodes: Indices  # of the graph, in order of removal
    edges: Pattern  # in that order, with each edge at its earlier end
    slots: list[Indices]  # by segment: where the edges that it leaves are among those
    cliques: Cliques
    ghosts: Ghosts


class Entries(NamedTuple):
    """The numbers of shares."""

    fringe: int
    core: int


@dataclass(frozen=True, eq=False)
class Plan:
    """The tree's vector holds the segments, then the core and its ghosts, and last a 0 for the fixed nodes."""

    segments: list[Segment]
    steps: list[FringeSteps]  # by segment
    core: CorePlan | None
    core_first: int
    entry: Indices  # by node of the graph: its entry in the vector

    @property
    def size(self) -> int:
        return self.core_first + (len(self.core.nodes) + len(self.core.ghosts.node) if self.core else 0) + 1

    @property
    def entries(self) -> Entries:
        fringe = sum(len(segment.source) for segment in self.segments)
        return Entries(fringe, int(self.core.cliques.share_start[-1]) if self.core else 0)

    @cached_property
    def nbytes(self) -> int:
        return nbytes_of((self.segments, self.steps, self.core, self.entry))

    @cached_property
    def factor_bytes(self) -> int:
        """Of the pivots and the shares."""
        return FLOAT_BYTES * (self.size + sum(self.entries))

    @property
    def workspace_bytes(self) -> int:
        """What the numeric step needs for a while: the core's conductances, and its fronts."""
        if not self.core:
            return 0
        return FLOAT_BYTES * len(self.core.edges.neighbour) + workspace_bytes(self.core.cliques, thread_count())


def analyse(system: System, watch: Callable[[Fill | None], None]) -> Plan:
    """watch may give up by raising."""
    adjacency = system.graph.adjacency
    count = _block_count(len(adjacency.neighbour))
    bounds = system.cut(count).tolist() if count > 1 else [0, len(system.order)]

    def analyse_block(block: int) -> FringeBlock:
        return analyse_fringe(adjacency, system.order, system.position, bounds[block], bounds[block + 1])

    blocks = run_watched(count, analyse_block, lambda: watch(None))
    *firsts, core_first = running_total(np.array([len(each.removed) + len(each.ghosts) for each in blocks])).tolist()
    entry = np.full(len(system.order), NONE)  # by place in the system's order

    def number_block(block: int) -> Indices:
        removed = blocks[block].removed
        entry[removed] = np.arange(firsts[block], firsts[block] + len(removed), dtype=np.uint32)
        return system.order[removed]

    nodes = run_blocks(count, number_block)
    core = None
    if len(places := np.flatnonzero(entry == NONE)):
        core = _analyse_core(system, places, [block.core_ends for block in blocks], watch)
        entry[system.position[core.nodes]] = np.arange(core_first, core_first + len(places), dtype=np.uint32)
    segments = [
        Segment(first, own, entry[block.ghosts], block.source, block.target)
        for first, own, block in zip(firsts, nodes, blocks, strict=True)
    ]
    steps = [block.steps for block in blocks]
    plan = Plan(segments, steps, core, core_first, np.empty(system.graph.node_count, np.uint32))
    plan.entry[system.order] = entry
    plan.entry[system.fixed] = plan.size - 1
    return plan


def _block_count(slots: int) -> int:
    count = max(1, min(_BLOCKS, slots // _LEAST_BLOCK_SLOTS), slots // _MOST_BLOCK_SLOTS)
    if count > 1 and count % 2:
        count -= 1  # two threads get equal shares
    return count


def _analyse_core(
    system: System, places: Integers, ends: list[tuple[Indices, Indices]], watch: Callable[[Fill], None]
) -> CorePlan:
    """The core's nodes and the ends of its edges are given as places in the system's order."""
    number = np.empty(len(system.order), np.uint32)
    number[places] = np.arange(len(places), dtype=np.uint32)
    core = assemble_core(len(places), number, ends)
    cliques, order, position = build_cliques(core, order_by_degree(core, watch))
    edges = later_neighbours(core, order, position)
    number[places] = position
    slots = run_blocks(len(ends), lambda block: find_slots(edges, number, *ends[block]))
    return CorePlan(system.order[places[order]], edges, slots, cliques, _find_ghosts(cliques))


def _find_ghosts(cliques: Cliques) -> Ghosts:
    ghosts = Ghosts(cliques.separator.copy(), np.empty(len(cliques.separator), np.uint32))
    count = _number_ghosts(cliques, np.zeros(cliques.first[-1], np.int64), ghosts)
    return Ghosts(ghosts.separator, ghosts.node[:count].copy())


@kernel
def _number_ghosts(cliques: Cliques, latest: Integers, out: Ghosts) -> int:
    """latest[v] is one past the latest copy of v."""
    first_of_top = cliques.first[cliques.tasks[-2]]
    count = 0
    for task in range(len(cliques.tasks) - 2):
        before = count
        for k in range(cliques.separator_start[cliques.tasks[task]], cliques.separator_start[cliques.tasks[task + 1]]):
            v = cliques.separator[k]
            if v >= first_of_top:
                if latest[v] <= before:
                    out.node[count] = v
                    count += 1
                    latest[v] = count
                out.separator[k] = cliques.first[-1] + latest[v] - 1
    return count
