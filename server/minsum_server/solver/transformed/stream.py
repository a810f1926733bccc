"""What the transformations share: they check circuits on the user's own graph, and pass them on in batches."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import ClassVar, NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.compute.lanes import LANES
from minsum_server.compute.multivector import MultiVector
from minsum_server.graph import Graph
from minsum_server.progress import Monitor, Progress, Reserve, unlimited, unmonitored
from minsum_server.solver.backend import Backend
from minsum_server.solver.context import Context
from minsum_server.solver.problem import Batch, Circuit, Diagnostics, NodeValues, Options, worst_of
from minsum_server.solver.setups import Setup
from minsum_server.solver.solver import Solver
from minsum_server.solver.system.conditions import BoundaryConditions, read_conditions
from minsum_server.solver.system.injections import read_injections

_DEFAULTS = Options()
_BATCH_NUMBERS = 1 << 23
_WIDEST = 64
_SECONDS_PER_ENTRY = 2e-8

SolverFor = Callable[[Graph, Backend | None], Solver]


@dataclass(frozen=True, eq=False)
class Request:
    setup: Setup  # of the user's graph. Only its system is used, never its methods.
    conditions: BoundaryConditions
    count: int  # of circuits in the whole stream, by which the inner solver chooses its method
    context: Context


class Answers(NamedTuple):
    """As a Batch, but with a row for each circuit, and not overwritten."""

    values: Floats
    energy_errors: Floats | None
    voltage_errors: Floats | None
    diagnostics: Diagnostics


class TransformedSolver(Solver, ABC):
    _copies: ClassVar[int]  # of a batch's vectors by node that the transformation holds at once

    def __init__(self, graph: Graph, backend: Backend | None, solver_for: SolverFor) -> None:
        """solver_for gives the solver of the transformed graph."""
        super().__init__(graph, backend)
        self._solver_for = solver_for

    @abstractmethod
    def _solve_batch(self, injections: MultiVector, request: Request) -> Answers:
        """The injections have been checked and balanced, and are 0 at fixed nodes."""

    def _own_seconds(self, count: int) -> float:
        """Roughly what the transformation adds to so many solves."""
        return _SECONDS_PER_ENTRY * count * (self.graph.node_count + self.graph.edge_count)

    def _check_graph(self) -> None:
        """No method ever sees this graph."""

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
        diagnostics, waiting = None, iter(injections)
        size = self.graph.node_count + (self.graph.edge_count if flows else 0)
        width = min(count, _WIDEST, max(1, _BATCH_NUMBERS // (LANES * size + 1)) * LANES)
        numbers = max(self._copies * self.graph.node_count, self.graph.node_count + 2 * size if flows else 0)
        own_bytes, cached_before = 8 * numbers * (1 if width == 1 else -(-width // LANES) * LANES), self.nbytes

        def reserve_beside(inner: int) -> None:
            """The inner solver knows nothing of the graphs and set-ups that this call has built so far."""
            reserve(own_bytes + max(0, self.nbytes - cached_before) + inner)

        def report(progress: Progress) -> None:
            monitor(progress if count == 1 else progress._replace(done=first, total=count))

        def place(column: int) -> str:
            return f"Circuit {first + column} (counting from 0): " if name_circuits else ""

        context = Context(options, flows, report, reserve_beside)
        conditions = read_conditions(self.graph, circuit)
        context.reserve(0)
        with self._setup(conditions, context) as setup:
            request = Request(setup, conditions, count, context)
            while given := list(islice(waiting, width)):
                with np.errstate(all="ignore"):
                    vectors = context.vectors("injections", len(given), self.graph.node_count, zeroed=True)
                    _, notes = read_injections(setup.system, given, circuit, vectors, place)
                    answers = self._solve_batch(vectors, request)
                latest = replace(
                    answers.diagnostics,
                    notes=(*notes, *answers.diagnostics.notes),
                    setup_seconds=context.setup.seconds,
                    solve_seconds=context.solve_seconds,
                )
                diagnostics = worst_of(diagnostics, latest)
                values = MultiVector.of(answers.values)
                yield Batch(first, values, answers.energy_errors, answers.voltage_errors, diagnostics)
                first += len(given)


def solve_rows(
    solver: Solver,
    circuit: Circuit,
    injections: Sequence[Floats] | Floats,
    options: Options,
    request: Request,
    flows: bool = False,
) -> Answers:
    """Ask an inner solver about a batch, with a row of injections for each circuit."""
    context, size = request.context, solver.graph.edge_count if flows else solver.graph.node_count
    values, energy_errors, voltage_errors = np.empty((len(injections), size)), [], []
    rows = (NodeValues(None, row) for row in injections)
    derived = replace(circuit, is_derived=True)
    for batch in solver.solve_many(derived, rows, request.count, options, context.monitor, context.reserve, flows):
        values[batch.first : batch.first + batch.values.count] = batch.values.rows()
        energy_errors.append(batch.energy_errors)
        voltage_errors.append(batch.voltage_errors)
    context.setup.seconds += batch.diagnostics.setup_seconds
    return Answers(values, _joined(energy_errors), _joined(voltage_errors), batch.diagnostics)


def _joined(parts: list[Floats | None]) -> Floats | None:
    known = [part for part in parts if part is not None]
    return np.concatenate(known) if len(known) == len(parts) else None
