"""From rows of ids and weights to a Graph. Every source of graphs passes through here."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices
from minsum_server.compute.cancellation import checkpoint
from minsum_server.costs import memory
from minsum_server.errors import InputError, LimitError
from minsum_server.graph.adjacency import build_adjacency, find_components
from minsum_server.graph.duplicates import Duplicates, count, settle_duplicates
from minsum_server.graph.given_ids import GivenIds, checking_bytes, settle_ids, with_given_ids
from minsum_server.graph.graph import Graph, Weights
from minsum_server.graph.ids import IdArray, NodeIds, index_ids
from minsum_server.progress import Reserve, unlimited

MAX_EDGES = 2**31 - 1

_ODD_EDGES = (
    ("self-loop", "; a loop carries no flow."),
    ("edge", " of zero conductance; such an edge connects nothing."),
    ("edge", " of zero resistance; such a short gives its ends one voltage."),
    ("edge", " of negative weight, so answers have no error bound."),
)


def rows_bytes(*columns: IdArray | Floats | Flags | None) -> int:
    return sum(column.nbytes for column in columns if column is not None)


def build_graph(
    sources: IdArray,
    targets: IdArray,
    values: Floats | None = None,
    *,
    nodes: IdArray | None = None,
    in_service: Flags | None = None,
    edge_ids: GivenIds | None = None,
    weights: Weights = Weights.CONDUCTANCE,
    duplicates: Duplicates | None = Duplicates.SUM,
    allow_negative: bool = False,
    locate: Callable[[int], str] = "Edge {} (counting from 0)".format,
    notes: Iterable[str] = (),
    reserve: Reserve = unlimited,
) -> Graph:
    """Build a graph from one row an edge, plus any nodes that no edge need touch.

    values are the rows' weights (1 if None), and locate names a row in errors. Loops and zero conductances stay in
    the edge list but carry no flow. duplicates is None for a format in which parallel edges need no remark.
    A row that is not in_service gets no conductance, and neither repeats nor is repeated by any other.
    reserve is told what each step needs beside the given columns.
    """
    if len(sources) != len(targets) or (values is not None and len(values) != len(sources)):
        given = "" if values is None else f" and {len(values):,} weights"
        raise InputError(f"The lengths differ: {len(sources):,} sources, {len(targets):,} targets{given}.")
    check_edge_count(len(sources))
    ids, source, target = index_ids(nodes, sources, targets, reserve)
    reserve(memory.ASSEMBLY(len(ids), len(source)) + ids.is_text * ids.nbytes)
    conductance = read_conductances(ids, source, target, values, weights, allow_negative, locate)
    if in_service is not None:
        conductance[~in_service] = 0
    checkpoint()
    found: list[str] = []
    keep = None
    held = ids.nbytes + rows_bytes(source, target, conductance)
    if duplicates:
        keep, found = settle_duplicates(
            source, target, conductance, duplicates, lambda size: reserve(held + size), in_service
        )
    if edge_ids and not edge_ids.are_keys:
        reserve(held + checking_bytes(edge_ids.values))
        keep, remarks = settle_ids(edge_ids.values, (source, target), keep, in_service, duplicates, locate)
        found += remarks
    if keep is not None:
        source, target, conductance = source[keep], target[keep], conductance[keep]
        in_service = None if in_service is None else in_service[keep]
    found += describe_odd_edges(count_odd_edges(source, target, conductance), in_service)
    graph = assemble_graph(ids, source, target, conductance, weights, (*notes, *found))
    if edge_ids is None:
        return graph
    reserve(graph.nbytes + memory.KEEPING_EDGE_IDS(len(sources), edge_ids.values.nbytes))
    return with_given_ids(graph, edge_ids.kept(keep))


def check_edge_count(edges: int) -> None:
    if edges > MAX_EDGES:
        raise LimitError(f"The graph has {edges:,} edges; the limit is {MAX_EDGES:,}.")


def read_conductances(
    ids: NodeIds,
    source: Indices,
    target: Indices,
    values: Floats | None,
    weights: Weights,
    allow_negative: bool,
    locate: Callable[[int], str],
) -> Floats:
    if values is None or weights is Weights.NONE:
        return np.ones(len(source))
    return _conductances(
        values,
        weights,
        allow_negative,
        lambda row: f"{locate(row)}: the {weights} between {ids.show(source[row])} and {ids.show(target[row])}",
    )


def count_odd_edges(source: Indices, target: Indices, conductance: Floats) -> list[int]:
    kinds = source == target, conductance == 0, conductance == np.inf, conductance < 0
    return [int(np.count_nonzero(kind)) for kind in kinds]


def describe_odd_edges(counts: list[int], in_service: Flags | None) -> list[str]:
    loops, open_edges, shorts, negative = counts
    if in_service is not None:
        open_edges -= len(in_service) - int(np.count_nonzero(in_service))  # their reader has a note on those
    numbers = loops, open_edges, shorts, negative
    notes = zip(numbers, _ODD_EDGES, strict=True)
    return [f"Kept {count(number, noun)}{remark}" for number, (noun, remark) in notes if number]


def with_notes_on_odd_edges(graph: Graph) -> Graph:
    """The graph with those notes as they hold for its edges now, in place of any earlier ones."""
    others = [note for note in graph.notes if not note.endswith(tuple(remark for _, remark in _ODD_EDGES))]
    found = describe_odd_edges(count_odd_edges(graph.source, graph.target, graph.conductance), None)
    return replace(graph, notes=(*others, *found))


def assemble_graph(
    ids: NodeIds,
    source: Indices,
    target: Indices,
    conductance: Floats,
    weights: Weights = Weights.CONDUCTANCE,
    notes: tuple[str, ...] = (),
) -> Graph:
    """The graph of edges that are already indexed and checked."""
    adjacency = build_adjacency(len(ids), source, target, conductance)
    component, component_count = find_components(len(ids), source, target, conductance)
    return Graph(ids, source, target, conductance, adjacency, component, component_count, weights, notes)


def _conductances(values: Floats, weights: Weights, allow_negative: bool, describe: Callable[[int], str]) -> Floats:
    conductance = np.array(values, np.float64)
    if weights is Weights.RESISTANCE:
        with np.errstate(divide="ignore", over="ignore"):
            np.reciprocal(conductance, out=conductance)
    valid = np.isfinite(conductance)
    if weights is Weights.RESISTANCE:
        shorts = np.asarray(values) == 0
        conductance[shorts], valid[shorts] = np.inf, True  # whatever the sign of the zero
    if not allow_negative:
        valid &= np.asarray(values) >= 0
    if valid.all():
        return conductance
    row = int(valid.argmin())
    value = float(values[row])
    if np.isnan(value):
        problem = "is not a number (NaN). Give it a value, or remove the edge"
    elif value < 0 and not allow_negative:
        problem = (
            f"is {value:g}. Weights cannot be negative unless that is meant, as for a series capacitor; "
            "then set allow_negative (--allow-negative)"
        )
    elif weights is Weights.RESISTANCE:
        problem = f"is {value:g}, whose reciprocal is too large for 64-bit floating point. A short has the resistance 0"
    else:
        problem = "is infinite. For a short, give the weights as resistances, with 0 here"
    raise InputError(f"{describe(row)} {problem}.")
