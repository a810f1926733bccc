"""What a power case, a netlist or a matrix brings beside its graph: a circuit, and limits on the flows."""

from dataclasses import dataclass, field, fields, replace

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.errors import InputError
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
    # The shifts that drive them. Edits write these down, since a weight of 0 would lose them.
    driven_voltages: Floats = field(default_factory=_no_numbers)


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


def carried_over(original: Graph, edited: Graph, new_place: Indices | None, removed: Integers) -> Graph:
    """The edited graph with the original's circuit and limits. new_place is by node, if those have moved."""
    sections = {name: section for name, section in edited.sections.items() if name not in ("circuit", "limits")}
    if limits := original.sections.get("limits"):
        stays, edges = _after_removal(limits.arrays["edges"], removed)
        if len(edges):
            sections["limits"] = Section({}, {"edges": edges, "flows": limits.arrays["flows"][stays]})
    edited = replace(edited, sections=sections)
    if (circuit := own_circuit(original)) is None:
        return edited
    if new_place is not None:
        nodes = {name: new_place[getattr(circuit, name)] for name in ("injection_nodes", "fixed_nodes", "leak_nodes")}
        circuit = replace(circuit, **nodes)
    return with_circuit(edited, _with_shifts(circuit, original, edited, removed))


def _with_shifts(circuit: OwnCircuit, original: Graph, edited: Graph, removed: Integers) -> OwnCircuit:
    """A phase shifter keeps its angle, so the flow that it drives follows its conductance."""
    before = original.conductance[circuit.driven_edges]
    shifts = circuit.driven_voltages
    if not len(shifts):
        shifts = np.divide(circuit.driven_flows, before, out=np.zeros(len(before)), where=before != 0)
    stays, edges = _after_removal(circuit.driven_edges, removed)
    after = edited.conductance[edges]
    if (is_short := after == np.inf).any():
        ends = (edited.ids.show(end[edges[is_short.argmax()]]) for end in (edited.source, edited.target))
        raise InputError(f"The edge between {' and '.join(ends)} shifts the phase, so it cannot become a short.")
    flows = np.where(after == before[stays], circuit.driven_flows[stays], shifts[stays] * after)
    return replace(circuit, driven_edges=edges, driven_flows=flows, driven_voltages=shifts[stays])


def _after_removal(edges: Indices, removed: Integers) -> tuple[Flags, Indices]:
    """Which of some edges stay, and their new places."""
    stays = ~np.isin(edges, removed)
    return stays, (edges[stays] - np.searchsorted(removed, edges[stays])).astype(np.uint32)
