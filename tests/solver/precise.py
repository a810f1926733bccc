"""An oracle for circuits with fixed nodes and leaks that are too large for fractions."""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from benchmarks.gallery import laplacian


def refined_voltages(graph, injections, fixed, leaks):
    """Sparse LU, refined in extended precision until it has settled. Floating components get zero mean."""
    size, component = graph.node_count, graph.component
    leak, voltages = np.zeros(size), np.zeros(size, np.longdouble)
    leak[list(leaks)] = list(leaks.values())
    voltages[list(fixed)] = list(fixed.values())
    floats = ~np.isin(np.arange(graph.component_count), component[[*fixed, *leaks]])
    free = np.ones(size, bool)
    free[list(fixed)] = free[np.unique(component, return_index=True)[1][floats]] = False

    def centred(values):
        totals = np.zeros(graph.component_count, np.longdouble)
        np.add.at(totals, component, values)
        return values - (floats * totals / np.bincount(component))[component]

    matrix = (laplacian(graph) + sparse.diags_array(leak)).tocsr()[free][:, free].tocsc()
    factor = linalg.splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    for _ in range(8):
        flows = graph.conductance * (voltages[graph.source] - voltages[graph.target])
        residual = injections - leak * voltages
        np.subtract.at(residual, graph.source, flows)
        np.add.at(residual, graph.target, flows)
        correction = factor.solve(centred(residual)[free].astype(float))
        voltages[free] += correction
        if np.abs(correction).max() <= 1e-15 * np.abs(voltages).max():
            return centred(voltages)
    raise AssertionError("The oracle has not settled.")
