"""What a square matrix means as a graph: its adjacency matrix, or its Laplacian."""

import numpy as np
from scipy import sparse

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.errors import InputError
from minsum_server.graph import Graph, Weights
from minsum_server.readers.source import Source
from minsum_server.readers.tables.cells import Locate

_PRINTED = 1e-5  # the relative error in a row's sum that printing six digits can cause


def matrix_graph(
    source: Source, ids: Integers, rows: Integers, columns: Integers, values: Floats | None, locate: Locate, half: bool
) -> Graph:
    """rows and columns hold ids, which are consecutive. If half, each entry also stands for its mirror image."""
    off = rows != columns
    if values is None or source.options.weights is Weights.NONE or not (values[off] < 0).any():
        return source.graph(rows, columns, values, locate, ids)

    def refusal(entry: int, problem: str) -> InputError:
        return InputError(
            f"{locate(entry)}: the entry ({rows[entry]}, {columns[entry]}) is {values[entry]:g}, so this is no "
            f"adjacency matrix; nor is it a Laplacian, since {problem}."
        )

    negative = int((off & (values < 0)).argmax())
    if not (finite := np.isfinite(values)).all():
        raise refusal(int(finite.argmin()), "that is not finite")
    if (positive := off & (values > 0)).any():
        raise refusal(negative, f"{locate(int(positive.argmax()))} is positive and off the diagonal")
    size, first = len(ids), ids[0]
    weights = sparse.coo_array((-values[off], (rows[off] - first, columns[off] - first)), (size, size)).tocsr()
    weights = weights + weights.T if half else weights
    uneven = (abs(weights - weights.T) > 1e-12 * weights).tocoo()
    if uneven.nnz:
        raise refusal(negative, f"it is not symmetric at ({uneven.row[0] + first}, {uneven.col[0] + first})")
    degrees = weights.sum(axis=1)
    sums = np.bincount(rows[~off] - first, values[~off], size) - degrees
    if (unbalanced := np.abs(sums) > _PRINTED * degrees).any():
        row = int(unbalanced.argmax())
        advice = ". Give what the diagonal has in excess as leaks" if sums[row] > 0 else ""
        raise refusal(negative, f"row {row + first} sums to {sums[row]:g}, not 0{advice}")
    if source.options.weights is Weights.RESISTANCE:
        raise source.error("it is a Laplacian, whose entries are conductances, but --weights is resistance.")
    worst = (np.abs(sums[degrees > 0]) / degrees[degrees > 0]).max()
    ignored = (
        f" Its rows sum to 0 only within {worst:.0e} of their diagonal, which was ignored." if worst > 1e-12 else ""
    )
    source.notes.append(f"The matrix was read as a Laplacian.{ignored}")
    kept = np.flatnonzero(off & (values != 0) & (half | (rows < columns)))
    return source.graph(rows[kept], columns[kept], -values[kept], lambda edge: locate(int(kept[edge])), ids)


def check_square(source: Source, rows: int, columns: int) -> None:
    if rows != columns:
        raise source.error(f"the matrix is {rows:,} × {columns:,}; an adjacency matrix or a Laplacian is square.")
    source.need(nodes=rows)
