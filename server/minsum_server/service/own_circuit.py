"""Fills in what a request leaves out of its circuit from the circuit that the graph's file brought."""

from dataclasses import replace

import numpy as np

from minsum.v1 import minsum_pb2 as pb
from minsum_server.graph import Graph
from minsum_server.graph.own_circuit import OwnCircuit, own_circuit
from minsum_server.solver import Circuit, DrivenFlows, NodeValues

_NAMES = {"injections": "injections", "fixed": "fixed voltages", "leaks": "leaks"}


def completed(graph: Graph, circuit: Circuit, message: pb.Circuit, has_injections: bool) -> Circuit:
    """Part by part: the injections with the phase shifts, the fixed voltages, and the leaks."""
    if (own := own_circuit(graph)) is None:
        return circuit
    given = {"injections": has_injections, "fixed": message.HasField("fixed"), "leaks": message.HasField("leaks")}
    if not given["fixed"]:
        circuit = replace(circuit, fixed=NodeValues(own.fixed_nodes, own.fixed_voltages))
    if not given["leaks"]:
        circuit = replace(circuit, leaks=NodeValues(own.leak_nodes, own.leaks))
    notes = _notes(own, given, message.keep_phase_shifts)
    if given["injections"]:
        nodes, values = circuit.injections.nodes, circuit.injections.values
        nodes = np.arange(graph.node_count, dtype=np.uint32) if nodes is None else nodes
        if not message.keep_phase_shifts or len(nodes) != len(values):  # the solver refuses the latter
            return replace(circuit, notes=notes)
        own = replace(own, injection_nodes=nodes, injections=values)
    driven = DrivenFlows(own.driven_edges, own.driven_flows)
    return replace(circuit, injections=_injections(graph, own, circuit.fixed), driven=driven, notes=notes)


def _injections(graph: Graph, own: OwnCircuit, fixed: NodeValues) -> NodeValues:
    """With those that stand in for the driven flows. What a fixed node absorbs is left out, and so needs no note."""
    nodes = np.concatenate([own.injection_nodes, graph.source[own.driven_edges], graph.target[own.driven_edges]])
    values = np.concatenate([own.injections, -own.driven_flows, own.driven_flows])
    free = np.zeros(len(nodes), np.bool_) if fixed.nodes is None else ~np.isin(nodes, fixed.nodes)
    return NodeValues(nodes[free], values[free])


def _notes(own: OwnCircuit, given: dict[str, bool], keeps_shifts: bool) -> tuple[str, ...]:
    shifts = 0 if keeps_shifts else len(own.driven_flows)
    sizes = {
        "injections": len(own.injections) + shifts,
        "fixed": len(own.fixed_nodes),
        "leaks": len(own.leaks),
    }
    names = _NAMES | ({"injections": "injections and phase shifts"} if shifts else {})
    replaced, kept = ([names[part] for part in sizes if sizes[part] and given[part] is side] for side in (True, False))
    if not replaced:
        return ()
    still = f" Its {' and '.join(kept)} still apply." if kept else ""
    return (f"The request replaces the {' and the '.join(replaced)} of the graph's own circuit.{still}",)
