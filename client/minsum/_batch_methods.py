"""The methods of Graph that solve many circuits in one call."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from minsum._connection import OnProgress
from minsum._handle import AtNodes, Call, Handle, Pairs, SolverOptions
from minsum._reply import Reply
from minsum._request import Circuit
from minsum.batches import FlowBatchResult, VoltageBatchResult
from minsum.errors import InvalidInputError
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Floats, NodeId, NodeValues

_CHUNK_VALUES = 1 << 16


class BatchMethods(Handle):
    def solve_voltage_batch(
        self,
        injections: Iterable[AtNodes] | ArrayLike,
        *,
        fixed: AtNodes | None = None,
        leaks: AtNodes | None = None,
        balance: bool = False,
        nodes: Iterable[NodeId] | None = None,
        work_limit: float | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> VoltageBatchResult:
        """As solve_voltage, for many circuits that differ only in their injections.

        injections is a sequence or an iterator of them; or an array, a sparse matrix or a data frame with one to a row.

        >>> graph = client.upload("path", [("a", "b"), ("b", "c")])
        >>> graph.solve_voltage_batch([{"a": 1}, {"b": 1}], fixed={"c": 0}).voltages.round(6).tolist()
        [[2.0, 1.0, 0.0], [1.0, 1.0, 0.0]]
        """
        call = Call(self.solve_voltage_batch, options, work_limit, progress, timeout)
        circuit = Circuit(None, fixed, leaks, balance)
        reply, voltages = self._batch("SolveVoltageBatch", call, injections, circuit=circuit, nodes=nodes)
        ids = self._codec.read([each for each in reply.responses if each.HasField("nodes")], "nodes")
        return reply.result(VoltageBatchResult, nodes=ids, voltages=voltages)

    def solve_flow_batch(
        self,
        injections: Iterable[AtNodes] | ArrayLike,
        *,
        fixed: AtNodes | None = None,
        leaks: AtNodes | None = None,
        balance: bool = False,
        edges: Pairs | None = None,
        work_limit: float | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> FlowBatchResult:
        """As solve_flow, for many circuits that differ only in their injections; see solve_voltage_batch.

        >>> graph = client.upload("pair", [("a", "b", 1), ("a", "b", 3)])
        >>> graph.solve_flow_batch([[1, -1], [-4, 4]]).flows.round(6).tolist()
        [[0.25, 0.75], [-1.0, -3.0]]
        """
        call = Call(self.solve_flow_batch, options, work_limit, progress, timeout)
        circuit = Circuit(None, fixed, leaks, balance)
        reply, flows = self._batch("SolveFlowBatch", call, injections, circuit=circuit, edges=edges)
        return reply.result(FlowBatchResult, "edges", flows=flows)

    def _batch(self, rpc: str, call: Call, injections: Any, **fields: Any) -> tuple[Reply, Floats]:
        """Returns the reply without its chunks, and the table of their values."""
        first = getattr(pb, f"{rpc}Request")()
        request = self._request(first.header, call, fields)
        chunks = self._injection_chunks(type(first), _circuits(injections), request.notes)
        others, table, filled = [], np.empty((0, 0)), 0
        for response in self._stream(rpc, chain([first], chunks), request, call):
            if response.HasField("shape"):
                table = np.empty((response.shape.row_count, response.shape.column_count))
            elif response.HasField("chunk"):
                values = response.chunk.values
                table.ravel()[filled : filled + len(values)] = np.asarray(values)
                filled += len(values)
            else:
                others.append(response)
        return Reply(self, request, others, self._conclude(others, request, call)), table

    def _injection_chunks(self, request: Any, circuits: Iterator[Any], notes: list[str]) -> Iterator[Any]:
        message, size = request(), 0
        for number, given in enumerate(circuits):
            circuit = message.injections.circuits.add()
            try:
                notes += self._codec.write_values(circuit, given, "injections")
            except InvalidInputError as error:
                raise InvalidInputError(f"Circuit {number} (counting from 0): {error}") from None
            size += len(circuit.values) + 32
            if size >= _CHUNK_VALUES:
                yield message
                message, size = request(), 0
        if size:
            yield message


def _circuits(injections: Any) -> Iterator[Any]:
    shape = getattr(injections, "shape", None)
    single = isinstance(injections, Mapping | NodeValues | str) or not isinstance(injections, Iterable)
    if single or (shape is not None and len(shape) != 2 and injections.dtype != object):
        raise InvalidInputError("A batch takes a sequence of injections, or a 2-D array with one to a row.")
    if hasattr(injections, "columns") and hasattr(injections, "iloc"):
        return (NodeValues(injections.columns, row) for row in injections.to_numpy())
    if hasattr(injections, "tocsr"):
        rows = injections.tocsr()
        return (rows[[row]].toarray()[0] for row in range(rows.shape[0]))
    return iter(injections)
