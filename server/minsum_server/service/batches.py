"""Answers a batch of circuits in bounded memory.

The injections are spooled before anything is sent, so a client that writes all and then reads cannot deadlock.
The answers are computed a few at a time, and the slot is handed back while they are sent, so a slow client holds none.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any, ClassVar

import numpy as np

from minsum.protocol import write_packed
from minsum.v1 import minsum_pb2 as pb
from minsum_server.compute.arrays import Floats, Indices
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Graph
from minsum_server.graph.ids import text_ids
from minsum_server.service import wire
from minsum_server.service.catalog import Catalog
from minsum_server.service.jobs import Job
from minsum_server.service.memory import show_bytes
from minsum_server.service.screening import screen_options
from minsum_server.solver import Batch, Diagnostics, NodeValues, Solver

_SPOOL_BYTES = 8 << 20  # of injections that stay in memory
_STEP_BYTES = 16 << 20  # of answers that are computed before they are sent, unless one batch of the solver has more
_CHUNK_VALUES = 120_000


class BatchCall(ABC):
    response: ClassVar[Any]
    wants_flows: ClassVar[bool]

    def __init__(self, job: Job, scratch: Path | None) -> None:
        self._job = job
        folder = str(scratch) if scratch else None
        self._spool = job.resources.enter_context(SpooledTemporaryFile(_SPOOL_BYTES, dir=folder))  # noqa: SIM115
        self._count = self._done = self._own_bytes = 0
        self._sizes: list[int] = []  # of the spooled chunks

    @abstractmethod
    def _choose_columns(self, graph: Graph) -> int:
        """Read from the header which nodes or edges are wanted; return how many."""

    @abstractmethod
    def _column_ids(self, graph: Graph) -> Iterator[Any]: ...

    @abstractmethod
    def _row(self, values: Floats) -> Floats:
        """The wanted columns of one answer."""

    def receive(self, messages: Iterator[Any], catalog: Catalog, limit: int) -> None:
        first = next(messages, None)
        if first is None or not first.HasField("header"):
            raise InputError("The first message of a batch must be its header.")
        self._header = header = first.header
        if header.circuit.HasField("injections"):
            raise InputError("The header of a batch has injections. Send them in the messages that follow it.")
        screen_options(header)
        if header.graph.HasField("name"):
            catalog.summary(header.graph.name)  # an unknown name is refused before the injections are sent
        for number, message in enumerate(messages, 2):
            if (found := message.WhichOneof("part")) != "injections":
                raise InputError(f"Message {number} of the batch holds {found or 'nothing'} where injections belong.")
            data = message.injections.SerializeToString()
            if self._spool.tell() + len(data) > limit:
                raise LimitError(f"The injections are larger than the server's --max-upload of {show_bytes(limit)}.")
            self._own_bytes = max(self._own_bytes, _SPOOL_BYTES + 6 * len(data))
            self._job.reserve(self._own_bytes)
            self._sizes.append(self._spool.write(data))
            self._count += len(message.injections.circuits)

    def responses(self, find_solver: Callable[[pb.GraphRef, Job], Solver]) -> Iterator[Any]:
        def begin() -> list[Floats]:
            with self._job.computing():
                self._start(find_solver(self._header.graph, self._job))
                return self._solve_some()

        def go_on() -> list[Floats]:
            with self._job.computing():
                return self._solve_some()

        rows = yield from wire.with_progress(self.response, self._job.run(begin))
        yield self.response(shape=pb.BatchShape(row_count=self._count, column_count=self._columns))
        if not self._header.omit_ids:
            yield from self._column_ids(self._graph)
        yield from self._chunks(rows)
        while self._done < self._count:
            rows = yield from wire.with_progress(self.response, self._job.run(go_on))
            yield from self._chunks(rows)
        yield wire.last_message(self.response, self._header, self._graph, self._diagnostics)

    def _start(self, solver: Solver) -> None:
        job, self._graph = self._job, solver.graph
        self._columns = self._choose_columns(solver.graph)
        circuit = wire.read_circuit(solver.graph, self._header.circuit, in_batch=True)
        options = wire.read_solver_options(solver.graph, self._header.options)
        self._solver_bytes = 0

        def reserve(size: int) -> None:
            self._solver_bytes = max(self._solver_bytes, size)
            job.reserve(self._own_bytes + size)

        self._batches: Iterator[Batch] = iter(())
        if not self._count:
            self._diagnostics: Diagnostics = solver.voltages(circuit, options, job.monitor, reserve).diagnostics
            return
        batches: Any = solver.solve_many(
            circuit, self._injections(), self._count, options, job.monitor, reserve, self.wants_flows, True
        )
        self._batches = job.resources.enter_context(closing(batches))

    def _solve_some(self) -> list[Floats]:
        tables: list[Floats] = []
        size = 0
        for batch in self._batches:
            count = batch.values.count
            size += 8 * count * self._columns
            self._job.reserve(self._own_bytes + self._solver_bytes + size)
            tables.append(np.empty((count, self._columns)))
            for column, row in enumerate(tables[-1]):
                row[:] = self._row(batch.values.column(column))
            self._done, self._diagnostics = self._done + count, batch.diagnostics
            if size >= _STEP_BYTES:
                break
        return tables

    def _chunks(self, tables: list[Floats]) -> Iterator[Any]:
        while tables:
            values = tables.pop(0).ravel()
            for first in range(0, len(values), _CHUNK_VALUES):
                message = self.response()
                write_packed(message.chunk, "values", values[first : first + _CHUNK_VALUES])
                yield message

    def _injections(self) -> Iterator[NodeValues]:
        self._spool.seek(0)
        first = 0
        for size in self._sizes:
            circuits = pb.InjectionChunk.FromString(self._spool.read(size)).circuits
            for circuit, nodes in zip(circuits, _find_nodes(self._graph, circuits, first), strict=True):
                every_node = len(circuit.values) and not circuit.HasField("nodes")
                yield NodeValues(None if every_node else nodes, np.array(circuit.values, np.float64))
            first += len(circuits)


def _find_nodes(graph: Graph, circuits: Any, first: int) -> list[Indices]:
    """Each circuit's nodes, by one search for them all, since a search among text ids has a high fixed cost."""
    lists = [circuit.nodes for circuit in circuits]
    integers = np.concatenate([np.empty(0, np.int64), *(np.array(each.integers, np.int64) for each in lists)])
    texts = [text for each in lists for text in each.texts]
    if not (len(integers) and texts):
        nodes, known = graph.ids.search(text_ids(texts) if texts else integers)
        if known.all():
            return np.split(nodes, np.cumsum([len(each.integers) + len(each.texts) for each in lists]))[:-1]
    return [
        graph.ids.find(wire.read_ids(each), f"Circuit {number} (counting from 0): An injection")
        for number, each in enumerate(lists, first)
    ]


class VoltageBatch(BatchCall):
    response, wants_flows = pb.SolveVoltageBatchResponse, False

    def _choose_columns(self, graph: Graph) -> int:
        self._nodes = wire.ChosenNodes(graph, self._header)
        return len(self._nodes.column)

    def _column_ids(self, graph: Graph) -> Iterator[Any]:
        for _, (ids,) in wire.row_chunks(graph, len(self._nodes.column), [self._nodes.column]):
            message = self.response()
            wire.write_ids(message.nodes, ids)
            yield message

    def _row(self, values: Floats) -> Floats:
        return self._nodes.voltages(values)


class FlowBatch(BatchCall):
    response, wants_flows = pb.SolveFlowBatchResponse, True

    def _choose_columns(self, graph: Graph) -> int:
        self._edges = wire.ChosenEdges(graph, self._header)
        return len(self._edges.ends["sources"])

    def _column_ids(self, graph: Graph) -> Iterator[Any]:
        return wire.value_chunks(self.response, "edges", graph, {}, self._edges.ends)

    def _row(self, values: Floats) -> Floats:
        return self._edges.flows(values)
