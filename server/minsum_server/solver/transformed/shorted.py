"""A graph with shorts is solved as its contraction, in which the nodes that shorts join are one."""

from dataclasses import dataclass, replace

import numpy as np

from minsum_server.compute.arrays import Indices
from minsum_server.compute.multivector import MultiVector
from minsum_server.errors import InputError
from minsum_server.graph import Graph
from minsum_server.graph.shorts import contract, contraction_bytes
from minsum_server.progress import Monitor, Reserve, unlimited, unmonitored
from minsum_server.solver.backend import Backend
from minsum_server.solver.context import Context, Lazy
from minsum_server.solver.problem import AllResistances, Circuit, Cost, Method, NodeValues, Options
from minsum_server.solver.solver import Merged
from minsum_server.solver.system.conditions import BoundaryConditions, checked_values, read_conditions
from minsum_server.solver.system.regions import sum_at
from minsum_server.solver.transformed.short_flows import ShortFlows
from minsum_server.solver.transformed.stream import Answers, Request, SolverFor, TransformedSolver, solve_rows

_DEFAULTS = Options()


@dataclass(frozen=True, eq=False)
class _Parts:
    merged: Merged
    shorts: ShortFlows

    @property
    def nbytes(self) -> int:
        solver, nodes = self.merged
        return solver.graph.nbytes + solver.nbytes + nodes.nbytes + self.shorts.nbytes


class ShortedSolver(TransformedSolver):
    _copies = 4

    def __init__(self, graph: Graph, backend: Backend | None, solver_for: SolverFor) -> None:
        super().__init__(graph, backend, solver_for)
        self._parts: Lazy[_Parts] = Lazy()

    @property
    def nbytes(self) -> int:
        parts = self._parts.value
        return super().nbytes + (parts.nbytes if parts else 0)

    def evict(self) -> bool:
        """The contraction stays for as long as the graph does."""
        parts = self._parts.value
        return (parts is not None and (parts.merged.solver.evict() or parts.shorts.solver.evict())) or super().evict()

    def merged(self, monitor: Monitor = unmonitored, reserve: Reserve = unlimited) -> Merged:
        return self._get_parts(Context(Options(), False, monitor, reserve)).merged

    def cost(
        self,
        circuit: Circuit,
        count: int,
        options: Options = _DEFAULTS,
        monitor: Monitor = unmonitored,
        reserve: Reserve = unlimited,
    ) -> Cost:
        solver, merged = self.merged(monitor, reserve)
        inner = solver.cost(
            self._merged_circuit(merged, read_conditions(self.graph, circuit)), count, options, monitor, reserve
        )
        return replace(inner, seconds=inner.seconds + self._own_seconds(count))

    def all_resistances(
        self, options: Options = _DEFAULTS, monitor: Monitor = unmonitored, reserve: Reserve = unlimited
    ) -> AllResistances | None:
        solver, merged = self.merged(monitor, reserve)
        if (found := solver.all_resistances(options, monitor, reserve)) is None:
            return None
        first_members = np.unique(merged, return_index=True)[1].astype(np.uint32)
        roots = NodeValues(found.roots, np.zeros(len(found.roots)))
        # 1 A enters at each of the nodes as the user has them.
        circuit = Circuit(NodeValues(None, np.bincount(merged).astype(np.float64)), roots, is_derived=True)
        drained = solver.voltages(circuit, Options(Method.EXACT), monitor, reserve).values
        return AllResistances(found.edges, found.to_root[merged], first_members[found.roots], drained[merged])

    def _merged_circuit(self, merged: Indices, conditions: BoundaryConditions) -> Circuit:
        _check_fixed(self.graph, merged, conditions)
        return Circuit(
            fixed=NodeValues(merged[conditions.fixed], conditions.voltages),
            leaks=NodeValues(merged[conditions.leaky], conditions.leaks),
        )

    def _get_parts(self, context: Context) -> _Parts:
        def build() -> _Parts:
            context.reserve(contraction_bytes(self.graph) + ShortFlows.peak_bytes(self.graph))
            contracted, nodes = contract(self.graph)
            return _Parts(Merged(self._solver_for(contracted, self._backend), nodes), ShortFlows(self.graph))

        return context.get(self._parts, build)

    def _solve_batch(self, injections: MultiVector, request: Request) -> Answers:
        parts, conditions, options = self._get_parts(request.context), request.conditions, request.context.options
        solver, merged = parts.merged
        circuit = self._merged_circuit(merged, conditions)
        if options.initial is not None:
            nodes, voltages = checked_values(self.graph, options.initial, "initial voltage")
            options = replace(options, initial=NodeValues(merged[nodes], voltages))
        rows = injections.rows()
        summed = [sum_at(merged, row, solver.graph.node_count) for row in rows]
        answers = solve_rows(solver, circuit, summed, options, request, request.context.wants_flows)
        if request.context.wants_flows:
            return parts.shorts.fill_in(answers, rows, request)
        return _expanded(answers, merged, request)


def _check_fixed(graph: Graph, merged: Indices, conditions: BoundaryConditions) -> None:
    _, first, inverse = np.unique(merged[conditions.fixed], return_index=True, return_inverse=True)
    if (clashes := conditions.voltages != conditions.voltages[first][inverse]).any():
        rows = first[inverse[clashes.argmax()]], clashes.argmax()
        one, other = (f"{graph.ids.show(conditions.fixed[row])} at {conditions.voltages[row]:g} V" for row in rows)
        raise InputError(f"The nodes {one} and {other} are shorted together, so no finite current could hold them.")


def _expanded(answers: Answers, merged: Indices, request: Request) -> Answers:
    """Every node gets the voltage of its merged node. Floating ones have zero mean over all of those."""
    system = request.setup.system
    voltages = answers.values[:, merged]
    if not system.floating.any():
        return answers._replace(values=voltages)
    centred = MultiVector.of(voltages)
    system.centre(centred)
    # The new mean may be as wrong as any one voltage.
    errors, error = answers.voltage_errors, answers.diagnostics.voltage_error
    return answers._replace(
        values=centred.rows(),
        voltage_errors=None if errors is None else 2 * errors,
        diagnostics=replace(answers.diagnostics, voltage_error=None if error is None else 2 * error),
    )
