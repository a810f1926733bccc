"""A stored graph, and the questions that one can ask of it."""

from collections.abc import Iterable
from functools import cached_property, partial
from typing import Literal, Unpack

from minsum import _wire, walks
from minsum._analysis_methods import AnalysisMethods
from minsum._batch_methods import BatchMethods
from minsum._connection import Connection, OnProgress
from minsum._description import read_circuit
from minsum._edit_methods import EditMethods
from minsum._groups import Regions
from minsum._handle import AtNodes, Call, Pairs, SolverOptions, fetch_ids
from minsum._nodes import NodeCodec
from minsum._notes import log_notes
from minsum._request import Circuit, one_selection
from minsum.circuit import OwnCircuit
from minsum.errors import InvalidInputError
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Edges, FlowResult, Ids, NodeId, ResistanceResult, VoltageResult

__all__ = ["AtNodes", "Graph", "Pairs", "SolverOptions"]


class Graph(AnalysisMethods, BatchMethods, EditMethods):
    """A handle on one stored graph. Once that is edited or replaced, calls raise GraphChangedError.

    Each question takes progress, which is called with a Progress now and then and cancels the work by raising, and
    timeout, in seconds. Work that is estimated to take more than work_limit seconds is refused at once. That is a week
    by default, or an hour for questions about the whole graph. An answer that misses its tolerance is returned with a
    ConvergenceWarning.

    >>> graph = client.upload("triangle", [("a", "b", 2), ("b", "c", 2), ("a", "c", 3)])
    >>> graph.node_count, graph.edge_count, graph.component_count, graph.notes
    (3, 3, 1, [])
    """

    def __init__(self, connection: Connection, info: pb.GraphInfo) -> None:
        self._connection = connection
        self._ref = pb.GraphRef(name=info.name, version=info.version)
        self._codec = NodeCodec(partial(fetch_ids, connection, self._ref), info.literal_ids)
        self._known_edges = None
        self._take(info)

    def __repr__(self) -> str:
        return f"<Graph {self.name!r}{', what if' if self._is_what_if else ''}: {self.summary}>"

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
        return _frozen(self._codec.decode(fetch_ids(self._connection, self._ref)))

    @cached_property
    def circuit(self) -> OwnCircuit | None:
        """The injections, fixed voltages, leaks and limits that the graph's file brought; None if it brought none.

        >>> client.upload("earthed", numpy.array([[4.0, -1.0], [-1.0, 1.0]])).circuit.leaks
        {0: 3.0}
        """
        if not (self.has_circuit or self.has_limits):
            return None
        return read_circuit(self._describe(include_circuit=True), self._codec)

    def edges(self, *, timeout: float | None = None) -> Edges:
        """The edges, in the order and direction of flows.

        >>> client.upload("path", [(40, 7, 0.5), (7, 9, 2)]).edges()
        Edges: 2 rows
        source  target  conductance
            40       7          0.5
             7       9            2
        """
        request = pb.ExportGraphRequest(graph=self._ref, include_edges=True, include_edge_ids=True)
        stream = self._connection.stream("ExportGraph", request, timeout, None)
        responses = [response for response in stream if not response.HasField("nodes")]
        chunks = _wire.parts(responses, "edges")
        edges = Edges(*self._codec.read_pairs(chunks), _wire.read_numbers(chunks, "weights"))
        return edges._with_ids(edge_ids=_wire.read_edge_ids(responses))._answering(self)

    def solve_voltage(
        self,
        injections: AtNodes | None = None,
        *,
        fixed: AtNodes | None = None,
        leaks: AtNodes | None = None,
        balance: bool = False,
        nodes: Iterable[NodeId] | None = None,
        work_limit: float | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> VoltageResult:
        """The voltages at all nodes, or just at nodes.

        >>> graph = client.upload("path", [("a", "b"), ("b", "c")])
        >>> graph.solve_voltage({"a": 1}, fixed={"c": 0}).voltages.round(6).tolist()
        [2.0, 1.0, 0.0]
        """
        call = Call(self.solve_voltage, options, work_limit, progress, timeout)
        known = vars(self).get("nodes") if nodes is None else None
        circuit = Circuit(injections, fixed, leaks, balance)
        reply = self._ask("SolveVoltage", call, circuit=circuit, nodes=nodes, omit_ids=known is not None)
        ids = _frozen(reply.column("nodes")) if known is None else known
        if nodes is None:
            self.nodes = ids
        return reply.result(VoltageResult, nodes=ids)

    def solve_flow(
        self,
        injections: AtNodes | None = None,
        *,
        fixed: AtNodes | None = None,
        leaks: AtNodes | None = None,
        balance: bool = False,
        edges: Pairs | None = None,
        work_limit: float | None = None,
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
        call = Call(self.solve_flow, options, work_limit, progress, timeout)
        known = self._known_edges if edges is None else None
        circuit = Circuit(injections, fixed, leaks, balance)
        reply = self._ask(
            "SolveFlow", call, circuit=circuit, edges=edges, omit_ids=bool(known), include_edge_ids=not known
        )
        ids = known or {name: _frozen(reply.column(name)) for name in ("sources", "targets")} | reply.edge_ids()
        result = reply.result(FlowResult, **ids)
        if edges is not None:
            return result._of_pairs(self._codec.read_pairs([reply.request.message.edges]))
        self._known_edges = ids
        return result

    def resistance(
        self,
        pairs: Pairs | None = None,
        *,
        among: Iterable[NodeId] | None = None,
        regions: Regions | None = None,
        work_limit: float | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> ResistanceResult:
        """The effective resistances of pairs, or of all pairs among some nodes; infinite between components.

        regions maps names to lists of nodes. Each is merged into one node while it is one of the pair. All pairs of
        regions are taken, unless pairs chooses some by those names.

        >>> graph = client.generate("square", "cycle:4")
        >>> graph.resistance([(0, 2)]).resistances.round(6).tolist()
        [1.0]
        >>> graph.resistance(graph.edges()).resistances.round(6).tolist()
        [0.75, 0.75, 0.75, 0.75]
        >>> round(graph.resistance(regions={"left": [0, 1], "right": [2, 3]})["left", "right"], 6)
        0.5
        """
        call = Call(self.resistance, options, work_limit, progress, timeout)
        reply = self._ask("SolveResistance", call, **one_selection(pairs, among, regions))
        return reply.result(ResistanceResult, **reply.regions)

    def walk_tv(
        self,
        steps: int,
        *,
        edges: Literal["all"] | Pairs | None = None,
        sample: int | None = None,
        seed: int = 0,
        target: float | None = None,
        work_limit: float | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
    ) -> walks.WalkTVResult:
        """The distances between non-backtracking walks from the two ends of edges, after 1 to steps steps.

        The maximum is over "all" edges, the given ones, or a seeded sample; by default all on small graphs and a
        sample on large ones. Forecasts say when each curve reaches target.

        >>> client.generate("six", "complete:6").walk_tv(4, target=0.3).fits["gamma"].forecast_steps
        1
        """
        if edges is not None and sample is not None:
            raise InvalidInputError("Give either edges or sample, not both.")
        if isinstance(edges, str) and edges != "all":
            raise InvalidInputError(f"edges must be 'all' or pairs of nodes such as [('a', 'b')], not {edges!r}.")
        call = Call(self.walk_tv, {}, work_limit, progress, timeout)
        chosen = {"all_edges": True} if isinstance(edges, str) else {"edges": edges, "sample": sample}
        with _wire.checked_arguments():
            request = self._request(
                pb.WalkTVRequest(), call, {"steps": steps, "seed": seed, "target": target, **chosen}
            )
        result = walks.read_result(self._stream("WalkTV", request.message, request, call), self._codec)
        log_notes(self.name, result.notes)
        return result


def _frozen(ids: Ids) -> Ids:
    """Ids are shared between results, so that they cross the network once."""
    ids.flags.writeable = False
    return ids
