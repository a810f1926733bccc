"""Files, and matrices, which travel as SciPy's own file format so that one reader decides what they mean."""

import io
import os
import stat
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from minsum._upload.arrays import masked_note
from minsum._upload.messages import CHUNK_BYTES, Messages, Upload
from minsum.errors import InvalidInputError, NotFoundError
from minsum.v1 import minsum_pb2 as pb

# The server has the same rule for its import folder.
_SIDE_ENDINGS = (".aux.xml", ".msk", ".aux")
_WORLD_FILES = (".tfw", ".tifw", ".wld")
_LARGEST_SIDE_FILE = 1 << 19  # bytes


def from_file(header: pb.UploadHeader, path: Path) -> Upload:
    try:
        file = path.open("rb")
    except OSError as error:
        kind = NotFoundError if isinstance(error, FileNotFoundError) else InvalidInputError
        raise kind(f"Cannot read {path}: {error.strerror}.") from None
    header.filename = _name_of(path)
    header.side_files.extend(side_files(path))
    status = os.fstat(file.fileno())
    if stat.S_ISREG(status.st_mode):
        header.size = status.st_size
    return Upload(_send_bytes(header, file))


def side_files(path: Path) -> list[pb.SideFile]:
    """Those in which GDAL keeps facts about a raster. One that is large or cannot be read goes by its name alone."""
    beside = [Path(f"{path}{ending}") for ending in _SIDE_ENDINGS]
    if path.suffix.lower() in (".tif", ".tiff"):
        beside += map(path.with_suffix, _WORLD_FILES)
    messages = []
    for side in filter(os.path.isfile, beside):
        messages.append(pb.SideFile(filename=_name_of(side)))
        with suppress(OSError):
            if side.stat().st_size <= _LARGEST_SIDE_FILE:
                messages[-1].data = side.read_bytes()
    return messages


def _name_of(path: Path) -> str:
    return os.fsencode(path.name).decode(errors="replace")


def from_sparse_matrix(header: pb.UploadHeader, matrix: Any) -> Upload:
    return _from_entries(header, shape=matrix.shape, row=matrix.row, col=matrix.col, data=matrix.data)


def from_dense_matrix(header: pb.UploadHeader, matrix: np.typing.NDArray[Any]) -> Upload:
    if matrix.dtype.kind not in "biuf":
        raise InvalidInputError(f"A matrix must hold real numbers, not {matrix.dtype}.")
    masked = int(np.count_nonzero(np.ma.getmask(matrix)))
    entries = np.asarray(np.ma.filled(matrix, 0), np.float32 if matrix.dtype == np.float16 else None)
    row, col = np.nonzero(entries)
    notes = [masked_note(masked)] if masked else []
    return _from_entries(header, notes, shape=entries.shape, row=row, col=col, data=entries[row, col])


def _from_entries(header: pb.UploadHeader, notes: Sequence[str] = (), **arrays: Any) -> Upload:
    file = io.BytesIO()
    np.savez(file, format=b"coo", **arrays)
    header.filename, header.size = "matrix.npz", file.tell()
    file.seek(0)
    return Upload(_send_bytes(header, file, notes))


def _send_bytes(header: pb.UploadHeader, file: BinaryIO, notes: Sequence[str] = ()) -> Messages:
    with file:
        yield pb.UploadGraphRequest(header=header, notes=notes)
        while data := file.read(CHUNK_BYTES):
            yield pb.UploadGraphRequest(data=data)
