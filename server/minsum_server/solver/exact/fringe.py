"""Chooses the steps that remove the nodes of few neighbours from one block of a system's order. It reads no weight.

This is multiple minimum degree (J. Liu, ACM TOMS 11, 1985) on explicit neighbour lists. Every edge has a number, and
so has each one that a step adds, so a step can be recorded as the edges of its star and of its mesh.

Hubs and the nodes on a block's border are frozen: they keep no list and stay for the core. So blocks never write to
the same node, and can be worked on side by side.
"""

from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Indices, Integers
from minsum_server.compute.kernels import inline, kernel, prefetch, signed
from minsum_server.graph import Adjacency

MAX_DEGREE = 64  # a node with more neighbours is a hub, which no step removes
_USUAL_DEGREE = 12  # beyond this, dense blocks are faster than steps
_TINY_CORE = 300  # nodes; so few are not worth dense blocks, and are removed here unless they are hubs
_LONGEST = 3 * MAX_DEGREE  # no list grows longer, since a node is frozen once it has twice a hub's neighbours
_RECENT = 1 << 14
_FROZEN = NONE  # in place of a degree, for a node that has no list
# The fields of a node. _GREW is the last round in which its degree did not fall.
_START, _DEGREE, _CAPACITY, _GREW = range(4)
# What has been used so far: slots of the lists, numbers of edges, and entries of each output.
_SLOTS, _EDGES, _INPUTS, _STEPS, _STARS, _MESH, _CORE = range(7)


class Edges(NamedTuple):
    source: Indices
    target: Indices
    number: Indices

    @classmethod
    def empty(cls, size: int) -> "Edges":
        return cls(*(np.empty(size, np.uint32) for _ in range(3)))


class FringeSteps(NamedTuple):
    """A block's edges are numbered star by star, in the order of removal. Those that it leaves to the core follow."""

    input_slot: Indices  # the slots of the graph's adjacency that the block takes its conductances from
    input_edge: Indices  # the edge that each is added to
    degree: np.typing.NDArray[np.uint8]  # by step: the size of its star
    mesh: Indices  # step by step: the edges between the star's ends 1 and 0, 2 and 0, 2 and 1, and so on


class FringeBlock(NamedTuple):
    """Nodes are named by their places in the system's order."""

    removed: Indices  # in the order of removal
    ghosts: Indices  # the nodes of the core that those send messages to
    source: Indices  # by edge of a star: the step
    target: Indices  # and its other end, as a place in removed, which the ghosts follow
    steps: FringeSteps
    core_ends: tuple[Indices, Indices]  # of the edges that it leaves to the core, some of which are parallel
    frozen: Flags  # by node of the block: it was frozen from the start
    frozen_edges: int  # so many of the core's edges, the first ones, were there from the start


class _Lists(NamedTuple):
    nodes: Indices  # a row of fields for each node of the block
    neighbour: Indices
    edge: Indices
    first: int  # the block's first place in the order
    mark: np.typing.NDArray[np.uint8]  # by place: 0 between steps, and within one a neighbour's number from 1
    found: Indices  # by such a number: the edge to that neighbour in the list that is being updated, or NONE
    recent: Indices  # by a hash of its ends: the latest such edge of the core
    used: Integers


