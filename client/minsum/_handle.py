"""What the methods of a Graph share: the types of their arguments, and the way from a request to its responses."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

from minsum import _wire
from minsum._connection import Connection, OnProgress
from minsum._keywords import check_keywords
from minsum._nodes import NodeCodec
from minsum._notes import explained_by, log_estimate, log_notes
from minsum._reply import Reply
from minsum._request import Request
from minsum.errors import ConvergenceWarning, ServerError
from minsum.protocol import enum_name
from minsum.raster import Raster
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Diagnostics, Edges, Ids, NodeId, NodeValues, Progress

# A mapping from node to number, a pandas Series, a NodeValues, or an array in the order of Graph.nodes.
AtNodes = Mapping[Any, float] | NodeValues | ArrayLike
Pairs = Iterable[tuple[NodeId, NodeId]] | Ids | Edges


class SolverOptions(TypedDict, total=False):
    """How to solve; see the message of the same name in the proto file.

    >>> options: minsum.graph.SolverOptions = {"method": "plain", "iterations": 5}
    >>> client.generate("six", "complete:6").solve_voltage({0: 1, 1: -1}, **options).diagnostics.iterations
    5
    """

    method: Literal["multilevel", "plain", "exact"] | None
    tolerance: float | None
    max_iterations: int | None
    iterations: int | None
    average: bool
    certify: bool
    initial: AtNodes | None


@dataclass
class Call:
    """The arguments that every question takes, and the method that was given them."""

    method: Callable[..., Any]
    options: SolverOptions
    work_limit: float | None
    progress: OnProgress | None
    timeout: float | None

    def __post_init__(self) -> None:
        check_keywords(self.method, self.options, SolverOptions)


def fetch_ids(connection: Connection, graph: pb.GraphRef) -> Ids:
    responses = connection.stream("ExportGraph", pb.ExportGraphRequest(graph=graph), None, None)
    return _wire.join([_wire.read_ids(response.nodes) for response in responses])


class Handle:
    _connection: Connection
    _ref: pb.GraphRef
    _codec: NodeCodec
    _known_edges: dict[str, Any] | None  # the ends and the ids of all edges, once an answer has brought them

    def _take(self, info: pb.GraphInfo) -> None:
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
        self.edge_id_column = info.edge_id_column
        self.weights: str = enum_name(pb.Weights, info.weights)
        self.has_circuit = info.has_circuit
        self.has_limits = info.has_limits
        grid = info.raster
        self.raster = Raster(grid.rows, grid.columns, tuple(grid.transform), grid.crs) if grid.rows else None
        self.notes = list(info.notes)

    @property
    def _is_what_if(self) -> bool:
        return self._ref.HasField("what_if")

    def _describe(self, include_circuit: bool = False) -> list[pb.DescribeGraphResponse]:
        request = pb.DescribeGraphRequest(graph=self._ref, include_circuit=include_circuit)
        return list(self._connection.stream("DescribeGraph", request, None, None))

    def _ask(self, rpc: str, call: Call, **fields: Any) -> Reply:
        """fields are those of the RPC's request, as the user gave them."""
        request = self._request(getattr(pb, f"{rpc}Request")(), call, fields)
        responses = list(self._stream(rpc, request.message, request, call))
        return Reply(self, request, responses, self._conclude(responses, request, call))

    def _request(self, message: Any, call: Call, fields: dict[str, Any]) -> Request:
        message.graph.CopyFrom(self._ref)
        if hasattr(message, "include_edge_ids"):
            message.include_edge_ids = True
        request = Request(message, self._codec, None if self._is_what_if else self.edge_count)
        request.write(message, fields | {"options": call.options or None, "work_limit": call.work_limit})
        return request

    def _stream(self, rpc: str, sent: Any, request: Request, call: Call) -> Iterator[Any]:
        def on_progress(progress: Progress) -> None:
            if progress.estimated_seconds is not None:
                log_estimate(self.name, progress.estimated_seconds)
            if call.progress:
                call.progress(progress)

        with explained_by([*self.notes, *request.notes]):
            yield from self._connection.stream(rpc, sent, call.timeout, on_progress)

    def _conclude(self, responses: list[Any], request: Request, call: Call) -> Diagnostics:
        if not responses or not responses[-1].HasField("diagnostics"):
            raise ServerError("The answer ended before its diagnostics.")
        figures = _wire.read_fields(responses[-1].diagnostics)
        figures["notes"] = [*dict.fromkeys(request.notes), *figures["notes"]]
        diagnostics = Diagnostics(**figures)
        log_notes(self.name, diagnostics.notes)
        if not diagnostics.converged and call.options.get("iterations") is None:
            warnings.warn(" ".join(["Not converged.", *diagnostics.notes]), ConvergenceWarning, stacklevel=4)
        return diagnostics
