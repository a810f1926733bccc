"""What the methods of a Graph share: the types of their arguments, and the way from a request to its responses."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

from minsum import _wire
from minsum._connection import Connection, OnProgress
from minsum._groups import Regions, write_regions
from minsum._nodes import NodeCodec
from minsum._notes import explained_by, log_notes
from minsum.errors import ConvergenceWarning, InvalidInputError, ServerError
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Diagnostics, Edges, Ids, NodeId, NodeValues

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


class Handle:
    name: str
    notes: list[str]
    node_count: int
    edge_count: int
    has_circuit: bool
    _connection: Connection
    _ref: pb.GraphRef
    _codec: NodeCodec

    def _write_circuit(
        self,
        circuit: pb.Circuit,
        injections: AtNodes | None,
        fixed: AtNodes | None,
        leaks: AtNodes | None,
        balance: bool,
    ) -> list[str]:
        """Returns notes on how the arguments were read."""
        circuit.balance = bool(balance)
        return [
            *self._codec.write_values(circuit.injections, injections, "injections"),
            *self._codec.write_values(circuit.fixed, fixed, "fixed voltages"),
            *self._codec.write_values(circuit.leaks, leaks, "leaks"),
        ]

    def _write_selection(
        self, request: Any, pairs: Pairs | None, among: Iterable[NodeId] | None, regions: Regions | None
    ) -> tuple[Ids, Ids] | None:
        """For regions, returns the names of the pairs, which the server does not know."""
        if sum(given is not None for given in (pairs, among, regions)) != 1:
            raise InvalidInputError("Give either pairs or among, or else regions.")
        if regions is not None:
            return write_regions(self._codec, request.regions, regions)
        if pairs is not None:
            self._codec.write_pairs(request.pairs, pairs)
        else:
            self._codec.write(request.among, among)
        return None

    def _write_options(self, request: Any, options: SolverOptions) -> list[str]:
        """Write the graph and the options into a request; return notes on how they were read."""
        fields: dict[str, Any] = dict(options)
        fields["method"] = _wire.option_value(pb.Method, options.get("method"))
        notes = self._codec.write_values(request.options.initial, fields.pop("initial", None), "initial voltages")
        with _wire.checked_arguments():
            request.options.MergeFrom(pb.SolverOptions(**fields))
        request.graph.CopyFrom(self._ref)
        return notes

    def _ask(
        self,
        method: str,
        request: Any,
        options: SolverOptions,
        timeout: float | None,
        progress: OnProgress | None,
        notes: Sequence[str] = (),
    ) -> tuple[list[Any], Diagnostics]:
        notes = [*notes, *self._write_options(request, options)]
        with explained_by([*self.notes, *notes]):
            responses = list(self._connection.stream(method, request, timeout, progress))
        return responses, self._conclude(responses, options, notes)

    def _conclude(self, responses: list[Any], options: SolverOptions, notes: Sequence[str]) -> Diagnostics:
        """notes are the client's own on this request; they join the server's."""
        if not responses or not responses[-1].HasField("diagnostics"):
            raise ServerError("The answer ended before its diagnostics.")
        diagnostics = _wire.read_diagnostics(responses[-1].diagnostics)
        diagnostics = replace(diagnostics, notes=[*notes, *diagnostics.notes])
        log_notes(self.name, diagnostics.notes)
        if not diagnostics.converged and options.get("iterations") is None:
            warnings.warn(" ".join(["Not converged.", *diagnostics.notes]), ConvergenceWarning, stacklevel=4)
        return diagnostics
