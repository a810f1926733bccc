"""The matrices in a .mat file, as MATLAB, Octave and SciPy save it."""

import struct
import tempfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import FLOAT_BYTES
from minsum_server.costs import memory
from minsum_server.readers.formats.child_process import run_script
from minsum_server.readers.formats.matlab_literals import Matrix
from minsum_server.readers.source import Source

_CHILD = Path(__file__).with_name("matlab_child.py")
_HEADER_BYTES = 128
_COMPRESSED = 15  # the type of an element


class Saved(NamedTuple):
    numbers: np.typing.NDArray[Any]  # in the type in which they were stored

    @property
    def is_table(self) -> bool:
        return self.numbers.size > 1

    def matrix(self, source: Source, name: str, columns: Sequence[int]) -> Matrix:
        rows, width = self.numbers.shape
        if rows and width <= max(columns):
            raise source.error(f"{name} has {width} columns, but it needs at least {max(columns) + 1}.")
        source.hold(FLOAT_BYTES * rows * len(columns))
        chosen = self.numbers[:, columns].T.astype(np.float64, copy=False) if rows else np.empty((len(columns), 0))
        return Matrix(chosen, lambda row: f"{source.name}, row {row + 1} of {name}")


def read_saved(source: Source) -> dict[str, Saved]:
    """By name, such as mpc.bus. Text, cells and sparse matrices are left out."""
    in_child = memory.MATLAB_CHILD(_expanded_bytes(source))
    source.need(in_child)
    with tempfile.TemporaryDirectory(prefix="minsum-read-") as folder:
        given, arrays = Path(folder, "case.mat").absolute(), Path(folder, "arrays.npz").absolute()
        given.write_bytes(source.data)
        arguments = [str(given), str(arrays), str((1 << 30) + in_child)]
        try:
            status, output = run_script(source, _CHILD, arguments, 60 + in_child / 1e7)
        except TimeoutError:
            status, output = 1, "SciPy's reader did not finish"
        if status:
            cause = output.strip().rpartition("\n")[2][:200] or "SciPy's reader crashed"
            raise source.error(f"it is a damaged .mat file, or was cut short ({cause}).")
        source.hold(arrays.stat().st_size)
        with np.load(arrays, allow_pickle=False) as saved:
            return {name: Saved(saved[f"arr_{place}"]) for place, name in enumerate(saved["names"].tolist())}


def _expanded_bytes(source: Source) -> int:
    """Each variable begins with its type and its size. One that is compressed holds another such beginning."""
    data = source.data
    tag = struct.Struct(">II" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"MI" else "<II")
    position, total = _HEADER_BYTES, 0
    try:
        while position < len(data):
            kind, size = tag.unpack_from(data, position)
            position += tag.size
            if kind == _COMPRESSED:
                total += tag.unpack(zlib.decompressobj().decompress(data[position : position + 4096], tag.size))[1]
            position += size
    except (struct.error, zlib.error):
        position = -1
    if position != len(data):
        raise source.error("it is a damaged .mat file, or was cut short.")
    source.check_size(total, len(data))
    return total + len(data)
