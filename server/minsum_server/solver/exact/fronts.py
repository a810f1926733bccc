"""The work space of one task on the junction tree. A clique's front is a dense table over its nodes and then earth."""

from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import FLOAT_BYTES, Floats, Indices
from minsum_server.compute.kernels import inline, kernel
from minsum_server.solver.exact.cliques import Cliques

BLAS_OPERATIONS = 2e8  # with less work than this in all, loading BLAS takes longer than it saves


class Workspace(NamedTuple):
    front: Floats  # row by row
    stack: Floats  # messages: for each node of a separator, its entries with the later ones and with earth
    shared: Floats  # likewise, for those that go to the top
    place: Indices  # by node of the core: its place in the front
    places: Indices  # those of a child's separator, and earth's
    blas: int

    @classmethod
    def of(cls, cliques: Cliques, task: int, shared: Floats, blas: int) -> "Workspace":
        width = int(cliques.widest[task]) + 1
        return cls(
            front=np.empty(width**2),
            stack=np.empty(cliques.stack_size[task]),
            shared=shared,
            place=np.empty(cliques.first[-1], np.uint32),
            places=np.empty(width, np.uint32),
            blas=blas,
        )


def workspace_bytes(cliques: Cliques, threads: int) -> int:
    """The largest subtrees may run at once, and the top runs alone."""
    numbers = cliques.stack_size + (cliques.widest + 1) ** 2
    sizes = FLOAT_BYTES * numbers + cliques.separator.itemsize * cliques.first[-1]
    return FLOAT_BYTES * cliques.shared_size + int(max(sizes[-1], np.sort(sizes[:-1])[-threads:].sum()))


@inline
def shape_of(cliques: Cliques, k: int) -> tuple[Any, Any]:
    """Cliques.shape, in a kernel."""
    pivots = cliques.first[k + 1] - cliques.first[k]
    return pivots, pivots + cliques.separator_start[k + 1] - cliques.separator_start[k] + 1


@inline
def first_share(cliques: Cliques, k: int, row: int, width: int) -> Any:
    """Where a pivot's shares start. The first pivot has width − 2 of them, and each later one has one fewer."""
    return cliques.share_start[k] + row * (width - 2) - row * (row - 1) // 2


@inline
def message_of(cliques: Cliques, k: int, work: Workspace) -> Floats:
    return (work.shared if cliques.sends_to_top[k] else work.stack)[cliques.message_start[k] :]


@kernel
def number_front(cliques: Cliques, k: int, work: Workspace) -> None:
    pivots, width = shape_of(cliques, k)
    for row in range(pivots):
        work.place[cliques.first[k] + row] = row
    for row in range(pivots, width - 1):
        work.place[cliques.separator[cliques.separator_start[k] + row - pivots]] = row


@kernel
def place_child(cliques: Cliques, child: int, width: int, work: Workspace) -> int:
    """Fill work.places, and return the size of the child's separator."""
    separator = cliques.separator[cliques.separator_start[child] : cliques.separator_start[child + 1]]
    for row in range(len(separator)):
        work.places[row] = work.place[separator[row]]
    work.places[len(separator)] = width - 1
    return len(separator)
