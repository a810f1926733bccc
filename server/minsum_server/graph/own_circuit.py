"""What a power case, a netlist or a matrix brings beside its graph: a circuit, and limits on the flows."""

from dataclasses import dataclass, field, fields, replace

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.graph.graph import Graph, Section


def _no_indices() -> Indices:
    return np.empty(0, np.uint32)


def _no_numbers() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class OwnCircuit:
    """Pairs of arrays: some nodes or edges, and a number for each. The names are those of the stored arrays."""

    injection_nodes: Indices = field(default_factory=_no_indices)
    injections: Floats = field(default_factory=_no_numbers)
    fixed_nodes: Indices = field(default_factory=_no_indices)
    fixed_voltages: Floats = field(default_factory=_no_numbers)
    leak_nodes: Indices = field(default_factory=_no_indices)
    leaks: Floats = field(default_factory=_no_numbers)  # in the graph's own meaning of weight
    # A phase shifter drives a flow along its edge even when both ends have the same voltage.
    driven_edges: Indices = field(default_factory=_no_indices)
    driven_flows: Floats = field(default_factory=_no_numbers)


def with_circuit(graph: Graph, circuit: OwnCircuit) -> Graph:
    arrays = {part.name: getattr(circuit, part.name) for part in fields(circuit)}
    if not any(map(len, arrays.values())):
        return graph
    return replace(graph, sections={**graph.sections, "circuit": Section({}, arrays)})


def own_circuit(graph: Graph) -> OwnCircuit | None:
    section = graph.sections.get("circuit")
    return OwnCircuit(**section.arrays) if section else None


def with_limits(graph: Graph, limits: Floats) -> Graph:
    """limits has the largest flow that each edge may carry, and is infinite where there is none."""
    edges = np.flatnonzero(np.isfinite(limits)).astype(np.uint32)
    if not len(edges):
        return graph
    return replace(graph, sections={**graph.sections, "limits": Section({}, {"edges": edges, "flows": limits[edges]})})


def own_limits(graph: Graph) -> Floats | None:
    if not (section := graph.sections.get("limits")):
        return None
    limits = np.full(graph.edge_count, np.inf)
    limits[section.arrays["edges"]] = section.arrays["flows"]
    return limits