def analyse_fringe(adjacency: Adjacency, order: Indices, position: Indices, first: int, last: int) -> FringeBlock:
    """For the nodes order[first:last]. Its arrays start far too long, since pages that are never written are free."""
    nodes = order[first:last]
    degrees = adjacency.start[nodes + 1] - adjacency.start[nodes]
    all_slots = int(degrees.sum())
    listed_slots = int(np.minimum(degrees, MAX_DEGREE).sum())
    spare = 2 * _LONGEST * min(len(nodes), MAX_DEGREE)  # what one step may need
    pool = 3 * listed_slots + 2 * len(nodes) + 2 * spare
    used = np.zeros(7, np.int64)
    lists = _Lists(
        nodes=np.empty((len(nodes), 4), np.uint32),
        neighbour=np.empty(pool, np.uint32),
        edge=np.empty(pool, np.uint32),
        first=first,
        mark=np.zeros(len(order), np.uint8),
        found=np.full(MAX_DEGREE + 1, NONE),
        recent=np.full(_RECENT, NONE),
        used=used,
    )
    stars = Edges.empty(3 * listed_slots // 2 + spare)
    core = Edges.empty(all_slots + listed_slots + 2 * spare)
    steps = FringeSteps(
        input_slot=np.empty(all_slots, np.uint32 if len(adjacency.neighbour) < NONE else np.uint64),
        input_edge=np.empty(all_slots, np.uint32),
        degree=np.empty(len(nodes), np.uint8),
        mesh=np.empty(len(stars.source) * _USUAL_DEGREE // 2 + spare * MAX_DEGREE // 4, np.uint32),
    )

    frozen = degrees > MAX_DEGREE
    _load(adjacency, nodes, position, lists, steps, core, frozen)
    _freeze_all(lists, np.flatnonzero(frozen).astype(np.uint32), core)
    frozen_edges = int(used[_CORE])
    live = np.flatnonzero(~frozen).astype(np.uint32)
    removed = np.empty(len(nodes), np.uint32)
    left = live[: _choose_steps(lists, live, removed, steps, stars, core)]
    _resize(used[_EDGES] - used[_STARS], *core)  # every edge is in a star, or ends in the core
    _freeze_all(lists, left, core)
    del lists

    _resize(used[_INPUTS], steps.input_slot, steps.input_edge)
    _resize(used[_STEPS], removed, steps.degree)
    _resize(used[_STARS], *stars)
    _resize(used[_MESH], steps.mesh)
    _number_edges(stars.number, core.number, np.empty(used[_EDGES], np.uint32), steps)
    ghosts = np.empty(min(len(stars.target), len(order)), np.uint32)
    _resize(_number_targets(removed, stars.target, np.zeros(len(order), np.uint32), ghosts), ghosts)
    return FringeBlock(removed, ghosts, stars.source, stars.target, steps, core[:2], frozen, frozen_edges)


def _resize(size: int, *arrays: np.typing.NDArray[Any]) -> None:
    for array in arrays:
        array.resize(size, refcheck=False)


@inline
def _take(lists: _Lists, counter: int) -> Any:
    """The next unused index."""
    index = lists.used[counter]
    lists.used[counter] = index + 1
    return np.uint64(index)


@inline
def _has_list(lists: _Lists, w: Any) -> Any:
    local = np.uint64(signed(w) - lists.first)
    return local < np.uint64(len(lists.nodes)) and lists.nodes[local, _DEGREE] != _FROZEN


@inline
def _add_to_list(lists: _Lists, v: Any, w: Any, edge: Any) -> None:
    record = lists.nodes[np.uint64(signed(v) - lists.first)]
    slot = np.uint64(record[_START] + record[_DEGREE])
    lists.neighbour[slot] = w
    lists.edge[slot] = edge
    record[_DEGREE] += 1


@inline
def _add_to_core(lists: _Lists, core: Edges, v: Any, w: Any, edge: Any) -> None:
    entry = _take(lists, _CORE)
    core.source[entry] = v
    core.target[entry] = w
    core.number[entry] = edge


@kernel
def _load(
    adjacency: Adjacency,
    nodes: Indices,
    position: Indices,
    lists: _Lists,
    steps: FringeSteps,
    core: Edges,
    frozen: Flags,
) -> None:
    """List each edge when its later end is reached. frozen marks the hubs, and gains the nodes on the border.

    An edge between blocks belongs to the later one, and its earlier end is frozen, unless its later end is a hub.
    """
    start, neighbour, _ = adjacency
    final = len(nodes) - 1
    for local in range(len(nodes)):
        prefetch(start, nodes[min(local + 16, final)])
        prefetch(neighbour, start[nodes[min(local + 8, final)]])
        soon = start[nodes[min(local + 4, final)]]
        for ahead in range(soon, min(soon + 3, len(neighbour))):
            prefetch(position, neighbour[ahead])
        v = lists.first + local
        begin, end = start[nodes[local]], start[nodes[local] + 1]
        is_hub = frozen[local]
        record = lists.nodes[local]
        record[_START] = lists.used[_SLOTS]
        record[_DEGREE] = _FROZEN if is_hub else 0
        record[_CAPACITY] = 0 if is_hub else end - begin + 2 * (end - begin > 2)
        record[_GREW] = 0
        lists.used[_SLOTS] += record[_CAPACITY]
        for slot in range(np.uint64(begin), np.uint64(end)):
            w = signed(position[neighbour[slot]])
            if w > v:
                if w <= lists.first + final or w == NONE:
                    continue
                if start[neighbour[slot] + 1] - start[neighbour[slot]] <= MAX_DEGREE:
                    frozen[local] = True
                    continue
            elif is_hub and w < lists.first:
                continue
            entry = _take(lists, _INPUTS)
            steps.input_slot[entry] = slot
            steps.input_edge[entry] = _join(lists, v, w, is_hub, core)


@inline
def _join(lists: _Lists, v: int, w: int, is_hub: Any, core: Edges) -> Any:
    """The edge from v, which is being loaded, to w. Parallel edges share one number wherever a list holds them."""
    is_listed = _has_list(lists, w)
    if is_listed:
        record = lists.nodes[np.uint64(w - lists.first)]
        latest = np.uint64(signed(record[_START]) + record[_DEGREE] - 1)
        if record[_DEGREE] and lists.neighbour[latest] == v:
            return lists.edge[latest]
    elif not is_hub:
        record = lists.nodes[np.uint64(v - lists.first)]
        for slot in range(np.uint64(record[_START]), np.uint64(record[_START] + record[_DEGREE])):
            if lists.neighbour[slot] == w:
                return lists.edge[slot]
    edge = np.uint32(_take(lists, _EDGES))
    if is_listed:
        _add_to_list(lists, w, v, edge)
    if not is_hub:
        _add_to_list(lists, v, w, edge)
    elif not is_listed:
        _add_to_core(lists, core, v, w, edge)
    return edge


@kernel
def _choose_steps(lists: _Lists, live: Indices, removed: Indices, steps: FringeSteps, stars: Edges, core: Edges) -> int:
    """Pass over the live nodes in rounds, and allow more neighbours whenever a round finds little to remove.

    Within a round, a node whose degree has grown must wait, which spreads the removals evenly. The work ends early if
    an array is full. Returns the number of nodes that are left in live.
    """
    nodes, used = lists.nodes, lists.used
    is_whole_graph = len(live) == len(lists.mark)
    left = len(live)
    allowed = 2
    turn = 0
    while left and allowed <= (MAX_DEGREE if is_whole_graph and left <= _TINY_CORE else _USUAL_DEGREE):
        turn += 1
        kept = 0
        lowest = _LONGEST
        for place in range(left):
            prefetch(nodes, 4 * live[min(place + 8, left - 1)])
            v = live[place]
            degree = signed(nodes[v, _DEGREE])
            if degree == _FROZEN:
                continue
            must_wait = degree > allowed or (degree > 2 and nodes[v, _GREW] == turn)
            spare = 2 * _LONGEST * degree
            if must_wait:
                lowest = min(lowest, degree)
            elif (
                used[_SLOTS] + spare > len(lists.neighbour)
                or used[_CORE] + spare > len(core.source)
                or used[_STARS] + degree > len(stars.source)
                or used[_MESH] + degree * degree > len(steps.mesh)
            ):
                allowed = _LONGEST
            else:
                step = _take(lists, _STEPS)
                removed[step] = lists.first + v
                steps.degree[step] = degree
                _remove(lists, v, step, turn, steps.mesh, stars, core)
                continue
            live[kept] = v
            kept += 1
        if 12 * (left - kept) < left:
            allowed = max(allowed + 1, lowest)
        left = kept
    return left


@inline
def _remove(lists: _Lists, local: Any, step: Any, turn: int, mesh: Indices, stars: Edges, core: Edges) -> None:
    """Record a node's star, and replace it by a mesh of edges between its neighbours."""
    v = lists.first + local
    start = signed(lists.nodes[local, _START])
    degree = signed(lists.nodes[local, _DEGREE])
    around = lists.neighbour[start : start + degree]
    own_mesh = mesh[lists.used[_MESH] :]
    lists.used[_MESH] += degree * (degree - 1) >> 1
    # Leaves and chains are most of a road network, and need neither marks nor loops over their neighbours.
    if degree == 1:
        _record(lists, step, start, stars)
        if _has_list(lists, around[0]):
            _bypass(lists, around[0], v, v, NONE, turn)
    elif degree == 2:
        _record(lists, step, start, stars)
        _record(lists, step, start + 1, stars)
        edge = NONE
        for k in range(2):
            if _has_list(lists, around[k]):
                edge = _bypass(lists, around[k], v, around[1 - k], edge, turn)
        own_mesh[0] = _core_edge(lists, core, around[0], around[1]) if edge == NONE else edge
    else:
        for k in range(degree):
            _record(lists, step, start + k, stars)
            lists.mark[around[k]] = k + 1
        for k in range(degree):
            if _has_list(lists, around[k]):
                _update_list(lists, v, around, k, turn, own_mesh)
                continue
            for other in range(k):
                if not _has_list(lists, around[other]):
                    own_mesh[_pair(k, other)] = _core_edge(lists, core, around[k], around[other])
        for w in around:
            lists.mark[w] = 0
            if _has_list(lists, w) and lists.nodes[w - lists.first, _DEGREE] > 2 * MAX_DEGREE:
                _freeze(lists, w - lists.first, core)


@inline
def _record(lists: _Lists, step: Any, slot: int, stars: Edges) -> None:
    entry = _take(lists, _STARS)
    stars.source[entry] = step
    stars.target[entry] = lists.neighbour[np.uint64(slot)]
    stars.number[entry] = lists.edge[np.uint64(slot)]


@inline
def _bypass(lists: _Lists, w: Any, v: Any, beyond: Any, edge: Any, turn: int) -> Any:
    """In the list of w, replace v by another node, unless it has that already. Returns the edge to that node.

    edge is the number that the other end has given it, or NONE.
    """
    record = lists.nodes[np.uint64(w - lists.first)]
    last = np.uint64(record[_START] + record[_DEGREE] - 1)
    slot_of_v, existing = last, NONE
    for slot in range(np.uint64(record[_START]), np.uint64(record[_START] + record[_DEGREE])):
        slot_of_v = np.uint64(slot) if lists.neighbour[slot] == v else slot_of_v
        existing = lists.edge[slot] if lists.neighbour[slot] == beyond else existing
    if existing != NONE:
        lists.neighbour[slot_of_v] = lists.neighbour[last]
        lists.edge[slot_of_v] = lists.edge[last]
        record[_DEGREE] -= 1
        return existing
    lists.neighbour[slot_of_v] = beyond
    lists.edge[slot_of_v] = np.uint32(_take(lists, _EDGES)) if edge == NONE else edge
    record[_GREW] = turn
    return lists.edge[slot_of_v]


@inline
def _pair(one: int, other: int) -> Any:
    """The place in a step's mesh of the edge between two ends of its star."""
    later = max(one, other)
    return np.uint64((later * (later - 1) >> 1) + min(one, other))


@inline
def _update_list(lists: _Lists, v: int, around: Indices, k: int, turn: int, mesh: Indices) -> None:
    """In the list of around[k], replace v by those of v's other neighbours that it lacks."""
    neighbour, edge, found = lists.neighbour, lists.edge, lists.found
    record = lists.nodes[np.uint64(around[k] - lists.first)]
    start = signed(record[_START])
    before = signed(record[_DEGREE])
    end = start + before - 1
    slot_of_v = np.uint64(start)
    for slot in range(np.uint64(start), np.uint64(end + 1)):
        found[lists.mark[neighbour[slot]]] = edge[slot]  # found[0] takes the unmarked, which spares a branch
        slot_of_v = np.uint64(slot) if neighbour[slot] == v else slot_of_v
    neighbour[slot_of_v] = neighbour[np.uint64(end)]
    edge[slot_of_v] = edge[np.uint64(end)]

    if before + len(around) - 2 > record[_CAPACITY]:
        moved = lists.used[_SLOTS]
        for offset in range(before - 1):
            neighbour[moved + offset] = neighbour[start + offset]
            edge[moved + offset] = edge[start + offset]
        start, end = moved, moved + before - 1
        record[_START] = moved
        record[_CAPACITY] = 3 * (before + len(around)) // 2
        lists.used[_SLOTS] += record[_CAPACITY]

    for other in range(len(around)):
        if other == k:
            continue
        number = found[other + 1]
        found[other + 1] = NONE
        if number == NONE:
            other_has_numbered_it = other < k and _has_list(lists, around[other])
            number = mesh[_pair(k, other)] if other_has_numbered_it else np.uint32(_take(lists, _EDGES))
            neighbour[np.uint64(end)] = around[other]
            edge[np.uint64(end)] = number
            end += 1
        mesh[_pair(k, other)] = number
    record[_DEGREE] = end - start
    if end - start >= before:
        record[_GREW] = turn


@inline
def _core_edge(lists: _Lists, core: Edges, one: Any, other: Any) -> Any:
    """The same two hubs are meshed again and again, so taking a recent edge between them keeps the core short."""
    source, target = min(signed(one), signed(other)), max(signed(one), signed(other))
    bucket = np.uint64((source * 40_503 + target) & (_RECENT - 1))
    entry = lists.recent[bucket]
    if entry == NONE or core.source[entry] != source or core.target[entry] != target:
        lists.recent[bucket] = entry = np.uint32(lists.used[_CORE])
        _add_to_core(lists, core, source, target, _take(lists, _EDGES))
    return core.number[entry]


@kernel
def _freeze(lists: _Lists, v: int, core: Edges) -> None:
    """Give up a node's list. Its edges go to the core, unless the other end still lists them."""
    start = signed(lists.nodes[v, _START])
    for slot in range(start, start + lists.nodes[v, _DEGREE]):
        if not _has_list(lists, lists.neighbour[slot]):
            _add_to_core(lists, core, lists.first + v, lists.neighbour[slot], lists.edge[slot])
    lists.nodes[v, _DEGREE] = _FROZEN


@kernel
def _freeze_all(lists: _Lists, nodes: Indices, core: Edges) -> None:
    for v in nodes:
        if lists.nodes[v, _DEGREE] != _FROZEN:
            _freeze(lists, signed(v), core)


@kernel
def _number_edges(in_stars: Indices, in_core: Indices, final: Indices, steps: FringeSteps) -> None:
    """Give the edges the numbers that FringeSteps describes, in place of those by which they were made."""
    for entry in range(len(in_stars)):
        final[in_stars[entry]] = entry
    for entry in range(len(in_core)):
        final[in_core[entry]] = len(in_stars) + entry
    for edges in (steps.input_edge, steps.mesh):
        for entry in range(len(edges)):
            edges[entry] = final[edges[entry]]


@kernel
def _number_targets(removed: Indices, target: Indices, number: Indices, ghosts: Indices) -> int:
    """Rename places in the system's order as the block's own. number starts as zeros, and counts from 1."""
    for step in range(len(removed)):
        number[removed[step]] = step + 1
    count = 0
    for entry in range(len(target)):
        w = target[entry]
        if not number[w]:
            ghosts[count] = w
            count += 1
            number[w] = len(removed) + count
        target[entry] = number[w] - 1
    return count
