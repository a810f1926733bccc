"""The junction tree of the core: its cliques, and how they are shared out among threads.

Sparse algebra calls a clique a supernode, the tree its assembly tree, and a clique's message its update matrix. Small
cliques are merged into their parents, as in Ashcraft and Grimes' relaxed supernodes (ACM TOMS 15, 1989).
"""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices, Integers
from minsum_server.compute.kernels import kernel
from minsum_server.solver.exact.core import Pattern
from minsum_server.solver.exact.minimum_degree import Steps
from minsum_server.solver.partition.rows import running_total

_TASKS = 12  # that the subtrees are cut into, whatever the number of threads
# Work is counted in operations.
_LEAST_TASK_WORK = 3e7  # less does not repay a thread
_MOST_TASK_WORK = 6e9  # more would delay cancelling
_SHARE_WORK = 200  # for handling one entry of the factor
_FRONT_WORK = 20  # for assembling one entry of a front


class Cliques(NamedTuple):
    """Clique k removes the nodes first[k]:first[k + 1], its pivots. Its other nodes, the separator, are removed later.

    Task t has the cliques tasks[t]:tasks[t + 1], which are whole subtrees in postorder. The last task is the top of the
    tree, which waits for all the others. A message stays on its task's stack, unless it goes from a subtree to the top.
    Those messages lie in one buffer that all tasks share.
    """

    first: Integers
    separator_start: Integers
    separator: Indices  # ascending within each clique
    share_start: Integers  # each pivot has a share for each later node of its clique
    child_start: Integers
    child: Indices
    tasks: Integers
    sends_to_top: Flags
    message_start: Integers  # on the stack, or in the shared buffer
    stack_size: Integers  # by task
    widest: Integers  # by task: the nodes of its largest clique

    @property
    def top_task(self) -> int:
        return len(self.tasks) - 2

    def shape(self, k: int) -> tuple[int, int]:
        """A clique's number of pivots, and the width of its front, which has a column for earth."""
        pivots = int(self.first[k + 1] - self.first[k])
        return pivots, pivots + int(self.separator_start[k + 1] - self.separator_start[k]) + 1

    @property
    def shared_size(self) -> int:
        return int(_message_sizes(np.diff(self.separator_start))[self.sends_to_top].sum())

    @property
    def operations(self) -> float:
        return float(_operations(np.diff(self.first), np.diff(self.separator_start)).sum())


class _Tree(NamedTuple):
    clique_of_step: Indices
    parent: Indices  # by clique, or NONE
    pivots: Integers  # by clique: how many it has
    tasks: Integers


