"""Sorts each tile's edges into rounds in which no node occurs twice.

The processor then need not wait for one update of a node before it starts on the next edge. Each node still meets its
edges in the same order, so no result changes.
"""

import numpy as np

from minsum_server.compute.arrays import Floats, Indices, Integers
from minsum_server.compute.kernels import kernel
from minsum_server.solver.partition.blocks import CROSSING, INNER, Block

_RUN = 4096  # edges that are sorted at once; a power of two


def interleave(block: Block) -> None:
    tiles, scratch = block.tiles.T.astype(np.int64, "C"), (np.empty((5, _RUN + 1), np.uint32), np.empty(_RUN))
    _interleave(block.source, block.target, block.conductance, tiles[INNER], *scratch)
    _interleave(block.near, block.far, block.crossing_conductance, tiles[CROSSING], *scratch)


@kernel
def _interleave(one: Indices, other: Indices, weight: Floats, tiles: Integers, work: Indices, weights: Floats) -> None:
    next_round, rounds, place, ones, others = work[0], work[1], work[2], work[3], work[4]
    for tile in range(len(tiles) - 1):
        for first in range(tiles[tile], tiles[tile + 1], _RUN):
            last = min(first + _RUN, tiles[tile + 1])
            a, b, c = one[first:last], other[first:last], weight[first:last]
            for k in range(_RUN + 1):
                next_round[k] = place[k] = 0
            for edge in range(len(a)):
                ones[edge], others[edge], weights[edge] = a[edge], b[edge], c[edge]
                v, w = a[edge] & (_RUN - 1), b[edge] & (_RUN - 1)  # nodes that collide merely wait for each other
                rounds[edge] = turn = max(next_round[v], next_round[w])
                next_round[v] = next_round[w] = turn + 1
                place[turn + 1] += 1
            for k in range(len(a)):
                place[k + 1] += place[k]
            for edge in range(len(a)):
                to = place[rounds[edge]]
                a[to], b[to], c[to], place[rounds[edge]] = ones[edge], others[edge], weights[edge], to + 1
