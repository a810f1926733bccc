"""Builds a system's junction tree in two stages: a plan that says what it will cost, and then the core's numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices, Integers
from minsum_server.compute.kernels import kernel
from minsum_server.compute.threads import run_blocks, run_watched, thread_count
from minsum_server.solver.exact.cliques import Cliques, build_cliques
from minsum_server.solver.exact.core import Core, assemble_core
from minsum_server.solver.exact.factorisation import Factor, factorise
from minsum_server.solver.exact.fringe import Edges, remove_fringe
from minsum_server.solver.exact.fronts import workspace_bytes
from minsum_server.solver.exact.minimum_degree import Fill, order_by_degree
from minsum_server.solver.partition.rows import running_total
from minsum_server.solver.system.system import System

_BLOCKS = 8  # of the fringe, whatever the number of threads, so that the tree depends on the graph alone
_BLOCK_SLOTS = 150_000, 3_000_000  # fewer do not repay a thread, and more would delay cancelling


class Segment(NamedTuple):
    """One block of the fringe in the tree's vector, from first on: its nodes in order of removal, then its ghosts."""

    first: int
    nodes: Indices  # of the graph
    pivot: Floats
    ghosts: Indices  # the entries of the core's nodes that they stand for
    shares: Edges

    @property
    def nbytes(self) -> int:
        return 12 * len(self.nodes) + self.ghosts.nbytes + 16 * len(self.shares.source)


class Ghosts(NamedTuple):
    """On the way up, each task adds to its own copies of the top's nodes. In the vector, those follow the core."""

    separator: Indices  # the cliques' separators, with the copies in place of the nodes
    node: Indices  # by copy


class CorePlan(NamedTuple):
    nodes: Indices  # of the graph, in order of removal
    graph: Core  # in that order, with each edge at its earlier end
    cliques: Cliques
    ghosts: Ghosts


@dataclass(frozen=True, eq=False)
class Plan:
    """The tree's vector holds the segments, then the core and its ghosts, and last a 0 for the fixed nodes."""

    segments: list[Segment]
    core: CorePlan | None
    core_first: int
    entry: Indices  # by node of the graph: its entry in the vector

    @property
    def size(self) -> int:
        return self.core_first + (len(self.core.nodes) + len(self.core.ghosts.node) if self.core else 0) + 1

    @property
    def entries(self) -> tuple[int, int]:
        """The numbers of shares in the fringe and in the core."""
        fringe = sum(len(segment.shares.source) for segment in self.segments)
        return fringe, int(self.core.cliques.share_start[-1]) if self.core else 0

    @property
    def nbytes(self) -> int:
        parts = (self.core.nodes, self.core.graph, self.core.cliques, *self.core.ghosts) if self.core else ()
        return sum(part.nbytes for part in (self.entry, *self.segments, *parts))

    @property
    def workspace_bytes(self) -> int:
        return workspace_bytes(self.core.cliques, thread_count()) if self.core else 0


class JunctionTree(NamedTuple):
    plan: Plan
    factor: Factor | None  # of the core


def plan_tree(system: System, leak: Floats, watch: Callable[[Fill | None], None]) -> Plan:
    """leak is by place in the system's order, and is overwritten. watch may give up by raising."""
    size, slots = len(system.order), len(system.graph.adjacency.neighbour)
    count = max(1, min(_BLOCKS, slots // _BLOCK_SLOTS[0]), slots // _BLOCK_SLOTS[1])
    count -= count % 2 * (count > 1)
    bounds, frozen = system.cut(count).tolist(), np.empty(size, np.bool_)
    removals = run_watched(
        count, lambda block: remove_fringe(system, bounds[block], bounds[block + 1], leak, frozen), lambda: watch(None)
    )
    blocks, core_edges = [block for block, _ in removals], [edges for _, edges in removals]
    del removals
    firsts = running_total(np.array([len(block.removed) + len(block.ghosts) for block in blocks])).tolist()
    entry = np.full(size, NONE)  # by place, for now

    def number(block: int) -> Indices:
        removed = blocks[block].removed
        entry[removed] = np.arange(firsts[block], firsts[block] + len(removed), dtype=np.uint32)
        return system.order[removed]

    nodes, core = run_blocks(count, number), None
    if len(places := np.flatnonzero(entry == NONE).astype(np.uint32)):
        graph = assemble_core(system, places, leak, frozen, core_edges)
        cliques, graph, order = build_cliques(graph, order_by_degree(graph.adjacency, watch))
        entry[places[order]] = np.arange(firsts[-1], firsts[-1] + len(order), dtype=np.uint32)
        core = CorePlan(system.order[places[order]], graph, cliques, _find_ghosts(cliques))
    segments = [
        Segment(first, own, block.pivot, entry[block.ghosts], block.shares)
        for first, own, block in zip(firsts, nodes, blocks, strict=False)
    ]
    plan = Plan(segments, core, firsts[-1], np.empty(system.graph.node_count, np.uint32))
    plan.entry[system.order], plan.entry[system.fixed] = entry, plan.size - 1
    return plan


def build_tree(plan: Plan, watch: Callable[[], None]) -> JunctionTree:
    return JunctionTree(plan, factorise(plan.core.cliques, plan.core.graph, watch) if plan.core else None)


def _find_ghosts(cliques: Cliques) -> Ghosts:
    ghosts = Ghosts(cliques.separator.copy(), np.empty(len(cliques.separator), np.uint32))
    count = _number_ghosts(cliques, np.zeros(cliques.first[-1], np.int64), ghosts)
    return Ghosts(ghosts.separator, ghosts.node[:count].copy())


@kernel
def _number_ghosts(cliques: Cliques, latest: Integers, out: Ghosts) -> int:
    """latest[v] is one past the latest copy of v."""
    size, top, count = cliques.first[-1], cliques.first[cliques.tasks[-2]], 0
    for task in range(len(cliques.tasks) - 2):
        before = count
        for k in range(cliques.separator_start[cliques.tasks[task]], cliques.separator_start[cliques.tasks[task + 1]]):
            v = cliques.separator[k]
            if v >= top:
                if latest[v] <= before:
                    out.node[count], count = v, count + 1
                    latest[v] = count
                out.separator[k] = size + latest[v] - 1
    return count
