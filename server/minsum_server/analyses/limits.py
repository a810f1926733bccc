"""The most current that each edge may carry."""

import numpy as np

from minsum_server.analyses.question import EdgeValues
from minsum_server.analyses.superposition import places_within
from minsum_server.compute.arrays import Floats, Indices
from minsum_server.errors import InputError
from minsum_server.graph import Graph
from minsum_server.graph.graph import pair_keys
from minsum_server.graph.own_circuit import own_limits

_OVERLOADED = 1 + 1e-6  # as a loading; a smaller excess may be the solver's tolerance


def checked_limits(graph: Graph, given: EdgeValues | None) -> Floats | None:
    """By edge, and infinite where there is none. By default they are the graph's own. None if no edge has any."""
    if given is None:
        return own_limits(graph)
    if given.pairs is None and not len(given.values):
        return None
    limits = given.values if given.pairs is None else _by_edge(graph, *given.pairs, given.values)
    if len(limits) != graph.edge_count:
        raise InputError(
            f"The limits have length {len(limits):,}, but the graph has {graph.edge_count:,} edges. "
            "Give one limit for every edge, or name the edges."
        )
    if not (valid := limits >= np.finfo(np.float64).tiny).all():
        edge = int(valid.argmin())
        raise InputError(
            f"The limit of the edge {show_edge(graph, edge)} is {limits[edge]:g}; it must be positive. "
            "Give infinity for an edge that has no limit."
        )
    return limits


def overload_notes(graph: Graph, flows: Floats, limits: Floats | None) -> list[str]:
    """A note if an edge exceeds its limit in the intact graph, since nearly every loss then counts as an overload."""
    if limits is None or (loadings := np.abs(flows) / limits).max(initial=0) <= _OVERLOADED:
        return []
    return [
        f"The edge {show_edge(graph, int(loadings.argmax()))} is overloaded before any loss, with a loading of "
        f"{loadings.max():.4g}. Losses that leave it so count as overloads too."
    ]


def show_edge(graph: Graph, edge: int) -> str:
    return f"between {graph.ids.show(graph.source[edge])} and {graph.ids.show(graph.target[edge])}"


def _by_edge(graph: Graph, sources: Indices, targets: Indices, values: Floats) -> Floats:
    """A pair that is listed once for each of its parallel edges gives them its limits in turn; else all have one."""
    if len(values) != len(sources):
        raise InputError(f"The lengths differ: the limits name {len(sources):,} edges but have {len(values):,} values.")
    keys = pair_keys(sources, targets)
    rows = np.argsort(keys, kind="stable")
    _, first, listed = np.unique(keys[rows], return_index=True, return_counts=True)
    edges, _ = graph.find_edges(sources[rows[first]], targets[rows[first]])
    pair = np.searchsorted(keys[rows[first]], pair_keys(graph.source[edges], graph.target[edges]))
    parallel, values = np.bincount(pair, minlength=len(first)), values[rows]
    in_turn = listed == parallel
    if (clashes := (values != np.repeat(values[first], listed)) & np.repeat(~in_turn & (listed > 1), listed)).any():
        own = np.searchsorted(first, clashes.argmax(), side="right") - 1
        ends = " and ".join(graph.ids.show(nodes[rows[first[own]]]) for nodes in (sources, targets))
        raise InputError(
            f"The limits list {ends} {listed[own]} times, but the number of edges between them is {parallel[own]}. "
            "Give one limit for all those edges, or one for each."
        )
    limits = np.full(graph.edge_count, np.inf)
    limits[edges] = values[first[pair] + places_within(pair) * in_turn[pair]]
    return limits
