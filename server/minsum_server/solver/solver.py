"""The solver's one door and its one loop. A Solver is built once for a graph, and asked from any thread."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Indices
from minsum_server.compute.multivector import padded
from minsum_server.costs import memory, times
from minsum_server.graph import Graph
from minsum_server.graph.shorts import contract
from minsum_server.progress import Monitor, Progress, Reserve, unlimited, unmonitored
from minsum_server.solver.backend import Backend
from minsum_server.solver.certify.foster import check_foster
from minsum_server.solver.certify.verdict import margin_for_driven_flows
from minsum_server.solver.context import Context, Lazy
from minsum_server.solver.partition.ranks import Ranks
from minsum_server.solver.problem import (
    AllResistances,
    Batch,
    Circuit,
    Cost,
    Method,
    NodeValues,
    Options,
    Request,
    Solution,
    Streamed,
    worst_of,
)
from minsum_server.solver.reductions.short_flows import ShortCircuit
from minsum_server.solver.reductions.shorts import Merging, Reduction, merged_circuit
from minsum_server.solver.selection import Selection, affords_inversion
from minsum_server.solver.session import LocalSession, Session
from minsum_server.solver.setups import Setup, Setups
from minsum_server.solver.system.conditions import UNGROUNDED, BoundaryConditions, read_conditions
from minsum_server.solver.system.system import System, build_system, system_bytes

_DEFAULTS = Options()
_ONE_RANK = Ranks()


class Merged(NamedTuple):
    solver: "Solver"  # of a graph without shorts, which has the same edges and components
    nodes: Indices  # by node: the one of that graph that it is merged into


class _Contraction(NamedTuple):
    """What a graph with shorts keeps, for as long as it lasts."""

    merged: Merged
    shorts: ShortCircuit
    shorts_solver: "Solver"
    systems: Setups[System]  # of the user's graph, on which circuits are checked

    @property
    def nbytes(self) -> int:
        parts = self.merged.solver, self.merged.solver.graph, self.merged.nodes, *self[1:]
        return sum(part.nbytes for part in parts)

    def evict(self) -> bool:
        return self.merged.solver.evict() or self.shorts_solver.evict() or self.systems.evict()


def solver_for(graph: Graph, backend: Backend | None = None) -> "Solver":
    """A solver that works wherever the backend does."""
    solver_class: type[Solver] = (backend and backend.solver_class) or Solver
    return solver_class(graph, backend)


class Solver:
    def __init__(self, graph: Graph, backend: Backend | None = None, ranks: Ranks = _ONE_RANK) -> None:
        """With several ranks, each has such a solver, asks it the same with cycles_only, and gets its own entries."""
        self.graph = graph
        self.backend = backend  # for the solvers of graphs that are derived from this one
        self._backend = backend or Backend()
        self._ranks = ranks
        self._setups: Setups[Setup] = Setups()
        self._contraction: Lazy[_Contraction] = Lazy()

    @property
    def nbytes(self) -> int:
        """The size of the set-ups that are kept."""
        contraction = self._contraction.value
        return self._setups.nbytes + (contraction.nbytes if contraction else 0)

    @property
    def reduction_bytes(self) -> int:
        """Roughly what it comes to keep for shorts and negative conductances, beyond an ordinary set-up."""
        is_ordinary = not (len(self.graph.shorts) or len(self.graph.negative_edges))
        return 0 if is_ordinary else memory.REDUCTIONS(self.graph.nbytes)

    def evict(self) -> bool:
        """Drop the set-up that has been idle longest; false if none is idle."""
        contraction = self._contraction.value
        return contraction.evict() if contraction else self._setups.evict()

    def voltages(
        self,
        circuit: Circuit,
        options: Options = _DEFAULTS,
        monitor: Monitor = unmonitored,
        reserve: Reserve = unlimited,
    ) -> Solution:
        """Voltages in node order. Parallel edges add; self-loops and zero conductances have no effect."""
        (batch,) = self.solve_many(circuit, [circuit.injections], 1, options, monitor, reserve)
        return Solution(batch.values.column(0), batch.diagnostics)

    def flows(
        self,
        circuit: Circuit,
        options: Options = _DEFAULTS,
        monitor: Monitor = unmonitored,
        reserve: Reserve = unlimited,
    ) -> Solution:
        """Flows in edge order, from source to target. Each parallel edge has its own; a self-loop has none."""
        (batch,) = self.solve_many(circuit, [circuit.injections], 1, options, monitor, reserve, flows=True)
        if (margin := margin_for_driven_flows(batch, circuit.driven, options.tolerance)) > 1:
            options = replace(options, flow_margin=margin)
            (batch,) = self.solve_many(circuit, [circuit.injections], 1, options, monitor, reserve, flows=True)
        return Solution(circuit.driven.add_to(batch.values.column(0)), batch.diagnostics)

    def streamed(self, circuit: Circuit, options: Options, monitor: Monitor, reserve: Reserve, flows: bool) -> Streamed:
        """As voltages or flows, for a caller that reads the values a few at a time, which ranks then need not join."""
        solution = (self.flows if flows else self.voltages)(circuit, options, monitor, reserve)
        return Streamed(solution.values, solution.diagnostics)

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
    ) -> Iterator[Batch]:
        """Solve the circuit with each of count injections in place of its own, as a stream in bounded memory.

        Injections are taken only as they are needed. With name_circuits, notes and errors say which one they concern.
        """
        return self.stream(Request(circuit, count, options, flows, name_circuits), injections, 0, monitor, reserve)

    def stream(
        self, request: Request, injections: Iterable[NodeValues], first: int, monitor: Monitor, reserve: Reserve
    ) -> Iterator[Batch]:
        """The loop: reduce, estimate and judge, expand. The injections are the request's from number first on."""

        def report(progress: Progress) -> None:
            monitor(progress if request.count == 1 else progress._replace(done=first, total=request.count))

        context = Context(request.options, request.flows, report, reserve)
        waiting = iter(injections)
        diagnostics = None
        with self._reduced(request, context) as (reduction, session):
            while given := list(islice(waiting, session.width)):
                with np.errstate(all="ignore"):  # the verdict deals with what overflows
                    reduced = reduction.reduce(given, first)
                    batches = [reduction.expand(batch) for batch in session.solve(reduced, first)]
                for batch in batches:
                    diagnostics = context.timed(worst_of(diagnostics, batch.diagnostics))
                    yield replace(batch, diagnostics=diagnostics)
                del batch, batches, reduced  # or the next batch would need room beside them
                first += len(given)
                if request.count > 1:
                    report(Progress("solve"))

    def cost(
        self,
        circuit: Circuit,
        count: int,
        options: Options = _DEFAULTS,
        monitor: Monitor = unmonitored,
        reserve: Reserve = unlimited,
    ) -> Cost:
        """What solve_many would take for count solves, with its set-up. No clock and no earlier request has a say."""
        context = Context(options, False, monitor, reserve)
        conditions = read_conditions(self.graph, circuit)
        if not self._has_shorts:
            with self._setup(conditions, context) as setup:
                return Selection(setup, count, context).cost
        solver, nodes = self._contract(context).merged
        cost = solver.cost(merged_circuit(self.graph, nodes, conditions), count, options, monitor, context.reserve)
        return replace(cost, seconds=cost.seconds + count * times.MERGING_SHORTS.of(self.graph))

    def merged(self, monitor: Monitor = unmonitored, reserve: Reserve = unlimited) -> Merged:
        """The same circuit with its shorted nodes as one."""
        if not self._has_shorts:
            return Merged(self, np.arange(self.graph.node_count, dtype=np.uint32))
        return self._contract(Context(_DEFAULTS, False, monitor, reserve)).merged

    def all_resistances(
        self, options: Options = _DEFAULTS, monitor: Monitor = unmonitored, reserve: Reserve = unlimited
    ) -> AllResistances | None:
        """By one pass down the junction tree. None if that is not affordable, unless the options insist on it."""
        self.graph.refuse_negative_edges("This analysis")
        context = Context(options, False, monitor, reserve)
        if self._has_shorts:
            return self._all_merged_resistances(context)
        with self._setup(UNGROUNDED, context) as setup, np.errstate(all="ignore"):
            if not affords_inversion(setup, context):
                return None
            found = setup.exact.all_resistances(context)
            check_foster(self.graph, found)
            return found

    def _all_merged_resistances(self, context: Context) -> AllResistances | None:
        solver, merged = self._contract(context).merged
        if (found := solver.all_resistances(context.options, context.monitor, context.reserve)) is None:
            return None
        first_members = np.unique(merged, return_index=True)[1].astype(np.uint32)
        roots = NodeValues(found.roots, np.zeros(len(found.roots)))
        # 1 A enters at each of the nodes as the user has them.
        circuit = Circuit(NodeValues(None, np.bincount(merged).astype(np.float64)), roots, is_derived=True)
        drained = solver.voltages(circuit, Options(Method.EXACT), context.monitor, context.reserve).values
        return AllResistances(found.edges, found.to_root[merged], first_members[found.roots], drained[merged])

    @property
    def _has_shorts(self) -> bool:
        return self._ranks.size == 1 and bool(len(self.graph.shorts))  # ranks are only ever given a contraction

    @contextmanager
    def _reduced(self, request: Request, context: Context) -> Iterator[tuple[Reduction, Session]]:
        """The step to a graph without shorts, and a session on that. Merging can also remove negative conductances."""
        if not self._has_shorts:
            with self._session(request, context) as session:
                yield Reduction(request), session
            return
        conditions = read_conditions(self.graph, request.circuit)
        (solver, nodes), shorts, shorts_solver, systems = self._contract(context)

        def build() -> System:
            context.hold(system_bytes(self.graph, self._ranks))
            return build_system(self.graph, conditions)

        def solve_shorts(inside: Request, surplus: Sequence[NodeValues], first: int) -> Iterator[Batch]:
            return shorts_solver.stream(inside, surplus, first, context.monitor, context.reserve_more)

        with systems.use(conditions) as system:
            merging = Merging(request, context.get(system, build), conditions, nodes, shorts, solve_shorts, context)
            context.options = merging.request.options
            with solver._session(merging.request, context) as session:
                context.hold(merging.bytes_for_each_circuit * padded(min(request.count, session.width)))
                yield merging, session

    @contextmanager
    def _session(self, request: Request, context: Context) -> Iterator[Session]:
        conditions = read_conditions(self.graph, request.circuit)
        with self._setup(conditions, context) as setup:
            yield LocalSession(setup, conditions, request, context)

    @contextmanager
    def _setup(self, conditions: BoundaryConditions, context: Context) -> Iterator[Setup]:
        with self._setups.use(conditions) as setup:
            yield context.get(setup, lambda: self._build_setup(conditions, context))

    def _build_setup(self, conditions: BoundaryConditions, context: Context) -> Setup:
        context.reserve(system_bytes(self.graph, self._ranks))
        return Setup(build_system(self.graph, conditions, self._ranks), self._backend, context)

    def _contract(self, context: Context) -> _Contraction:
        def build() -> _Contraction:
            context.reserve(memory.CONTRACTION.of(self.graph, len(self.graph.shorts)))
            contracted, nodes = contract(self.graph)
            shorts = ShortCircuit(self.graph)
            merged = Merged(solver_for(contracted, self.backend), nodes)
            built = _Contraction(merged, shorts, Solver(shorts.graph), Setups())
            context.hold(built.nbytes)
            return built

        return context.get(self._contraction, build)
