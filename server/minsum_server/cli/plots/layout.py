"""Places the nodes of a small graph in the plane."""

import numpy as np

from minsum.values import Floats
from minsum_server.compute.arrays import Integers

_ROUNDS = 200


def place_nodes(count: int, source: Integers, target: Integers) -> Floats:
    """Positions whose distances approach the numbers of hops: classical scaling, then stress majorisation."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import shortest_path

    if count < 2:
        return np.zeros((count, 2))
    links = csr_array((np.ones(len(source)), (source, target)), shape=(count, count))
    hops = shortest_path(links, directed=False, unweighted=True)
    apart = np.isinf(hops)
    hops[apart] = hops[~apart].max() + 1  # components sit side by side

    centring = np.eye(count) - 1 / count
    strengths, directions = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    positions: Floats = directions[:, :-3:-1] * np.sqrt(np.maximum(strengths[:-3:-1], 0))
    positions += np.random.default_rng(0).normal(0, 0.05, positions.shape)  # parts nodes with the same neighbours

    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(np.diag(weight.sum(axis=1)) - weight + 1 / count)
    for _ in range(_ROUNDS):
        lengths = np.hypot(*(axis[:, None] - axis for axis in positions.T))
        pull = weight * hops / np.maximum(lengths, 1e-9)
        positions = inverse @ (pull.sum(axis=1)[:, None] * positions - pull @ positions)
    return positions
