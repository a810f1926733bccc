"""Rank 0's side: cuts the work into shares, and joins the answers."""

import logging
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from minsum_server.cluster import commands
from minsum_server.cluster.solver import ClusterSolver, LeaderBackend
from minsum_server.cluster.team import Kept, Leader
from minsum_server.compute.arrays import Integers
from minsum_server.graph import Adjacency, Graph
from minsum_server.progress import Monitor, Progress, unmonitored
from minsum_server.solver.backend import Result
from minsum_server.solver.partition.rows import balanced_bounds
from minsum_server.solver.plain.iteration import CoreEstimate, Inputs, Sweeper, Task

log = logging.getLogger("minsum")


class ClusterBackend(LeaderBackend):
    solver_class = ClusterSolver

    def __init__(self, leader: Leader) -> None:
        self.leader, self.size, self.memory = leader, leader.ranks.size, leader.memory

    def share_out(self, work: Callable[..., Result], graph: Graph, items: Integers, monitor: Monitor) -> list[Result]:
        def report(progress: Progress) -> None:  # rank 0's share stands for all
            monitor(progress._replace(done=min(progress.done * self.size, len(items)), total=len(items)))

        if graph.stored:
            shares = [(work, graph.stored, share) for share in np.array_split(items, self.size)]
            if all(parts := self.leader.run(commands.work_alone, shares, report)):
                return [result for (result,) in parts]
            log.warning(commands.UNREADABLE, graph.stored.path.name)
        return super().share_out(work, graph, items, monitor)

    def run_everywhere(self, work: Callable[[], None]) -> None:
        work()  # first, so that ranks which share a disk find the kernels compiled
        self.leader.run(commands.run_on_workers, [(work,)] * self.size, unmonitored)

    def sweeper(self, core: Adjacency, monitor: Monitor) -> Sweeper:
        sweeper = _SharedSweeper(self.leader, balanced_bounds(core.start, self.size))
        shares = []
        for own in sweeper.shares:
            start = core.start[own.start : own.stop + 1]
            slots = slice(start[0], start[-1])
            shares.append((Adjacency(start - start[0], core.neighbour[slots], core.conductance[slots]),))
        sweeper.run(commands.prepare_plain, shares, monitor)
        return sweeper


class _SharedSweeper(Kept):
    def __init__(self, leader: Leader, bounds: Integers) -> None:
        super().__init__(leader)
        self.shares = [slice(*ends) for ends in pairwise(bounds.tolist())]

    def iterate(self, inputs: Inputs, task: Task, monitor: Monitor) -> CoreEstimate:
        shares = [
            (Inputs._make(None if array is None else array[own] for array in inputs), task) for own in self.shares
        ]
        parts: list[CoreEstimate] = self.run(commands.iterate, shares, monitor)
        names = "voltages", "source", "target", "flows"
        joined: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        return replace(parts[0], **joined)
