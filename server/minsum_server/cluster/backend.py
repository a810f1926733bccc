"""Rank 0's side: cuts the work into shares, and joins the answers."""

import logging
import weakref
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from minsum_server.cluster import commands
from minsum_server.cluster.team import Command, Leader
from minsum_server.compute.arrays import Floats, Integers
from minsum_server.compute.lanes import table
from minsum_server.graph import Adjacency, Graph
from minsum_server.progress import Monitor, Progress, unmonitored
from minsum_server.solver.backend import Backend, Result
from minsum_server.solver.multilevel.corrector import Correction, Corrector
from minsum_server.solver.partition.rows import balanced_bounds, renumber
from minsum_server.solver.plain.iteration import CoreEstimate, Inputs, Sweeper, Task
from minsum_server.solver.system.system import System

log = logging.getLogger("minsum")

_UNREADABLE = "A rank cannot open %s, so rank 0 works alone. It was just replaced, or the data folder is not shared."


class ClusterBackend(Backend):
    def __init__(self, leader: Leader) -> None:
        self._leader = leader
        self.size = leader.ranks.size

    def share_out(self, work: Callable[..., Result], graph: Graph, items: Integers, monitor: Monitor) -> list[Result]:
        def report(progress: Progress) -> None:  # rank 0's share stands for all
            monitor(progress._replace(done=min(progress.done * self.size, len(items)), total=len(items)))

        if graph.stored:
            shares = [(work, graph.stored, share) for share in np.array_split(items, self.size)]
            if all(parts := self._leader.run(commands.work_alone, shares, report)):
                return [result for (result,) in parts]
            log.warning(_UNREADABLE, graph.stored.path.name)
        return super().share_out(work, graph, items, monitor)

    def run_everywhere(self, work: Callable[[], None]) -> None:
        work()  # first, so that ranks which share a disk find the kernels compiled
        self._leader.run(commands.run_on_workers, [(work,)] * self.size, unmonitored)

    def corrector(self, system: System, monitor: Monitor) -> Corrector:
        """Each rank takes a run of the system's order."""
        graph, leak = system.graph, system.ordered_earthing()
        corrector = _SharedCorrector(self._leader, system.cut(self.size))
        if not graph.stored:  # it is derived from a stored one, as a contraction of shorts is, so only rank 0 has it
            rows = [
                (renumber(graph.adjacency, system.order[own], system.position, leak[own]),) for own in corrector.shares
            ]
            corrector.run(commands.receive_multilevel, rows, monitor)
            return corrector
        shares = [(graph.stored, system.order[own], system.position, leak[own]) for own in corrector.shares]
        if all(corrector.run(commands.prepare_multilevel, shares, monitor)):
            return corrector
        log.warning(_UNREADABLE, graph.stored.path.name)
        return super().corrector(system, monitor)

    def sweeper(self, core: Adjacency, monitor: Monitor) -> Sweeper:
        sweeper = _SharedSweeper(self._leader, balanced_bounds(core.start, self.size))
        shares = []
        for own in sweeper.shares:
            start = core.start[own.start : own.stop + 1]
            slots = slice(start[0], start[-1])
            shares.append((Adjacency(start - start[0], core.neighbour[slots], core.conductance[slots]),))
        sweeper.run(commands.prepare_plain, shares, monitor)
        return sweeper


class _Shared:
    """A set-up of which each rank keeps a part, for as long as this object lives."""

    def __init__(self, leader: Leader, bounds: Integers) -> None:
        self.shares = [slice(*ends) for ends in pairwise(bounds.tolist())]
        self._leader, self._number = leader, next(leader.numbers)
        weakref.finalize(self, leader.drop, self._number)

    @property
    def nbytes(self) -> int:
        """Of rank 0's part."""
        return int(self._leader.kept[self._number].nbytes)

    def run(self, command: Command, arguments: Sequence[Sequence[Any]], monitor: Monitor) -> list[Any]:
        return self._leader.run(command, [(self._number, *own) for own in arguments], monitor)


class _SharedCorrector(_Shared):
    @property
    def swept_nodes(self) -> int | None:
        nodes: int | None = self._leader.kept[self._number].swept_nodes
        return nodes

    def correct(
        self, currents: Floats, limit: int, try_sweeps: bool, monitor: Monitor, before_cycles: Callable[[], None]
    ) -> Correction:
        """Ranks have reserved for cycles beforehand, since they cannot be refused halfway."""
        shares = [(table(currents)[own], limit, try_sweeps) for own in self.shares]
        parts: list[Correction] = self.run(commands.correct, shares, monitor)
        return replace(parts[0], voltages=np.concatenate([part.voltages for part in parts], out=table(currents)))


class _SharedSweeper(_Shared):
    def iterate(self, inputs: Inputs, task: Task, monitor: Monitor) -> CoreEstimate:
        shares = [
            (Inputs._make(None if array is None else array[own] for array in inputs), task) for own in self.shares
        ]
        parts: list[CoreEstimate] = self.run(commands.iterate, shares, monitor)
        names = "voltages", "source", "target", "flows"
        joined: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        return replace(parts[0], **joined)
