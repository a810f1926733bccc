"""The exact method's set-up for one system, and the search for it that gives up where the fill explodes."""

import math
from collections.abc import Callable

from minsum_server.compute.arrays import FLOAT_BYTES
from minsum_server.costs import memory, times
from minsum_server.errors import BusyError, LimitError
from minsum_server.progress import Progress
from minsum_server.solver.context import Context, Lazy
from minsum_server.solver.exact import cost
from minsum_server.solver.exact.attempt import Passes, TreeInverse
from minsum_server.solver.exact.minimum_degree import Fill
from minsum_server.solver.exact.plan import Plan, analyse
from minsum_server.solver.exact.resistances import find_all_resistances, resistance_bytes
from minsum_server.solver.exact.tree import JunctionTree, factorise
from minsum_server.solver.method import Attempt
from minsum_server.solver.problem import AllResistances
from minsum_server.solver.system.right_hand_sides import RightHandSides
from minsum_server.solver.system.system import System

_BATCH_NUMBERS = 640_000  # in one multivector, so that a small graph's batch stays in the cache
_GAMBLE = 0.05  # the share of the time allowed that may be lost on a plan against the forecast


class _TooCostlyError(Exception):
    pass


class _Search:
    """What is known of one pattern. Which system has found it out makes no difference."""

    def __init__(self) -> None:
        self.forecast: Lazy[cost.Forecast] = Lazy()
        self.plan: Lazy[Plan] = Lazy()
        self.fill = Fill(0, 0, 0)  # the most that any search for a plan has seen


class Exact:
    def __init__(self, system: System) -> None:
        self._system = system
        self._search = _Search()
        self._tree: Lazy[JunctionTree] = Lazy()
        self.batch_width = 8 * max(1, min(32, _BATCH_NUMBERS // (8 * max(1, system.graph.node_count))))

    def reweighted(self, system: System) -> "Exact":
        """The method for a system that differs only in its weights. It shares the plan, which changes no bit."""
        other = Exact(system)
        other._search = self._search
        return other

    @property
    def nbytes(self) -> int:
        plan = self._search.plan.value
        return (plan.nbytes if plan else 0) + (plan.factor_bytes if plan and self._tree.value else 0)

    def peak_bytes(self, width: int) -> int:
        return self._building_bytes + FLOAT_BYTES * width * (self._plan.size + self._system.graph.node_count)

    def seconds(self, solves: int, allowed: float, context: Context) -> float:
        """The time of the set-up and so many solves; infinite if that is, or is likely to be, more than allowed.

        The answer is the same whatever earlier requests have found out, since the fill that a search sees only grows.
        """
        system, search = self._system, self._search
        nodes, edges = len(system.order), system.graph.edge_count

        def after_planning(fill: Fill) -> float:
            first = times.EXACT_SOLVE(nodes, edges, fill.entries)
            further = times.FURTHER_EXACT_SOLVE * first * (solves - 1)
            return times.EXACT_FACTORING(fill.entries, fill.operations) + first + further

        def check(fill: Fill) -> None:
            if after_planning(fill) > allowed:
                raise _TooCostlyError

        forecast = context.get(search.forecast, lambda: cost.forecast(system))
        planning = times.EXACT_PLANNING(nodes, edges, forecast.core_edges)
        if planning + after_planning(forecast.fill) > allowed and planning > _GAMBLE * allowed:
            return math.inf
        try:
            check(search.fill)
            context.get(search.plan, lambda: self._make_plan(check, context))
            check(search.fill)
        except _TooCostlyError:
            return math.inf
        return planning + after_planning(search.fill)

    def start(self, sides: RightHandSides, context: Context) -> Attempt:
        return Passes(sides, self._get_tree(context), context)

    def inverse(self, count: int, context: Context) -> TreeInverse:
        return TreeInverse(self._system, self._get_tree(context), context)

    def all_resistances(self, context: Context) -> AllResistances:
        context.reserve(self.inversion_bytes)
        tree = self._get_tree(context)
        return find_all_resistances(self._system, tree, lambda: context.monitor(Progress("solve")))

    @property
    def inversion_bytes(self) -> int:
        return self._building_bytes + resistance_bytes(self._system.graph, self._plan)

    @property
    def _plan(self) -> Plan:
        """seconds has made it."""
        assert self._search.plan.value
        return self._search.plan.value

    @property
    def _building_bytes(self) -> int:
        """With the plan, which this very request may have made, so that no budget counts it yet."""
        if self._tree.value:
            return 0
        plan = self._plan
        leftover = memory.EXACT_LEFTOVER(self._system.graph.edge_count)
        return plan.nbytes + leftover + plan.factor_bytes + plan.workspace_bytes

    def _get_tree(self, context: Context) -> JunctionTree:
        def build() -> JunctionTree:
            leak = self._system.ordered_earthing()
            return factorise(self._plan, self._system, leak, lambda: context.monitor(Progress("setup")))

        return context.get(self._tree, build)

    def _make_plan(self, check: Callable[[Fill], None], context: Context) -> Plan:
        graph = self._system.graph
        planning_bytes = memory.EXACT_PLANNING.of(graph)

        def watch(fill: Fill | None) -> None:
            context.monitor(Progress("setup"))
            if fill:
                self._search.fill = max(self._search.fill, fill)
                check(fill)
                _reserve_factor(context, max(planning_bytes, int(FLOAT_BYTES * (fill.entries + fill.widest**2))))

        context.reserve(planning_bytes)
        return analyse(self._system, watch)


def _reserve_factor(context: Context, size: int) -> None:
    try:
        context.reserve(size)
    except BusyError:
        raise
    except LimitError as error:
        reason = "The exact method does not fit, and the rest of its search could only raise this figure."
        raise LimitError(f"{error} {reason} The multilevel method needs far less.") from None
