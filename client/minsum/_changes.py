"""From the arguments add, remove and reweight to the message Changes."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from minsum import _wire
from minsum._nodes import NodeCodec
from minsum._series import check_aligned, index_of
from minsum._upload.columns import Column
from minsum._upload.tables import columns_of
from minsum.errors import InvalidInputError
from minsum.protocol import write_packed
from minsum.v1 import minsum_pb2 as pb
from minsum.values import EdgeValues

_ROW = (tuple, list, np.ndarray)


class NewEdges(NamedTuple):
    """The columns of a list of edges, as the user gave them."""

    sources: Any = ()
    targets: Any = ()
    weights: Any = None
    ids: Any = None


def read_new_edges(add: Any) -> NewEdges | list[Column]:
    """The server chooses among the columns of a table."""
    if add is None:
        return NewEdges()
    if (columns := columns_of(add)) is not None:
        return columns if columns and len(columns[0].values) else NewEdges()
    if isinstance(add, tuple) and len(add) in (2, 3, 4) and all(_is_column(item) for item in add):
        check_aligned(dict(zip(NewEdges._fields, add, strict=False)))
        return NewEdges(*add)
    rows = _listed(add, "add", "[('a', 'b', 2.0)]")
    for number, row in enumerate(rows):
        if not isinstance(row, _ROW) or len(row) not in (2, 3, 4) or len(row) != len(rows[0]):
            raise InvalidInputError(
                f"{_place(number, 'add')} is {row!r:.60}, but the rows must be all (source, target), all (source, "
                "target, weight) or all (source, target, weight, id)."
            )
    return NewEdges(*map(list, zip(*rows, strict=True)))


def write_new_edges(message: pb.Changes, codec: NodeCodec, new: NewEdges | list[Column]) -> None:
    if not isinstance(new, NewEdges):
        for column in new:
            column.write(message.add_table.columns.add(), slice(None))
        return
    if any(column is not None and len(column) != len(new.sources) for column in new):
        raise InvalidInputError("The columns of the edges to add differ in length.")
    if not len(new.sources):
        return
    codec.write(message.add.sources, new.sources)
    codec.write(message.add.targets, new.targets)
    if new.weights is not None:
        write_packed(message.add, "weights", _weights(new.weights, "add"))
    if new.ids is not None:
        _write_ids(message.add_ids, new.ids, "add")


def write_removals(message: pb.Changes, codec: NodeCodec, remove: Any) -> None:
    if remove is not None:
        _write_names(message.remove, codec, _listed(remove, "remove", "[('a', 'b')] or [7]"), "remove")


def write_weights(message: pb.Changes, codec: NodeCodec, reweight: Any) -> None:
    if reweight is None:
        return
    names, values = _names_and_weights(reweight)
    weights = _weights(values, "reweight")
    if names is not None:
        _write_names(message.reweight, codec, names, "reweight")
    elif not len(weights):  # which on the wire would mean no change
        raise InvalidInputError("The array of reweight is empty. Give one weight for every edge, or name the edges.")
    write_packed(message, "weights", weights)


def _names_and_weights(given: Any) -> tuple[list[Any] | None, Any]:
    """The names are None for an array in edge order."""
    if isinstance(given, EdgeValues):
        columns: Any = given.sources, given.targets
        if len(columns[0]) != len(columns[1]):
            raise InvalidInputError("The sources and the targets of reweight differ in length.")
        return list(zip(*columns, strict=True)), given.values
    if isinstance(given, Mapping):
        return list(given), list(given.values())
    if (index := index_of(given)) is None:
        return None, given
    if index.dtype.kind not in "iuf" or index.name is not None:
        return index.tolist(), given.to_numpy()
    if np.array_equal(index, np.arange(len(index))):
        return None, given.to_numpy()
    # The rows that are picked from a data frame keep their numbers from 0, which would pass for ids from 1.
    raise InvalidInputError(
        "The index of reweight may hold the edges' ids or the numbers of a table's rows. If they are ids, name the "
        "index, as in reweight.rename_axis('edge'). For a weight for every edge, in edge order, give to_numpy()."
    )


def _write_names(runs: Any, codec: NodeCodec, names: list[Any], what: str) -> None:
    """Rows that follow each other and name edges in the same way make one run, so that each keeps its number."""
    first = 0
    for (size, *_), group in groupby(names, _kind):
        rows, run = list(group), runs.add()
        if size is None:
            _write_ids(run.ids, rows, what)
        elif size in (2, 3):
            sources, targets, *keys = map(list, zip(*rows, strict=True))
            codec.write(run.pairs.sources, sources)
            codec.write(run.pairs.targets, targets)
            if keys:
                _write_ids(run.ids, keys[0], what)
        else:
            raise InvalidInputError(
                f"{_place(first, what)} is {rows[0]!r:.60}, but an edge is named by its id, by (source, target) or by "
                "(source, target, key)."
            )
        first += len(rows)


def _kind(name: Any) -> tuple[Any, ...]:
    """The length of a row, or None for an id; and then which of its items are text."""
    if isinstance(name, _ROW):
        return len(name), *(isinstance(item, str) for item in name)
    return None, isinstance(name, str)


def _write_ids(message: pb.NodeIds, ids: Any, what: str) -> None:
    try:
        _wire.write_id_array(message, _wire.as_ids(ids))
    except InvalidInputError as error:
        problem = str(error).replace("A node id", "An edge id").replace("Node id", "Edge id").replace("node id", "id")
        raise InvalidInputError(f"In {what}: {problem}") from None


def _weights(values: Any, what: str) -> Any:
    if np.ma.is_masked(values):
        raise InvalidInputError(f"Some of the weights of {what} are masked. Name only the edges that have one.")
    return _wire.as_floats(values, f"weights of {what}")


def _listed(given: Any, what: str, example: str) -> list[Any]:
    """A short tuple is refused, since (1, 2) could be one edge or the ids of two."""
    is_one = isinstance(given, str | bytes) or (isinstance(given, tuple) and len(given) in (2, 3, 4))
    is_table = isinstance(given, Mapping) or hasattr(type(given), "columns")
    is_view = type(given).__name__.endswith("EdgeView")  # NetworkX's, which is a mapping too
    if is_one or (is_table and not is_view) or not isinstance(given, Iterable):
        raise InvalidInputError(f"{what} takes a list such as {example}, not this {type(given).__name__}.")
    return list(given.tolist() if isinstance(given, np.ndarray) else given)


def _is_column(item: Any) -> bool:
    return isinstance(item, list) or getattr(item, "ndim", 0) == 1


def _place(row: int, what: str) -> str:
    return f"Row {row} of {what} (counting from 0)"
