"""Where the arithmetic happens: in this process, or across the ranks of a cluster."""

from typing import Protocol

from minsum_server import walks
from minsum_server.compute.arrays import Integers
from minsum_server.graph import Graph
from minsum_server.progress import Monitor
from minsum_server.solver import Solver


class Engine(Protocol):
    size: int  # in ranks

    def solver(self, graph: Graph) -> Solver: ...

    def measure(self, graph: Graph, edges: Integers, steps: int, monitor: Monitor) -> walks.Distances: ...


class LocalEngine:
    size = 1

    def solver(self, graph: Graph) -> Solver:
        return Solver(graph)

    def measure(self, graph: Graph, edges: Integers, steps: int, monitor: Monitor) -> walks.Distances:
        return walks.measure(graph, edges, steps, monitor)
