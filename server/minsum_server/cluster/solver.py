"""The solver's door on rank 0. It decides which ranks take a request, and joins what their own solvers answer."""

import logging
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from minsum_server.cluster import commands
from minsum_server.cluster.answers import HeldValues
from minsum_server.cluster.commands import Request
from minsum_server.cluster.team import Kept, Member
from minsum_server.compute.allocator import favour_speed
from minsum_server.compute.lanes import LANES
from minsum_server.errors import BusyError, LimitError
from minsum_server.graph import Graph
from minsum_server.progress import Monitor, Progress, Reserve, unlimited, unmonitored
from minsum_server.solver import Batch, Circuit, Method, NodeValues, Options, Solver, Status, Streamed, worst_of
from minsum_server.solver.certify.extremes import OutOfRangeError
from minsum_server.solver.context import Context, Lazy
from minsum_server.solver.selection import Selection
from minsum_server.solver.setups import Setup, Setups
from minsum_server.solver.system.conditions import read_conditions

if TYPE_CHECKING:
    from minsum_server.cluster.backend import ClusterBackend

log = logging.getLogger("minsum")

_DEFAULTS = Options()
_SHARE_OF_BUDGET = 0.75  # that one rank's solves may take, if each rank is to have the whole graph


class _UnreadableError(Exception):
    """Some rank cannot open the stored graph."""


