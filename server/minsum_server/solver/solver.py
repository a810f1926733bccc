"""The solver's one door. A Solver belongs to one graph: it is built once, and asked many times, from any thread."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Indices
from minsum_server.graph import Graph
from minsum_server.progress import Monitor, Progress, Reserve, unlimited, unmonitored
from minsum_server.solver.backend import Backend
from minsum_server.solver.certify.conclusion import conclude
from minsum_server.solver.certify.foster import check_foster
from minsum_server.solver.certify.judge import Judge
from minsum_server.solver.certify.verdict import Verdict
from minsum_server.solver.context import Context
from minsum_server.solver.method import PreparedMethod
from minsum_server.solver.partition.ranks import Ranks
from minsum_server.solver.problem import AllResistances, Batch, Circuit, Cost, NodeValues, Options, Solution, Streamed
from minsum_server.solver.selection import Selection, affords_inversion, reserve_for
from minsum_server.solver.setups import Setup, Setups
from minsum_server.solver.system.conditions import UNGROUNDED, BoundaryConditions, read_conditions
from minsum_server.solver.system.right_hand_sides import RightHandSides, read_right_hand_sides
from minsum_server.solver.system.system import build_system, system_bytes

_DEFAULTS = Options()
_ONE_RANK = Ranks()


class Merged(NamedTuple):
    solver: "Solver"  # of a graph without shorts, which has the same edges and components
    nodes: Indices  # by node: the one of that graph that it is merged into


class Solver:
    """This class takes finite conductances that are not negative. solver_for gives the solver of any graph."""

    def __init__(self, graph: Graph, backend: Backend | None = None, ranks: Ranks = _ONE_RANK) -> None:
        """With several ranks, each has such a solver, asks it the same with cycles_only, and gets its own entries."""
        self.graph, self._ranks = graph, ranks
        self.backend = backend  # for the solvers of graphs that are derived from this one
        self._backend = backend or Backend()
        self._setups: Setups[Setup] = Setups()

    @property
    def nbytes(self) -> int:
        """The size of the set-ups that are kept."""
        return self._setups.nbytes

    def evict(self) -> bool:
        """Drop the set-up that has been idle longest; false if none is idle."""
        return self._setups.evict()

    def merged(self, monitor: Monitor = unmonitored, reserve: Reserve = unlimited) -> Merged | None:
        """The same circuit with its shorted nodes as one. None if the graph has no shorts."""
        return None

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
        first: int = 0,
    ) -> Iterator[Batch]:
        """Solve the circuit with each of count injections in place of its own, as a stream in bounded memory.

        Injections are taken only as they are needed. With name_circuits, notes and errors say which one they concern.
        first is the number of the first injection, where these are only some of the count.
        """
        diagnostics, waiting = None, iter(injections)

        def report(progress: Progress) -> None:
            monitor(progress if count == 1 else progress._replace(done=first, total=count))

        def place(column: int) -> str:
            return f"Circuit {first + column} (counting from 0): " if name_circuits else ""

        context = Context(options, flows, report, reserve)
        conditions = read_conditions(self.graph, circuit)
        with self._setup(conditions, context) as setup:
            selection = Selection(setup, count, context)
            while given := list(islice(waiting, selection.first.batch_width)):
                with np.errstate(all="ignore"):  # the verdict deals with what overflows
                    reserve_for(selection.first, setup, len(given), context)
                    vectors = context.vectors("injections", len(given), setup.system.graph.node_count, zeroed=True)
                    sides = read_right_hand_sides(setup.system, conditions, given, circuit, vectors, place)
                    judge, verdict = _attempt(selection.first, sides, setup, context)
                    for method in selection.rescues(verdict):
                        other_judge, other = _attempt(method, sides, setup, context)
                        if other.is_better_than(verdict):
                            judge, verdict, selection.first = other_judge, other, method
                    batch = conclude(judge, verdict, conditions, context, place, first, diagnostics)
                    del sides, judge, verdict  # or the next batch would need room beside them
                yield batch
                first, diagnostics = first + len(given), batch.diagnostics
                if count > 1:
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
        with self._setup(read_conditions(self.graph, circuit), context) as setup:
            return Selection(setup, count, context).cost

    def all_resistances(
        self, options: Options = _DEFAULTS, monitor: Monitor = unmonitored, reserve: Reserve = unlimited
    ) -> AllResistances | None:
        """By one pass down the junction tree. None if that is not affordable, unless the options insist on it."""
        context = Context(options, False, monitor, reserve)
        with self._setup(UNGROUNDED, context) as setup, np.errstate(all="ignore"):
            if not affords_inversion(setup, context):
                return None
            found = setup.exact.all_resistances(context)
            check_foster(self.graph, found)
            return found

    def _check_graph(self) -> None:
        if self._ranks.size == 1:  # otherwise rank 0 has checked it
            self.graph.refuse_shorts("This computation")
            self.graph.refuse_negative_edges("This computation")

    @contextmanager
    def _setup(self, conditions: BoundaryConditions, context: Context) -> Iterator[Setup]:
        def build() -> Setup:
            self._check_graph()
            context.reserve(system_bytes(self.graph, self._ranks))
            return Setup(build_system(self.graph, conditions, self._ranks), self._backend)

        with self._setups.use(conditions) as setup:
            yield context.get(setup, build)


def _attempt(method: PreparedMethod, sides: RightHandSides, setup: Setup, context: Context) -> tuple[Judge, Verdict]:
    """Let one method improve its estimate until the verdict is content, or until it cannot."""
    reserve_for(method, setup, sides.count, context)
    judge = Judge(sides, partial(setup.spanning, context), context, type(method).__name__)
    attempt = method.start(sides, context)
    verdict = judge(attempt.estimate)
    while attempt.improve(verdict):
        verdict = judge(attempt.estimate)
    return judge, verdict
