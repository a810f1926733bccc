"""What each rank does for rank 0, with the solver's own code."""

import errno
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from minsum_server.cluster.answers import Held
from minsum_server.cluster.team import Member, OutOfMemoryError
from minsum_server.compute.allocator import favour_memory, favour_speed, trim_heap
from minsum_server.compute.arrays import Floats, Integers
from minsum_server.compute.multivector import MultiVector
from minsum_server.errors import DamagedError
from minsum_server.graph import Adjacency, Graph
from minsum_server.graph.graph import Stored
from minsum_server.graph.storage import open_graph, release_pages
from minsum_server.progress import Monitor, Reserve
from minsum_server.solver import Batch, NodeValues, Solver
from minsum_server.solver.partition.rows import Rows
from minsum_server.solver.partition.subdomain import Subdomain
from minsum_server.solver.plain.iteration import CoreEstimate, Inputs, LocalSweeper, Task
from minsum_server.solver.problem import Request

UNREADABLE = "A rank cannot open %s, so rank 0 works alone. It was just replaced, or the data folder is not shared."


@dataclass(frozen=True, eq=False)
class Published:
    """The file of a graph that has no name. It lasts as long as this object."""

    stored: Stored


class Outline(NamedTuple):
    """Stands for injections at all nodes, of which a rank gets only its own, from rank 0."""

    length: int


class Share(NamedTuple):
    """One batch of a request."""

    request: Request
    given: Sequence[NodeValues | Outline]
    first: int

    def ask(self, solver: Solver, monitor: Monitor, reserve: Reserve) -> Batch:
        injections = [
            NodeValues(None, np.broadcast_to(0.0, each)) if isinstance(each, Outline) else each for each in self.given
        ]
        (batch,) = solver.stream(self.request, injections, self.first, monitor, reserve)
        return batch


def _open(stored: Stored) -> Graph | None:
    """The graph, unless its file has been deleted or replaced, or this rank cannot see it. Rank 0 has verified it."""
    try:
        graph = open_graph(stored.path, verify=False)
    except (OSError, DamagedError) as error:
        if isinstance(error, OSError) and error.errno == errno.ENOMEM:
            raise MemoryError from error
        return None
    return graph if graph.stored == stored else None


def open_solver(member: Member, number: int, stored: Stored, in_parts: bool) -> bool:
    trim_heap()  # of what loading, or an earlier set-up, has left
    if graph := _open(stored):
        member.kept[number] = Solver(graph, ranks=member.ranks) if in_parts else Solver(graph)
    return graph is not None


def solve_together(member: Member, number: int, answer: int, share: Share) -> Batch | None:
    """Each rank keeps its values. The rest of the batch is the same on all."""
    favour_memory()
    solver: Solver = member.kept[number]

    def solve() -> Batch:
        batch = share.ask(solver, member.together, member.reserve_together)
        member.kept[answer] = Held(batch)
        return batch

    try:
        batch = member.in_step(solve)
    except OutOfMemoryError:  # some ranks may have finished a step of the set-up that others would begin again
        member.kept[number] = Solver(solver.graph, ranks=member.ranks)
        raise
    finally:
        release_pages(solver.graph)
    return None if member.ranks.rank else batch


def solve_alone(member: Member, number: int, share: Share | None) -> tuple[Batch, int, Floats] | None:
    if share is None:
        return None
    favour_speed()
    batch = share.ask(member.kept[number], member.alone, member.reserve_alone)
    return replace(batch, values=MultiVector(1, 0)), batch.values.count, batch.values.numbers


def unpacked(batch: Batch, count: int, numbers: Floats) -> Batch:
    """What solve_alone has returned, with its values aligned as kernels need them."""
    values = MultiVector(count, numbers.shape[1])
    values.numbers[:] = numbers
    return replace(batch, values=values)


def prepare_plain(member: Member, number: int, rows: Adjacency) -> None:
    def prepare() -> LocalSweeper:
        own = rows._replace(neighbour=rows.neighbour.copy())  # it is renumbered in place
        return LocalSweeper(Subdomain.localise(Rows.of(own, np.zeros(rows.node_count)), member.ranks))

    member.kept[number] = member.in_step(prepare)


def iterate(member: Member, number: int, inputs: Inputs, task: Task) -> CoreEstimate:
    plain: LocalSweeper = member.kept[number]
    return member.in_step(lambda: plain.iterate(inputs, task, member.together))


def work_alone(member: Member, work: Callable[..., Any], stored: Stored, items: Integers) -> tuple[Any] | None:
    graph = _open(stored)
    return (work(graph, items, monitor=member.alone),) if graph else None


def run_on_workers(member: Member, work: Callable[[], None]) -> None:
    if member.ranks.rank:
        work()
