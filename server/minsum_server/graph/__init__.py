"""The Graph value: ids, edges, adjacency, components and generators."""

from minsum_server.graph.adjacency import Adjacency
from minsum_server.graph.build import build_graph
from minsum_server.graph.duplicates import Duplicates
from minsum_server.graph.graph import Graph, Weights
from minsum_server.graph.ids import IdArray, NodeIds

__all__ = ["Adjacency", "Duplicates", "Graph", "IdArray", "NodeIds", "Weights", "build_graph"]
