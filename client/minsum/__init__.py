"""The client of minsum, a service that solves graph Laplacian systems by Min-Sum message passing."""

from minsum.analyses import CentralityResult, CurrentMapResult, EdgeCentralityResult, EdgeResistanceResult, OutageResult
from minsum.batches import FlowBatchResult, VoltageBatchResult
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
from minsum.raster import Raster
from minsum.values import (
    Diagnostics,
    Edges,
    EdgeValues,
    FlowResult,
    NodeValues,
    Progress,
    ResistanceResult,
    VoltageResult,
)
from minsum.walks import WalkTVResult

__all__ = [
    "AuthenticationError",
    "BusyError",
    "CentralityResult",
    "Client",
    "ConvergenceWarning",
    "CurrentMapResult",
    "DatabaseError",
    "DeadlineExceededError",
    "Diagnostics",
    "EdgeCentralityResult",
    "EdgeResistanceResult",
    "EdgeValues",
    "Edges",
    "FlowBatchResult",
    "FlowResult",
    "Graph",
    "GraphChangedError",
    "InvalidInputError",
    "MinSumError",
    "NodeValues",
    "NotConvergedError",
    "NotFoundError",
    "OutageResult",
    "Progress",
    "Raster",
    "ResistanceResult",
    "ResourceExhaustedError",
    "ServerError",
    "UnavailableError",
    "VoltageBatchResult",
    "VoltageResult",
    "WalkTVResult",
]
