"""The values that calls take and return."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

from numpy.typing import ArrayLike

from minsum._results import ByNode, ByPair, OfEdges
from minsum._series import check_aligned
from minsum._types import Floats as Floats
from minsum._types import Ids as Ids
from minsum._types import NodeId as NodeId


@dataclass(frozen=True)
class NodeValues:
    """Numbers at nodes as two arrays: quicker than a dict for many nodes, and a node may repeat.

    >>> graph = client.upload("pair", [("a", "b")])
    >>> graph.solve_voltage(minsum.NodeValues(["a", "a"], [1, 2]), fixed={"b": 0})["a"]
    3.0
    """

    nodes: ArrayLike
    values: ArrayLike

    def __post_init__(self) -> None:
        check_aligned(vars(self))


@dataclass(frozen=True)
class EdgeValues:
    """Numbers on edges as three arrays. A pair that is listed once for each of its parallel edges gives each its own.

    >>> graph = client.upload("twin", [("a", "b"), ("a", "b")])
    >>> graph.outages({"a": 1, "b": -1}, minsum.EdgeValues(["a", "a"], ["b", "b"], [2, 4])).loadings.round(6).tolist()
    [0.25, 0.5]
    """

    sources: ArrayLike
    targets: ArrayLike
    values: ArrayLike

    def __post_init__(self) -> None:
        check_aligned(vars(self))


@dataclass(frozen=True)
class Progress:
    """A sign of life from a running call. total is 0 where it is unknown.

    >>> def show(progress: minsum.Progress):
    ...     print(progress.stage, progress.done, file=sys.stderr)
    >>> client.generate("plate", "grid:30x30").solve_voltage({0: 1, 9: -1}, progress=show).diagnostics.converged
    True
    """

    stage: str
    done: int
    total: int
    relative_residual: float | None
    seconds_left: float | None = None  # judged by the pace so far
    estimated_seconds: float | None = None  # of all the work; given once, before work of over an hour


@dataclass(frozen=True)
class Diagnostics:
    """How far an answer can be trusted. The proto file defines each field.

    >>> diagnostics = client.generate("plate", "grid:30x30").solve_voltage({0: 1, 9: -1}).diagnostics
    >>> diagnostics.status, diagnostics.error_bound < 1e-6
    ('converged', True)
    """

    status: Literal["converged", "iteration_limit", "stalled", "oscillating"]
    converged: bool
    method: Literal["multilevel", "plain", "exact"]
    iterations: int
    relative_residual: float
    error_bound: float | None
    residual_history: list[float] = field(repr=False)
    history_iterations: list[int] = field(repr=False)
    convergence_rate: float
    energy: float
    levels: int
    setup_seconds: float
    solve_seconds: float
    notes: list[str]
    voltage_error: float | None = None
    exact: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Edges(ByPair, OfEdges):
    """A graph's edges. edges[a, b] is the conductance between two neighbours, with parallel edges added.

    >>> edges = client.upload("path", [("a", "b", 2), ("b", "c", 4)], weights="resistance").edges()
    >>> edges.sources.tolist(), edges["c", "b"]
    (['a', 'b'], 0.25)
    """

    sources: Ids
    targets: Ids
    conductances: Floats

    _headings = "source", "target", "conductance"
    _main = "conductance"
    _picture = "conductances"

    @property
    def ids(self) -> Ids:
        """Each edge's own id, which no edit changes.

        >>> client.generate("ring", "cycle:4").edit(remove=[2]).edges().ids.tolist()
        [1, 3, 4]
        """
        return self.edge_ids


@dataclass(frozen=True, eq=False, repr=False)
class VoltageResult(ByNode):
    """The voltages at nodes. result[node] is one of them.

    >>> result = client.upload("path", [("a", "b", 2), ("b", "c", 4)]).solve_voltage({"a": 1}, fixed={"c": 0})
    >>> round(result["b"], 6)
    0.25
    >>> result
    VoltageResult: 3 rows, converged
    node  voltage
       a     0.75
       b     0.25
       c        0
    """

    nodes: Ids
    voltages: Floats
    diagnostics: Diagnostics

    _headings = "node", "voltage"
    _main = "voltage"
    _picture = "voltages"


@dataclass(frozen=True, eq=False, repr=False)
class FlowResult(ByPair, OfEdges):
    """Flows are positive from source to target. result[a, b] is the flow from a to b, with parallel edges added.

    >>> result = client.upload("path", [("a", "b"), ("c", "b")]).solve_flow({"a": 1, "c": -1})
    >>> result.flows.round(6).tolist(), round(result["b", "c"], 6)
    ([1.0, -1.0], 1.0)
    """

    sources: Ids
    targets: Ids
    flows: Floats
    diagnostics: Diagnostics

    _headings = "source", "target", "flow"
    _main = "flow"
    _picture = "flows"

    def _of_pairs(self, asked: tuple[Ids, Ids]) -> Self:
        """Remember the pairs that were asked for. Each time that one is named, all its parallel edges get a row."""
        vars(self)["_asked"] = asked
        return self

    def __getitem__(self, pair: tuple[Any, Any]) -> float:
        return super().__getitem__(pair) / self._times_asked.get(frozenset(map(str, pair)), 1)

    @cached_property
    def _times_asked(self) -> Counter[frozenset[str]]:
        """By the ids as text, since a request may spell an integer so."""
        pairs = zip(*(vars(self).get("_asked", ())), strict=True)
        return Counter(frozenset(map(str, pair)) for pair in pairs)

    def _combine(self, along: Floats, opposed: Floats) -> float:
        return float(along.sum() - opposed.sum())


@dataclass(frozen=True, eq=False, repr=False)
class ResistanceResult(ByPair):
    """Effective resistances. result[a, b] is that of a pair, in either order.

    >>> result = client.upload("path", [("a", "b"), ("b", "c")]).resistance(among=["a", "b", "c"])
    >>> result.resistances.round(6).tolist(), round(result["c", "a"], 6)
    ([1.0, 2.0, 1.0], 2.0)
    """

    sources: Ids
    targets: Ids
    resistances: Floats
    diagnostics: Diagnostics

    _headings: ClassVar[tuple[str, ...]] = "source", "target", "resistance"
    _main = "resistance"
    _picture = "matrix"

    def _combine(self, along: Floats, opposed: Floats) -> float:
        return float([*along, *opposed][0])
