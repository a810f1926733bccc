"""The ways in which a request brings a graph: chunks of rows, a file's bytes, the import folder, a generator."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import NamedTemporaryFile

from minsum.v1 import minsum_pb2 as pb
from minsum_server.costs import memory
from minsum_server.errors import ForbiddenError, InputError, LimitError, NotFoundError
from minsum_server.graph import Graph
from minsum_server.graph.doubts import with_doubts
from minsum_server.graph.generators import parse_generator
from minsum_server.graph.spool import Spooling
from minsum_server.progress import Reserve, unmonitored
from minsum_server.readers import read_graph
from minsum_server.readers.identify import check_format
from minsum_server.readers.source import NodeAttributes, ReadOptions, SentFile
from minsum_server.service import wire
from minsum_server.service.chunks import CHUNKS, AttributedChunks, EdgeChunks
from minsum_server.service.jobs import Job
from minsum_server.service.limits import MAX_COLUMNS, MAX_NOTES, shorten
from minsum_server.service.memory import show_bytes
from minsum_server.service.read_options import read_read_options, read_side_files

Read = Callable[[], Graph]  # the work that is left once a request has been checked


def _with_margin(reserve: Reserve) -> Reserve:
    return lambda size: reserve(size + int(size * memory.LIBRARY_BUFFERS))


def _generated(text: str, reserve: Reserve) -> Graph:
    generator = parse_generator(text)
    reserve(generator.peak_bytes)
    return generator.build()


def inline(reference: pb.GraphRef, reserve: Reserve) -> Graph:
    if reference.HasField("generator"):
        return _generated(reference.generator, reserve)
    if not reference.HasField("edges"):
        raise InputError("The request has no graph. Give a stored graph's name, its edges, or a generator.")
    reserve = _with_margin(reserve)
    chunks = EdgeChunks(read_read_options(reference.options), reserve)
    chunks.add(reference.edges)
    return wire.check_ids(with_doubts(chunks.build(unmonitored), reserve))


def requested(request: pb.LoadGraphRequest, folder: Path | None, job: Job, spooling: Spooling | None) -> Read:
    """Refuse at once what can be refused without reading the graph."""
    if request.HasField("generator"):
        job.check_size(parse_generator(request.generator).peak_bytes)
        return partial(_generated, request.generator, job.reserve)
    if not request.HasField("path"):
        raise InputError("Give a path or a generator to load.")
    return _imported(request, folder, job, spooling)


def _imported(request: pb.LoadGraphRequest, folder: Path | None, job: Job, spooling: Spooling | None) -> Read:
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
    options = read_read_options(request.options)
    from minsum_server.readers.rasters.side_files import find_side_files  # it loads Arrow

    beside = find_side_files(folder / request.path, within=folder)
    return _file_reader(path, request.path, options, beside, job, spooling)


def _file_reader(
    path: Path, name: str, options: ReadOptions, side_files: Sequence[SentFile], job: Job, spooling: Spooling | None
) -> Read:
    check_format(name, options)
    reserve = _with_margin(job.reserve)
    return lambda: read_graph(
        path, options, name=name, reserve=reserve, monitor=job.monitor, spooling=spooling, side_files=side_files
    )


def uploaded(
    first: pb.UploadGraphRequest,
    messages: Iterator[pb.UploadGraphRequest],
    job: Job,
    spooling: Spooling | None,
    limit: int,
) -> Graph:
    """Receive the messages after the first, which has the header, and only then take a slot to build the graph."""
    header, notes = first.header, list(first.notes)
    second = next(messages, None)
    kind = second.WhichOneof("part") if second else "data" if header.filename else None
    kind = kind if kind in ("data", *CHUNKS) else "edges"
    parts = _parts(chain([second] if second else [], messages), kind, notes)
    if kind == "data":
        graph = _from_file(header, parts, job, spooling, limit)
    else:
        graph = _from_chunks(header, parts, kind, job, spooling)
    return replace(graph, notes=(*map(shorten, notes[:MAX_NOTES]), *graph.notes))


def _from_chunks(
    header: pb.UploadHeader, parts: Iterator[pb.UploadGraphRequest], kind: str, job: Job, spooling: Spooling | None
) -> Graph:
    reserve = _with_margin(job.reserve)
    chunks = CHUNKS[kind](read_read_options(header.options), reserve, spooling)
    if isinstance(chunks, AttributedChunks):
        attributes = header.node_attributes
        chunks.node_attributes = NodeAttributes(attributes.unused[:MAX_COLUMNS], attributes.numbered)
    if not (spooling and header.size >= spooling.large):  # otherwise it may never be in memory
        reserve(memory.ASSEMBLY(0, header.size))
    for message in parts:
        chunks.add(getattr(message, kind))
    _check_size(header, chunks.count, "edges")
    with job.computing():
        graph = chunks.build(job.monitor)
        return replace(graph, literal_ids=graph.ids.is_text) if header.literal_ids else with_doubts(graph, reserve)


def _from_file(
    header: pb.UploadHeader, parts: Iterator[pb.UploadGraphRequest], job: Job, spooling: Spooling | None, limit: int
) -> Graph:
    options = read_read_options(header.options)
    with NamedTemporaryFile(dir=spooling.folder if spooling else None, prefix="minsum-upload-") as file:
        for message in parts:
            if max(header.size, file.tell() + len(message.data)) > limit:
                raise LimitError(f"The file is larger than the server's --max-upload of {show_bytes(limit)}.")
            file.write(message.data)
        file.flush()
        _check_size(header, file.tell(), "bytes")
        name = header.filename[-200:] or "upload"
        read = _file_reader(Path(file.name), name, options, read_side_files(header.side_files), job, spooling)
        with job.computing():
            return read()


def _parts(messages: Iterator[pb.UploadGraphRequest], kind: str, notes: list[str]) -> Iterator[pb.UploadGraphRequest]:
    """Messages that are all of one kind. The client's notes in them are added to notes."""
    for number, message in enumerate(messages, 2):
        if (found := message.WhichOneof("part")) != kind:
            raise InputError(f"Message {number} of the upload holds {found or 'nothing'} where {kind} should follow.")
        notes += message.notes[: max(0, MAX_NOTES - len(notes))]
        yield message


def _check_size(header: pb.UploadHeader, received: int, unit: str) -> None:
    if header.HasField("size") and header.size != received:
        raise InputError(f"The upload announced {header.size:,} {unit} but sent {received:,}.")
