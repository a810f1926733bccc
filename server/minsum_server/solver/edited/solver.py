"""Decides when an edited graph borrows a set-up, and when it gets one of its own."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache

from minsum_server.graph import Graph
from minsum_server.graph.splicing import ChangedEdges
from minsum_server.progress import Monitor, Reserve, unlimited, unmonitored
from minsum_server.solver.certify.extremes import OutOfRangeError
from minsum_server.solver.certify.spanning import SpanningForest
from minsum_server.solver.context import Context, Lazy
from minsum_server.solver.edited.differences import Differences
from minsum_server.solver.edited.forest import MendedForest
from minsum_server.solver.edited.methods import UpdatedExact, UpdatedMultilevel
from minsum_server.solver.edited.resistances import PairResistances
from minsum_server.solver.multilevel.hierarchy import DENSE_NODES
from minsum_server.solver.problem import Batch, Circuit, Cost, Method, NodeValues, Options, Request
from minsum_server.solver.selection import Selection
from minsum_server.solver.session import LocalSession, Session
from minsum_server.solver.setups import Setup, Setups
from minsum_server.solver.solver import Solver, solver_for
from minsum_server.solver.system.conditions import BoundaryConditions, read_conditions

_DEFAULTS = Options()
_FEW_PAIRS = 4
_MOST_PAIRS = 64  # every edit pays a little for each earlier pair
_EDGES_FOR_A_SOLVE = 15  # so many changed edges make the cycles take about one solve longer


@dataclass(frozen=True)
class _Findings:
    """What the latest of a run of edits has worked out for one of the lender's set-ups."""

    resistances: PairResistances = field(default_factory=PairResistances)
    forest: MendedForest = field(default_factory=MendedForest)

    @property
    def nbytes(self) -> int:
        return self.resistances.nbytes  # the forest counts with the set-up that has borrowed it


@dataclass
class _Loan:
    lender: Solver
    differences: Differences | None  # None if they are many, in which case only weights differ
    is_trial: bool  # whether the lender outlasts this graph, so that a set-up is best built there
    debt: float = 0.0  # what borrowing has cost so far, as a share of a new set-up
    findings: Setups[_Findings] = field(default_factory=Setups)

    @property
    def is_short(self) -> bool:
        """Trials come by the hundred. Unless this holds, a set-up of the graph that they try is worth its time."""
        return self.differences is not None and len(self.differences.source) <= _FEW_PAIRS


def edited_solver(original: Solver, graph: Graph, changes: ChangedEdges | None, is_trial: bool = False) -> Solver:
    """The solver of a graph that an edit has made of the original's. A trial is a what-if, which lasts for one call."""
    earlier = original._loan if isinstance(original, EditedSolver) else None
    if not earlier or (is_trial and not earlier.is_trial and not earlier.is_short):
        earlier = _Loan(original, Differences.none(), is_trial)
    differences = None
    if earlier.differences is not None and changes is not None:
        differences = earlier.differences.followed_by(changes)
        differences = differences if len(differences.source) <= _MOST_PAIRS else None
    lender = earlier.lender
    is_alike = graph.component is lender.graph.component and (differences or graph.has_pattern_of(lender.graph))
    has_setups = is_trial or lender.nbytes
    is_local = original.backend is None or original.backend.solver_class is None
    if not (is_alike and has_setups and is_local and _is_ordinary(graph) and _is_ordinary(lender.graph)):
        return solver_for(graph, original.backend)
    debt = 0.0 if is_trial else earlier.debt
    return EditedSolver(graph, replace(earlier, differences=differences, is_trial=is_trial, debt=debt))


def _is_ordinary(graph: Graph) -> bool:
    """And large enough for a set-up to be worth borrowing."""
    return graph.node_count > DENSE_NODES and not (len(graph.shorts) or len(graph.negative_edges))


