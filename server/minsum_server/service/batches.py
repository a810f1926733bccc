"""Receives a batch of circuits in bounded memory.

The injections are spooled before anything is sent, so a client that writes all and then reads cannot deadlock.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np

from minsum.v1 import minsum_pb2 as pb
from minsum_server.analyses.circuits import Injections
from minsum_server.compute.arrays import Indices
from minsum_server.costs import memory
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Graph
from minsum_server.graph.ids import text_ids
from minsum_server.service import wire
from minsum_server.service.catalog import Catalog
from minsum_server.service.jobs import Job
from minsum_server.service.memory import show_bytes
from minsum_server.service.parameters import read_options
from minsum_server.solver import NodeValues

_SPOOL_BYTES = 8 << 20  # of injections that stay in memory


class SpooledBatch:
    def __init__(self, job: Job, scratch: Path | None) -> None:
        self._job = job
        folder = str(scratch) if scratch else None
        self._spool = job.resources.enter_context(SpooledTemporaryFile(_SPOOL_BYTES, dir=folder))  # noqa: SIM115
        self._count = 0
        self._sizes: list[int] = []  # of the spooled chunks

    def receive(self, messages: Iterator[Any], catalog: Catalog, limit: int) -> Any:
        """Returns the header."""
        first = next(messages, None)
        if first is None or not first.HasField("header"):
            raise InputError("The first message of a batch must be its header.")
        header = first.header
        if header.circuit.HasField("injections"):
            raise InputError("The header of a batch has injections. Send them in the messages that follow it.")
        read_options(header)  # wrong options and an unknown name are refused before the injections are sent
        if header.graph.HasField("name"):
            catalog.summary(header.graph.name)
        own_bytes = 0
        for number, message in enumerate(messages, 2):
            if (found := message.WhichOneof("part")) != "injections":
                raise InputError(f"Message {number} of the batch holds {found or 'nothing'} where injections belong.")
            data = message.injections.SerializeToString()
            if self._spool.tell() + len(data) > limit:
                raise LimitError(f"The injections are larger than the server's --max-upload of {show_bytes(limit)}.")
            own_bytes = max(own_bytes, _SPOOL_BYTES + memory.PARSING_MESSAGE(len(data)))
            self._job.reserve(own_bytes)
            self._sizes.append(self._spool.write(data))
            self._count += len(message.injections.circuits)
        self._job.keep(own_bytes)
        return header

    def injections(self, graph: Graph) -> Injections:
        return Injections(self._count, self._read(graph))

    def _read(self, graph: Graph) -> Iterator[NodeValues]:
        self._spool.seek(0)
        first = 0
        for size in self._sizes:
            circuits = pb.InjectionChunk.FromString(self._spool.read(size)).circuits
            for circuit, nodes in zip(circuits, _find_nodes(graph, circuits, first), strict=True):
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
