"""The records in which a stored graph's file keeps its latest edits. docs/storage.md specifies them."""

import json
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from minsum_server.graph.edits import Edit
from minsum_server.graph.ids import text_arrays, text_from_arrays

_HEAD = struct.Struct("<III")  # the checksum of all that follows it, and the lengths of the header and of the arrays
_FLOATS = "added", "conductances"  # an array that is left out is empty, and the others hold integers


class Record(NamedTuple):
    summary: dict[str, Any]  # the fields of the graph's summary that the edit changes
    layout: list[tuple[str, str, int]]  # each array's name, type and length
    data: memoryview

    def edit(self) -> Edit:
        arrays = {}
        offset = 0
        for name, dtype, length in self.layout:
            arrays[name] = np.frombuffer(self.data, dtype, length, offset).copy()  # the copy is aligned
            offset += arrays[name].nbytes

        def column(name: str) -> Any:
            if f"{name}_offsets" in arrays:
                return text_from_arrays(arrays[f"{name}_offsets"], arrays[f"{name}_text"])
            return arrays.get(name, np.empty(0, np.float64 if name in _FLOATS else np.int64))

        return Edit._make(map(column, Edit._fields))


def encode(edit: Edit, summary: dict[str, Any]) -> bytes:
    arrays = {}
    for name, column in edit._asdict().items():
        if not len(column):
            continue
        if isinstance(column, np.ndarray):
            arrays[name] = column
        else:
            arrays[f"{name}_offsets"], arrays[f"{name}_text"] = text_arrays(column)
    arrays = {name: np.ascontiguousarray(array, array.dtype.newbyteorder("<")) for name, array in arrays.items()}
    layout = [(name, array.dtype.str, array.size) for name, array in arrays.items()]
    header = json.dumps({"graph": summary, "arrays": layout}).encode()
    data = b"".join(array.data for array in arrays.values())
    rest = _HEAD.pack(0, len(header), len(data))[4:] + header + data
    return zlib.crc32(rest).to_bytes(4, "little") + rest


def decode(log: bytes) -> Iterator[Record]:
    """Raises ValueError at a record that is not what was written."""
    rest = memoryview(log)
    while rest:
        checksum, header_bytes, data_bytes = _HEAD.unpack(bytes(rest[: _HEAD.size]).ljust(_HEAD.size))
        data_start = _HEAD.size + header_bytes
        end = data_start + data_bytes
        if end > len(rest) or zlib.crc32(rest[4:end]) != checksum:
            raise ValueError
        header = json.loads(bytes(rest[_HEAD.size : data_start]))
        yield Record(header["graph"], header["arrays"], rest[data_start:end])
        rest = rest[end:]
