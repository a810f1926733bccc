"""A graph's size and shape, and the circuit that its file brought."""

from dataclasses import asdict
from typing import Any

from minsum_server.analyses.question import Answer, Compute, Table
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import FLOAT_BYTES
from minsum_server.graph import Graph
from minsum_server.graph.own_circuit import own_circuit, own_limits
from minsum_server.graph.storage import summarise
from minsum_server.solver import Solver


def ask_description(graph: Graph, include_circuit: bool) -> Compute:
    def compute(solver: Solver, work: Work) -> Answer:
        parts: dict[str, Any] = {"info": asdict(summarise(graph, name="", version=""))}
        if include_circuit and (circuit := own_circuit(graph)):
            parts["injections"] = Table(nodes=circuit.injection_nodes, values=circuit.injections)
            parts["fixed"] = Table(nodes=circuit.fixed_nodes, values=circuit.fixed_voltages)
            parts["leaks"] = Table(nodes=circuit.leak_nodes, values=circuit.leaks)
        if include_circuit and parts["info"]["has_limits"]:
            work.hold(FLOAT_BYTES * graph.edge_count)
            parts["limits"] = Table(values=own_limits(graph))
        return Answer(parts)

    return compute
