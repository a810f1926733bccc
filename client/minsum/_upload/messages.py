"""Cuts edges and columns into messages of a bounded size."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from minsum._series import check_aligned
from minsum._upload.columns import Column
from minsum._wire import as_floats, as_ids, write_id_array
from minsum.errors import InvalidInputError
from minsum.protocol import write_packed
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Floats, Ids

CHUNK_BYTES = 1 << 20

Messages = Iterator[pb.UploadGraphRequest]


@dataclass
class Upload:
    """The messages, and what the graph's handle must know to speak of nodes as the uploader does."""

    messages: Messages
    spellings: dict[Any, str] | None = None  # of nodes that are not all integers or all text
    reordered: bool = False  # whether the nodes were listed in another order than the graph will have them


def is_reordered(nodes: Ids) -> bool:
    return nodes.dtype != object and bool((nodes[1:] < nodes[:-1]).any())


def checked_edges(sources: Any, targets: Any, weights: Any = None) -> tuple[Ids, Ids, Floats | None]:
    check_aligned({"sources": sources, "targets": targets, "weights": weights})
    sources, targets = as_ids(sources), as_ids(targets)
    weights = None if weights is None else as_floats(weights, "weights")
    if len(sources) != len(targets) or (weights is not None and len(weights) != len(sources)):
        given = "" if weights is None else f" and {len(weights):,} weights"
        raise InvalidInputError(f"The lengths differ: {len(sources):,} sources, {len(targets):,} targets{given}.")
    return sources, targets, weights


def send_edges(ids: dict[str, Ids], weights: Floats | None = None) -> Messages:
    """ids are by their field of Edges: the nodes, or the sources and the targets."""

    def write(message: pb.UploadGraphRequest, rows: slice) -> None:
        _write_ids(message.edges, ids, rows)
        if weights is not None:
            write_packed(message.edges, "weights", weights[rows])

    return _chunks(write, [*ids.values(), *([] if weights is None else [weights])])


def send_attributed_edges(ids: dict[str, Ids], attributes: Sequence[Column] = (), keys: Ids | None = None) -> Messages:
    def write(message: pb.UploadGraphRequest, rows: slice) -> None:
        _write_ids(message.attributed_edges.edges, ids, rows)
        for attribute in attributes:
            attribute.write(message.attributed_edges.attributes.add(), rows)
        if keys is not None:
            write_id_array(message.attributed_edges.keys, keys[rows])

    columns = [*ids.values(), *(attribute.values for attribute in attributes)]
    return _chunks(write, columns if keys is None else [*columns, keys])


def send_table(columns: Sequence[Column]) -> Messages:
    def write(message: pb.UploadGraphRequest, rows: slice) -> None:
        for column in columns:
            column.write(message.table.columns.add(), rows)

    return _chunks(write, [column.values for column in columns])


def _write_ids(edges: pb.Edges, ids: dict[str, Ids], rows: slice) -> None:
    for field, column in ids.items():
        write_id_array(getattr(edges, field), column[rows])


def _chunks(write: Callable[[pb.UploadGraphRequest, slice], None], columns: Sequence[Any]) -> Messages:
    count, most = len(columns[0]), max(1, CHUNK_BYTES // (8 * len(columns)))
    first = 0
    while first < count:
        last = min(count, first + most)
        lengths = [np.fromiter(map(len, column[first:last]), np.int64) for column in columns if column.dtype == object]
        if lengths:
            last = min(last, first + 1 + int(np.searchsorted(np.cumsum(sum(lengths)), CHUNK_BYTES // 2)))
        message = pb.UploadGraphRequest()
        write(message, slice(first, last))
        yield message
        first = last
