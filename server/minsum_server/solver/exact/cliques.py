"""The junction tree of the core: its cliques, and how they are shared out among threads.

Small cliques are merged into their parents, as in Ashcraft and Grimes' relaxed supernodes (ACM TOMS 15, 1989).
"""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.kernels import kernel
from minsum_server.graph import Adjacency
from minsum_server.solver.exact.core import Core, later_neighbours
from minsum_server.solver.exact.minimum_degree import Steps
from minsum_server.solver.partition.rows import running_total

_TASKS = 12  # that the subtrees are cut into, whatever the number of threads
_TASK_WORK = 3e7, 6e9  # in operations: less does not repay a thread, and more would delay cancelling
_ENTRY_WORK = 200  # the operations that take as long as handling one entry of the factor


class Cliques(NamedTuple):
    """Clique k removes the nodes first[k]:first[k + 1], its pivots. Its other nodes, the separator, are removed later.

    Task t has the cliques tasks[t]:tasks[t + 1], which are whole subtrees in postorder. The last task is the top of the
    tree, which waits for all the others.
    """

    first: Integers
    separator_start: Integers
    separator: Indices  # ascending within each clique
    share_start: Integers  # each pivot has a share for each later node of its clique
    child_start: Integers
    child: Indices
    tasks: Integers
    held: Flags  # the clique's message leaves its task, so it is held apart rather than on the task's stack
    message_start: Integers
    room: Integers  # a row for each task: the size of its stack, and the nodes of its widest clique

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)

    def shape(self, k: int) -> tuple[int, int]:
        """A clique's number of pivots, and the width of its front, which has a column for earth."""
        pivots = int(self.first[k + 1] - self.first[k])
        return pivots, pivots + int(self.separator_start[k + 1] - self.separator_start[k]) + 1

    @property
    def held_size(self) -> int:
        return int(_message_sizes(self.separator_start)[self.held].sum())

    @property
    def operations(self) -> float:
        return float(_operations(np.diff(self.first), np.diff(self.separator_start)).sum())


