"""Which methods a request tries, and in which order. That depends on the graph and the request alone."""

import math
from collections.abc import Iterator

import numpy as np

from minsum_server.compute.multivector import padded
from minsum_server.costs import memory
from minsum_server.errors import BusyError, LimitError
from minsum_server.solver.certify.judge import judging_bytes
from minsum_server.solver.certify.verdict import Verdict
from minsum_server.solver.context import Context
from minsum_server.solver.method import PreparedMethod
from minsum_server.solver.multilevel.hierarchy import DENSE_NODES
from minsum_server.solver.problem import Cost, Method
from minsum_server.solver.setups import Setup

_MARGIN = 0.85  # where the forecasts are closer than this, cycles win, since they need less memory
_MILD_WEIGHTS = 1e6  # a wider range needs the exact method's care to keep every digit
_RESCUE = 60.0, 20  # elimination may take so many seconds, or so many times as long as cycles, where those have failed
_INVERSION = 20.0, 200  # all resistances may take so many seconds, or as long as so many solves by cycles


class Selection:
    first: PreparedMethod

    def __init__(self, setup: Setup, circuits: int, context: Context) -> None:
        self._setup = setup
        self._context = context
        self._circuits = circuits
        solves = circuits
        if setup.system.is_signed:  # two for each circuit, and the set-up takes one for each negative edge
            solves = 2 * circuits + len(setup.system.part.whole.negative_edges)
        self._solves = solves
        options = context.options
        self.first, self._seconds = setup.multilevel, setup.multilevel.seconds(solves, options.tolerance)
        if options.method is Method.PLAIN:
            self.first, self._seconds = setup.plain, setup.plain.seconds(solves, options.iteration_limit)
        elif options.method is Method.EXACT:
            self.first, self._seconds = setup.exact, setup.exact.seconds(solves, math.inf, context)
        elif self._prefers_speed() and (seconds := self._exact_seconds(_MARGIN * self._seconds)) < math.inf:
            self.first, self._seconds = setup.exact, seconds

    @property
    def cost(self) -> Cost:
        return Cost(self._seconds, self.first is self._setup.exact, self.first.batch_width)

    def rescues(self, verdict: Verdict) -> Iterator[PreparedMethod]:
        """The methods to try after the first, if its answer leaves something to be desired."""
        setup, options = self._setup, self._context.options
        if verdict.satisfied or options.method is not Method.MULTILEVEL or options.cycles_only:
            return
        if setup.is_borrowed:  # a set-up of the graph's own is the better hope
            return
        if self.first is setup.exact:
            if verdict.unconverged.any() or verdict.doubtful.any():
                yield setup.multilevel
        elif not (options.max_iterations and verdict.estimate.ran_out) and self.affords_rescue():
            yield setup.exact

    def affords_rescue(self) -> bool:
        """Whether elimination is worth its time, and fits, once cycles have failed."""
        return self._exact_seconds(max(_RESCUE[0], _RESCUE[1] * self._seconds)) < math.inf

    def _prefers_speed(self) -> bool:
        """A request that steers the iteration gets one."""
        options = self._context.options
        steered = options.cycles_only or options.max_iterations is not None or options.initial is not None
        return not steered and not self._is_trifle()

    def _is_trifle(self) -> bool:
        """One solve that needs no level but the dense one. That eliminates too, and its kernels compile much sooner."""
        system = self._setup.system
        if self._solves > 1 or system.graph.node_count > DENSE_NODES:
            return False
        weights = np.append(system.graph.adjacency.conductance, system.leak[system.leaky])
        return bool(weights.max(initial=0) <= _MILD_WEIGHTS * weights.min(initial=np.inf))

    def _exact_seconds(self, allowed: float) -> float:
        """Infinite if elimination takes longer than allowed, or does not fit in memory."""
        exact, context = self._setup.exact, self._context
        try:
            if (seconds := exact.seconds(self._solves, allowed, context)) < math.inf:
                reserve_for(exact, self._setup, min(self._circuits, exact.batch_width), context)
        except BusyError:
            raise
        except LimitError:
            return math.inf
        return seconds


def affords_inversion(setup: Setup, context: Context) -> bool:
    """Whether all resistances cost no more by elimination than a fair estimate of them would by cycles."""
    options = context.options
    if options.method is Method.EXACT:
        return setup.exact.seconds(1, math.inf, context) < math.inf
    if options.method is Method.PLAIN or options.cycles_only:
        return False
    # The pass down takes about twice as long again as the set-up.
    allowed = max(_INVERSION[0], setup.multilevel.seconds(_INVERSION[1], options.tolerance)) / 3
    try:
        if affordable := setup.exact.seconds(1, allowed, context) < math.inf:
            context.reserve(setup.exact.inversion_bytes)
    except BusyError:
        raise
    except LimitError:
        return False
    return affordable


def reserve_for(method: PreparedMethod, setup: Setup, count: int, context: Context) -> None:
    width = padded(count)
    own, graph = method.peak_bytes(width), setup.system.graph
    if not setup.has_spanning:  # which is built when the method has let go of what its own set-up needed
        own = memory.SPANNING_FOREST(graph.node_count) + max(own, memory.FINDING_FOREST.of(graph))
    flows = context.wants_flows and not context.options.voltages_suffice  # or else the judge reserves them, if need be
    context.reserve(own + judging_bytes(setup.system, max(1, count), width, flows))
