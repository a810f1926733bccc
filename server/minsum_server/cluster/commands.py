"""What each rank does for rank 0, with the solver's own code."""

from collections.abc import Callable
from typing import Any

import numpy as np

from minsum_server.cluster.team import Member
from minsum_server.compute.arrays import Floats, Indices, Integers
from minsum_server.compute.lanes import table, zeros
from minsum_server.errors import DamagedError
from minsum_server.graph import Adjacency, Graph
from minsum_server.graph.graph import Stored
from minsum_server.graph.storage import open_graph, release_pages
from minsum_server.solver.multilevel.corrector import Correction, LocalCorrector
from minsum_server.solver.partition.rows import Rows, renumber
from minsum_server.solver.partition.subdomain import Subdomain
from minsum_server.solver.plain.iteration import CoreEstimate, Inputs, LocalSweeper, Task


def _open(stored: Stored) -> Graph | None:
    """The graph, unless its file has been deleted or replaced, or this rank cannot see it. Rank 0 has verified it."""
    try:
        graph = open_graph(stored.path, verify=False)
    except (OSError, DamagedError):
        return None
    return graph if graph.stored == stored else None


def prepare_multilevel(
    member: Member, number: int, stored: Stored, nodes: Indices, position: Indices, leak: Floats
) -> bool:
    if not (graph := _open(stored)):
        return False
    ranks = member.ranks

    def read_subdomain() -> Subdomain:
        rows = renumber(graph.adjacency, nodes, position, leak)
        release_pages(graph)
        return Subdomain.localise(rows, ranks)

    member.kept[number] = LocalCorrector(read_subdomain)
    return True


def receive_multilevel(member: Member, number: int, rows: Rows) -> None:
    ranks = member.ranks

    def read_subdomain() -> Subdomain:
        return Subdomain.localise(rows._replace(neighbour=rows.neighbour.copy()), ranks)  # it renumbers them in place

    member.kept[number] = LocalCorrector(read_subdomain)


def correct(member: Member, number: int, currents: Floats, limit: int, try_sweeps: bool) -> Correction:
    vector = zeros(*currents.shape)
    table(vector)[:] = currents
    multilevel: LocalCorrector = member.kept[number]
    return multilevel.correct(vector, limit, try_sweeps, member.together, lambda: None)


def prepare_plain(member: Member, number: int, rows: Adjacency) -> None:
    own = rows._replace(neighbour=rows.neighbour.copy())  # it is renumbered in place
    member.kept[number] = LocalSweeper(Subdomain.localise(Rows.of(own, np.zeros(rows.node_count)), member.ranks))


def iterate(member: Member, number: int, inputs: Inputs, task: Task) -> CoreEstimate:
    plain: LocalSweeper = member.kept[number]
    return plain.iterate(inputs, task, member.together)


def work_alone(member: Member, work: Callable[..., Any], stored: Stored, items: Integers) -> tuple[Any] | None:
    graph = _open(stored)
    return (work(graph, items, monitor=member.alone),) if graph else None


def run_on_workers(member: Member, work: Callable[[], None]) -> None:
    if member.ranks.rank:
        work()
