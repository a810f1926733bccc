"""A graph's own nodes and edges."""

from minsum_server.analyses.question import Answer, Compute, by_edge, by_node, with_ids_apart
from minsum_server.graph import Graph


def ask_export(graph: Graph, include_edges: bool) -> Compute:
    edges = with_ids_apart(by_edge(graph, weights=graph.conductance)) if include_edges else {}
    return lambda solver, work: Answer({"nodes": by_node(graph), **edges})
