"""The values that calls take and return."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

NodeId = int | str
Ids = NDArray[Any]  # int64, or objects that are str
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class NodeValues:
    """Numbers at nodes as two arrays: quicker than a dict for many nodes, and a node may repeat."""

    nodes: ArrayLike
    values: ArrayLike


@dataclass(frozen=True)
class Progress:
    """A sign of life from a running call. total is 0 where it is unknown."""

    stage: str
    done: int
    total: int
    relative_residual: float | None


@dataclass(frozen=True)
class Diagnostics:
    """How far an answer can be trusted. The proto file defines each field."""

    status: Literal["converged", "iteration_limit", "stalled", "oscillating"]
    converged: bool
    method: Literal["multilevel", "plain"]
    iterations: int
    relative_residual: float
    error_bound: float | None
    residual_history: list[float]
    history_iterations: list[int]
    convergence_rate: float
    energy: float
    levels: int
    setup_seconds: float
    solve_seconds: float
    notes: list[str]
    voltage_error: float | None = None


@dataclass(frozen=True, eq=False)
class Edges:
    sources: Ids
    targets: Ids
    conductances: Floats


@dataclass(frozen=True, eq=False)
class VoltageResult:
    nodes: Ids
    voltages: Floats
    diagnostics: Diagnostics


@dataclass(frozen=True, eq=False)
class FlowResult:
    """Flows are positive from source to target."""

    sources: Ids
    targets: Ids
    flows: Floats
    diagnostics: Diagnostics


@dataclass(frozen=True, eq=False)
class ResistanceResult:
    sources: Ids
    targets: Ids
    resistances: Floats
    diagnostics: Diagnostics
