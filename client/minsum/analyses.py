"""The answers to questions about a whole graph."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from minsum._results import ByNode, ByPair, OfEdges, Tabular
from minsum._types import FilePath
from minsum.values import Diagnostics, Floats, Ids, ResistanceResult


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Estimable(Tabular):
    exact: bool  # whether the values are free of sampling error
    standard_errors: Floats  # one for each value; all 0 if exact
    samples: int  # the random solves behind an estimate; 0 if exact

    def _shows(self, heading: str) -> bool:
        return heading != "standard_error" or not self.exact


@dataclass(frozen=True, eq=False, repr=False)
class EdgeResistanceResult(ResistanceResult, _Estimable, OfEdges):
    """The effective resistance across each edge, in edge order. result[a, b] is that of two neighbours.

    The Kirchhoff index is the sum of the resistances of all pairs of nodes that share a component.

    >>> result = client.generate("square", "cycle:4").edge_resistance()
    >>> result.exact, round(result[0, 1], 6), round(result.kirchhoff_index, 6)
    (True, 0.75, 5.0)
    """

    kirchhoff_index: float
    kirchhoff_standard_error: float

    _headings = "source", "target", "resistance", "standard_error"
    _main = "resistance"
    _picture = "edge resistances"


@dataclass(frozen=True, eq=False, repr=False)
class CentralityResult(ByNode, _Estimable):
    """A score for each node. result[node] is one of them. Only closeness comes with the Kirchhoff index.

    >>> client.upload("path", [("a", "b"), ("b", "c")]).betweenness()
    CentralityResult: 3 rows, converged
    node  score
       a      0
       b      1
       c      0
    """

    nodes: Ids
    scores: Floats
    diagnostics: Diagnostics
    kirchhoff_index: float | None
    kirchhoff_standard_error: float | None

    _headings = "node", "score", "standard_error"
    _main = "score"
    _picture = "centrality"


@dataclass(frozen=True, eq=False, repr=False)
class EdgeCentralityResult(ByPair, _Estimable, OfEdges):
    """A score for each edge, in edge order. result[a, b] is that of two neighbours, with parallel edges added.

    >>> result = client.upload("path", [("a", "b", 1), ("a", "b", 3), ("b", "c", 1)]).edge_betweenness()
    >>> result.scores.round(6).tolist(), round(result["b", "a"], 6)
    ([0.25, 0.75, 1.0], 1.0)
    """

    sources: Ids
    targets: Ids
    scores: Floats
    diagnostics: Diagnostics

    _headings = "source", "target", "score", "standard_error"
    _main = "score"
    _picture = "edge betweenness"


@dataclass(frozen=True, eq=False, repr=False)
class EdgeCurrents(ByPair, OfEdges):
    """Each edge's absolute current, summed over the focal pairs. edges[a, b] adds parallel edges.

    >>> round(client.generate("square", "cycle:4").current_map([(0, 1)]).edges[2, 3], 6)
    0.25
    """

    sources: Ids
    targets: Ids
    currents: Floats

    _headings = "source", "target", "current"
    _main = "current"
    _picture = "edge currents"


@dataclass(frozen=True, eq=False, repr=False)
class CurrentMapResult(ByNode):
    """Each node's current, summed over the focal pairs, and its peak for any one pair. result[node] is the sum.

    edges has the currents of the edges, and pairs has the focal pairs with their effective resistances.

    >>> result = client.generate("square", "cycle:4").current_map(among=[0, 1, 2])
    >>> round(result[3], 6), result.peak.round(6).tolist(), round(result.pairs[0, 2], 6)
    (1.0, [1.0, 1.0, 1.0, 0.5], 1.0)
    """

    nodes: Ids
    currents: Floats
    peak: Floats
    edges: EdgeCurrents  # without rows if they were not asked for
    pairs: ResistanceResult
    diagnostics: Diagnostics

    _headings = "node", "current", "peak"
    _main = "current"
    _picture = "current map"

    def _counts(self) -> dict[str, int]:
        is_of_pairs = self._origin and not self._origin.request.HasField("circuit")
        return {"focal pairs, each passing 1 A": len(self.pairs.resistances)} if is_of_pairs else {}

    def plot(
        self, path: FilePath | None = None, *, coordinates: Any = None, title: str | None = None, peak: bool = False
    ) -> Any:
        """As for any result. With peak, the picture shows each node's peak in place of its summed current.

        >>> client.generate("plate", "grid:20x20").current_map(among=[0, 19, 399]).plot(peak=True)
        <Figure ...>
        """
        from minsum._plots.results import plot

        return plot(self, path, coordinates, title, peak)


@dataclass(frozen=True, eq=False, repr=False)
class OutageResult(ByPair, OfEdges):
    """A row for each edge that is lost. result[a, b] is the worst flow after the loss of an edge between a and b.

    Where no edge is the worst, because injections are cut off or no watched edge is left, worst_edges has -1, the
    worst flow and the loading are NaN, and the lost edge stands in worst_sources and worst_targets.

    >>> graph = client.upload("spur", [("a", "b"), ("b", "c"), ("a", "c"), ("c", "d")])
    >>> result = graph.outages({"a": 1, "d": -1}, limits=[0.5, 2, 2, 2])
    >>> result.disconnects.tolist(), result.worst_edges.tolist()[2:], result.loadings.round(6).tolist()
    ([False, False, False, True], [0, -1], [0.5, 0.5, 2.0, nan])
    """

    sources: Ids
    targets: Ids
    edges: NDArray[np.int64]  # the lost edge's position in Graph.edges()
    flows: Floats  # on the lost edge, before
    disconnects: NDArray[np.bool_]  # whether the loss splits a component
    worst_sources: Ids  # of the edge that is then most loaded
    worst_targets: Ids
    worst_edges: NDArray[np.int64]
    worst_flows: Floats  # on that edge, from its source to its target
    loadings: Floats  # the absolute worst flow, over its edge's limit if there are limits
    in_doubt: NDArray[np.bool_]  # whether the row could not be shown to meet the tolerance
    diagnostics: Diagnostics

    _headings = (
        "source",
        "target",
        "flow",
        "disconnects",
        "worst_source",
        "worst_target",
        "worst_flow",
        "loading",
        "in_doubt",
    )
    _main = "loading"
    _picture = "outages"
    _id_fields: ClassVar[dict[str, str]] = {"edge": "edge_ids", "worst_edge": "worst_edge_ids"}

    @cached_property
    def worst_edge_ids(self) -> Ids:
        """The id of the edge that is most loaded after each loss. Where there is none, the lost edge stands in.

        >>> client.upload("twin", [("a", "b"), ("a", "b")]).outages({"a": 1, "b": -1}).worst_edge_ids.tolist()
        [2, 1]
        """
        return np.where(self.worst_edges < 0, self.edges, self.worst_edges) + 1

    def _default_ids(self) -> Ids:
        return self.edges + 1

    def _shows(self, heading: str) -> bool:
        return heading != "in_doubt" or bool(self.in_doubt.any())

    def _missing(self, heading: str) -> NDArray[np.bool_] | None:
        return self.worst_edges < 0 if heading.startswith("worst_") else None

    def _counts(self) -> dict[str, int]:
        rows = {"that disconnect": self.disconnects, "that cut off a current": self._cuts_off}
        if self._has_limits:
            rows["that overload an edge"] = self._overloads
        return {"outages": len(self.edges)} | {what: int(chosen.sum()) for what, chosen in rows.items()}

    @property
    def _has_limits(self) -> bool:
        assert self._origin
        request, graph = self._origin.request, self._origin.graph
        return bool(request.limits.ListFields() if request.HasField("limits") else graph.has_limits)

    @property
    def _overloads(self) -> NDArray[np.bool_]:
        return (self.loadings > 1) & self._has_limits

    @property
    def _cuts_off(self) -> NDArray[np.bool_]:
        return self.disconnects & np.isnan(self.loadings)

    def __getitem__(self, pair: tuple[object, object]) -> float:
        super().__getitem__(pair)  # which refuses a pair that has no row
        rows = [*self._rows.get(pair, []), *self._rows.get(pair[::-1], [])]
        return float(self.worst_flows[rows[self.loadings[rows].argmax()]])
