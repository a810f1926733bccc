"""The methods of Graph that solve many circuits in one call."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from minsum._connection import OnProgress
from minsum._handle import AtNodes, Handle, Pairs, SolverOptions
from minsum._keywords import check_keywords
from minsum._notes import explained_by
from minsum.batches import FlowBatchResult, VoltageBatchResult
from minsum.errors import InvalidInputError
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Diagnostics, Floats, NodeId, NodeValues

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
        check_keywords(self.solve_voltage_batch, options, SolverOptions)
        first = pb.SolveVoltageBatchRequest()
        notes = self._write_circuit(first.header.circuit, None, fixed, leaks, balance)
        if nodes is not None:
            self._codec.write(first.header.nodes, nodes)
        ids, voltages, diagnostics = self._batch(
            "SolveVoltageBatch", first, injections, options, timeout, progress, notes
        )
        return VoltageBatchResult(self._codec.read(ids, "nodes"), voltages, diagnostics)._answering(self, first.header)

    def solve_flow_batch(
        self,
        injections: Iterable[AtNodes] | ArrayLike,
        *,
        fixed: AtNodes | None = None,
        leaks: AtNodes | None = None,
        balance: bool = False,
        edges: Pairs | None = None,
        progress: OnProgress | None = None,
        timeout: float | None = None,
        **options: Unpack[SolverOptions],
    ) -> FlowBatchResult:
        """As solve_flow, for many circuits that differ only in their injections; see solve_voltage_batch.

        >>> graph = client.upload("pair", [("a", "b", 1), ("a", "b", 3)])
        >>> graph.solve_flow_batch([[1, -1], [-4, 4]]).flows.round(6).tolist()
        [[0.25, 0.75], [-1.0, -3.0]]
        """
        check_keywords(self.solve_flow_batch, options, SolverOptions)
        first = pb.SolveFlowBatchRequest()
        notes = self._write_circuit(first.header.circuit, None, fixed, leaks, balance)
        if edges is not None:
            self._codec.write_pairs(first.header.edges, edges)
        ids, flows, diagnostics = self._batch("SolveFlowBatch", first, injections, options, timeout, progress, notes)
        ends = [response.edges for response in ids]
        return FlowBatchResult(*self._codec.read_pairs(ends), flows, diagnostics)._answering(self, first.header)

    def _batch(
        self,
        method: str,
        first: Any,
        injections: Any,
        options: SolverOptions,
        timeout: float | None,
        progress: OnProgress | None,
        notes: list[str],
    ) -> tuple[list[Any], Floats, Diagnostics]:
        """Returns the responses that hold ids, the table of values, and the diagnostics."""
        notes += self._write_options(first.header, options)
        circuits, failures = _circuits(injections), []

        def requests() -> Iterator[Any]:
            # gRPC would log and hide a failure. An empty message makes the server refuse what it has so far.
            yield first
            try:
                yield from self._injection_chunks(type(first), circuits, notes)
            except Exception as error:
                failures.append(error)
                yield type(first)()

        others, table, filled = [], np.empty((0, 0)), 0
        try:
            with explained_by([*self.notes, *notes]):
                for response in self._connection.stream(method, requests(), timeout, progress):
                    if response.HasField("shape"):
                        table = np.empty((response.shape.row_count, response.shape.column_count))
                    elif response.HasField("chunk"):
                        values = response.chunk.values
                        table.ravel()[filled : filled + len(values)] = np.asarray(values)
                        filled += len(values)
                    else:
                        others.append(response)
        except InvalidInputError:
            if failures:
                raise failures[0] from None
            raise
        return others[:-1], table, self._conclude(others, options, list(dict.fromkeys(notes)))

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
