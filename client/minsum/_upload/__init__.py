"""From what a user has to the messages of an upload. The server decides what columns, attributes and matrices mean."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from minsum._upload import arrays, files, graphs, tables
from minsum._upload.arrays import NamedBatches
from minsum._upload.files import side_files
from minsum._upload.messages import Messages, Upload
from minsum.errors import InvalidInputError
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Edges

__all__ = ["Messages", "NamedBatches", "prepare_upload", "side_files"]


def prepare_upload(header: pb.UploadHeader, graph: Any, nodes: Any) -> Upload:
    """Check what can be checked now; the messages are made lazily. No library is imported to tell its objects."""
    if isinstance(graph, Edges):
        graph = graph.sources, graph.targets, graph.conductances
    if isinstance(graph, tuple) and len(graph) in (2, 3):
        return arrays.from_columns(header, graph, nodes)
    if type(graph).__name__.endswith("EdgeView"):  # NetworkX's; as it is, it has no weights, or keys in their place
        graph = graph(data=True)
    if isinstance(graph, list | tuple | set) or type(graph).__name__.endswith("EdgeDataView"):
        return arrays.from_edge_list(header, list(graph), nodes)
    if isinstance(graph, np.ndarray) and not graph.dtype.names and not _is_matrix(graph):
        return arrays.from_edge_array(header, graph, nodes)
    if nodes is not None:
        raise InvalidInputError("nodes goes only with a list of edges, or with (sources, targets[, weights]).")
    if isinstance(graph, str | os.PathLike):
        return files.from_file(header, Path(graph))
    if isinstance(graph, NamedBatches):
        return arrays.from_named_batches(header, graph)
    if (columns := tables.columns_of(graph)) is not None:
        return tables.from_table(header, columns)
    if isinstance(graph, Iterator):
        return arrays.from_batches(header, graph)
    if isinstance(graph, np.ndarray):
        return files.from_dense_matrix(header, graph)
    if hasattr(graph, "tocoo"):
        return files.from_sparse_matrix(header, graph.tocoo())
    if hasattr(graph, "is_multigraph"):
        return graphs.from_networkx(header, graph)
    if hasattr(graph, "get_edgelist"):
        return graphs.from_igraph(header, graph)
    if hasattr(graph, "iterEdgesWeights"):
        return graphs.from_networkit(header, graph)
    raise InvalidInputError(
        f"Cannot upload a {type(graph).__name__}. Give a file's path, a list of edges, a tuple (sources, targets[, "
        "weights]), a data frame, a matrix, or a NetworkX, igraph or NetworKit graph."
    )


def _is_matrix(array: np.typing.NDArray[Any]) -> bool:
    """Whether an array is a matrix, rather than a row for each edge. Two or three edges make a square too."""
    if array.ndim != 2:
        raise InvalidInputError(f"An array must be a square matrix or have a row for each edge, not {array.shape}.")
    rows, columns = array.shape
    if columns not in (2, 3):
        return True
    if rows != columns or array.dtype.kind not in "biuf":
        return False
    entries = np.ma.filled(array, 0)
    if entries.diagonal().any() and not np.allclose(entries, entries.T, atol=0, equal_nan=True):
        raise InvalidInputError(
            f"This {rows} × {rows} array may be a matrix or {rows} edges. Give edges as a list of tuples, or a matrix "
            "as scipy.sparse.coo_array(array)."
        )
    return True
