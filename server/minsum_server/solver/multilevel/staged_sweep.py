"""The scheduled sweep of a well-mixed graph, in stages that threads share.

Any cut of such a graph crosses many edges, so one block for each thread would silence half the messages. Here the order
is cut into stages, and each stage into one part for each thread. Only an edge between two parts of one stage, or to a
ghost, is silent. Everything is scaled by the square roots of the pivots, so L = K + (I − E) + (I − Eᵀ) − S, with K
diagonal, E the edges from earlier nodes and S the silent ones. The sweep is then (I − Eᵀ)⁻¹ (I − E)⁻¹.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.kernels import kernel, prefetch
from minsum_server.compute.threads import run_blocks, thread_count
from minsum_server.solver.multilevel.sweep import PIVOT_FLOOR
from minsum_server.solver.partition.ranks import Halo, Ranks
from minsum_server.solver.partition.rows import Rows, balanced_bounds, nbytes_of, running_total
from minsum_server.solver.partition.subdomain import Subdomain

_STAGES = 8
_PART_SLOTS = 60_000  # fewer do not repay waking a thread


class Links(NamedTuple):
    """Edges from the nodes of one part, in their order."""

    near: Indices
    far: Indices
    weight: Floats


class Part(NamedTuple):
    first: int
    last: int
    earlier: Links
    later: Links
    silent: Links


@dataclass(frozen=True, eq=False)
class StagedSweep:
    stages: list[list[Part]]
    scale: Floats  # 1 / √pivot, with room for the ghosts
    root: Floats  # √pivot
    diagonal: Floats  # K
    earthing: float  # the sum of all leaks
    halo: Halo
    ranks: Ranks

    @classmethod
    def of(cls, subdomain: Subdomain) -> "StagedSweep":
        rows = subdomain.rows
        start = running_total(subdomain.degrees)
        threads = max(1, min(thread_count(), int(start[-1]) // (4 * _PART_SLOTS)))
        count = 1 if threads == 1 else min(_STAGES, int(start[-1]) // (threads * _PART_SLOTS))
        bounds = balanced_bounds(start, count * threads).tolist()
        scale = np.zeros(subdomain.width)
        root, diagonal = np.zeros((2, rows.size))

        def build_stage(cuts: list[int]) -> list[Part]:
            # Nodes of few neighbours form dangling trees, where one silent edge would slow the whole iteration.
            slots, nodes = start[cuts[-1]] - start[cuts[0]], cuts[-1] - cuts[0]
            below_half_the_mean_degree = 2 * slots * rows.size < start[-1] * nodes
            if below_half_the_mean_degree:
                cuts = [cuts[0], cuts[-1]]
            return run_blocks(len(cuts) - 1, partial(build_part, cuts))

        def build_part(cuts: list[int], number: int) -> Part:
            first, last = cuts[number : number + 2]
            slots = int(start[last] - start[first]) + 1  # pages that are never written cost nothing
            lists = [Links(np.empty(slots, np.uint32), np.empty(slots, np.uint32), np.empty(slots)) for _ in range(3)]
            part = Part(first, last, *lists)
            sizes = _split(rows, cuts[0], cuts[-1], part, diagonal)
            for links, size in zip(lists, sizes, strict=True):
                for array in links:
                    array.resize(size, refcheck=False)
            _find_pivots(part, diagonal, root, scale)
            return part

        stages = [build_stage(bounds[stage * threads :][: threads + 1]) for stage in range(count)]
        subdomain.halo.exchange(scale)
        lists = [links for parts in stages for part in parts for links in (part.earlier, part.later, part.silent)]
        run_blocks(len(lists), lambda number: _scale(lists[number], scale))
        (earthing,) = subdomain.ranks.total(rows.leak.sum())
        return cls(stages, scale, root, diagonal, earthing, subdomain.halo, subdomain.ranks)

    @property
    def parts(self) -> list[Part]:
        return [part for parts in self.stages for part in parts]

    @property
    def nbytes(self) -> int:
        return nbytes_of((self.stages, self.scale, self.root, self.diagonal))


@kernel
def add_messages(links: Links, sign: float, values: Floats, out: Floats) -> None:
    near, far, weight = links
    for edge in range(len(near)):
        prefetch(values, far[np.uint64(min(edge + 48, len(far) - 1))])
        out[near[edge]] += sign * weight[edge] * values[far[edge]]


@kernel
def add_messages_backwards(links: Links, values: Floats) -> None:
    near, far, weight = links
    for step in range(len(near)):
        edge = len(near) - 1 - step
        prefetch(values, far[np.uint64(max(edge - 48, 0))])
        values[near[np.uint64(edge)]] += weight[np.uint64(edge)] * values[far[np.uint64(edge)]]


@kernel
def _split(rows: Rows, stage_first: int, stage_last: int, out: Part, degree: Floats) -> tuple[int, int, int]:
    """Each edge is written to all three lists and counted in the right one, which avoids unpredictable branches."""
    first, last, earlier, later, silent = out
    before = after = beside = 0
    for v in range(first, last):
        total = rows.leak[v]
        for slot in range(np.uint64(rows.start[v]), np.uint64(rows.end[v])):
            w, conductance = rows.neighbour[slot], rows.conductance[slot]
            a, b, c = np.uint64(before), np.uint64(after), np.uint64(beside)
            earlier.near[a], earlier.far[a], earlier.weight[a] = v, w, conductance
            later.near[b], later.far[b], later.weight[b] = v, w, conductance
            is_ghost = w >= len(degree)
            in_other_part = ((w >= stage_first) & (w < first)) | ((w >= last) & (w < stage_last))
            is_silent = is_ghost | in_other_part
            silent.near[c], silent.far[c], silent.weight[c] = v, w, conductance
            before += (w < v) & (not is_silent)
            after += (w > v) & (not is_silent)
            beside += is_silent
            total += conductance
        degree[v] = total
    return before, after, beside


@kernel
def _find_pivots(part: Part, diagonal: Floats, root: Floats, scale: Floats) -> None:
    """p_v = max(d_v − Σ c²/p_w, floor · d_v) over earlier neighbours w. diagonal starts as the degrees."""
    near, far, weight = part.earlier
    edge = 0
    for v in range(part.first, part.last):
        degree = pivot = diagonal[v]
        while edge < len(near) and near[edge] == v:
            prefetch(scale, far[min(edge + 48, len(far) - 1)])
            pivot -= (weight[edge] * scale[far[edge]]) ** 2
            edge += 1
        pivot = max(pivot, PIVOT_FLOOR * degree)
        if pivot > 0:
            root[v] = np.sqrt(pivot)
            diagonal[v] = degree / pivot - 2
            scale[v] = 1 / root[v]


@kernel
def _scale(links: Links, scale: Floats) -> None:
    near, far, weight = links
    for edge in range(len(near)):
        prefetch(scale, far[np.uint64(min(edge + 48, len(far) - 1))])
        weight[edge] *= scale[near[edge]] * scale[far[edge]]
