"""Sparse matrices saved by scipy.sparse.save_npz."""

import io
import zipfile
from typing import Any

import numpy as np
from scipy import sparse

from minsum_server.costs import memory
from minsum_server.errors import InputError
from minsum_server.graph import Graph
from minsum_server.readers.rules.matrix import check_square, matrix_graph
from minsum_server.readers.source import Source


def read(source: Source) -> Graph:
    try:
        matrix = _load(source)
    except InputError:
        raise
    except Exception as error:  # zipfile, NumPy and SciPy each have several kinds
        source.need()  # a cancellation is not damage
        raise source.error(f"it is not a sound .npz file of a SciPy sparse matrix ({str(error)[:200]}).") from None
    if matrix.dtype.kind not in "biuf":
        raise source.error(f"a matrix of {matrix.dtype} is neither an adjacency matrix nor a Laplacian.")
    source.need(memory.SCIPY_MATRIX(matrix.nnz))
    if matrix.dtype.kind == "b":  # repeats of True add up to True
        matrix.sum_duplicates()
    rows, columns, values = matrix.row.astype(np.int64), matrix.col.astype(np.int64), matrix.data.astype(np.float64)

    def locate(entry: int) -> str:
        return f"{source.name}, entry ({rows[entry]}, {columns[entry]})"

    ids, is_single = np.arange(matrix.shape[0]), matrix.dtype == np.float32
    del matrix
    return matrix_graph(source, ids, rows, columns, values, locate, half=False, is_single_precision=is_single)


def _load(source: Source) -> Any:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        members = {member.filename: member.file_size for member in archive.infolist()}
    if "format.npy" not in members:
        raise source.error("it is an archive of arrays with no SciPy sparse matrix.")
    source.check_size(sum(members.values()), len(source.data))
    source.need(memory.COPYING(sum(members.values())))
    shape = np.load(io.BytesIO(source.data), allow_pickle=False)["shape"].tolist()
    check_square(source, *(shape if len(shape) == 2 else (1, *shape[:1])))
    matrix = sparse.load_npz(io.BytesIO(source.data))
    if hasattr(matrix, "check_format"):  # SciPy's conversions trust the indices
        matrix.check_format(full_check=True)
    source.need(sum(members.values()) + memory.MATRIX(matrix.nnz))
    return matrix.tocoo()
