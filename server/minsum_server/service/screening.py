"""The checks of a request that Job.screen cannot reach, because heavy work comes before them."""

from typing import Any

from minsum.v1 import minsum_pb2 as pb
from minsum_server.graph import Graph
from minsum_server.service import wire
from minsum_server.solver import screen_circuit


def screen_options(request: Any) -> None:
    """Before the graph is at hand, which may take long to build."""
    for _, value in request.ListFields():
        if isinstance(value, pb.SolverOptions):
            wire.read_graphless_options(value)


def screen_circuits(graph: Graph, request: Any) -> None:
    """The solver checks injections only after its set-up."""
    for _, value in request.ListFields():
        if isinstance(value, pb.Circuit):
            screen_circuit(graph, wire.read_circuit(graph, value))
