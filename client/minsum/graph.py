"""A stored graph, and the questions that one can ask of it."""

import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from minsum import _wire, walks
from minsum._connection import Connection, OnProgress
from minsum.errors import ConvergenceWarning, InvalidInputError, ServerError
from minsum.v1 import minsum_pb2 as pb
from minsum.values import (
    Diagnostics,
    Edges,
    Floats,
    FlowResult,
    Ids,
    NodeId,
    NodeValues,
    ResistanceResult,
    VoltageResult,
)

# A mapping from node to number, a NodeValues, or an array in the order of Graph.nodes.
AtNodes = Mapping[Any, float] | NodeValues | ArrayLike
Pairs = Iterable[tuple[NodeId, NodeId]] | Ids


class SolverOptions(TypedDict, total=False):
    """How to solve; see the message of the same name in the proto file."""

    method: Literal["multilevel", "plain"] | None
    tolerance: float | None
    max_iterations: int | None
    iterations: int | None
    average: bool
    certify: bool
    initial: AtNodes | None


class Graph:
    """A handle on one stored graph. If its name is given to another graph, calls raise GraphChangedError.

    Each solve takes progress, which is called with a Progress now and then and cancels the solve by raising, and
    timeout, in seconds. An answer that misses its tolerance is returned with a ConvergenceWarning.
    """

    def __init__(self, connection: Connection, info: pb.GraphInfo) -> None:
        self._connection = connection
        self._ref = pb.GraphRef(name=info.name, version=info.version)
        self._edge_ids: tuple[Ids, Ids] | None = None
        self.name = info.name
        self.version = info.version
        self.node_count = info.node_count
        self.edge_count = info.edge_count
        self.component_count = info.component_count
        self.largest_component = info.largest_component
        self.min_degree = info.min_degree
        self.max_degree = info.max_degree
        self.mean_degree = info.mean_degree
        self.bytes = info.bytes
        self.text_ids = info.text_ids
        self.weights: str = _wire.enum_name(pb.Weights, info.weights)
        self.notes = list(info.notes)

    def __repr__(self) -> str:
        return f"<Graph {self.name!r}: {self.node_count:,} nodes, {self.edge_count:,} edges>"

    @cached_property
    def nodes(self) -> Ids:
        """The node ids: ascending if integers, by first appearance if text. Read-only."""
        responses = self._connection.stream("ExportGraph", pb.ExportGraphRequest(graph=self._ref), None, None)
        return _frozen(_wire.join([_wire.read_ids(response.nodes) for response in responses]))

    def edges(self, *, timeout: float | None = None) -> Edges:
        """The edges, in the order and direction of flows."""
        request = pb.ExportGraphRequest(graph=self._ref, include_edges=True)
        responses = self._connection.stream("ExportGraph", request, timeout, None)
        chunks = [response.edges for response in responses if response.HasField("edges")]
        return Edges(_ids(chunks, "sources"), _ids(chunks, "targets"), _numbers(chunks, "weights"))

    def solve_voltage(
        self,
        injections: AtNodes | None = None,
        *,
        fixed: AtNodes | None = None,
        leaks: AtNodes | None = None,
        balance: bool = False,
        nodes: Iterable[NodeId] | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> VoltageResult:
        """The voltages at all nodes, or just at nodes."""
        request = pb.SolveVoltageRequest(omit_ids=nodes is None and "nodes" in vars(self))
        _write_circuit(request.circuit, injections, fixed, leaks, balance)
        if nodes is not None:
            _wire.write_ids(request.nodes, nodes)
        chunks, diagnostics = self._solve("SolveVoltage", request, options, timeout, progress)
        ids = self.nodes if request.omit_ids else _frozen(_ids(chunks, "nodes"))
        if nodes is None:
            self.nodes = ids
        return VoltageResult(ids, _numbers(chunks, "voltages"), diagnostics)

    def solve_flow(
        self,
        injections: AtNodes | None = None,
        *,
        fixed: AtNodes | None = None,
        leaks: AtNodes | None = None,
        balance: bool = False,
        edges: Pairs | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> FlowResult:
        """The flows on all edges, or on those that join the pairs in edges, turned to point as the pairs do.

        Parallel edges each have their own flow; a self-loop has none.
        """
        known = self._edge_ids if edges is None else None
        request = pb.SolveFlowRequest(omit_ids=known is not None)
        _write_circuit(request.circuit, injections, fixed, leaks, balance)
        if edges is not None:
            _wire.write_pairs(request.edges, edges)
        chunks, diagnostics = self._solve("SolveFlow", request, options, timeout, progress)
        ids = known or (_frozen(_ids(chunks, "sources")), _frozen(_ids(chunks, "targets")))
        if edges is None:
            self._edge_ids = ids
        return FlowResult(*ids, _numbers(chunks, "flows"), diagnostics)

    def resistance(
        self,
        pairs: Pairs | None = None,
        *,
        among: Iterable[NodeId] | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> ResistanceResult:
        """The effective resistances of pairs, or of all pairs among some nodes; infinite between components."""
        if (pairs is None) == (among is None):
            raise InvalidInputError("Give either pairs or among.")
        request = pb.SolveResistanceRequest()
        if pairs is not None:
            _wire.write_pairs(request.pairs, pairs)
        else:
            _wire.write_ids(request.among, among)
        chunks, diagnostics = self._solve("SolveResistance", request, options, timeout, progress)
        resistances = _numbers(chunks, "resistances")
        return ResistanceResult(_ids(chunks, "sources"), _ids(chunks, "targets"), resistances, diagnostics)

    def walk_tv(
        self,
        steps: int,
        *,
        edges: Literal["all"] | Pairs | None = None,
        sample: int | None = None,
        seed: int = 0,
        target: float | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
    ) -> walks.WalkTVResult:
        """The distances between non-backtracking walks from the two ends of edges, after 1 to steps steps.

        The maximum is over "all" edges, the given ones, or a seeded sample; by default all on small graphs and a
        sample on large ones. Forecasts say when each curve reaches target.
        """
        with _wire.checked_arguments():
            request = walks.make_request(self._ref, steps, edges, sample, seed, target)
        return walks.read_result(self._connection.stream("WalkTV", request, timeout, progress))

    def _solve(
        self, method: str, request: Any, options: SolverOptions, timeout: float | None, progress: OnProgress | None
    ) -> tuple[list[Any], Diagnostics]:
        fields: dict[str, Any] = dict(options)
        fields["method"] = _wire.enum_value(pb.Method, options.get("method"))
        _wire.write_node_values(request.options.initial, fields.pop("initial", None), "initial voltages")
        with _wire.checked_arguments():
            request.options.MergeFrom(pb.SolverOptions(**fields))
        request.graph.CopyFrom(self._ref)
        responses = list(self._connection.stream(method, request, timeout, progress))
        if not responses or not responses[-1].HasField("diagnostics"):
            raise ServerError("The answer ended before its diagnostics.")
        diagnostics = _wire.read_diagnostics(responses[-1].diagnostics)
        if not diagnostics.converged and options.get("iterations") is None:
            warnings.warn(" ".join(["Not converged.", *diagnostics.notes]), ConvergenceWarning, stacklevel=3)
        return [response.chunk for response in responses if response.HasField("chunk")], diagnostics


def _write_circuit(
    circuit: pb.Circuit, injections: AtNodes | None, fixed: AtNodes | None, leaks: AtNodes | None, balance: bool
) -> None:
    _wire.write_node_values(circuit.injections, injections, "injections")
    _wire.write_node_values(circuit.fixed, fixed, "fixed voltages")
    _wire.write_node_values(circuit.leaks, leaks, "leaks")
    circuit.balance = bool(balance)


def _ids(chunks: list[Any], field: str) -> Ids:
    return _wire.join([_wire.read_ids(getattr(chunk, field)) for chunk in chunks])


def _numbers(chunks: list[Any], field: str) -> Floats:
    return _wire.join([np.asarray(getattr(chunk, field), np.float64) for chunk in chunks], np.float64)


def _frozen(ids: Ids) -> Ids:
    """Ids are shared between results, so that they cross the network once."""
    ids.flags.writeable = False
    return ids
