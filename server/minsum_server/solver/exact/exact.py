"""The exact method's set-up for one system, and the search for it that gives up where the fill explodes."""

import math
from collections.abc import Callable

from minsum_server.errors import BusyError, LimitError
from minsum_server.progress import Progress
from minsum_server.solver.context import Context, Lazy
from minsum_server.solver.exact import cost
from minsum_server.solver.exact.attempt import Passes
from minsum_server.solver.exact.minimum_degree import Fill
from minsum_server.solver.exact.resistances import find_all_resistances, resistance_bytes
from minsum_server.solver.exact.tree import JunctionTree, Plan, build_tree, plan_tree
from minsum_server.solver.problem import AllResistances
from minsum_server.solver.system.right_hand_sides import RightHandSides
from minsum_server.solver.system.system import System

_BATCH_NUMBERS = 640_000  # in one multivector, so that a small graph's batch stays in the cache
_GAMBLE = 0.05  # the share of the time allowed that may be lost on a plan against the forecast


class _TooCostlyError(Exception):
    pass


class Exact:
    def __init__(self, system: System) -> None:
        self._system = system
        self._forecast: Lazy[cost.Forecast] = Lazy()
        self._plan: Lazy[Plan] = Lazy()
        self._tree: Lazy[JunctionTree] = Lazy()
        self._fill = Fill(0, 0, 0)  # the most that any search for a plan has seen
        self.batch_width = 8 * max(1, min(32, _BATCH_NUMBERS // (8 * max(1, system.graph.node_count))))

    @property
    def nbytes(self) -> int:
        plan = self._plan.value
        return (plan.nbytes if plan else 0) + (8 * plan.entries[1] if plan and self._tree.value else 0)

    def peak_bytes(self, width: int) -> int:
        plan = self._plan.value
        assert plan
        return (
            self._building_bytes(plan)
            + 8 * width * (plan.size + self._system.graph.node_count)
            + self._unbudgeted(plan)
        )

    def seconds(self, solves: int, allowed: float, context: Context) -> float:
        """The time of the set-up and so many solves; infinite if that is, or is likely to be, more than allowed.

        The answer is the same whatever earlier requests have found out, since the fill that a search sees only grows.
        """
        system = self._system

        def after_planning(fill: Fill) -> float:
            return cost.factoring_seconds(fill) + cost.passing_seconds(system, fill, solves)

        def check(fill: Fill) -> None:
            if after_planning(fill) > allowed:
                raise _TooCostlyError

        forecast = context.get(self._forecast, lambda: cost.forecast(system))
        planning = cost.planning_seconds(system, forecast.core_edges)
        if planning + after_planning(forecast.fill) > allowed and planning > _GAMBLE * allowed:
            return math.inf
        try:
            check(self._fill)
            context.get(self._plan, lambda: self._make_plan(check, context))
            check(self._fill)
        except _TooCostlyError:
            return math.inf
        return planning + after_planning(self._fill)

    def start(self, sides: RightHandSides, context: Context) -> Passes:
        return Passes(sides, self._get_tree(context), context)

    def all_resistances(self, context: Context) -> AllResistances:
        context.reserve(self.inversion_bytes)
        tree = self._get_tree(context)
        return find_all_resistances(self._system, tree, lambda: context.monitor(Progress("solve")))

    @property
    def inversion_bytes(self) -> int:
        plan = self._plan.value
        assert plan
        return self._building_bytes(plan) + self._unbudgeted(plan) + resistance_bytes(self._system.graph, plan)

    def _unbudgeted(self, plan: Plan) -> int:
        """A plan that this very request has made, and what making it and the tree takes for a while."""
        return 0 if self._tree.value else plan.nbytes + 55 * self._system.graph.edge_count

    def _building_bytes(self, plan: Plan) -> int:
        return 0 if self._tree.value else 8 * plan.entries[1] + plan.workspace_bytes

    def _get_tree(self, context: Context) -> JunctionTree:
        plan = self._plan.value
        assert plan
        return context.get(self._tree, lambda: build_tree(plan, lambda: context.monitor(Progress("setup"))))

    def _make_plan(self, check: Callable[[Fill], None], context: Context) -> Plan:
        graph = self._system.graph
        planning_bytes = 70 * graph.node_count + 70 * graph.edge_count

        def watch(fill: Fill | None) -> None:
            context.monitor(Progress("setup"))
            if fill:
                self._fill = max(self._fill, fill)
                check(fill)
                _reserve_factor(context, max(planning_bytes, int(8 * fill.entries + 8 * fill.widest**2)))

        context.reserve(planning_bytes)
        return plan_tree(self._system, self._system.ordered_earthing(), watch)


def _reserve_factor(context: Context, size: int) -> None:
    try:
        context.reserve(size)
    except BusyError:
        raise
    except LimitError as error:
        reason = "The exact method does not fit, and the rest of its search could only raise this figure."
        raise LimitError(f"{error} {reason} The multilevel method needs far less.") from None
