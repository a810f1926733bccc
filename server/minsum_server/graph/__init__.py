"""The Graph value: ids, edges, adjacency, components and generators."""

from minsum_server.graph.adjacency import Adjacency
from minsum_server.graph.build import build_graph
from minsum_server.graph.duplicates import Duplicates
from minsum_server.graph.graph import Columns, Graph, Section, Weights
from minsum_server.graph.ids import IdArray, NodeIds

__all__ = ["Adjacency", "Columns", "Duplicates", "Graph", "IdArray", "NodeIds", "Section", "Weights", "build_graph"]
