"""Where the work runs. This backend runs it in the calling process; the cluster package spreads it over ranks."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from minsum_server.compute.arrays import Integers
from minsum_server.graph import Adjacency, Graph
from minsum_server.progress import Monitor
from minsum_server.solver.partition.ranks import Ranks
from minsum_server.solver.partition.rows import Rows
from minsum_server.solver.partition.subdomain import Subdomain
from minsum_server.solver.plain.iteration import LocalSweeper, Sweeper

Result = TypeVar("Result")


class Backend:
    size = 1  # in ranks
    memory: int | None = None  # the budget that every rank has, if there are several
    solver_class: type[Any] | None = None  # the Solver that passes requests on to other ranks, if there are any
    scratch: Path | None = None  # a folder that all ranks see

    def sweeper(self, core: Adjacency, monitor: Monitor) -> Sweeper:
        return LocalSweeper(Subdomain.localise(Rows.of(core, np.zeros(core.node_count)), Ranks()))

    def share_out(self, work: Callable[..., Result], graph: Graph, items: Integers, monitor: Monitor) -> list[Result]:
        """Call work(graph, some items, monitor=...) once on each rank, and return the results in the items' order."""
        return [work(graph, items, monitor=monitor)]

    def run_everywhere(self, work: Callable[[], None]) -> None:
        """Call work once on each rank, beginning with this one."""
        work()
