"""One request on one set-up: each batch is estimated, judged and improved until the verdict is content."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from minsum_server.errors import InputError
from minsum_server.solver.certify.bound import Gain
from minsum_server.solver.certify.conclusion import conclude
from minsum_server.solver.certify.judge import Judge
from minsum_server.solver.certify.verdict import Verdict
from minsum_server.solver.context import Context
from minsum_server.solver.method import Attempt, PreparedMethod
from minsum_server.solver.problem import Batch, Circuit, Method, NodeValues, Options, Request
from minsum_server.solver.reductions.signs import Signs
from minsum_server.solver.refinement import Refinement
from minsum_server.solver.selection import Selection, reserve_for
from minsum_server.solver.setups import Setup
from minsum_server.solver.system.conditions import BoundaryConditions
from minsum_server.solver.system.right_hand_sides import RightHandSides, read_right_hand_sides

_CAPACITANCE_TOLERANCE = 1e-13  # it must not depend on the request, since later requests share the result


class Session(Protocol):
    """Where the batches of one request go: to this process, or to several ranks."""

    @property
    def width(self) -> int:
        """How many circuits it likes to take at once."""

    def solve(self, given: Sequence[NodeValues], first: int) -> Iterable[Batch]:
        """The judged answers for some injections, from circuit number first on. Each has diagnostics of its own."""


class LocalSession:
    def __init__(self, setup: Setup, conditions: BoundaryConditions, request: Request, context: Context) -> None:
        self._setup = setup
        self._conditions = conditions
        self._request = request
        self._context = context
        self._spanning = partial(setup.spanning, context)
        self._signs = None
        if setup.system.is_signed:
            if request.options.method is Method.PLAIN:
                raise InputError("The plain method needs positive conductances. Leave the method out for this graph.")
            with np.errstate(all="ignore"):
                self._signs = context.get(setup.signs, lambda: Signs(setup.system, self._solve_without_signs, context))
        self._selection = Selection(setup, request.count, context)

    @property
    def width(self) -> int:
        return self._selection.first.batch_width

    def solve(self, given: Sequence[NodeValues], first: int) -> list[Batch]:
        system, selection = self._setup.system, self._selection
        place = partial(self._request.place, first)
        reserve_for(selection.first, self._setup, len(given), self._context)
        vectors = self._context.vectors("injections", len(given), system.graph.node_count, zeroed=True)
        sides = read_right_hand_sides(system, self._conditions, given, self._request.circuit, vectors, place)
        if self._signs:
            sides = replace(sides, notes=(*sides.notes, *self._signs.notes))
        verdict = self._attempt(selection.first, sides)
        for method in selection.rescues(verdict):
            other = self._attempt(method, sides)
            if other.is_better_than(verdict):
                verdict = other
                selection.first = method
        return [conclude(verdict, self._spanning, self._conditions, place, first)]

    def _attempt(self, method: PreparedMethod, sides: RightHandSides) -> Verdict:
        """Let one method improve its estimate until the verdict is content, or until it cannot."""
        reserve_for(method, self._setup, sides.count, self._context)
        gain = self._signs.gain if self._signs else Gain()
        judge = Judge(sides, self._spanning, gain, self._context, type(method).__name__)
        attempt = self._start(method, sides)
        verdict = judge(attempt.estimate)
        while attempt.improve(verdict):
            verdict = judge(attempt.estimate)
        return verdict

    def _start(self, method: PreparedMethod, sides: RightHandSides) -> Attempt:
        if self._signs is None:
            return method.start(sides, self._context)
        assert method is self._setup.exact or method is self._setup.multilevel
        inverse = self._signs.woodbury.around(method.inverse(sides.count, self._context))
        return Refinement(sides, inverse, self._context, self._signs.gain)

    def _solve_without_signs(self, injections: Sequence[NodeValues]) -> Iterator[Batch]:
        setup = self._setup.without_signs()
        conditions = replace(self._conditions, voltages=np.zeros_like(self._conditions.voltages))
        options = Options(tolerance=_CAPACITANCE_TOLERANCE, cycles_only=setup.system.ranks.size > 1)
        request = Request(Circuit(is_derived=True), len(injections), options, flows=True)
        context = Context(options, True, self._context.monitor, self._context.reserve_more)
        session = LocalSession(setup, conditions, request, context)
        width = session.width
        for first in range(0, len(injections), width):
            yield from session.solve(injections[first : first + width], first)