class ClusterSolver(Solver):
    """What it inherits works on rank 0 alone, as in one process."""

    def __init__(self, graph: Graph, backend: "ClusterBackend") -> None:
        super().__init__(graph)
        self.backend, self._leader, self._memory = backend, backend.leader, backend.memory
        self._publish, self._file = partial(backend.publish, graph), Lazy[commands.Published]()
        self._sweeping = Solver(graph, backend)  # plain Min-Sum, whose backend shares out the sweeps
        self._parts: Setups[Kept] = Setups()  # the ranks' solvers that each have a part of the graph
        self._copies: WeakKeyDictionary[Setup, Kept] = WeakKeyDictionary()  # and those that have all, as rank 0 does

    @property
    def nbytes(self) -> int:
        """On the rank that has most."""
        return super().nbytes + self._sweeping.nbytes + self._parts.nbytes

    def evict(self) -> bool:
        return self._sweeping.evict() or super().evict() or self._parts.evict()

    def solve_many(
        self,
        circuit: Circuit,
        injections: Iterable[NodeValues],
        count: int,
        options: Options = _DEFAULTS,
        monitor: Monitor = unmonitored,
        reserve: Reserve = unlimited,
        flows: bool = False,
        name_circuits: bool = False,
        first: int = 0,
    ) -> Iterator[Batch]:
        request = Request(replace(circuit, injections=NodeValues()), [], count, options, flows, name_circuits, first)
        started, setup_seconds, diagnostics = time.perf_counter(), 0.0, None
        for batch in self._batches(request, iter(injections), monitor, reserve):
            setup_seconds += batch.diagnostics.setup_seconds
            solve_seconds = max(0.0, time.perf_counter() - started - setup_seconds)
            latest = replace(batch.diagnostics, setup_seconds=setup_seconds, solve_seconds=solve_seconds)
            diagnostics = worst_of(diagnostics, latest)
            yield replace(batch, diagnostics=diagnostics)
            if count > 1:
                monitor(Progress("solve", batch.first + batch.values.count, count))

    def streamed(self, circuit: Circuit, options: Options, monitor: Monitor, reserve: Reserve, flows: bool) -> Streamed:
        if options.method is not Method.MULTILEVEL or len(circuit.driven.edges):
            return super().streamed(circuit, options, monitor, reserve, flows)
        request = Request(replace(circuit, injections=NodeValues()), [circuit.injections], 1, options, flows, False, 0)
        batch, held = self._solve_in_parts(request, monitor, reserve)
        return Streamed(batch.values.column(0) if held is None else held, batch.diagnostics)

    def _batches(
        self, request: Request, waiting: Iterator[NodeValues], monitor: Monitor, reserve: Reserve
    ) -> Iterator[Batch]:
        """Each batch has diagnostics of its own."""
        method = request.options.method
        if request.count > 1 and self._fits_one_rank(request):
            context = Context(request.options, request.flows, monitor, reserve)
            with self._setup(read_conditions(self.graph, request.circuit), context) as setup:
                cost = Selection(setup, request.count, context).cost
                if method is not Method.MULTILEVEL or cost.exact or request.count > cost.batch_width:
                    yield from self._share_out(_cut(request, waiting, cost.batch_width), setup, context, reserve)
                    return
        if method is Method.MULTILEVEL:
            size = self.graph.edge_count if request.flows else self.graph.node_count
            gathering = 8 * size * (1 if request.count == 1 else 2 * LANES)  # the caller may still hold the last batch
            for each in _cut(request, waiting, LANES):
                batch, held = self._solve_in_parts(each, monitor, lambda size: reserve(gathering + size))
                yield batch if held is None else replace(batch, values=held.gathered(), entries=None, ascending=None)
                del batch, held
            return
        solve = self._sweeping.solve_many if method is Method.PLAIN else super().solve_many
        for each in _cut(request, waiting, 1 if method is Method.PLAIN else LANES):
            yield each.ask(solve, monitor, reserve)

    def _fits_one_rank(self, request: Request) -> bool:
        """By the graph and the budget alone, so that no earlier request has a say. It allows for a batch of cycles."""
        for_each_node, for_each_edge = (880, 250) if request.flows else (750, 180)
        size = for_each_node * self.graph.node_count + for_each_edge * self.graph.edge_count
        return size <= _SHARE_OF_BUDGET * self._memory

    def _share_out(
        self, requests: Iterator[Request], setup: Setup, context: Context, reserve: Reserve
    ) -> Iterator[Batch]:
        """Give each rank one of the batches that one process would solve in turn."""
        leader, monitor, alone = self._leader, context.monitor, super().solve_many
        ranks = leader.ranks.size
        favour_speed()
        monitor(Progress("setup"))

        def solve_here(request: Request, member: Member) -> Batch:
            return request.ask(alone, member.alone, reserve)

        while round_ := list(islice(requests, ranks)):
            if len(round_) > 1 and setup not in self._copies:
                try:
                    self._copies[setup] = self._open(context, in_parts=False)
                except _UnreadableError:
                    requests, round_, ranks = chain(round_[1:], requests), round_[:1], 1
            if len(round_) == 1:
                batches = [round_[0].ask(alone, monitor, reserve)]
            else:
                shares = [(each,) for each in [*round_[1:], *[None] * (ranks - len(round_))]]
                own = partial(solve_here, round_[0])
                results = self._copies[setup].run(commands.solve_alone, [(), *shares], monitor, instead=own)
                batches = [results[0], *(commands.unpacked(*each) for each in results[1 : len(round_)])]
                del results
            for number, batch in enumerate(batches):  # the ranks built their set-ups side by side
                seconds = 0.0 if number else batch.diagnostics.setup_seconds + context.setup.seconds
                yield replace(batch, diagnostics=replace(batch.diagnostics, setup_seconds=seconds))
            context.setup.seconds = 0.0

    def _solve_in_parts(self, request: Request, monitor: Monitor, reserve: Reserve) -> tuple[Batch, HeldValues | None]:
        """By cycles on all ranks, which keep the values. Where those fail, rank 0 does what one process would."""
        context = Context(request.options, request.flows, monitor, reserve)
        conditions, leader = read_conditions(self.graph, request.circuit), self._leader
        monitor(Progress("setup"))
        by_cycles = request._replace(options=replace(request.options, cycles_only=True))
        shares = [by_cycles, *[by_cycles._replace(given=[*map(_outline, request.given)])] * (leader.ranks.size - 1)]
        size, answer = self.graph.edge_count if request.flows else self.graph.node_count, Kept(leader)
        try:
            with self._parts.use(conditions) as slot:
                solvers = context.get(slot, partial(self._open, context, in_parts=True))
                arguments = [(answer.number, share) for share in shares]
                batch, *_ = solvers.run(commands.solve_together, arguments, monitor, reserve)
        except _UnreadableError:
            return request.ask(super().solve_many, monitor, reserve), None
        except OutOfRangeError:
            if rescued := self._rescue(request, context):
                return rescued, None
            raise
        ran_out = request.options.max_iterations and batch.diagnostics.status is Status.ITERATION_LIMIT
        if not (batch.satisfied or ran_out) and (rescued := self._rescue(request, context)):
            return rescued, None
        return batch, HeldValues(answer, len(request.given), size, monitor)

    def _rescue(self, request: Request, context: Context) -> Batch | None:
        if request.options.cycles_only:
            return None
        try:
            with self._setup(read_conditions(self.graph, request.circuit), context) as setup:
                if not Selection(setup, request.count, context).affords_rescue():
                    return None
                return request.ask(super().solve_many, context.monitor, context.reserve)
        except BusyError:
            raise
        except LimitError:
            return None

    def _open(self, context: Context, in_parts: bool) -> Kept:
        self._check_graph()
        stored = self.graph.stored or context.get(self._file, self._publish).stored
        solvers, size = Kept(self._leader), self._leader.ranks.size
        if not all(solvers.run(commands.open_solver, [(stored, in_parts)] * size, context.monitor)):
            log.warning(commands.UNREADABLE, stored.path.name)
            raise _UnreadableError
        return solvers


def _cut(request: Request, waiting: Iterator[NodeValues], width: int) -> Iterator[Request]:
    first = request.first
    while given := list(islice(waiting, width)):
        yield request._replace(given=given, first=first)
        first += len(given)


def _outline(injections: NodeValues | commands.Outline) -> NodeValues | commands.Outline:
    assert isinstance(injections, NodeValues)
    return commands.Outline(len(injections.values)) if injections.nodes is None else injections
