"""The methods of Graph that ask about the whole graph."""

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from minsum._connection import OnProgress
from minsum._groups import Regions
from minsum._handle import AtNodes, Call, Handle, Pairs, SolverOptions
from minsum._reply import Reply, Result
from minsum._request import Circuit, one_selection
from minsum._wire import parts
from minsum.analyses import (
    CentralityResult,
    CurrentMapResult,
    EdgeCentralityResult,
    EdgeCurrents,
    EdgeResistanceResult,
    OutageResult,
)
from minsum.errors import InvalidInputError
from minsum.values import EdgeValues, NodeId, ResistanceResult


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
        call = Call(self.edge_resistance, options, work_limit, progress, timeout)
        reply = self._ask("EdgeResistance", call, sampling={"samples": samples, "seed": seed})
        return _estimated(reply, EdgeResistanceResult)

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
        call = Call(self.closeness, options, work_limit, progress, timeout)
        reply = self._ask("Centrality", call, measure="closeness", sampling={"samples": samples, "seed": seed})
        return _estimated(reply, CentralityResult)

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
        call = Call(self.betweenness, options, work_limit, progress, timeout)
        reply = self._ask("Centrality", call, measure="betweenness", sampling={"samples": samples, "seed": seed})
        return _estimated(reply, CentralityResult)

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
        call = Call(self.edge_betweenness, options, work_limit, progress, timeout)
        reply = self._ask("Centrality", call, measure="edge-betweenness", sampling={"samples": samples, "seed": seed})
        return _estimated(reply, EdgeCentralityResult)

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
        call = Call(self.current_map, options, work_limit, progress, timeout)
        has_pairs = any(given is not None for given in (pairs, among, regions))
        is_driven = any(given is not None for given in (injections, fixed, leaks))
        if has_pairs and (is_driven or balance):
            raise InvalidInputError("Give focal nodes or a circuit, not both.")
        if is_driven or (self.has_circuit and not has_pairs):
            asked = {"circuit": Circuit(injections, fixed, leaks, balance)}
        else:
            asked = one_selection(pairs, among, regions)
        reply = self._ask("CurrentMap", call, omit_edges=not edge_currents, **asked)
        focal = reply.result(ResistanceResult, "pairs", **reply.regions)
        return reply.result(CurrentMapResult, "nodes", edges=reply.result(EdgeCurrents, "edges"), pairs=focal)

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

        limits is one number for all edges, an array in edge order, a mapping or a Series by pairs of nodes, or
        EdgeValues. An edge's loading is its absolute flow over its limit, and an edge that has none is not watched. By
        default the limits are the ratings of a power case. Without any, the loading is the absolute flow.

        >>> graph = client.upload("lines", [("a", "b", 1), ("a", "b", 1), ("a", "b", 2)])
        >>> graph.outages({"a": 12, "b": -12}).worst_flows.round(6).tolist()
        [8.0, 8.0, 6.0]
        """
        call = Call(self.outages, options, work_limit, progress, timeout)
        circuit = Circuit(injections, fixed, leaks, balance)
        return self._ask("Outages", call, circuit=circuit, edges=edges, limits=limits).result(OutageResult)


def _estimated(reply: Reply, kind: type[Result]) -> Result:
    """An exact answer has errors of 0, and one without the Kirchhoff index has no error of that."""
    summary = reply.summary
    rows = sum(len(getattr(chunk, kind._field(kind._main))) for chunk in parts(reply.responses, "chunk"))
    errors = np.zeros(rows) if summary["exact"] else reply.column("standard_errors")
    index_error = None if summary["kirchhoff_index"] is None else summary["kirchhoff_standard_error"]
    return reply.result(kind, standard_errors=errors, kirchhoff_standard_error=index_error)
