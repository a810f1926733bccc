"""The solver's door on rank 0. It decides which ranks take a request, and joins what their own solvers answer."""

import logging
import tempfile
import uuid
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from minsum_server.cluster import commands
from minsum_server.cluster.answers import HeldValues
from minsum_server.cluster.commands import Share
from minsum_server.cluster.team import Kept, Leader, Member
from minsum_server.compute.allocator import favour_speed
from minsum_server.compute.arrays import FLOAT_BYTES
from minsum_server.compute.lanes import LANES
from minsum_server.costs import memory
from minsum_server.errors import BusyError, LimitError, SingularError
from minsum_server.graph import Graph
from minsum_server.graph.graph import Stored
from minsum_server.graph.storage import summarise, write_graph
from minsum_server.progress import Monitor, Progress, Reserve
from minsum_server.solver import Backend, Batch, Circuit, Method, NodeValues, Options, Solver, Status, Streamed
from minsum_server.solver.certify.extremes import OutOfRangeError
from minsum_server.solver.context import Context, Lazy
from minsum_server.solver.problem import Request
from minsum_server.solver.selection import Selection
from minsum_server.solver.session import Session
from minsum_server.solver.setups import Setup, Setups
from minsum_server.solver.system.conditions import read_conditions

log = logging.getLogger("minsum")

_SHARE_OF_BUDGET = 0.75  # that one rank's solves may take, if each rank is to have the whole graph


class _UnreadableError(Exception):
    """Some rank cannot open the stored graph."""


class _RankSession(NamedTuple):
    width: int
    solve: Callable[[Sequence[NodeValues], int], Iterable[Batch]]


class LeaderBackend(Backend):
    """What a ClusterSolver needs of its backend."""

    leader: Leader
    memory: int


