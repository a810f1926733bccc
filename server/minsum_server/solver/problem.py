"""What a solve is asked, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Protocol

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.multivector import MultiVector
from minsum_server.errors import InputError

MOST_NOTES = 20  # of each kind, in the diagnostics of one request
_LEFT_OUT = "There were more notes like these, which are left out."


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
    flow_margin: float = 1.0  # flows must be this many times better than usual, since the caller magnifies their error
    voltages_suffice: bool = False  # voltages may stand for flows, wherever Ohm's law turns them into accurate ones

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
class Request:
    """What the circuits of one stream share. Each has injections of its own, in place of the circuit's."""

    circuit: Circuit
    count: int  # of circuits, by which the method is chosen
    options: Options
    flows: bool  # whether it asks for flows, and not for voltages
    name_circuits: bool = False

    def place(self, first: int, column: int) -> str:
        """What to put before a message about one column of the batch that begins with circuit number first."""
        return f"Circuit {first + column} (counting from 0): " if self.name_circuits else ""


class Doubt(str):
    """A note that an answer may be wrong. However many notes there are on the input, they never crowd it out."""

    subject: str  # of all the doubts about one subject, only the gravest is told

    def __new__(cls, text: str, subject: str | None = None) -> "Doubt":
        doubt = super().__new__(cls, text)
        doubt.subject = subject or text
        return doubt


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
    """Sum up the solves of one request: the worse one's history, the larger figures, and the notes of both."""
    if earlier is None:
        return later

    def badness(each: Diagnostics) -> tuple[bool, bool, float]:
        return not each.converged, any(isinstance(note, Doubt) for note in each.notes), each.relative_residual

    def larger(one: float | None, other: float | None) -> float | None:
        return None if one is None or other is None else max(one, other)

    worse, better = sorted((earlier, later), key=badness, reverse=True)
    remarks = [note for note in (*earlier.notes, *later.notes) if not isinstance(note, Doubt)]
    doubts = [note for note in (*worse.notes, *better.notes) if isinstance(note, Doubt)]
    return replace(
        worse,
        relative_residual=max(earlier.relative_residual, later.relative_residual),
        error_bound=larger(earlier.error_bound, later.error_bound),
        voltage_error=larger(earlier.voltage_error, later.voltage_error),
        exact=earlier.exact and later.exact,
        setup_seconds=earlier.setup_seconds + later.setup_seconds,
        solve_seconds=earlier.solve_seconds + later.solve_seconds,
        notes=fewer_notes(remarks) + fewer_notes(doubts),
    )


def fewer_notes(notes: Sequence[str]) -> tuple[str, ...]:
    """The first few of some notes of one kind, one for each subject, and a word if there are more."""
    by_subject: dict[str, str] = {}
    for note in notes:
        by_subject.setdefault(note.subject if isinstance(note, Doubt) else note, note)
    left_out = by_subject.pop(_LEFT_OUT, None)
    if len(by_subject) > MOST_NOTES:
        left_out = type(notes[0])(_LEFT_OUT)
    kept = tuple(by_subject.values())[:MOST_NOTES]
    return (*kept, left_out) if left_out else kept


@dataclass(frozen=True)
class Batch:
    """The answers to some consecutive circuits of a stream, a column each. The next batch overwrites them."""

    first: int  # the number of the first circuit
    values: MultiVector
    of_flows: bool  # whether the values are flows in edge order, and not voltages in node order
    # A row for each circuit, and an entry for each component if no node is fixed. None where no bound is claimed.
    energy_errors: Floats | None  # at least the error in the energy norm
    voltage_errors: Floats | None  # at least the error of any one voltage
    flow_errors: Floats | None  # at least the error of any one flow, if flows were asked for
    diagnostics: Diagnostics  # of all circuits so far
    satisfied: bool  # whether these circuits have converged and need no word of caution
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
