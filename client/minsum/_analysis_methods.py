"""The methods of Graph that ask about the whole graph."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from minsum import _wire
from minsum._connection import OnProgress
from minsum._groups import Regions
from minsum._handle import AtNodes, Handle, Pairs, SolverOptions
from minsum._keywords import check_keywords
from minsum.analyses import (
    CentralityResult,
    CurrentMapResult,
    EdgeCentralityResult,
    EdgeCurrents,
    EdgeResistanceResult,
    OutageResult,
)
from minsum.errors import InvalidInputError
from minsum.protocol import write_packed
from minsum.v1 import minsum_pb2 as pb
from minsum.values import EdgeValues, Ids, NodeId, ResistanceResult


class AnalysisMethods(Handle):
    def edge_resistance(
        self,
        *,
        samples: int | None = None,
        seed: int = 0,
        work_limit: float | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> EdgeResistanceResult:
        """The effective resistance between the ends of every edge, and the Kirchhoff index.

        The answer is exact where that is affordable, and otherwise an estimate with standard errors. samples asks for
        an estimate from so many random solves, and method="exact" insists on an exact answer. Work that is estimated
        to take more than work_limit seconds, by default an hour, is refused.

        >>> graph = client.upload("spur", [("a", "b"), ("b", "c"), ("a", "c"), ("c", "d")])
        >>> graph.edge_resistance().resistances.round(6).tolist()
        [0.666667, 0.666667, 0.666667, 1.0]
        """
        check_keywords(self.edge_resistance, options, SolverOptions)
        request = _request(pb.EdgeResistanceRequest, work_limit, sampling={"samples": samples, "seed": seed})
        responses, diagnostics = self._ask("EdgeResistance", request, options, timeout, progress)
        chunks, summary = _wire.parts(responses, "chunk"), responses[-2].summary
        return EdgeResistanceResult(
            *self._ends(chunks),
            _wire.read_numbers(chunks, "resistances"),
            diagnostics,
            summary.kirchhoff_index,
            summary.kirchhoff_standard_error,
            **_estimate(chunks, summary, self.edge_count),
        )._answering(self)

    def closeness(
        self,
        *,
        samples: int | None = None,
        seed: int = 0,
        work_limit: float | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> CentralityResult:
        """Current-flow closeness: 1 over the sum of a node's resistances to the others of its component.

        An isolated node has 0. The arguments are those of edge_resistance.

        >>> client.upload("path", [("a", "b"), ("b", "c")]).closeness().scores.round(6).tolist()
        [0.333333, 0.5, 0.333333]
        """
        check_keywords(self.closeness, options, SolverOptions)
        request = _centrality_request(pb.MEASURE_CLOSENESS, samples, seed, work_limit)
        return self._node_scores(*self._ask("Centrality", request, options, timeout, progress))._answering(
            self, request
        )

    def betweenness(
        self,
        *,
        samples: int | None = None,
        seed: int = 0,
        work_limit: float | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> CentralityResult:
        """Current-flow betweenness: the mean current through a node, over all pairs of other nodes of its component.

        The arguments are those of edge_resistance.

        >>> client.generate("square", "cycle:4").betweenness().scores.round(6).tolist()
        [0.333333, 0.333333, 0.333333, 0.333333]
        """
        check_keywords(self.betweenness, options, SolverOptions)
        request = _centrality_request(pb.MEASURE_BETWEENNESS, samples, seed, work_limit)
        return self._node_scores(*self._ask("Centrality", request, options, timeout, progress))._answering(
            self, request
        )

    def edge_betweenness(
        self,
        *,
        samples: int | None = None,
        seed: int = 0,
        work_limit: float | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> EdgeCentralityResult:
        """An edge's absolute current, summed over all pairs of the n nodes of its component, over (n − 1)(n − 2).

        Each parallel edge has its own score, and a self-loop has 0. The arguments are those of edge_resistance.

        >>> client.upload("path", [("a", "b"), ("b", "c"), ("c", "d")]).edge_betweenness().scores.round(6).tolist()
        [0.5, 0.666667, 0.5]
        """
        check_keywords(self.edge_betweenness, options, SolverOptions)
        request = _centrality_request(pb.MEASURE_EDGE_BETWEENNESS, samples, seed, work_limit)
        responses, diagnostics = self._ask("Centrality", request, options, timeout, progress)
        chunks = _wire.parts(responses, "chunk")
        estimate = _estimate(chunks, responses[-2].summary, self.edge_count)
        scores = _wire.read_numbers(chunks, "scores")
        return EdgeCentralityResult(*self._ends(chunks), scores, diagnostics, **estimate)._answering(self)

    def current_map(
        self,
        pairs: Pairs | None = None,
        *,
        among: Iterable[NodeId] | None = None,
        regions: Regions | None = None,
        injections: AtNodes | None = None,
        fixed: AtNodes | None = None,
        leaks: AtNodes | None = None,
        balance: bool = False,
        edge_currents: bool = True,
        work_limit: float | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> CurrentMapResult:
        """Where the current goes when each of pairs, or each pair among some nodes, passes 1 A.

        A node's current is the larger of its inflow and its outflow. A pair in different components adds none.
        regions are as in resistance. In place of pairs, the map may be that of one circuit, given as to solve_flow.

        >>> graph = client.upload("fork", [("a", "x"), ("b", "x"), ("c", "x")])
        >>> graph.current_map(among=["a", "b", "c"])
        CurrentMapResult: 4 rows, converged
        node  current  peak
           a        2     1
           x        3     1
           b        2     1
           c        2     1
        """
        check_keywords(self.current_map, options, SolverOptions)
        request = _request(pb.CurrentMapRequest, work_limit, omit_edges=not edge_currents)
        has_pairs = any(given is not None for given in (pairs, among, regions))
        is_driven = any(given is not None for given in (injections, fixed, leaks))
        if has_pairs and (is_driven or balance):
            raise InvalidInputError("Give focal nodes or a circuit, not both.")
        if is_driven or (self.has_circuit and not has_pairs):
            names, notes = None, self._write_circuit(request.circuit, injections, fixed, leaks, balance)
        else:
            names, notes = self._write_selection(request, pairs, among, regions), []
        responses, diagnostics = self._ask("CurrentMap", request, options, timeout, progress, notes)
        nodes, edges, focal = (_wire.parts(responses, part) for part in ("nodes", "edges", "pairs"))
        return CurrentMapResult(
            self._codec.read(nodes, "nodes"),
            _wire.read_numbers(nodes, "currents"),
            _wire.read_numbers(nodes, "peak"),
            EdgeCurrents(*self._ends(edges), _wire.read_numbers(edges, "currents"))._answering(self, request, regions),
            ResistanceResult(*(names or self._ends(focal)), _wire.read_numbers(focal, "resistances"), diagnostics),
            diagnostics,
        )._answering(self, request, regions)

    def outages(
        self,
        injections: AtNodes | None = None,
        limits: Mapping[Any, float] | EdgeValues | ArrayLike | None = None,
        *,
        fixed: AtNodes | None = None,
        leaks: AtNodes | None = None,
        balance: bool = False,
        edges: Pairs | None = None,
        work_limit: float | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> OutageResult:
        """For the loss of each edge, or of each that joins a pair in edges: the edge that is then most loaded.

        limits is one number for all edges, an array in edge order, a mapping from pairs of nodes, or EdgeValues. An
        edge's loading is its absolute flow over its limit, and an edge that has none is not watched. By default the
        limits are the ratings of a power case. Without any, the loading is the absolute flow.

        >>> graph = client.upload("lines", [("a", "b", 1), ("a", "b", 1), ("a", "b", 2)])
        >>> graph.outages({"a": 12, "b": -12}).worst_flows.round(6).tolist()
        [8.0, 8.0, 6.0]
        """
        check_keywords(self.outages, options, SolverOptions)
        request = _request(pb.OutagesRequest, work_limit)
        notes = self._write_circuit(request.circuit, injections, fixed, leaks, balance)
        if edges is not None:
            self._codec.write_pairs(request.edges, edges)
        if limits is not None:
            self._write_limits(request.limits, limits)
        responses, diagnostics = self._ask("Outages", request, options, timeout, progress, notes)
        chunks = _wire.parts(responses, "chunk")

        def column(field: str, dtype: type) -> Any:
            return _wire.join([np.array(getattr(chunk, field), dtype) for chunk in chunks], dtype)

        return OutageResult(
            *self._ends(chunks),
            column("edges", np.int64),
            column("flows", np.float64),
            column("disconnects", np.bool_),
            self._codec.read(chunks, "worst_sources"),
            self._codec.read(chunks, "worst_targets"),
            column("worst_edges", np.int64),
            column("worst_flows", np.float64),
            column("loadings", np.float64),
            column("in_doubt", np.bool_),
            diagnostics,
        )._answering(self, request)

    def _write_limits(self, message: pb.EdgeValues, limits: Any) -> None:
        if isinstance(limits, EdgeValues):
            self._codec.write_pairs(message.edges, limits)
            limits = limits.values
        elif isinstance(limits, Mapping) or getattr(getattr(limits, "index", None), "nlevels", 1) == 2:
            items = list(limits.items())
            self._codec.write_pairs(message.edges, [pair for pair, _ in items])
            limits = [limit for _, limit in items]
        values = _wire.as_floats([limits] * self.edge_count if np.isscalar(limits) else limits, "limits")
        if (
            not (message.HasField("edges") or len(values)) and self.edge_count
        ):  # which on the wire would mean that there are no limits
            raise InvalidInputError(f"The limits are empty, but the graph has {self.edge_count:,} edges.")
        write_packed(message, "values", values)

    def _ends(self, chunks: Sequence[Any]) -> tuple[Ids, Ids]:
        return self._codec.read(chunks, "sources"), self._codec.read(chunks, "targets")

    def _node_scores(self, responses: list[Any], diagnostics: Any) -> CentralityResult:
        chunks, summary = _wire.parts(responses, "chunk"), responses[-2].summary
        has_index = summary.HasField("kirchhoff_index")
        return CentralityResult(
            self._codec.read(chunks, "nodes"),
            _wire.read_numbers(chunks, "scores"),
            diagnostics,
            summary.kirchhoff_index if has_index else None,
            summary.kirchhoff_standard_error if has_index else None,
            **_estimate(chunks, summary, self.node_count),
        )


def _request(kind: Any, work_limit: float | None, **fields: Any) -> Any:
    with _wire.checked_arguments():
        return kind(work_limit=work_limit, **fields)


def _centrality_request(measure: int, samples: int | None, seed: int, work_limit: float | None) -> Any:
    return _request(pb.CentralityRequest, work_limit, measure=measure, sampling={"samples": samples, "seed": seed})


def _estimate(chunks: Sequence[Any], summary: pb.AnalysisSummary, count: int) -> dict[str, Any]:
    errors = np.zeros(count) if summary.exact else _wire.read_numbers(chunks, "standard_errors")
    return {"exact": summary.exact, "standard_errors": errors, "samples": summary.samples}
