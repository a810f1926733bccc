"""The ways in which a request brings a graph: edge chunks, a file's bytes, the import folder, a generator."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import NamedTemporaryFile

import numpy as np

from minsum.v1 import minsum_pb2 as pb
from minsum_server.compute.arrays import Floats
from minsum_server.errors import ForbiddenError, InputError, LimitError, NotFoundError
from minsum_server.graph import Duplicates, Graph, IdArray, Weights, build_graph
from minsum_server.graph.build import peak_bytes
from minsum_server.graph.generators import parse_generator
from minsum_server.graph.ids import text_ids
from minsum_server.progress import Reserve
from minsum_server.readers import read_graph
from minsum_server.service import wire
from minsum_server.service.jobs import Job
from minsum_server.service.memory import show_bytes


class EdgeChunks:
    """Gathers Edges messages into a graph."""

    def __init__(self, options: pb.ReadOptions, reserve: Reserve) -> None:
        for field, _ in options.ListFields():
            if field.name not in ("weights", "duplicates"):
                raise InputError(f"The option {field.name} applies to files only.")
        self.count = 0
        self._options = wire.read_read_options(options)
        self._reserve = reserve
        self._bytes = 0
        self._ids: dict[str, list[IdArray]] = {"nodes": [], "sources": [], "targets": []}
        self._weights: list[Floats] = []

    def add(self, edges: pb.Edges) -> None:
        columns = {name: wire.read_ids(getattr(edges, name)) for name in self._ids}
        rows = len(columns["sources"])
        if len(columns["targets"]) != rows or len(edges.weights) not in (0, rows):
            raise InputError(
                f"The lengths differ after edge {self.count:,}: {rows:,} sources, "
                f"{len(columns['targets']):,} targets and {len(edges.weights):,} weights."
            )
        if rows and self.count and bool(edges.weights) != bool(self._weights):
            raise InputError(f"Some chunks have weights and others none, from edge {self.count:,} on.")
        self._bytes += peak_bytes(len(columns["nodes"]), rows)
        self._bytes += sum(column.nbytes * (1 if isinstance(column, np.ndarray) else 4) for column in columns.values())
        self._reserve(self._bytes)
        for name, column in columns.items():
            if len(column):
                self._ids[name].append(column)
        if edges.weights:
            self._weights.append(np.array(edges.weights, np.float64))
        self.count += rows

    def build(self) -> Graph:
        nodes, sources, targets = (_join(self._ids.pop(name)) for name in list(self._ids))
        return build_graph(
            sources,
            targets,
            np.concatenate(self._weights) if self._weights else None,
            nodes=nodes,
            weights=self._options.weights or Weights.CONDUCTANCE,
            duplicates=self._options.duplicates or Duplicates.SUM,
        )


def _join(chunks: list[IdArray]) -> IdArray:
    if all(isinstance(chunk, np.ndarray) for chunk in chunks):
        return np.concatenate([np.empty(0, np.int64), *chunks])
    import pyarrow as pa

    return pa.concat_arrays([text_ids(chunk) for chunk in chunks])


def generated(text: str, reserve: Reserve) -> Graph:
    generator = parse_generator(text)
    reserve(peak_bytes(generator.node_count, generator.edge_count))
    return generator.build()


def inline(reference: pb.GraphRef, reserve: Reserve) -> Graph:
    if reference.HasField("generator"):
        return generated(reference.generator, reserve)
    if not reference.HasField("edges"):
        raise InputError("The request has no graph. Give a stored graph's name, its edges, or a generator.")
    chunks = EdgeChunks(reference.options, reserve)
    chunks.add(reference.edges)
    return wire.check_ids(chunks.build())


def imported(request: pb.LoadGraphRequest, folder: Path | None, job: Job) -> Graph:
    if folder is None:
        raise ForbiddenError("This server has no import folder. Upload the file, or start it with --import-dir.")
    shown = repr(request.path[:200])
    try:
        path = (folder / request.path).resolve()
        outside = Path(request.path).is_absolute() or not path.is_relative_to(folder.resolve())
        found = not outside and path.is_file()
    except (OSError, ValueError, RuntimeError):  # too long, a NUL byte, a loop of links
        outside, found = False, False
    if outside:
        raise ForbiddenError(f"The path {shown} must be relative to the import folder, and stay inside it.")
    if not found:
        raise NotFoundError(f"The import folder has no file {shown}.")
    options = wire.read_read_options(request.options)
    return read_graph(path, options, name=request.path, reserve=job.reserve, monitor=job.monitor)


def uploaded(
    header: pb.UploadHeader, messages: Iterator[pb.UploadGraphRequest], job: Job, scratch: Path | None, limit: int
) -> Graph:
    """Receive the messages after the header, and only then take a slot to build the graph."""
    first = next(messages, None)
    kind = "data" if (first.HasField("data") if first else header.filename) else "edges"
    parts = _parts(chain([first] if first else [], messages), kind)
    if kind == "edges":
        chunks = EdgeChunks(header.options, job.reserve)
        job.reserve(peak_bytes(0, header.size))
        for message in parts:
            chunks.add(message.edges)
        _check_size(header, chunks.count, "edges")
        with job.computing():
            return chunks.build()
    options = wire.read_read_options(header.options)
    with NamedTemporaryFile(dir=scratch, prefix="minsum-upload-") as file:
        for message in parts:
            if max(header.size, file.tell() + len(message.data)) > limit:
                raise LimitError(f"The file is larger than the server's --max-upload of {show_bytes(limit)}.")
            file.write(message.data)
        file.flush()
        _check_size(header, file.tell(), "bytes")
        name = header.filename[-200:] or "upload"
        read = partial(read_graph, Path(file.name), options, name=name, reserve=job.reserve, monitor=job.monitor)
        job.screen(read)
        with job.computing():
            return read()


def _parts(messages: Iterator[pb.UploadGraphRequest], kind: str) -> Iterator[pb.UploadGraphRequest]:
    for number, message in enumerate(messages, 2):
        if (found := message.WhichOneof("part")) != kind:
            raise InputError(f"Message {number} of the upload holds {found or 'nothing'} where {kind} should follow.")
        yield message


def _check_size(header: pb.UploadHeader, received: int, unit: str) -> None:
    if header.HasField("size") and header.size != received:
        raise InputError(f"The upload announced {header.size:,} {unit} but sent {received:,}.")
