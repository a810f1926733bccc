"""Checks the boundary conditions of a user's circuit: its fixed voltages and its leaks."""

from dataclasses import dataclass

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.errors import InputError
from minsum_server.graph import Graph, Weights
from minsum_server.solver.problem import Circuit, NodeValues
from minsum_server.solver.system.regions import sum_at


@dataclass(frozen=True, eq=False)
class BoundaryConditions:
    """The nodes that tie a circuit to earth, ascending and distinct."""

    fixed: Indices
    voltages: Floats
    leaky: Indices
    leaks: Floats  # conductances


UNGROUNDED = BoundaryConditions(np.empty(0, np.uint32), np.empty(0), np.empty(0, np.uint32), np.empty(0))


def read_conditions(graph: Graph, circuit: Circuit) -> BoundaryConditions:
    fixed, voltages = checked_values(graph, circuit.fixed, "fixed voltage")
    leaky, leaks = checked_values(graph, circuit.leaks, "leak", infinite=graph.weights is Weights.RESISTANCE)
    if (leaks < 0).any():
        row = leaks.argmin()
        raise InputError(f"The leak at node {graph.ids.show(leaky[row])} is {leaks[row]:g}; it cannot be negative.")
    if graph.weights is Weights.RESISTANCE:
        with np.errstate(divide="ignore", over="ignore"):
            leaks = 1 / np.abs(leaks)
        grounds = leaky[np.isinf(leaks)]
        fixed, voltages = np.append(fixed, grounds), np.append(voltages, np.zeros(len(grounds)))
    distinct, first, inverse = np.unique(fixed, return_index=True, return_inverse=True)
    if (clashes := voltages != voltages[first][inverse]).any():
        row = clashes.argmax()
        raise InputError(
            f"Node {graph.ids.show(fixed[row])} is fixed at both {voltages[first[inverse[row]]]:g} and "
            f"{voltages[row]:g} volts. Give it one voltage."
        )
    if len(leaky):
        leaks = sum_at(leaky, leaks, graph.node_count)
        leaks[distinct] = 0  # a leak at a fixed node changes no voltage and no flow
        leaky = np.flatnonzero(leaks).astype(np.uint32)
        leaks = leaks[leaky]
    return BoundaryConditions(distinct, voltages[first], leaky, leaks)


def checked_values(graph: Graph, given: NodeValues, what: str, infinite: bool = False) -> tuple[Indices, Floats]:
    """The nodes and their values, which must be finite or, if infinite is set, at least numbers."""
    check_length(graph, given, what)
    nodes = np.arange(graph.node_count, dtype=np.uint32) if given.nodes is None else given.nodes
    if not (valid := ~np.isnan(given.values) if infinite else np.isfinite(given.values)).all():
        row = int(valid.argmin())
        node, value = graph.ids.show(nodes[row]), given.values[row]
        raise InputError(f"The {what} at node {node} is {'NaN' if np.isnan(value) else value}; it must be finite.")
    return nodes, given.values


def check_length(graph: Graph, given: NodeValues, what: str) -> None:
    values, nodes = given.values, given.nodes
    if nodes is None and len(values) != graph.node_count:
        raise InputError(
            f"The {what}s have length {len(values):,}, but the graph has {graph.node_count:,} nodes. "
            "Give one value for every node, or name the nodes."
        )
    if nodes is not None and len(values) != len(nodes):
        raise InputError(f"The lengths differ: the {what}s name {len(nodes):,} nodes but have {len(values):,} values.")
