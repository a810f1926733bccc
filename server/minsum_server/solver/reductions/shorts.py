"""A graph with shorts is reduced to its contraction, in which the nodes that shorts join are one.

Its voltages expand without any rounding, so the verdict on them stands. Its flows lack those of the shorts. Whatever
Kirchhoff's law then misses on the user's graph is a circuit on the shorts, which is solved and judged like any other.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from minsum_server.compute.arrays import FLOAT_BYTES, Indices
from minsum_server.compute.multivector import MultiVector
from minsum_server.errors import InputError
from minsum_server.graph import Graph
from minsum_server.solver.context import Context
from minsum_server.solver.problem import Batch, Circuit, Doubt, NodeValues, Options, Request, worst_of
from minsum_server.solver.reductions.short_flows import ShortCircuit
from minsum_server.solver.system.conditions import BoundaryConditions, checked_values
from minsum_server.solver.system.injections import read_injections
from minsum_server.solver.system.regions import sum_at
from minsum_server.solver.system.system import System

# Solves the circuits of a request on the graph of the shorts, given their injections and the number of the first.
SolveShorts = Callable[[Request, Sequence[NodeValues], int], Iterable[Batch]]


class Reduction:
    """One request on its way to a graph that the methods can take, and back. This one has nothing to do."""

    def __init__(self, request: Request) -> None:
        self.request = request  # on the reduced graph

    def reduce(self, given: Sequence[NodeValues], first: int) -> Sequence[NodeValues]:
        """The injections of the next circuits, from number first on."""
        return given

    def expand(self, batch: Batch) -> Batch:
        """The answers to some of those circuits."""
        return batch


class Merging(Reduction):
    def __init__(
        self,
        request: Request,
        system: System,
        conditions: BoundaryConditions,
        merged: Indices,
        shorts: ShortCircuit,
        solve_shorts: SolveShorts,
        context: Context,
    ) -> None:
        """system is that of the user's graph, on which the circuits are checked. merged is by node of that graph."""
        self._asked = request
        self._system = system
        self._conditions = conditions
        self._merged = merged
        self._shorts = shorts
        self._solve_shorts = solve_shorts
        self._context = context
        # Half the error that a flow may have is left for the solve in the shorts.
        margin = 2 * request.options.flow_margin * shorts.magnification
        options = replace(request.options, flow_margin=margin, voltages_suffice=False)
        if options.initial is not None:
            nodes, voltages = checked_values(system.graph, options.initial, "initial voltage")
            options = replace(options, initial=NodeValues(merged[nodes], voltages))
        super().__init__(replace(request, circuit=merged_circuit(system.graph, merged, conditions), options=options))

    @property
    def bytes_for_each_circuit(self) -> int:
        """Its injections before and after merging, and its expanded answer."""
        return 3 * FLOAT_BYTES * len(self._merged) + self._shorts.bytes_for_each_circuit

    def reduce(self, given: Sequence[NodeValues], first: int) -> Sequence[NodeValues]:
        injections = self._context.vectors("unmerged injections", len(given), len(self._merged), zeroed=True)
        place = partial(self._asked.place, first)
        _, self._notes = read_injections(self._system, given, self._asked.circuit, injections, place)
        self._first = first
        self._injected = self._shorts.injected(injections)
        size = int(self._merged.max()) + 1
        return [NodeValues(None, sum_at(self._merged, injections.column(column), size)) for column in range(len(given))]

    def expand(self, batch: Batch) -> Batch:
        batch = replace(batch, diagnostics=replace(batch.diagnostics, notes=(*self._notes, *batch.diagnostics.notes)))
        return self._with_flows_of_shorts(batch) if batch.of_flows else self._with_all_voltages(batch)

    def _with_all_voltages(self, batch: Batch) -> Batch:
        """Every node gets the voltage of its merged node. Floating ones have zero mean over all of those."""
        voltages = MultiVector(batch.values.count, len(self._merged))
        np.take(batch.values.numbers, self._merged, axis=1, out=voltages.numbers, mode="clip")  # which needs no copy
        self._system.centre(voltages)
        if batch.voltage_errors is None or batch.diagnostics.voltage_error is None or not self._system.floating.any():
            return replace(batch, values=voltages)
        # The new mean may be as wrong as any one voltage.
        diagnostics = replace(batch.diagnostics, voltage_error=2 * batch.diagnostics.voltage_error)
        return replace(batch, values=voltages, voltage_errors=2 * batch.voltage_errors, diagnostics=diagnostics)

    def _with_flows_of_shorts(self, batch: Batch) -> Batch:
        shorts, asked, flows = self._shorts, self._asked, batch.values
        offset = batch.first - self._first
        surplus = shorts.surplus(self._injected[offset : offset + flows.count], flows, self._conditions)
        options = Options(tolerance=asked.options.tolerance, flow_margin=2 * asked.options.flow_margin)
        request = replace(asked, circuit=shorts.circuit(self._conditions), options=options)

        assert batch.flow_errors is not None
        errors = shorts.magnification * batch.flow_errors
        diagnostics, satisfied = batch.diagnostics, batch.satisfied
        found = np.empty((flows.count, len(shorts.edges)))
        for inside in self._solve_shorts(request, surplus, batch.first):
            assert inside.flow_errors is not None
            rows = slice(inside.first - batch.first, inside.first - batch.first + inside.values.count)
            found[rows] = inside.values.rows()
            errors[rows] += inside.flow_errors.max(axis=1, initial=0, keepdims=True)
            satisfied &= inside.satisfied
            if not inside.diagnostics.converged:  # its other figures are in units that mean nothing to the user
                notes = tuple(Doubt(f"In the shorts: {note}") for note in inside.diagnostics.notes)
                diagnostics = worst_of(diagnostics, replace(diagnostics, status=inside.diagnostics.status, notes=notes))
        flows.set(shorts.edges, found)
        return replace(batch, flow_errors=errors, diagnostics=diagnostics, satisfied=satisfied)


def merged_circuit(graph: Graph, merged: Indices, conditions: BoundaryConditions) -> Circuit:
    """The fixed voltages and the leaks on the contraction."""
    fixed, voltages = merged[conditions.fixed], conditions.voltages
    _, first, inverse = np.unique(fixed, return_index=True, return_inverse=True)
    if (clashes := voltages != voltages[first][inverse]).any():
        rows = first[inverse[clashes.argmax()]], clashes.argmax()
        one, other = (f"{graph.ids.show(conditions.fixed[row])} at {voltages[row]:g} V" for row in rows)
        raise InputError(f"The nodes {one} and {other} are shorted together, so no finite current could hold them.")
    leaks = NodeValues(merged[conditions.leaky], conditions.leaks)
    return Circuit(fixed=NodeValues(fixed, voltages), leaks=leaks, is_derived=True)
