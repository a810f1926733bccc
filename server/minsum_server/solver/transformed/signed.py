"""A graph with negative conductances is solved through the graph of their absolute values, and then refined.

The residual is taken on the true graph. The error bounds rest on positive conductances, so none is claimed.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.compute.multivector import MultiVector
from minsum_server.errors import InputError
from minsum_server.graph import Graph, Weights
from minsum_server.progress import Monitor, Reserve, unlimited, unmonitored
from minsum_server.solver.backend import Backend
from minsum_server.solver.certify.flows import ohm_flows
from minsum_server.solver.certify.residual import VoltageResidual, find_residual
from minsum_server.solver.context import Context, Lazy
from minsum_server.solver.problem import AllResistances, Circuit, Cost, Diagnostics, Method, Options, Status
from minsum_server.solver.setups import Setup
from minsum_server.solver.solver import Solver
from minsum_server.solver.system.conditions import checked_values, read_conditions
from minsum_server.solver.system.regions import norm, quotient
from minsum_server.solver.transformed.stream import Answers, Request, SolverFor, TransformedSolver
from minsum_server.solver.transformed.woodbury import Woodbury, held_at_zero

_DEFAULTS = Options()
_MAX_ROUNDS = 20
_NEARLY_SINGULAR = 1e-6


class SignedSolver(TransformedSolver):
    _copies = 7

    def __init__(self, graph: Graph, backend: Backend | None, solver_for: SolverFor) -> None:
        super().__init__(graph, backend, solver_for)
        self._absolute: Lazy[Solver] = Lazy()
        self._woodburies: WeakKeyDictionary[Setup, Lazy[Woodbury]] = WeakKeyDictionary()  # each goes with its set-up

    @property
    def nbytes(self) -> int:
        absolute = self._absolute.value
        kept = [self._woodburies.get(setup) for key in self._woodburies.keyrefs() if (setup := key())]
        own = sum(lazy.value.nbytes for lazy in kept if lazy and lazy.value)
        return super().nbytes + own + (absolute.nbytes + 24 * self.graph.edge_count if absolute else 0)

    def evict(self) -> bool:
        absolute = self._absolute.value
        return (absolute is not None and absolute.evict()) or super().evict()

    def cost(
        self,
        circuit: Circuit,
        count: int,
        options: Options = _DEFAULTS,
        monitor: Monitor = unmonitored,
        reserve: Reserve = unlimited,
    ) -> Cost:
        absolute = self._get_absolute(Context(options, False, monitor, reserve))
        solves = 2 * count + len(self.graph.negative_edges)
        inner = absolute.cost(held_at_zero(read_conditions(self.graph, circuit)), solves, options, monitor, reserve)
        return replace(inner, seconds=inner.seconds + self._own_seconds(count))

    def all_resistances(
        self, options: Options = _DEFAULTS, monitor: Monitor = unmonitored, reserve: Reserve = unlimited
    ) -> AllResistances | None:
        return None

    def _get_absolute(self, context: Context) -> Solver:
        def build() -> Solver:
            context.reserve(24 * self.graph.edge_count)
            graph = self.graph
            adjacency = graph.adjacency._replace(conductance=np.abs(graph.adjacency.conductance))
            conductance = np.abs(graph.conductance)
            absolute = replace(
                graph, conductance=conductance, adjacency=adjacency, weights=Weights.CONDUCTANCE, stored=None
            )
            return self._solver_for(absolute, self._backend)

        return context.get(self._absolute, build)

    def _solve_batch(self, injections: MultiVector, request: Request) -> Answers:
        context, system = request.context, request.setup.system
        if context.options.method is Method.PLAIN:
            raise InputError("The plain method needs positive conductances. Leave the method out for this graph.")
        absolute = self._get_absolute(context)
        lazy = self._woodburies.setdefault(request.setup, Lazy())
        woodbury = context.get(lazy, lambda: Woodbury(self.graph, absolute, request))
        voltages, diagnostics = _refine(woodbury, injections, request)
        values = ohm_flows(system, voltages).edges if context.wants_flows else voltages
        return Answers(values.rows(), None, None, diagnostics)


def _refine(woodbury: Woodbury, injections: MultiVector, request: Request) -> tuple[MultiVector, Diagnostics]:
    """Correct the voltages by their residual on the true graph, until that is small or stops falling."""
    system, conditions, options = request.setup.system, request.conditions, request.context.options
    voltages = MultiVector(injections.count, injections.size)
    voltages.numbers[:, conditions.fixed] = conditions.voltages[:, None]
    residual = find_residual(system, injections, voltages)
    sizes = residual.norm  # of the right-hand sides, by column and region
    if options.initial is not None:
        nodes, initial = checked_values(system.graph, options.initial, "initial voltage")
        voltages.set(nodes, initial * (sizes[:, system.regions.label[nodes]] > 0))
        voltages.numbers[:, conditions.fixed] = conditions.voltages[:, None]
        residual = find_residual(system, injections, voltages)
    # The error may exceed the residual by the margin's reciprocal. And the pull of fixed voltages can dwarf the
    # currents that really flow, so with those only rounding is a safe place to stop.
    goal = 0 if conditions.voltages.any() else options.tolerance * woodbury.margin * sizes
    history, first = [(0, _relative(residual, sizes))], None
    for _ in range(_MAX_ROUNDS):
        steps, inner = woodbury.solve(residual.currents.rows(), replace(options, initial=None), request)
        first, before = first or inner, residual.norm
        voltages.numbers += MultiVector.of(steps).numbers
        system.centre(voltages)
        residual = find_residual(system, injections, voltages, residual.currents)
        history.append((history[-1][0] + inner.iterations, _relative(residual, sizes)))
        if inner.status is Status.ITERATION_LIMIT or not ((goal < residual.norm) & (residual.norm < before / 2)).any():
            break
    assert first
    if not np.isfinite(residual.norm).all():
        raise InputError("The circuit's voltages or currents are too large for 64-bit floating point. Use other units.")
    iterations, worst = history[-1]
    status, notes = _judge(woodbury, quotient(residual.norm, sizes).max(), options.tolerance, first, inner)
    return voltages, replace(
        first,
        status=status,
        iterations=iterations,
        relative_residual=worst,
        error_bound=None,
        voltage_error=None,
        residual_history=tuple(value for _, value in history),
        history_iterations=tuple(iteration for iteration, _ in history),
        energy=float(residual.energy[quotient(norm(residual.norm), norm(sizes)).argmax()].sum()),
        notes=notes,
    )


def _relative(residual: VoltageResidual, sizes: Floats) -> float:
    """Of the worst column."""
    return float(quotient(norm(residual.norm), norm(sizes)).max())


def _judge(
    woodbury: Woodbury, residual: float, tolerance: float, first: Diagnostics, last: Diagnostics
) -> tuple[Status, tuple[str, ...]]:
    """residual is that of the worst region. first and last tell how the solves of those rounds went."""
    notes = [f"With the conductances' absolute values: {note}" for note in first.notes]
    if woodbury.margin < _NEARLY_SINGULAR:
        notes.append(
            f"The negative conductances nearly cancel the positive ones, which can magnify any error in the weights "
            f"{1 / woodbury.margin:.0e} times. Look at {woodbury.culprit}."
        )
    if woodbury.is_indefinite:
        notes.append(
            "The negative conductances make the Laplacian indefinite. The answer obeys Kirchhoff's and Ohm's laws, but "
            "does not minimise the energy, and an effective resistance may be negative."
        )
    if residual <= tolerance:
        return Status.CONVERGED, tuple(notes)
    missed = f"The residual is {residual:.1e}, above the tolerance of {tolerance:g}."
    if last.status is Status.ITERATION_LIMIT:
        return last.status, (f"{missed} The iterations ran out. Raise max_iterations.", *notes)
    return Status.STALLED, (f"{missed} It has stopped falling. Ask for a larger tolerance.", *notes)
