"""The client of minsum, a service that solves graph Laplacian systems by Min-Sum message passing."""

from minsum.client import Client
from minsum.errors import (
    AuthenticationError,
    BusyError,
    ConvergenceWarning,
    DatabaseError,
    DeadlineExceededError,
    GraphChangedError,
    InvalidInputError,
    MinSumError,
    NotConvergedError,
    NotFoundError,
    ResourceExhaustedError,
    ServerError,
    UnavailableError,
)
from minsum.graph import Graph
from minsum.values import Diagnostics, Edges, FlowResult, NodeValues, Progress, ResistanceResult, VoltageResult
from minsum.walks import WalkTVResult

__all__ = [
    "AuthenticationError",
    "BusyError",
    "Client",
    "ConvergenceWarning",
    "DatabaseError",
    "DeadlineExceededError",
    "Diagnostics",
    "Edges",
    "FlowResult",
    "Graph",
    "GraphChangedError",
    "InvalidInputError",
    "MinSumError",
    "NodeValues",
    "NotConvergedError",
    "NotFoundError",
    "Progress",
    "ResistanceResult",
    "ResourceExhaustedError",
    "ServerError",
    "UnavailableError",
    "VoltageResult",
    "WalkTVResult",
]
