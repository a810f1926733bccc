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


class Handle:
    name: str
    notes: list[str]
    node_count: int
    edge_count: int
    has_circuit: bool
    _connection: Connection
    _ref: pb.GraphRef
    _codec: NodeCodec

    def _ask(self, rpc: str, call: Call, **fields: Any) -> Reply:
        """fields are those of the RPC's request, as the user gave them."""
        request = self._request(getattr(pb, f"{rpc}Request")(), call, fields)
        responses = list(self._stream(rpc, request.message, request, call))
        return Reply(self, request, responses, self._conclude(responses, request, call))

    def _request(self, message: Any, call: Call, fields: dict[str, Any]) -> Request:
        message.graph.CopyFrom(self._ref)
        request = Request(message, self._codec, self.edge_count)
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