class ClusterSolver(Solver):
    """It differs from one process only in where the batches of its loop go."""

    def __init__(self, graph: Graph, backend: LeaderBackend) -> None:
        super().__init__(graph)
        self.backend = backend
        self._leader = backend.leader
        self._memory = backend.memory
        self._scratch = backend.scratch
        self._file = Lazy[commands.Published]()
        self._alone = Solver(graph)  # works as one process does, on this solver's own set-ups
        self._alone._setups = self._setups
        self._sweeping = Solver(graph, backend)  # plain Min-Sum, whose backend shares out the sweeps
        self._parts: Setups[Kept] = Setups()  # the ranks' solvers that each have a part of the graph
        self._copies: weakref.WeakKeyDictionary[Setup, Kept] = weakref.WeakKeyDictionary()  # and those that have all

    @property
    def nbytes(self) -> int:
        """On the rank that has most."""
        return super().nbytes + self._sweeping.nbytes + self._parts.nbytes

    def evict(self) -> bool:
        return self._sweeping.evict() or super().evict() or self._parts.evict()

    def streamed(self, circuit: Circuit, options: Options, monitor: Monitor, reserve: Reserve, flows: bool) -> Streamed:
        needs_whole_answer = self._has_shorts or len(circuit.driven.edges)
        if options.method is not Method.MULTILEVEL or needs_whole_answer:
            return super().streamed(circuit, options, monitor, reserve, flows)
        context = Context(options, flows, monitor, reserve)
        request = _without_injections(Request(circuit, 1, options, flows))
        batch, held = self._solve_in_parts(Share(request, [circuit.injections], 0), context)
        return Streamed(batch.values.column(0) if held is None else held, context.timed(batch.diagnostics))

    @contextmanager
    def _session(self, request: Request, context: Context) -> Iterator[Session]:
        request = _without_injections(request)
        is_default = request.options.method is Method.MULTILEVEL
        if request.count > 1 and self._fits_one_rank(request):
            with self._setup(read_conditions(self.graph, request.circuit), context) as setup:
                cost = Selection(setup, request.count, context).cost
                if not is_default or cost.exact or request.count > cost.batch_width:
                    share_out = partial(self._share_out, request, cost.batch_width, setup, context)
                    yield _RankSession(self._leader.ranks.size * cost.batch_width, share_out)
                    return
        if is_default:
            size = self.graph.edge_count if request.flows else self.graph.node_count
            context.hold(
                FLOAT_BYTES * size * (1 if request.count == 1 else 2 * LANES)
            )  # the caller may hold the last batch
            yield _RankSession(LANES, partial(self._gather_from_parts, request, context))
            return
        solver = self._sweeping if request.options.method is Method.PLAIN else self._alone
        with solver._session(request, context) as session:
            yield session

    def _fits_one_rank(self, request: Request) -> bool:
        """By the graph and the budget alone, so that no earlier request has a say."""
        whole = memory.WHOLE_ON_ONE_RANK_WITH_FLOWS if request.flows else memory.WHOLE_ON_ONE_RANK
        return whole.of(self.graph) <= _SHARE_OF_BUDGET * self._memory

    def _share_out(
        self, request: Request, width: int, setup: Setup, context: Context, given: Sequence[NodeValues], first: int
    ) -> list[Batch]:
        """Give each rank one of the batches that one process would solve in turn."""
        favour_speed()
        context.monitor(Progress("setup"))
        shares = [Share(request, given[start : start + width], first + start) for start in range(0, len(given), width)]
        try:
            if len(shares) > 1 and setup not in self._copies:
                self._copies[setup] = self._open(context, in_parts=False)
        except _UnreadableError:
            return [self._solve_alone(share, context) for share in shares]
        if len(shares) == 1:
            return [self._solve_alone(shares[0], context)]

        def solve_here(member: Member) -> Batch:
            return shares[0].ask(self._alone, member.alone, context.reserve)

        idle = [None] * (self._leader.ranks.size - len(shares))
        arguments = [(), *((share,) for share in [*shares[1:], *idle])]
        own, *others = self._copies[setup].run(commands.solve_alone, arguments, context.monitor, instead=solve_here)
        context.setup.seconds += own.diagnostics.setup_seconds  # the ranks built their set-ups side by side
        return [own, *(commands.unpacked(*each) for each in others if each)]

    def _gather_from_parts(
        self, request: Request, context: Context, given: Sequence[NodeValues], first: int
    ) -> list[Batch]:
        batch, held = self._solve_in_parts(Share(request, given, first), context)
        return [batch if held is None else replace(batch, values=held.gathered(), entries=None, ascending=None)]

    def _solve_in_parts(self, share: Share, context: Context) -> tuple[Batch, HeldValues | None]:
        """By cycles on all ranks, which keep the values. Where those fail, rank 0 does what one process would."""
        request, leader = share.request, self._leader
        context.monitor(Progress("setup"))
        own = share._replace(request=replace(request, options=replace(request.options, cycles_only=True)))
        outline = own._replace(given=[*map(_outline, share.given)])
        answer = Kept(leader)
        arguments = [(answer.number, each) for each in [own, *[outline] * (leader.ranks.size - 1)]]
        try:
            with self._parts.use(read_conditions(self.graph, request.circuit)) as slot:
                solvers = context.get(slot, partial(self._open, context, in_parts=True))
                batch, *_ = solvers.run(commands.solve_together, arguments, context.monitor, context.reserve)
        except _UnreadableError:
            return self._solve_alone(share, context), None
        except (OutOfRangeError, SingularError):  # cycles may be to blame for either
            if rescued := self._rescue(share, context):
                return rescued, None
            raise
        context.setup.seconds += batch.diagnostics.setup_seconds
        ran_out = request.options.max_iterations and batch.diagnostics.status is Status.ITERATION_LIMIT
        if not (batch.satisfied or ran_out) and (rescued := self._rescue(share, context)):
            return rescued, None
        size = self.graph.edge_count if batch.of_flows else self.graph.node_count
        return batch, HeldValues(answer, len(share.given), size, context.monitor)

    def _rescue(self, share: Share, context: Context) -> Batch | None:
        request = share.request
        if request.options.cycles_only:
            return None
        try:
            with self._setup(read_conditions(self.graph, request.circuit), context) as setup:
                if not Selection(setup, request.count, context).affords_rescue():
                    return None
                return self._solve_alone(share, context)
        except BusyError:
            raise
        except LimitError:
            return None

    def _solve_alone(self, share: Share, context: Context) -> Batch:
        batch = share.ask(self._alone, context.monitor, context.reserve)
        context.setup.seconds += batch.diagnostics.setup_seconds
        return batch

    def _open(self, context: Context, in_parts: bool) -> Kept:
        stored = self.graph.stored or context.get(self._file, self._publish).stored
        solvers = Kept(self._leader)
        if not all(solvers.run(commands.open_solver, [(stored, in_parts)] * self._leader.ranks.size, context.monitor)):
            log.warning(commands.UNREADABLE, stored.path.name)
            raise _UnreadableError
        return solvers

    def _publish(self) -> commands.Published:
        """Write a graph that only rank 0 has, such as a contraction of shorts, where the other ranks can map it."""
        summary = summarise(self.graph, "", uuid.uuid4().hex)
        with tempfile.NamedTemporaryFile(dir=self._scratch, delete=False) as file:
            published = commands.Published(Stored(Path(file.name), summary.version))
            weakref.finalize(published, published.stored.path.unlink, missing_ok=True)
            write_graph(file.file, self.graph, summary)  # type: ignore[arg-type]
        return published


def _without_injections(request: Request) -> Request:
    """The circuit's own are never read, so they need not travel."""
    return replace(request, circuit=replace(request.circuit, injections=NodeValues()))


def _outline(injections: NodeValues | commands.Outline) -> NodeValues | commands.Outline:
    assert isinstance(injections, NodeValues)
    return commands.Outline(len(injections.values)) if injections.nodes is None else injections