class EditedSolver(Solver):
    """It borrows until that has cost as much as a set-up would, or until the verdict is not content with an answer."""

    def __init__(self, graph: Graph, loan: _Loan) -> None:
        super().__init__(graph, loan.lender.backend)
        self._loan: _Loan | None = loan
        self._borrowed: Setups[Setup] = Setups()

    @property
    def nbytes(self) -> int:
        loan = self._loan
        lent = (loan.lender, loan.lender.graph, loan.findings) if loan and not loan.is_trial else ()
        return super().nbytes + self._borrowed.nbytes + sum(part.nbytes for part in lent)

    def evict(self) -> bool:
        return super().evict() or self._end_loan()

    def cost(
        self,
        circuit: Circuit,
        count: int,
        options: Options = _DEFAULTS,
        monitor: Monitor = unmonitored,
        reserve: Reserve = unlimited,
    ) -> Cost:
        """The lender's, where it can tell without a new set-up. A few edges make no difference to an estimate."""
        if loan := self._loan_for(read_conditions(self.graph, circuit)):
            return loan.lender.cost(circuit, count, options, monitor, reserve)
        return super().cost(circuit, count, options, monitor, reserve)

    @contextmanager
    def _session(self, request: Request, context: Context) -> Iterator[Session]:
        conditions = read_conditions(self.graph, request.circuit)
        own_session = super()._session
        with ExitStack() as held:
            own = cache(lambda: held.enter_context(own_session(request, context)))
            if setup := self._borrow(conditions, request, context, held):
                yield _Borrowing(LocalSession(setup, conditions, request, context), own)
            else:
                yield own()

    def _borrow(
        self, conditions: BoundaryConditions, request: Request, context: Context, held: ExitStack
    ) -> Setup | None:
        loan = self._loan_for(conditions)
        if not loan or (differences := loan.differences) is None or request.options.method is Method.PLAIN:
            return None
        lent = held.enter_context(loan.lender._setup(conditions, context))
        if differences.join_regions(lent.system):
            return None
        findings = context.get(held.enter_context(loan.findings.use(conditions)), _Findings)
        share = _share_of_setup(lent, differences, findings.resistances, request.count, context)
        if loan.debt + share > 1:
            return None
        if self._borrowed.has(conditions):  # a set-up before the edit would not have spared the first request anything
            loan.debt += share
        slot = held.enter_context(self._borrowed.use(conditions))
        return context.get(slot, lambda: _BorrowedSetup(lent, self.graph, differences, findings))

    def _build_setup(self, conditions: BoundaryConditions, context: Context) -> Setup:
        """If only weights differ, the lender's analysis of the pattern still holds."""
        loan = self._loan_for(conditions)
        if loan and self.graph.has_pattern_of(loan.lender.graph):
            with loan.lender._setup(conditions, context) as lent:
                setup = lent.reweighted(self.graph)
        else:
            setup = super()._build_setup(conditions, context)
        self._end_loan()
        return setup

    def _loan_for(self, conditions: BoundaryConditions) -> _Loan | None:
        loan = self._loan
        return loan if loan and (loan.is_trial or loan.lender._setups.has(conditions)) else None

    def _end_loan(self) -> bool:
        """Calls that are running keep what they have borrowed."""
        loan, self._loan, self._borrowed = self._loan, None, Setups()
        return loan is not None


def _share_of_setup(
    lent: Setup, differences: Differences, resistances: PairResistances, count: int, context: Context
) -> float:
    """What borrowing adds to the time of count solves, as a share of the time of a new set-up."""
    is_exact = Selection(lent, count, context).cost.exact

    def seconds(solves: int) -> float:
        if is_exact:
            return lent.exact.seconds(solves, math.inf, context)
        return lent.multilevel.seconds(solves, context.options.tolerance)

    in_a_batch = seconds(2) - seconds(1)  # a solve alone takes about twice as long
    if is_exact:
        more_solves: float = resistances.missing(differences) + count + 2
    else:
        more_solves = len(differences.source) * count / _EDGES_FOR_A_SOLVE
    return more_solves * in_a_batch / (seconds(1) - 2 * in_a_batch)


class _BorrowedSetup(Setup):
    """The system and the spanning forest are the edited graph's, so the verdict knows nothing of the loan."""

    is_borrowed = True

    def __init__(self, lent: Setup, graph: Graph, differences: Differences, findings: _Findings) -> None:
        vars(self).update(vars(lent))
        self._lent = lent
        self._differences = differences
        self._forest = findings.forest
        self.system = self._absolute = lent.system.on(graph)
        self.exact = UpdatedExact(lent.exact, self.system, differences, findings.resistances)
        self.multilevel = UpdatedMultilevel(lent.multilevel, self.system, differences)
        self._spanning = Lazy()

    @property
    def nbytes(self) -> int:
        return self._spanning.value.nbytes if self._spanning.value else 0

    def spanning(self, context: Context) -> SpanningForest:
        original = self._lent.spanning(context)
        return context.get(self._spanning, lambda: self._forest.mend(original, self.system, self._differences))


class _Borrowing:
    """A session on a borrowed set-up. From the first batch that leaves something to be desired, it uses the own one."""

    def __init__(self, borrowed: Session, own: Callable[[], Session]) -> None:
        self._borrowed: Session | None = borrowed
        self._own = own

    @property
    def width(self) -> int:
        return (self._borrowed or self._own()).width

    def solve(self, given: Sequence[NodeValues], first: int) -> Iterable[Batch]:
        if self._borrowed:
            with suppress(OutOfRangeError):
                batches = list(self._borrowed.solve(given, first))
                if all(batch.satisfied for batch in batches):
                    return batches
            self._borrowed = None
        return self._own().solve(given, first)
