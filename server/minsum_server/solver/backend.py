"""Where the arithmetic runs. This backend runs it in the calling process; the cluster package spreads it over ranks."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from minsum_server.compute.arrays import Integers
from minsum_server.graph import Adjacency, Graph
from minsum_server.progress import Monitor
from minsum_server.solver.multilevel.corrector import Corrector, LocalCorrector
from minsum_server.solver.partition.ranks import Ranks
from minsum_server.solver.partition.rows import Rows, renumber
from minsum_server.solver.partition.subdomain import Subdomain
from minsum_server.solver.plain.iteration import LocalSweeper, Sweeper
from minsum_server.solver.system.system import System

Result = TypeVar("Result")


class Backend:
    size = 1  # in ranks

    def corrector(self, system: System, monitor: Monitor) -> Corrector:
        def read_subdomain() -> Subdomain:
            adjacency, leak = system.graph.adjacency, system.ordered_earthing()
            if system.keeps_order:
                return Subdomain.localise(Rows.of(adjacency, leak), Ranks())
            return Subdomain.localise(renumber(adjacency, system.order, system.position, leak), Ranks())

        return LocalCorrector(read_subdomain)

    def sweeper(self, core: Adjacency, monitor: Monitor) -> Sweeper:
        return LocalSweeper(Subdomain.localise(Rows.of(core, np.zeros(core.node_count)), Ranks()))

    def share_out(self, work: Callable[..., Result], graph: Graph, items: Integers, monitor: Monitor) -> list[Result]:
        """Call work(graph, some items, monitor=...) once on each rank, and return the results in the items' order."""
        return [work(graph, items, monitor=monitor)]

    def run_everywhere(self, work: Callable[[], None]) -> None:
        """Call work once on each rank, beginning with this one."""
        work()
