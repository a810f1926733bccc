"""Checks a user's circuit, and turns it into dense arrays."""

from dataclasses import dataclass

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices
from minsum_server.errors import InputError
from minsum_server.graph import Graph, Weights
from minsum_server.solver.layout import Layout, sum_at
from minsum_server.solver.problem import Circuit, NodeValues

_BALANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Anchors:
    """The nodes that tie a circuit to earth, ascending and distinct."""

    fixed: Indices
    voltages: Floats
    leaky: Indices
    leaks: Floats  # conductances


@dataclass(frozen=True, eq=False)
class Load:
    """What drives a layout. Currents and voltages are in multiples of unit, so that their squares stay in range."""

    layout: Layout
    injections: Floats  # 0 at fixed nodes
    start: Floats  # the fixed voltages, and elsewhere each region's reference
    reference: Floats  # by region: the voltage of its strongest tie to earth or a fixed node
    level: Flags  # by region: all its ties have that same voltage
    size: Floats  # by region: ‖b‖, where b is the injections plus the pull of the fixed nodes
    unit: float
    notes: tuple[str, ...]


def read_anchors(graph: Graph, circuit: Circuit) -> Anchors:
    fixed, voltages = _checked(graph, circuit.fixed, "fixed voltage")
    leaky, leaks = _checked(graph, circuit.leaks, "leak", infinite=graph.weights is Weights.RESISTANCE)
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
    return Anchors(distinct, voltages[first], leaky, leaks)


def read_load(layout: Layout, anchors: Anchors, circuit: Circuit) -> Load:
    graph, regions = layout.graph, layout.regions
    if circuit.injections.nodes is None:
        injections = _checked_values(graph, circuit.injections, "injection").copy()
    else:
        injections = sum_at(*_checked(graph, circuit.injections, "injection"), graph.node_count)
    notes = []
    if absorbed := np.count_nonzero(injections[anchors.fixed]):
        notes.append(f"The injections at {absorbed:,} of the fixed nodes have no effect: those nodes absorb them.")
        injections[anchors.fixed] = 0
    size = _balance(layout, injections, circuit.balance, notes)
    if layout.floating.any() and (len(anchors.fixed) or len(anchors.leaky)):
        notes.append(_floating_note(layout))

    start = np.zeros(graph.node_count)
    reference, level = np.zeros(len(regions)), np.ones(len(regions), np.bool_)
    if anchors.voltages.any():
        start[anchors.fixed] = anchors.voltages
        free, fixed, conductance = layout.boundary
        size = regions.totals(injections + sum_at(free, conductance * start[fixed], graph.node_count)).norm
        ties = regions.label[np.append(free, anchors.leaky)]
        voltages = np.append(start[fixed], np.zeros(len(anchors.leaky)))
        weakest_first = np.argsort(np.append(conductance, anchors.leaks), kind="stable")
        reference[ties[weakest_first]] = voltages[weakest_first]
        reference[size == 0] = 0  # then the answer is 0 exactly
        level[ties[voltages != reference[ties]]] = False
        regions.add(start, reference)
    if not np.isfinite(largest := size.max()):
        raise InputError("The circuit's currents are too large for 64-bit floating point. Use other units.")
    unit = 1.0 if largest == 0 or 1e-30 < largest < 1e30 else float(np.ldexp(0.5, np.frexp(largest)[1]))
    if unit != 1:
        injections, start, reference, size = injections / unit, start / unit, reference / unit, size / unit
    return Load(layout, injections, start, reference, level, size, unit, tuple(notes))


def read_initial(load: Load, initial: NodeValues | None) -> Floats:
    """The voltages to start from, as a new array."""
    if initial is None:
        return load.start.copy()
    layout = load.layout
    nodes, values = _checked(layout.graph, initial, "initial voltage")
    voltages = np.zeros(layout.graph.node_count)
    voltages[nodes] = values / load.unit
    return np.where((load.size == 0)[layout.regions.label], load.start, voltages)


def real_currents(load: Load, voltages: Floats) -> Floats:
    """By region: the norm of the currents that enter it, through injections and from fixed nodes."""
    if not (load.reference.any() or not load.level.all()):
        return load.size
    free, fixed, conductance = load.layout.boundary
    entering = np.abs(load.injections)
    np.add.at(entering, free, conductance * np.abs(voltages[fixed] - voltages[free]))
    return load.layout.regions.totals(entering + np.abs(load.layout.leak * voltages)).norm


def _checked(graph: Graph, given: NodeValues, what: str, infinite: bool = False) -> tuple[Indices, Floats]:
    values = _checked_values(graph, given, what, infinite)
    return np.arange(graph.node_count, dtype=np.uint32) if given.nodes is None else given.nodes, values


def _checked_values(graph: Graph, given: NodeValues, what: str, infinite: bool = False) -> Floats:
    values, nodes = given.values, given.nodes
    if nodes is None and len(values) != graph.node_count:
        raise InputError(
            f"The {what}s have length {len(values):,}, but the graph has {graph.node_count:,} nodes. "
            "Give one value for every node, or name the nodes."
        )
    if nodes is not None and len(values) != len(nodes):
        raise InputError(f"The lengths differ: the {what}s name {len(nodes):,} nodes but have {len(values):,} values.")
    if not (valid := ~np.isnan(values) if infinite else np.isfinite(values)).all():
        row = int(valid.argmin())
        node, value = graph.ids.show(row if nodes is None else nodes[row]), values[row]
        raise InputError(f"The {what} at node {node} is {'NaN' if np.isnan(value) else value}; it must be finite.")
    return values


def _balance(layout: Layout, injections: Floats, subtract: bool, notes: list[str]) -> Floats:
    """Refuse or remove the imbalance of floating regions, and return the norms by region."""
    regions = layout.regions
    total, absolute, size = regions.totals(injections)
    unbalanced = layout.floating & (np.abs(total) > _BALANCE * absolute)
    others = int(unbalanced.sum()) - 1
    if others >= 0:
        region = int(unbalanced.argmax())
        where = f"the component of node {layout.graph.ids.show(regions.first_node(region))}"
        more = f" (and likewise in {others:,} more)" if others else ""
        if not subtract:
            raise InputError(
                f"The injections are unbalanced: in {where} they sum to {total[region]:.6g}, not 0{more}. "
                "Correct them, ground a node there, or set balance to subtract the mean."
            )
        notes.append(f"Subtracted the mean to remove an imbalance of {total[region]:.6g} in {where}{more}.")
    if not subtract:
        return size
    for _ in range(2):  # the second pass removes the rounding of the first
        regions.add(injections, -total / regions.sizes * layout.floating)
        total, absolute, size = regions.totals(injections)
    if (uniform := layout.floating & (np.abs(total) > absolute / 2)).any():  # nothing but rounding is left
        injections[uniform[regions.label]] = size[uniform] = 0
    return size


def _floating_note(layout: Layout) -> str:
    nodes = np.flatnonzero(layout.floating[layout.regions.label])
    count = int(layout.floating.sum())
    shown = ", ".join(layout.graph.ids.show(node) for node in nodes[:8])
    more = f" and {len(nodes) - 8:,} more" if len(nodes) > 8 else ""
    return (
        f"{count:,} {'component is' if count == 1 else 'components are'} floating, with no fixed node or leak; "
        f"voltages there have zero mean. Floating nodes: {shown}{more}."
    )
