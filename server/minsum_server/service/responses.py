"""From an answer's tables to responses that each fit in a message. Indices turn back into users' ids here."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from minsum.protocol import write_packed
from minsum.v1 import minsum_pb2 as pb
from minsum_server.analyses.question import Answer, EdgeIdColumn, Table
from minsum_server.graph import Graph
from minsum_server.service import wire
from minsum_server.service.limits import MAX_RESPONSE_BYTES

_CHUNK_VALUES = 3 * 32768  # numbers and integer ids, of 8 bytes each
_FEWEST_COLUMNS = 3  # a table with ids is cut as if it had so many, since text ids are fetched before they are measured


def responses(response: Any, request: Any, graph: Graph, graph_notes: Sequence[str], answer: Answer) -> Iterator[Any]:
    """response is the class of the messages. They are made one by one, as they are sent."""
    for part, content in answer.parts.items():
        if isinstance(content, Table):
            with_ids = part in answer.keeps_ids or not getattr(request, "omit_ids", False)
            yield from _chunks(response, part, graph, _as_requested(content, request), with_ids)
        elif part == "summary" and "notes" in content:  # in an answer that has no diagnostics
            yield wire.message(response, {part: content | {"notes": [*graph_notes, *content["notes"]]}})
        else:
            yield wire.message(response, {part: content})
    if diagnostics := answer.diagnostics:
        own = {"converged": diagnostics.converged, "notes": [*graph_notes, *diagnostics.notes]}
        yield wire.message(response, {"diagnostics": vars(diagnostics) | own})


def _as_requested(table: Table, request: Any) -> Table:
    """Without the edges' ids, unless the request asks for them and they say something."""

    def is_sent(column: Any) -> bool:
        return not isinstance(column, EdgeIdColumn) or (request.include_edge_ids and not column.is_implied)

    return Table({name: column for name, column in table.items() if is_sent(column)})


def _chunks(response: Any, part: str, graph: Graph, table: Table, with_ids: bool) -> Iterator[Any]:
    blank = response()
    values = [name for name in table if not isinstance(getattr(*_place(blank, part, name)), pb.NodeIds)]
    edges = [name for name in table if isinstance(table[name], EdgeIdColumn)]
    nodes = [name for name in table if name not in (*values, *edges)] if with_ids else []
    if not (sent := [*nodes, *edges, *values]):
        return
    count = len(table[sent[0]])
    most_rows = _CHUNK_VALUES // max(len(sent), _FEWEST_COLUMNS if nodes or edges else 1)
    first = 0
    while first < count:
        last = min(count, first + most_rows)
        ids = {name: graph.ids.take(table[name][first:last]) for name in nodes}
        ids |= {name: table[name][first:last] for name in edges}
        if texts := [column for column in ids.values() if not isinstance(column, np.ndarray)]:
            sizes = np.cumsum(sum(wire.id_bytes(column) + 3 for column in texts) + 8 * (len(sent) - len(texts)))
            last = first + int(np.searchsorted(sizes, MAX_RESPONSE_BYTES - 1024))
        message = response()
        for name, column in ids.items():
            wire.write_ids(getattr(*_place(message, part, name)), column[: last - first])
        for name in values:
            if (cells := table[name][first:last]).dtype == np.bool_:
                getattr(*_place(message, part, name)).extend(cells.tolist())
            else:
                write_packed(*_place(message, part, name), cells)
        yield message
        first = last


def _place(message: Any, part: str, column: str) -> tuple[Any, str]:
    """The message and the field that hold a column. Dots lead into nested messages. A part may be a bare NodeIds."""
    chunk = getattr(message, part)
    if isinstance(chunk, pb.NodeIds):
        return message, part
    *outer, field = column.split(".")
    return reduce(getattr, outer, chunk), field
