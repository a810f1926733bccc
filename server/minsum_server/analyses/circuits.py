"""The voltages or the flows of one circuit, or of a batch of circuits that differ in their injections."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from minsum_server.analyses.question import Answer, Compute, Pairs, Steps, Table, by_edge, by_node, with_ids_apart
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import FLOAT_BYTES, Floats, Indices
from minsum_server.graph import Graph
from minsum_server.solver import Circuit, NodeValues, Solver, Values

# A step of a batch is computed before it is sent. It has so many bytes, unless that leaves it fewer circuits than this.
_STEP_BYTES = 16 << 20
_STEP_CIRCUITS = 4


class Injections(NamedTuple):
    circuits: int
    each: Iterable[NodeValues]  # read only as they are needed


class _Wanted(NamedTuple):
    """The nodes whose voltages a request wants, or the edges whose flows it wants."""

    flows: bool
    rows: Table  # that names them
    pick: Callable[[Values], Any] = lambda of_all: of_all


def ask_voltages(graph: Graph, circuit: Circuit, nodes: Indices | None) -> Compute:
    return partial(_solve, circuit, _nodes(graph, nodes))


def ask_flows(graph: Graph, circuit: Circuit, edges: Pairs | None) -> Compute:
    return partial(_solve, circuit, _edges(graph, edges))


def ask_voltage_batch(graph: Graph, circuit: Circuit, injections: Injections, nodes: Indices | None) -> Compute:
    return partial(_solve_batch, circuit, injections, _nodes(graph, nodes))


def ask_flow_batch(graph: Graph, circuit: Circuit, injections: Injections, edges: Pairs | None) -> Compute:
    return partial(_solve_batch, circuit, injections, _edges(graph, edges))


def _nodes(graph: Graph, nodes: Indices | None) -> _Wanted:
    if nodes is None:
        return _Wanted(False, by_node(graph))
    return _Wanted(False, Table(nodes=nodes), lambda of_all: of_all[nodes])


def _edges(graph: Graph, pairs: Pairs | None) -> _Wanted:
    """All edges, or those that join some pairs, turned to point as the pairs do."""
    if pairs is None:
        return _Wanted(True, by_edge(graph))
    edges, turned = graph.find_edges(*pairs)
    rows = by_edge(graph, edges)
    ends = rows["sources"], rows["targets"]
    rows["sources"], rows["targets"] = np.where(turned, ends[::-1], ends)

    def pick(of_all: Values) -> Floats:
        flows = of_all[edges]
        return np.where(turned, 0.0 - flows, flows)

    return _Wanted(True, rows, pick)


def _solve(circuit: Circuit, wanted: _Wanted, solver: Solver, work: Work) -> Answer:
    work.check_solves(solver, 1, circuit, "The solve", "Ask for fewer iterations")
    solution = solver.streamed(circuit, work.options, work.passing_on, work.reserve, wanted.flows)
    work.record(solution.diagnostics)
    values = {"flows" if wanted.flows else "voltages": wanted.pick(solution.values)}
    return Answer({"chunk": Table(wanted.rows, **values)}, work.diagnostics())


def _solve_batch(circuit: Circuit, injections: Injections, wanted: _Wanted, solver: Solver, work: Work) -> Steps:
    count, width = injections.circuits, len(next(iter(wanted.rows.values())))
    work.check_solves(solver, count, circuit, f"A batch of {count:,} circuits", "Send fewer circuits")
    height = min(count, max(_STEP_CIRCUITS, _STEP_BYTES // (FLOAT_BYTES * max(width, 1))))
    work.hold(FLOAT_BYTES * height * width)
    step = np.empty((height, width))  # a row for each circuit; the next step overwrites it
    parts: dict[str, Any] = {
        "shape": {"row_count": count, "column_count": width},
        **(with_ids_apart(wanted.rows) if wanted.flows else {"nodes": wanted.rows}),
    }
    solving = work.options, work.passing_on, work.reserve
    diagnostics = None
    filled = 0
    for batch in solver.solve_many(circuit, injections.each, count, *solving, wanted.flows, True) if count else ():
        diagnostics = batch.diagnostics
        for column in range(batch.values.count):
            if filled == height:
                yield Answer(parts | {"chunk": Table(values=step.ravel())})
                parts = {}
                filled = 0
            step[filled] = wanted.pick(batch.values.column(column))
            filled += 1
    work.record(diagnostics or solver.voltages(circuit, *solving).diagnostics)
    yield Answer(parts | {"chunk": Table(values=step[:filled].ravel())}, work.diagnostics())