def build_cliques(core: Pattern, steps: Steps) -> tuple[Cliques, Indices, Indices]:
    """Also returns the core's nodes in the order of removal, and each one's place in that order."""
    clique_of_step, parent, pivots, tasks = _build_tree(steps)
    clique_of = clique_of_step[steps.step_of]
    first, order, position = _sort_by(clique_of, len(parent))
    separator_start, separator = _find_separators(core, order, clique_of, parent)
    separator_sizes = np.diff(separator_start)
    message_sizes = _message_sizes(separator_sizes)

    children = np.flatnonzero(parent != NONE).astype(np.uint32)
    child_start, by_parent, _ = _sort_by(parent[children], len(parent))
    in_subtree = np.arange(len(parent)) < tasks[-2]
    sends_to_top = in_subtree & (parent != NONE) & (parent >= tasks[-2])
    cliques = Cliques(
        first=first,
        separator_start=separator_start,
        separator=separator,
        share_start=running_total(pivots * separator_sizes + pivots * (pivots - 1) // 2),
        child_start=child_start,
        child=children[by_parent],
        tasks=tasks,
        sends_to_top=sends_to_top,
        message_start=running_total(message_sizes * sends_to_top)[:-1],
        stack_size=np.zeros(len(tasks) - 1, np.int64),
        widest=np.zeros(len(tasks) - 1, np.int64),
    )
    _lay_out_stacks(cliques, message_sizes, pivots + separator_sizes)
    return cliques, order, position


def _message_sizes(separator_sizes: Integers) -> Integers:
    """A message has a conductance for each pair of the separator's nodes and earth."""
    return separator_sizes * (separator_sizes + 1) // 2


def _operations(pivots: Integers, separator: Integers) -> Floats:
    return ((pivots + separator).astype(np.float64) ** 3 - separator.astype(np.float64) ** 3) / 3


def _build_tree(steps: Steps) -> _Tree:
    """Merge steps into cliques, and number those: first the subtrees that are small enough for a task, then the top.

    Until then, a clique goes by the number of its last step.
    """
    count = len(steps.parent)
    pivots = steps.pivots.copy()
    parent = steps.parent.copy()
    merged_into = np.arange(count, dtype=np.uint32)
    _amalgamate(parent, pivots, steps.neighbours, np.zeros(count, np.int64), merged_into)
    is_clique = merged_into == np.arange(count)

    width = pivots + steps.neighbours
    work = (_operations(pivots, steps.neighbours) + _SHARE_WORK * pivots * width + _FRONT_WORK * width**2) * is_clique
    task_work = np.clip(work.sum() / _TASKS, _LEAST_TASK_WORK, _MOST_TASK_WORK)
    subtree_work = work.copy()
    place = np.empty(count, np.int64)
    _number_in_postorder(parent, is_clique.astype(np.int64), subtree_work, place)
    postorder = np.empty(is_clique.sum(), np.int64)
    postorder[place[is_clique]] = np.flatnonzero(is_clique)

    in_top = subtree_work[postorder] > task_work
    below_top = postorder[~in_top]
    sequence = np.append(below_top, postorder[in_top])
    number = np.full(count + 1, NONE)  # the last entry serves the roots, which have no parent
    number[sequence] = np.arange(len(sequence), dtype=np.uint32)
    parent = number[np.minimum(parent[sequence], count)]

    # A task ends with the last whole subtree before the work so far passes another multiple of task_work.
    subtree_ends = np.flatnonzero(parent[: len(below_top)] >= len(below_top)) + 1
    task_of_subtree = np.cumsum(work[below_top])[subtree_ends - 1] // task_work
    ends_task = np.diff(task_of_subtree, append=np.inf) > 0
    tasks = np.concatenate([[0], subtree_ends[ends_task], [len(sequence)]])
    return _Tree(number[merged_into], parent, pivots[sequence], tasks)


def _sort_by(key: Indices, keys: int) -> tuple[Integers, Indices, Indices]:
    """A stable counting sort. Returns where each key's items start, the items in order, and each one's place."""
    start = running_total(np.bincount(key, minlength=keys))
    order, position = np.empty((2, len(key)), np.uint32)
    _deal(key, start[:-1].copy(), order, position)
    return start, order, position


def _find_separators(core: Pattern, order: Indices, clique_of: Indices, parent: Indices) -> tuple[Integers, Indices]:
    """Where each clique's separator starts, and their nodes. One walk counts them, and a second lists them."""
    count = len(parent)
    start = np.zeros(count + 2, np.int64)
    _walk_up(core, order, clique_of, parent, np.full(count, NONE), start[2:], np.empty(0, np.uint32))
    np.cumsum(start, out=start)
    separator = np.empty(start[-1], np.uint32)
    _walk_up(core, order, clique_of, parent, np.full(count, NONE), start[1:], separator)
    return start[:-1], separator


@kernel
def _amalgamate(parent: Indices, pivots: Integers, neighbours: Integers, zeros: Integers, merged_into: Indices) -> None:
    """Merge a step into its parent if few of the merged clique's shares would be zeros."""
    for step in range(len(parent)):
        above = parent[step]
        if above == NONE or not neighbours[step]:
            continue
        merged_pivots = pivots[step] + pivots[above]
        merged_shares = merged_pivots * (merged_pivots // 2 + neighbours[above])
        new_zeros = pivots[step] * (pivots[above] + neighbours[above] - neighbours[step])
        merged_zeros = zeros[step] + zeros[above] + new_zeros
        tolerated = 0.25 if merged_pivots <= 4 else 0.1 if merged_pivots <= 32 else 0.03
        if merged_zeros <= tolerated * merged_shares:
            merged_into[step] = above
            pivots[above] = merged_pivots
            zeros[above] = merged_zeros
    for step in range(len(parent) - 1, -1, -1):
        merged_into[step] = merged_into[merged_into[step]]
        if parent[step] != NONE:
            parent[step] = merged_into[parent[step]]


@kernel
def _number_in_postorder(parent: Indices, size: Integers, work: Floats, place: Integers) -> None:
    """size and work turn into the totals of subtrees. size then holds where the next child's subtree ends."""
    for step in range(len(parent)):
        if parent[step] != NONE:
            size[parent[step]] += size[step]
            work[parent[step]] += work[step]
    total = 0
    for step in range(len(parent) - 1, -1, -1):
        if parent[step] == NONE:
            total += size[step]
            end = total
        else:
            end = size[parent[step]]
            size[parent[step]] -= size[step]
        place[step] = size[step] = end - 1


@kernel
def _deal(key: Indices, free: Integers, order: Indices, position: Indices) -> None:
    for item in range(len(key)):
        place = free[key[item]]
        order[place] = item
        position[item] = place
        free[key[item]] += 1


@kernel
def _walk_up(
    core: Pattern, order: Indices, clique_of: Indices, parent: Indices, latest: Indices, free: Integers, out: Indices
) -> None:
    """A node is in the separators on the way from each earlier neighbour's clique up to its own.

    latest[k] is the last node that clique k has been given. If out is empty, this only counts.
    """
    for place in range(len(order)):
        v = order[place]
        for w in core.neighbour[core.start[v] : core.start[v + 1]]:
            clique = clique_of[w]
            while clique < clique_of[v] and latest[clique] != place:
                if len(out):
                    out[free[clique]] = place
                free[clique] += 1
                latest[clique] = place
                clique = parent[clique]


@kernel
def _lay_out_stacks(cliques: Cliques, message_sizes: Integers, clique_sizes: Integers) -> None:
    """A clique takes its children's messages off the stack, and puts its own there."""
    for task in range(len(cliques.tasks) - 1):
        height = 0
        for k in range(cliques.tasks[task], cliques.tasks[task + 1]):
            for child in cliques.child[cliques.child_start[k] : cliques.child_start[k + 1]]:
                if not cliques.sends_to_top[child]:
                    height -= message_sizes[child]
            if not cliques.sends_to_top[k]:
                cliques.message_start[k] = height
                height += message_sizes[k]
            cliques.stack_size[task] = max(cliques.stack_size[task], height)
            cliques.widest[task] = max(cliques.widest[task], clique_sizes[k])
