"""What a solve is asked, and what it answers."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Protocol

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.multivector import MultiVector
from minsum_server.errors import InputError


class Method(StrEnum):
    MULTILEVEL = "multilevel"
    PLAIN = "plain"
    EXACT = "exact"


class Status(StrEnum):
    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration_limit"
    STALLED = "stalled"
    OSCILLATING = "oscillating"


@dataclass(frozen=True)
class NodeValues:
    """Numbers at some nodes or, if nodes is None, one for every node in node order."""

    nodes: Indices | None = field(default_factory=lambda: np.empty(0, np.uint32))
    values: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class DrivenFlows:
    """Flows that some edges carry beyond Ohm's law, as phase shifters do. The injections must allow for them."""

    edges: Indices = field(default_factory=lambda: np.empty(0, np.uint32))
    flows: Floats = field(default_factory=lambda: np.empty(0))

    def add_to(self, flows: Floats) -> Floats:
        flows[self.edges] += self.flows
        return flows


@dataclass(frozen=True)
class Circuit:
    """What drives a graph, as the user gave it. The solver checks lengths, values and balance."""

    injections: NodeValues = field(default_factory=NodeValues)
    fixed: NodeValues = field(default_factory=NodeValues)
    leaks: NodeValues = field(default_factory=NodeValues)  # in the graph's own meaning of weight
    balance: bool = False
    driven: DrivenFlows = field(default_factory=DrivenFlows)  # they go with the injections, so solve_many ignores them
    notes: tuple[str, ...] = ()  # on how it was put together
    is_derived: bool = False  # from a circuit that has been checked: it needs no notes, and any imbalance is rounding


@dataclass(frozen=True)
class Options:
    method: Method = Method.MULTILEVEL
    tolerance: float = 1e-8
    max_iterations: int | None = None
    iterations: int | None = None  # plain: exactly this many sweeps
    average: bool = False
    certify: bool = True
    initial: NodeValues | None = None
    cycles_only: bool = False  # for tests and benchmarks: keeps the default from choosing elimination

    def __post_init__(self) -> None:
        if not 0 < self.tolerance < 1:
            raise InputError(f"The tolerance is {self.tolerance:g}; it must lie between 0 and 1.")
        if self.max_iterations is not None and self.max_iterations < 1:
            raise InputError(f"max_iterations is {self.max_iterations}; it must be at least 1.")
        if self.iterations is not None and self.iterations < 0:
            raise InputError(f"iterations is {self.iterations}; it cannot be negative.")
        if self.method is not Method.PLAIN and (self.iterations is not None or self.average):
            raise InputError("iterations and average belong to the plain method. Choose it, or set max_iterations.")
        if self.method is Method.EXACT and self.initial is not None:
            raise InputError("Initial voltages do not apply to the exact method, which does not iterate.")
        if self.iterations is not None and self.max_iterations is not None:
            raise InputError("Give iterations (exactly so many sweeps) or max_iterations, not both.")
        if self.iterations == 0 and self.average:
            raise InputError("Averaging needs at least one sweep, but iterations is 0.")

    @property
    def iteration_limit(self) -> int:
        if self.iterations is not None:
            return self.iterations
        return self.max_iterations or (10_000 if self.method is Method.PLAIN else 500)


@dataclass(frozen=True)
class Diagnostics:
    """See the message of the same name in the proto file."""

    status: Status
    method: Method
    iterations: int
    relative_residual: float
    error_bound: float | None
    residual_history: tuple[float, ...]
    history_iterations: tuple[int, ...]
    convergence_rate: float
    energy: float
    levels: int
    setup_seconds: float
    solve_seconds: float
    notes: tuple[str, ...]
    voltage_error: float | None = None
    exact: bool = False

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED


def worst_of(earlier: Diagnostics | None, later: Diagnostics) -> Diagnostics:
    """Sum up the solves of one request: the worse one's course, the larger bounds, and the times so far."""
    if earlier is None:
        return later
    worse = max(earlier, later, key=lambda each: (not each.converged, len(each.notes), each.relative_residual))

    def larger(one: float | None, other: float | None) -> float | None:
        return None if one is None or other is None else max(one, other)

    return replace(
        worse,
        error_bound=larger(earlier.error_bound, later.error_bound),
        voltage_error=larger(earlier.voltage_error, later.voltage_error),
        exact=earlier.exact and later.exact,
        setup_seconds=later.setup_seconds,
        solve_seconds=later.solve_seconds,
    )


@dataclass(frozen=True)
class Batch:
    """The answers to some consecutive circuits of a stream, a column each. The next batch overwrites them."""

    first: int  # the number of the first circuit
    values: MultiVector  # voltages in node order, or flows in edge order
    # A row for each circuit, and an entry for each component if no node is fixed. None without certify.
    energy_errors: Floats | None  # at least the error in the energy norm
    voltage_errors: Floats | None  # at least the error of any one voltage
    diagnostics: Diagnostics  # of the worst circuit so far
    residuals: Floats | None = field(default=None, kw_only=True)  # 2-norms, laid out as the errors are, if known
    satisfied: bool = True  # whether these circuits have converged and need no word of caution
    entries: Indices | None = None  # on one of several ranks: the nodes or edges that values begins with
    ascending: Indices | None = None  # the places of those in ascending order, unless they are so already


@dataclass(frozen=True)
class Cost:
    seconds: float  # roughly, on two cores
    exact: bool  # whether elimination would do the work
    batch_width: int = 1  # how many circuits the method takes at once


@dataclass(frozen=True)
class AllResistances:
    edges: Floats  # in edge order: 0 for a loop, and NaN for any other edge that does not conduct
    to_root: Floats  # from each node to its component's root
    roots: Indices  # by component
    drained: Floats  # the voltages when 1 A enters at every node, and the roots are grounded


@dataclass(frozen=True)
class Solution:
    values: Floats  # voltages in node order, flows in edge order, or resistances in pair order
    diagnostics: Diagnostics


class Values(Protocol):
    """A vector that may lie on other ranks. It is read by slices or by arrays of indices."""

    def __len__(self) -> int: ...

    def __getitem__(self, wanted: Any, /) -> Floats: ...


@dataclass(frozen=True)
class Streamed:
    values: Values
    diagnostics: Diagnostics