def build_cliques(core: Core, steps: Steps) -> tuple[Cliques, Core, Indices]:
    """Also returns the core in the order of removal, with each edge at its earlier end, and that order."""
    clique_of_step, parent, pivots, tasks = _arrange(steps)
    count, first = len(parent), running_total(pivots)
    order, position = np.empty((2, len(steps.step_of)), np.uint32)
    _sort(clique_of_step[steps.step_of], first[:-1].copy(), order, position)
    clique_of = np.repeat(np.arange(count, dtype=np.uint32), pivots)
    start = np.zeros(count + 2, np.int64)
    walk = core.adjacency, order, clique_of[position], parent
    _find_separators(*walk, np.full(count, NONE), start[2:], np.empty(0, np.uint32))
    np.cumsum(start, out=start)
    separator = np.empty(start[-1], np.uint32)
    _find_separators(*walk, np.full(count, NONE), start[1:], separator)
    start = start[:-1]

    children = np.flatnonzero(parent != NONE)
    child_start = running_total(np.bincount(parent[children], minlength=count))
    child, place = np.empty((2, len(children)), np.uint32)
    _sort(parent[children], child_start[:-1].copy(), child, place)
    held = (parent != NONE) & (parent >= tasks[-2]) & (np.arange(count) < tasks[-2])
    shares = running_total(pivots * np.diff(start) + pivots * (pivots - 1) // 2)
    message_sizes, room = _message_sizes(start), np.zeros((len(tasks) - 1, 2), np.int64)
    message_start = running_total(message_sizes * held)[:-1]
    child = children[child].astype(np.uint32)
    cliques = Cliques(first, start, separator, shares, child_start, child, tasks, held, message_start, room)
    _plan_stacks(cliques, message_sizes)
    return cliques, later_neighbours(core, order, position), order


def _message_sizes(separator_start: Integers) -> Integers:
    """A message has a conductance for each pair of the separator's nodes and earth."""
    sizes: Integers = np.diff(separator_start)
    return sizes * (sizes + 1) // 2


def _operations(pivots: Integers, separator: Integers) -> Floats:
    return ((pivots + separator).astype(np.float64) ** 3 - separator.astype(np.float64) ** 3) / 3


def _arrange(steps: Steps) -> tuple[Indices, Indices, Integers, Integers]:
    """Merge steps into cliques, and number those. Returns each step's clique; parents and pivots; and the tasks."""
    count, pivots, parent = len(steps.parent), steps.pivots.copy(), steps.parent.copy()
    into = np.arange(count, dtype=np.uint32)
    _amalgamate(parent, pivots, steps.neighbours, np.zeros(count, np.int64), into)
    kept = into == np.arange(count)
    width = pivots + steps.neighbours
    work = (_operations(pivots, steps.neighbours) + _ENTRY_WORK * pivots * width + 20 * width**2) * kept
    below, postorder = work.copy(), np.empty(count, np.int64)
    _number_in_postorder(parent, kept.astype(np.int64), below, postorder)
    limit = np.clip(work.sum() / _TASKS, *_TASK_WORK)
    sequence = np.empty(kept.sum(), np.int64)
    sequence[postorder[kept]] = np.flatnonzero(kept)
    top = below[sequence] > limit
    subtrees, sequence = sequence[~top], np.append(sequence[~top], sequence[top])
    number = np.full(count + 1, NONE)
    number[sequence] = np.arange(len(sequence), dtype=np.uint32)
    parent = number[np.minimum(parent[sequence], count)]

    ends = np.flatnonzero(parent[: len(subtrees)] >= len(subtrees)) + 1  # of whole subtrees
    done = np.cumsum(work[subtrees])[ends - 1] // limit
    tasks = np.concatenate([[0], ends[np.diff(done, append=np.inf) > 0], [len(sequence)]])
    return number[into], parent, pivots[sequence], tasks


@kernel
def _amalgamate(parent: Indices, pivots: Integers, neighbours: Integers, zeros: Integers, into: Indices) -> None:
    """Merge a step into its parent if few of the merged clique's shares would be zeros."""
    for step in range(len(parent)):
        above = parent[step]
        if above == NONE or not neighbours[step]:
            continue
        together = pivots[step] + pivots[above]
        added = pivots[step] * (pivots[above] + neighbours[above] - neighbours[step])
        wasted, entries = zeros[step] + zeros[above] + added, together * (together // 2 + neighbours[above])
        if wasted <= entries * (0.25 if together <= 4 else 0.1 if together <= 32 else 0.03):
            into[step], pivots[above], zeros[above] = above, together, wasted
    for step in range(len(parent) - 1, -1, -1):
        into[step] = into[into[step]]
        if parent[step] != NONE:
            parent[step] = into[parent[step]]


@kernel
def _number_in_postorder(parent: Indices, size: Integers, work: Floats, number: Integers) -> None:
    """size and work turn into the totals of subtrees. size then holds where the next child's subtree ends."""
    for step in range(len(parent)):
        if parent[step] != NONE:
            size[parent[step]] += size[step]
            work[parent[step]] += work[step]
    total = 0
    for step in range(len(parent) - 1, -1, -1):
        if parent[step] == NONE:
            end = total = total + size[step]
        else:
            end = size[parent[step]]
            size[parent[step]] -= size[step]
        number[step] = size[step] = end - 1


@kernel
def _sort(key: Indices, free: Integers, order: Indices, position: Indices) -> None:
    for item in range(len(key)):
        order[free[key[item]]], position[item] = item, free[key[item]]
        free[key[item]] += 1


@kernel
def _find_separators(
    adjacency: Adjacency,
    order: Indices,
    clique_of: Indices,
    parent: Indices,
    mark: Indices,
    free: Integers,
    out: Indices,
) -> None:
    """A node is in the separators on the way from each earlier neighbour's clique up to its own.

    If out is empty, this only counts.
    """
    for place in range(len(order)):
        v = order[place]
        for w in adjacency.neighbour[adjacency.start[v] : adjacency.start[v + 1]]:
            clique = clique_of[w]
            while clique < clique_of[v] and mark[clique] != place:
                if len(out):
                    out[free[clique]] = place
                free[clique] += 1
                mark[clique], clique = place, parent[clique]


@kernel
def _plan_stacks(cliques: Cliques, message_sizes: Integers) -> None:
    """A clique takes its children's messages off the stack, and puts its own there."""
    for task in range(len(cliques.room)):
        top, room = 0, cliques.room[task]
        for k in range(cliques.tasks[task], cliques.tasks[task + 1]):
            for child in cliques.child[cliques.child_start[k] : cliques.child_start[k + 1]]:
                top -= 0 if cliques.held[child] else message_sizes[child]
            if not cliques.held[k]:
                cliques.message_start[k], top = top, top + message_sizes[k]
            width = (
                cliques.first[k + 1] - cliques.first[k] + cliques.separator_start[k + 1] - cliques.separator_start[k]
            )
            room[0], room[1] = max(room[0], top), max(room[1], width)
