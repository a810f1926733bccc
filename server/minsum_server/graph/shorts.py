"""Shorts are edges of infinite conductance. The nodes that they join act as one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Indices, Integers
from minsum_server.errors import InputError
from minsum_server.graph.adjacency import find_components
from minsum_server.graph.build import assemble_graph
from minsum_server.graph.edge_ids import edge_ids, with_edge_ids
from minsum_server.graph.graph import Graph
from minsum_server.graph.ids import NodeIds, joined_ids


class Contraction(NamedTuple):
    """A graph with its shorted nodes merged. Nodes, edges and components keep their order."""

    graph: Graph  # a merged node has the id of its first member; an edge within one is a loop of zero conductance
    merged: Indices  # by original node: its node in that graph


def contract(graph: Graph) -> Contraction:
    merged = merged_nodes(graph)
    source, target = merged[graph.source], merged[graph.target]
    # Merged nodes are numbered in order of their first members.
    first = np.flatnonzero(np.diff(np.maximum.accumulate(merged).astype(np.int64), prepend=-1)).astype(np.uint32)
    conductance = np.where(source == target, 0.0, graph.conductance)
    return Contraction(assemble_graph(NodeIds(graph.ids.take(first)), source, target, conductance), merged)


def merged_nodes(graph: Graph) -> Indices:
    """For each node, a number that it shares with the nodes to which it is shorted."""
    shorts = graph.shorts
    return find_components(graph.node_count, graph.source[shorts], graph.target[shorts], np.ones(len(shorts)))[0]


def group_shorts(nodes: Indices, groups: Integers) -> tuple[Indices, Indices]:
    """The ends of the shorts that merge each group: from its first node to each of its others."""
    members = np.unique(groups.astype(np.uint64) << np.uint64(32) | nodes)
    group, node = members >> np.uint64(32), members.astype(np.uint32)
    first = np.searchsorted(group, group)
    others = first != np.arange(len(first))
    return node[first[others]], node[others]


def with_shorted_groups(graph: Graph, nodes: Indices, groups: Integers) -> Graph:
    """The graph with more edges, after its own and with the next numbers as ids. groups are numbered from 0."""
    sources, targets = group_shorts(nodes, groups)
    source, target = np.append(graph.source, sources), np.append(graph.target, targets)
    conductance = np.append(graph.conductance, np.full(len(sources), np.inf))
    joined = assemble_graph(graph.ids, source, target, conductance)
    shorted = replace(
        graph,
        source=source,
        target=target,
        conductance=conductance,
        adjacency=joined.adjacency,
        component=joined.component,
        component_count=joined.component_count,
    )
    if "edge_ids" not in graph.sections:
        return shorted
    own = edge_ids(graph)
    if (next_number := own.next_number + len(sources)) >= 2**63:
        raise InputError("The edges' ids are so large that no numbers are left for the ids of the shorts.")
    ids = joined_ids([own.all(), np.arange(own.next_number, next_number)])
    return with_edge_ids(shorted, ids, own.are_keys, next_number)
