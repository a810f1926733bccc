"""A graph as lists of edges, one block for each thread.

Loops over flat edge lists have no short inner loop for the processor to mispredict, and hold each edge once.
"""

from typing import Any, NamedTuple

import numpy as np

from minsum_server.arrays import Floats, Indices
from minsum_server.kernels import kernel
from minsum_server.solver.rows import Rows, balanced_bounds, running_total
from minsum_server.solver.share import Share
from minsum_server.threads import run_blocks


class Block(NamedTuple):
    """The nodes first:last. Only this block writes to them.

    An inner edge joins two of them, from source to a later target, and the list is sorted by source. A crossing edge
    joins one of them (near) to another block's node or a ghost (far), and stands in the other block's list too.
    """

    first: int
    last: int
    source: Indices
    target: Indices
    conductance: Floats
    near: Indices
    far: Indices
    crossing_conductance: Floats

    @property
    def nbytes(self) -> int:
        return 16 * (len(self.source) + len(self.near))


def split_into_blocks(share: Share) -> list[Block]:
    start = running_total(share.degrees)
    bounds = balanced_bounds(start).tolist()

    def build(number: int) -> Block:
        first, last = bounds[number : number + 2]
        slots = int(start[last] - start[first])
        sizes = slots // 2 + 1, slots + 1  # pages that are never written cost nothing
        arrays: list[Any] = [np.empty(size, dtype) for size in sizes for dtype in (np.uint32, np.uint32, np.float64)]
        inner, crossing = _fill(share.rows, Block(first, last, *arrays))
        for array, size in zip(arrays, [inner] * 3 + [crossing] * 3, strict=True):
            array.resize(size, refcheck=False)
        return Block(first, last, *arrays)

    return run_blocks(len(bounds) - 1, build)


@kernel
def _fill(rows: Rows, out: Block) -> tuple[int, int]:
    """Each edge is written to both lists and counted in the right one, which avoids unpredictable branches."""
    inner = crossing = 0
    for v in range(out.first, out.last):
        for slot in range(rows.start[v], rows.end[v]):
            w, conductance = rows.neighbour[slot], rows.conductance[slot]
            out.source[inner], out.target[inner], out.conductance[inner] = v, w, conductance
            out.near[crossing], out.far[crossing], out.crossing_conductance[crossing] = v, w, conductance
            inner += (v < w) & (w < out.last)
            crossing += (w < out.first) | (w >= out.last)
    return inner, crossing
