"""A graph as lists of edges, one block for each thread.

Loops over flat edge lists have no short inner loop for the processor to mispredict, and hold each edge once.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.kernels import inline, kernel
from minsum_server.compute.threads import run_blocks
from minsum_server.solver.partition.rows import Rows, balanced_bounds, running_total
from minsum_server.solver.partition.subdomain import Subdomain

_TILE_NODES = 512
# Where a tile starts: its first node, inner edge and crossing edge, and the first node that no earlier tile touches.
NODE, INNER, CROSSING, UNTOUCHED = range(4)


class Block(NamedTuple):
    """The nodes first:last. Only this block writes to them.

    An inner edge joins two of them, from source to a later target; edges into a node are listed before those out of it.
    A crossing edge joins one of them (near) to another block's node or a ghost (far), and that block lists it too.

    A tile is a short run of nodes with the edges that start there. Kernels finish all their steps on one tile while it
    is in the cache, so that they stream each vector from memory only once.
    """

    first: int
    last: int
    source: Indices
    target: Indices
    conductance: Floats
    near: Indices
    far: Indices
    crossing_conductance: Floats
    tiles: np.typing.NDArray[np.uint64]  # a row for each tile, and one for the end


def split_into_blocks(subdomain: Subdomain) -> list[Block]:
    start = running_total(subdomain.degrees)
    bounds = balanced_bounds(start).tolist()

    def build(number: int) -> Block:
        first, last = bounds[number : number + 2]
        slots = int(start[last] - start[first])
        sizes = slots // 2 + 1, slots + 1  # pages that are never written cost nothing
        arrays: list[Any] = [np.empty(size, dtype) for size in sizes for dtype in (np.uint32, np.uint32, np.float64)]
        arrays.append(np.empty((math.ceil((last - first) / _TILE_NODES) + 1, 4), np.uint64))
        block = Block(first, last, *arrays)
        _fill(subdomain.rows, block)
        for array, column in zip(arrays, [INNER] * 3 + [CROSSING] * 3, strict=False):
            array.resize(block.tiles[-1, column], refcheck=False)
        return block

    return run_blocks(len(bounds) - 1, build)


@inline
def ahead(nodes: Indices, edge: int, distance: int) -> Any:
    """In a kernel: the node to prefetch for, some edges on in a list (or back), but within it."""
    return nodes[np.uint64(max(0, min(int(edge) + distance, len(nodes) - 1)))]


@kernel
def _fill(rows: Rows, out: Block) -> None:
    """Each edge is written to both lists and counted in the right one, which avoids unpredictable branches."""
    inner = crossing = untouched = 0
    for tile in range(len(out.tiles)):
        first = min(out.first + tile * _TILE_NODES, out.last)
        row = out.tiles[tile]
        row[NODE], row[INNER], row[CROSSING] = first, inner, crossing
        row[UNTOUCHED] = max(first, untouched)
        for v in range(first, min(first + _TILE_NODES, out.last)):
            for slot in range(rows.start[v], rows.end[v]):
                w, conductance = rows.neighbour[slot], rows.conductance[slot]
                out.source[inner], out.target[inner], out.conductance[inner] = v, w, conductance
                out.near[crossing], out.far[crossing], out.crossing_conductance[crossing] = v, w, conductance
                inner += (v < w) & (w < out.last)
                crossing += (w < out.first) | (w >= out.last)
                untouched = max(untouched, (w + 1) * (w < out.last))
