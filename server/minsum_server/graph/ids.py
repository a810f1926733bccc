"""The door between users' node ids and dense indices."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any, TypeAlias

import numpy as np

from minsum_server.compute.arrays import Flags, Indices, Integers
from minsum_server.compute.cancellation import checkpoint
from minsum_server.compute.sorting import number_keys, numbering_bytes
from minsum_server.costs import memory
from minsum_server.errors import LimitError, NotFoundError
from minsum_server.progress import Reserve, unlimited

MAX_NODES = 2**31 - 1
_FEW_TEXTS = 1 << 14  # so many are not worth counting, nor compiling a kernel for

# A column of ids: an int64 NumPy array, or an Arrow array of large strings.
IdArray: TypeAlias = Any


def text_ids(values: Any) -> IdArray:
    """Text ids from a list of strings, or from integers or Arrow strings of any kind."""
    import pyarrow as pa  # on demand: graphs with integer ids start sooner without it

    if not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values, None if isinstance(values, np.ndarray) else pa.large_string())
    values = values.cast(pa.large_string())
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values


def joined_ids(columns: Sequence[IdArray]) -> IdArray:
    """Columns of one kind, as one. Empty ones may be of either kind."""
    filled = [column for column in columns if len(column)] or list(columns[:1])
    if all(isinstance(column, np.ndarray) for column in filled):
        return np.concatenate(filled)
    import pyarrow as pa

    return pa.concat_arrays([text_ids(column) for column in filled])


def text_arrays(ids: IdArray) -> tuple[Integers, np.typing.NDArray[np.uint8]]:
    """Text ids as they are stored: where each begins and the last ends, and their bytes."""
    _, offsets, text = ids.buffers()
    offsets = np.frombuffer(offsets, np.int64, len(ids) + 1, 8 * ids.offset)
    return offsets - offsets[0], np.frombuffer(text or b"", np.uint8)[offsets[0] : offsets[-1]]


def text_from_arrays(offsets: Integers, text: np.typing.NDArray[np.uint8]) -> IdArray:
    import pyarrow as pa

    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(text))


def hash_table_bytes(distinct: int) -> int:
    """Arrow's table grows fourfold when it is half full."""
    slots = 32
    while slots <= 2 * distinct:
        slots *= 4
    return memory.HASH_TABLE(slots)


def encoding_bytes(columns: Sequence[IdArray]) -> int:
    """The peak memory of dictionary-encoding some columns of text ids together."""
    distinct = rows = sum(map(len, columns))
    if rows > _FEW_TEXTS:
        from minsum_server.graph.distinct_texts import most_distinct

        distinct = min(rows, most_distinct(columns))
    dictionary = sum(column.nbytes for column in columns) * distinct // max(1, rows)
    return int(hash_table_bytes(distinct) + memory.ENCODING_TEXTS(rows, dictionary))


@dataclass(frozen=True, eq=False)
class NodeIds:
    """A graph's ids in node order: ascending integers, or text by first appearance."""

    values: IdArray

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_text(self) -> bool:
        return not isinstance(self.values, np.ndarray)

    @property
    def nbytes(self) -> int:
        return int(self.values.nbytes)

    def take(self, indices: Indices) -> IdArray:
        return self.values.take(indices)

    def show(self, index: int | np.integer[Any]) -> str:
        """One node's id, as messages print it."""
        value = self.values[int(index)]
        return show_id(value.as_py() if self.is_text else int(value))

    def spelt_alike(self, ids: IdArray) -> tuple[IdArray, Flags]:
        """Other ids as text or as integers, whichever these are, and which of them can be spelt so."""
        return (text_ids(ids), np.ones(len(ids), np.bool_)) if self.is_text else _as_integers(ids)

    def search(self, ids: IdArray) -> tuple[Indices, Flags]:
        """The indices of ids, and which are in the graph. Integer ids may be spelt as text, and the other way round."""
        if not len(ids):
            return np.empty(0, np.uint32), np.empty(0, np.bool_)
        if self.is_text:
            import pyarrow.compute as pc

            indices = pc.index_in(text_ids(ids), value_set=self.values).fill_null(-1).to_numpy()
            return indices.astype(np.uint32), indices >= 0
        wanted, known = _as_integers(ids)
        indices = np.searchsorted(self.values, wanted)
        known &= indices < len(self)
        known[known] = self.values[indices[known]] == wanted[known]
        return indices.astype(np.uint32), known

    def find(self, ids: IdArray, what: str = "The request") -> Indices:
        indices, known = self.search(ids)
        if not known.all():
            others = len(known) - int(known.sum()) - 1
            more = f" (and {others:,} more such)" if others else ""
            raise NotFoundError(
                f"{what} names node {NodeIds(ids).show(known.argmin())}, which is not in the graph{more}."
            )
        return indices


