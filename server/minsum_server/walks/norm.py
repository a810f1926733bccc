"""The TV-normalised L-norm of Rebeschini and Tatikonda."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from minsum_server.errors import InputError
from minsum_server.graph import Graph

_ENTRIES_AT_ONCE = 1_000_000


def tv_normalised_norm(graph: Graph, matrix: Any, values: ArrayLike) -> float:
    """‖ν‖_{L,M} = √(Σ c · ((Mν)_v − (Mν)_w)² / ‖M_v − M_w‖²_TV), summed over edges {v, w}.

    matrix is row-stochastic, dense or sparse, and in node order like values. An edge whose two rows are equal adds
    nothing; parallel edges add.
    """
    from scipy.sparse import csr_array

    rows, vector, size = csr_array(matrix, dtype=np.float64), np.asarray(values, np.float64), graph.node_count
    if rows.shape != (size, size) or vector.shape != (size,):
        raise InputError(f"The graph has {size:,} nodes, but the matrix is {rows.shape} and the values {vector.shape}.")
    if not np.isfinite(vector).all():
        raise InputError(f"The value at node {graph.ids.show(np.isfinite(vector).argmin())} is not finite.")
    if not size:
        return 0.0
    if not (stochastic := (abs(rows.sum(axis=1) - 1) <= 1e-9) & (abs(abs(rows).sum(axis=1) - 1) <= 1e-9)).all():
        raise InputError(f"The row of node {graph.ids.show(stochastic.argmin())} is not a probability distribution.")
    # Rows sum to 1 only to rounding, so an offset in the values would leak into the differences.
    vector = vector - (vector.max() + vector.min()) / 2
    total, batch = 0.0, max(1, _ENTRIES_AT_ONCE // int(np.diff(rows.indptr).max()))
    for first in range(0, graph.edge_count, batch):
        edges = slice(first, first + batch)
        difference = rows[graph.source[edges]] - rows[graph.target[edges]]
        distance = abs(difference).sum(axis=1) / 2
        slope = np.divide(difference @ vector, distance, out=np.zeros(len(distance)), where=distance > 0)
        total += graph.conductance[edges] @ slope**2
    return float(np.sqrt(total))
