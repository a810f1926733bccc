"""From files, arrays, matrices and other libraries' graphs to the messages of an upload."""

import io
import os
import stat
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from minsum._wire import as_floats, as_ids, write_id_array, write_packed
from minsum.errors import InvalidInputError, NotFoundError
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Floats, Ids

CHUNK_BYTES = 1 << 20

Messages = Iterator[pb.UploadGraphRequest]


def upload_messages(header: pb.UploadHeader, graph: Any, nodes: Any) -> Messages:
    """Check what can be checked now, and return the messages lazily."""
    if isinstance(graph, tuple) and len(graph) in (2, 3):  # a list would more likely be a list of edges
        return _from_arrays(header, nodes, *graph)
    if nodes is not None:
        raise InvalidInputError("nodes goes only with (sources, targets[, weights]).")
    if isinstance(graph, str | os.PathLike):
        return _from_file(header, Path(graph))
    if isinstance(graph, Iterator):
        return _from_batches(header, graph)
    if hasattr(graph, "tocoo"):
        return _from_matrix(header, graph.tocoo())
    if hasattr(graph, "is_multigraph"):
        return _from_networkx(header, graph)
    if hasattr(graph, "iterEdgesWeights"):
        return _from_networkit(header, graph)
    raise InvalidInputError(
        f"Cannot upload a {type(graph).__name__}. Give a tuple (sources, targets[, weights]), a file's path, "
        "a SciPy sparse matrix, or a NetworkX or NetworKit graph."
    )


def _from_file(header: pb.UploadHeader, path: Path) -> Messages:
    try:
        file = path.open("rb")
    except OSError as error:
        kind = NotFoundError if isinstance(error, FileNotFoundError) else InvalidInputError
        raise kind(f"Cannot read {path}: {error.strerror}.") from None
    header.filename = os.fsencode(path.name).decode(errors="replace")
    status = os.fstat(file.fileno())
    if stat.S_ISREG(status.st_mode):
        header.size = status.st_size
    return _send_bytes(header, file)


def _from_matrix(header: pb.UploadHeader, matrix: Any) -> Messages:
    """Send SciPy's own file format, so that one reader decides what a matrix means."""
    file = io.BytesIO()
    np.savez(file, format=b"coo", shape=matrix.shape, row=matrix.row, col=matrix.col, data=matrix.data)
    header.filename, header.size = "matrix.npz", file.tell()
    file.seek(0)
    return _send_bytes(header, file)


def _send_bytes(header: pb.UploadHeader, file: BinaryIO) -> Messages:
    with file:
        yield pb.UploadGraphRequest(header=header)
        while data := file.read(CHUNK_BYTES):
            yield pb.UploadGraphRequest(data=data)


def _from_networkx(header: pb.UploadHeader, graph: Any) -> Messages:
    options = header.options
    rows = list(graph.edges(data=True))
    weights = None
    if options.weights != pb.WEIGHTS_NONE:
        attributes = {name for *_, data in rows for name in data}
        key = options.weight_column or next(
            (name for name in ("weight", "conductance", "resistance") if name in attributes), "weight"
        )
        if rows and options.weight_column and key not in attributes:
            raise InvalidInputError(f"No edge has the attribute {key!r}; they have {sorted(map(str, attributes))}.")
        if key == "resistance" and not options.weights:
            options.weights = pb.WEIGHTS_RESISTANCE
        weights = [data.get(key, 1.0) for *_, data in rows]  # NetworkX's own rule for a missing weight
    options.ClearField("weight_column")
    if graph.is_directed() and not options.duplicates:
        options.duplicates = pb.DUPLICATES_AUTO
    return _from_arrays(header, graph.nodes, [row[0] for row in rows], [row[1] for row in rows], weights)


def _from_networkit(header: pb.UploadHeader, graph: Any) -> Messages:
    rows = np.fromiter(graph.iterEdgesWeights(), "i8,i8,f8", graph.numberOfEdges())
    if graph.isDirected() and not header.options.duplicates:
        header.options.duplicates = pb.DUPLICATES_AUTO
    return _from_arrays(header, np.fromiter(graph.iterNodes(), np.int64), rows["f0"], rows["f1"], rows["f2"])


def _from_arrays(header: pb.UploadHeader, nodes: Any, *columns: Any) -> Messages:
    nodes, edges = as_ids([] if nodes is None else nodes), _checked(*columns)
    header.size = len(edges[0])
    return chain([pb.UploadGraphRequest(header=header)], _send_columns({"nodes": nodes}), _send_edges(*edges))


def _from_batches(header: pb.UploadHeader, batches: Iterator[Any]) -> Messages:
    yield pb.UploadGraphRequest(header=header)
    for batch in batches:
        if not isinstance(batch, tuple | list) or len(batch) not in (2, 3):
            raise InvalidInputError("Each batch must be (sources, targets[, weights]).")
        yield from _send_edges(*_checked(*batch))


def _checked(sources: Any, targets: Any, weights: Any = None) -> tuple[Ids, Ids, Floats | None]:
    sources, targets = as_ids(sources), as_ids(targets)
    weights = None if weights is None else as_floats(weights, "weights")
    if len(sources) != len(targets) or (weights is not None and len(weights) != len(sources)):
        given = "" if weights is None else f" and {len(weights):,} weights"
        raise InvalidInputError(f"The lengths differ: {len(sources):,} sources, {len(targets):,} targets{given}.")
    return sources, targets, weights


def _send_edges(sources: Ids, targets: Ids, weights: Floats | None) -> Messages:
    return _send_columns({"sources": sources, "targets": targets}, weights)


def _send_columns(ids: dict[str, Ids], weights: Floats | None = None) -> Messages:
    some = next(iter(ids.values()))
    step = 8192 if some.dtype == object else 32768
    for first in range(0, len(some), step):
        message = pb.UploadGraphRequest()
        for field, column in ids.items():
            write_id_array(getattr(message.edges, field), column[first : first + step])
        if weights is not None:
            write_packed(message.edges, "weights", weights[first : first + step])
        yield message
