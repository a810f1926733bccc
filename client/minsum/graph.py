"""A stored graph, and the questions that one can ask of it."""

from collections.abc import Iterable
from functools import cached_property, partial
from typing import Literal, Unpack

from minsum import _wire, walks
from minsum._analysis_methods import AnalysisMethods
from minsum._batch_methods import BatchMethods
from minsum._connection import Connection, OnProgress
from minsum._groups import Regions
from minsum._handle import AtNodes, Pairs, SolverOptions
from minsum._keywords import check_keywords
from minsum._nodes import NodeCodec
from minsum._notes import explained_by, log_notes
from minsum.protocol import enum_name
from minsum.raster import Raster
from minsum.v1 import minsum_pb2 as pb
from minsum.values import (
    Edges,
    FlowResult,
    Ids,
    NodeId,
    ResistanceResult,
    VoltageResult,
)

__all__ = ["AtNodes", "Graph", "Pairs", "SolverOptions"]


class Graph(AnalysisMethods, BatchMethods):
    """A handle on one stored graph. If its name is given to another graph, calls raise GraphChangedError.

    Each solve takes progress, which is called with a Progress now and then and cancels the solve by raising, and
    timeout, in seconds. An answer that misses its tolerance is returned with a ConvergenceWarning.

    >>> graph = client.upload("triangle", [("a", "b", 2), ("b", "c", 2), ("a", "c", 3)])
    >>> graph.node_count, graph.edge_count, graph.component_count, graph.notes
    (3, 3, 1, [])
    """

    def __init__(self, connection: Connection, info: pb.GraphInfo) -> None:
        self._connection = connection
        self._ref = pb.GraphRef(name=info.name, version=info.version)
        self._codec = NodeCodec(partial(_fetch_ids, connection, self._ref), info.literal_ids)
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
        self.literal_ids = info.literal_ids
        self.source_column = info.source_column
        self.target_column = info.target_column
        self.weight_column = info.weight_column
        self.weights: str = enum_name(pb.Weights, info.weights)
        self.has_circuit = info.has_circuit
        self.has_limits = info.has_limits
        grid = info.raster
        self.raster = Raster(grid.rows, grid.columns, tuple(grid.transform), grid.crs) if grid.rows else None
        self.notes = list(info.notes)

    def __repr__(self) -> str:
        return f"<Graph {self.name!r}: {self.summary}>"

    @property
    def summary(self) -> str:
        """The graph's size, and how it was read, in one line.

        >>> client.upload("line", pandas.DataFrame({"bus0": [1, 2], "bus1": [2, 3], "r_ohm": [2, 4]})).summary
        "3 nodes, 2 edges; ends 'bus0' and 'bus1'; weights 'r_ohm' as resistances"
        """
        parts = [f"{self.node_count:,} nodes, {self.edge_count:,} edges"]
        if self.source_column:
            parts.append(f"ends {self.source_column!r} and {self.target_column!r}")
        if self.raster:
            parts.append(f"a raster of {self.raster.rows:,} rows and {self.raster.columns:,} columns")
        if self.weight_column:
            parts.append(f"weights {self.weight_column!r} as {self.weights}s")
        elif self.source_column or self.weights == "none":
            parts.append("no weights, so every conductance is 1")
        else:
            parts.append(f"weights as {self.weights}s")
        if self.has_circuit:
            parts.append("a circuit of its own")
        return "; ".join(parts)

    @cached_property
    def nodes(self) -> Ids:
        """The node ids: ascending if integers, by first appearance if text. Read-only.

        >>> client.upload("path", [(40, 7), (7, 9)]).nodes.tolist()
        [7, 9, 40]
        """
        return _frozen(self._codec.decode(_fetch_ids(self._connection, self._ref)))

    def edges(self, *, timeout: float | None = None) -> Edges:
        """The edges, in the order and direction of flows.

        >>> client.upload("path", [(40, 7, 0.5), (7, 9, 2)]).edges()
        Edges: 2 rows
        source  target  conductance
            40       7          0.5
             7       9            2
        """
        request = pb.ExportGraphRequest(graph=self._ref, include_edges=True)
        responses = self._connection.stream("ExportGraph", request, timeout, None)
        chunks = [response.edges for response in responses if response.HasField("edges")]
        return Edges(*self._codec.read_pairs(chunks), _wire.read_numbers(chunks, "weights"))._answering(self)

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
        """The voltages at all nodes, or just at nodes.

        >>> graph = client.upload("path", [("a", "b"), ("b", "c")])
        >>> graph.solve_voltage({"a": 1}, fixed={"c": 0}).voltages.round(6).tolist()
        [2.0, 1.0, 0.0]
        """
        check_keywords(self.solve_voltage, options, SolverOptions)
        request = pb.SolveVoltageRequest(omit_ids=nodes is None and "nodes" in vars(self))
        notes = self._write_circuit(request.circuit, injections, fixed, leaks, balance)
        if nodes is not None:
            self._codec.write(request.nodes, nodes)
        responses, diagnostics = self._ask("SolveVoltage", request, options, timeout, progress, notes)
        chunks = _wire.parts(responses, "chunk")
        ids = self.nodes if request.omit_ids else _frozen(self._codec.read(chunks, "nodes"))
        if nodes is None:
            self.nodes = ids
        return VoltageResult(ids, _wire.read_numbers(chunks, "voltages"), diagnostics)._answering(self, request)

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

        >>> graph = client.upload("pair", [("a", "b", 1), ("a", "b", 3)])
        >>> graph.solve_flow({"a": 1, "b": -1}).flows.round(6).tolist()
        [0.25, 0.75]
        """
        check_keywords(self.solve_flow, options, SolverOptions)
        known = self._edge_ids if edges is None else None
        request = pb.SolveFlowRequest(omit_ids=known is not None)
        notes = self._write_circuit(request.circuit, injections, fixed, leaks, balance)
        if edges is not None:
            self._codec.write_pairs(request.edges, edges)
        responses, diagnostics = self._ask("SolveFlow", request, options, timeout, progress, notes)
        chunks = _wire.parts(responses, "chunk")
        ids = known or (_frozen(self._codec.read(chunks, "sources")), _frozen(self._codec.read(chunks, "targets")))
        flows = _wire.read_numbers(chunks, "flows")
        if edges is None:
            self._edge_ids = ids
            return FlowResult(*ids, flows, diagnostics)._answering(self, request)
        asked = self._codec.read_pairs([request.edges])
        return FlowResult(*ids, flows, diagnostics)._of_pairs(asked)._answering(self, request)

    def resistance(
        self,
        pairs: Pairs | None = None,
        *,
        among: Iterable[NodeId] | None = None,
        regions: Regions | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> ResistanceResult:
        """The effective resistances of pairs, or of all pairs among some nodes; infinite between components.

        regions maps names to lists of nodes. Each is merged into one node while it is one of the pair.

        >>> graph = client.generate("square", "cycle:4")
        >>> graph.resistance([(0, 2)]).resistances.round(6).tolist()
        [1.0]
        >>> graph.resistance(graph.edges()).resistances.round(6).tolist()
        [0.75, 0.75, 0.75, 0.75]
        >>> round(graph.resistance(regions={"left": [0, 1], "right": [2, 3]})["left", "right"], 6)
        0.5
        """
        check_keywords(self.resistance, options, SolverOptions)
        request = pb.SolveResistanceRequest()
        names = self._write_selection(request, pairs, among, regions)
        responses, diagnostics = self._ask("SolveResistance", request, options, timeout, progress)
        chunks = _wire.parts(responses, "chunk")
        ends = names or self._codec.read_pairs(chunks)
        return ResistanceResult(*ends, _wire.read_numbers(chunks, "resistances"), diagnostics)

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

        >>> client.generate("six", "complete:6").walk_tv(4, target=0.3).fits["gamma"].forecast_steps
        1
        """
        with _wire.checked_arguments():
            request = walks.make_request(self._ref, self._codec, steps, edges, sample, seed, target)
        with explained_by(self.notes):
            result = walks.read_result(self._connection.stream("WalkTV", request, timeout, progress), self._codec)
        log_notes(self.name, result.notes)
        return result


def _fetch_ids(connection: Connection, graph: pb.GraphRef) -> Ids:
    responses = connection.stream("ExportGraph", pb.ExportGraphRequest(graph=graph), None, None)
    return _wire.join([_wire.read_ids(response.nodes) for response in responses])


def _frozen(ids: Ids) -> Ids:
    """Ids are shared between results, so that they cross the network once."""
    ids.flags.writeable = False
    return ids