def show_id(value: int | str) -> str:
    if isinstance(value, int):
        return str(value)
    return json.dumps(value if len(value) <= 80 else value[:77] + "...", ensure_ascii=False)


def index_ids(
    nodes: IdArray | None, sources: IdArray, targets: IdArray, reserve: Reserve = unlimited
) -> tuple[NodeIds, Indices, Indices]:
    """Number the ids of some listed nodes and of edges' ends. If any column is text, all ids are."""
    columns = [np.empty(0, np.int64) if nodes is None else nodes, sources, targets]
    if all(isinstance(column, np.ndarray) or not len(column) for column in columns):
        values, source, target = _index_integers([np.asarray(column, np.int64) for column in columns], reserve)
    else:
        values, source, target = _index_texts([text_ids(column) for column in columns], reserve)
    check_node_count(len(values))
    return NodeIds(values), source, target


def check_node_count(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise LimitError(f"The graph has {nodes:,} nodes; the limit is {MAX_NODES:,}.")


def _index_integers(columns: Sequence[Integers], reserve: Reserve) -> tuple[Integers, Indices, Indices]:
    filled = [column for column in columns if len(column)]
    low = min((int(column.min()) for column in filled), default=0)
    high = max((int(column.max()) for column in filled), default=-1)
    count = sum(map(len, columns))
    if high - low > 4 * count:  # too sparse for a table
        reserve(sum(column.nbytes for column in columns) + numbering_bytes(count))
        values, inverse = number_keys(np.concatenate(columns))
        source, target = np.split(inverse[len(columns[0]) :].astype(np.uint32), 2)
        return values, source, target
    reserve(memory.NUMBERING_BY_TABLE(count, count if low else 0, high - low, min(count, high - low)))
    offsets = [column - low if low else column for column in columns]
    present = np.zeros(high - low + 1, np.bool_)
    for column in offsets:
        checkpoint()
        present[column] = True
    checkpoint()
    values = np.flatnonzero(present) + low
    checkpoint()
    if len(values) == len(present):
        return values, offsets[1].astype(np.uint32), offsets[2].astype(np.uint32)
    index = np.cumsum(present, dtype=np.uint32) - np.uint32(1)
    return values, index[offsets[1]], index[offsets[2]]


def _index_texts(columns: Sequence[IdArray], reserve: Reserve) -> tuple[IdArray, Indices, Indices]:
    import pyarrow as pa

    listed, edges = len(columns[0]), len(columns[1])
    texts = sum(column.nbytes for column in columns)
    reserve(memory.NUMBERING_TEXTS(listed + 2 * edges) + texts + max(texts, encoding_bytes(columns)))
    row_by_row = np.concatenate([np.arange(listed), listed + np.arange(2 * edges).reshape(2, edges).T.ravel()])
    encoded = pa.concat_arrays(columns).take(row_by_row).dictionary_encode()
    ends = encoded.indices.to_numpy()[listed:]
    return encoded.dictionary, ends[0::2].astype(np.uint32), ends[1::2].astype(np.uint32)


def _as_integers(ids: IdArray) -> tuple[Integers, Flags]:
    """The integers that ids spell, such as 3 for "3.000", and which ids spell one."""
    valid = np.ones(len(ids), np.bool_)
    if isinstance(ids, np.ndarray):
        return ids, valid
    integers = np.zeros(len(ids), np.int64)
    for row, text in enumerate(ids.to_pylist()):
        try:
            number = Decimal(text)
            valid[row] = "_" not in text and -(2**63) <= number < 2**63 and number == number.to_integral_value()
        except InvalidOperation:
            valid[row] = False
        if valid[row]:
            integers[row] = int(number)
    return integers, valid
