"""Places nodes in the plane so that their distances approach the numbers of hops between them.

Pivot MDS (Brandes and Pich, 2006) gives the overall shape, and sparse stress majorisation (Ortmann, Klimenta and
Brandes, 2016) the detail. Both measure distances from a few pivot nodes only, so their cost grows as the graph does.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from minsum._types import Floats

Indices = NDArray[np.int64]

SMALL = 150  # the most nodes of a picture whose dots are large, and so must be kept apart

_SEARCH_WORK = 3e7  # nodes and edges visited from all pivots together
_STRESS_WORK = 8e7  # terms evaluated in all rounds together
_FEWEST_PIVOTS, _MOST_PIVOTS, _MOST_ROUNDS = 12, 200, 300
_MOST_COMPONENTS = 40  # that get a layout of their own; the smaller ones become rings
_LEAST_GAP = 0.45  # hops
_ASPECT = 1.3  # of the picture


def place_nodes(count: int, source: Indices, target: Indices) -> Floats:
    """A row of x and y for each node. The same graph always gets the same places."""
    if not count:
        return np.empty((0, 2))
    apart = source != target
    ends = np.concatenate([source[apart], target[apart]]), np.concatenate([target[apart], source[apart]])
    links = csr_array((np.ones(len(ends[0])), (ends[0].astype(np.int32), ends[1].astype(np.int32))), (count, count))
    links.data[:] = 1
    component = connected_components(links, connection="strong")[1]
    sizes = np.bincount(component)
    members = np.argsort(component, kind="stable")
    first = np.cumsum(sizes) - sizes

    positions = np.empty((count, 2))
    size = sizes[component[members]]
    angle = 2 * np.pi * (np.arange(count) - first[component[members]]) / size
    positions[members] = np.column_stack([np.cos(angle), np.sin(angle)]) * np.sqrt(size - 1)[:, None] / 2
    largest_first = np.argsort(-sizes, kind="stable")
    for part in largest_first[:_MOST_COMPONENTS]:
        if sizes[part] > 2:
            nodes = members[first[part] : first[part] + sizes[part]]
            positions[nodes] = _place_component(links if len(sizes) == 1 else links[nodes][:, nodes], count)
    if len(sizes) == 1:
        return positions

    # Give each component an area in proportion to its nodes, so that a thousand specks cannot crowd out the giant.
    low, high = (extreme.reduceat(positions[members], first) for extreme in (np.minimum, np.maximum))
    zoom = (np.sqrt(sizes - 1) / np.maximum((high - low).max(axis=1), 1e-9))[:, None]
    corners = np.empty_like(low)
    corners[largest_first] = _pack(((high - low) * zoom)[largest_first] + 1)
    return np.asarray(((positions - low[component]) * zoom[component] + corners[component]) * [1, -1])


def _place_component(links: Any, graph_size: int) -> Floats:
    count = links.shape[0]
    share = count / graph_size  # of the work
    pivot_count = int(np.clip(share * _SEARCH_WORK / (count + links.nnz), _FEWEST_PIVOTS, _MOST_PIVOTS))
    pivots, hops = _choose_pivots(links, min(count, pivot_count))
    positions = _pivot_mds(hops, pivots)
    positions += np.random.default_rng(0).normal(0, 0.1, positions.shape)  # parts nodes with the same neighbours
    rounds = int(min(_MOST_ROUNDS, share * _STRESS_WORK / (hops.size + 4 * links.nnz)))
    positions = _reduce_stress(positions, links, pivots, hops, rounds)
    if graph_size <= SMALL:
        positions = _space_out(positions)
    positions -= positions.mean(axis=0)
    axes = np.linalg.eigh(positions.T @ positions)[1][:, ::-1]  # the longer one lies across the page
    positions = positions @ axes
    return np.asarray(positions * np.where(positions[0] > 0, -1, 1) * [1, -1])


def _choose_pivots(links: Any, count: int) -> tuple[Indices, Any]:
    """Each pivot is far from those before it. Returns them, and a row of distances for each."""
    pivots, hops = np.zeros(count, np.int64), np.empty((count, links.shape[0]), np.float32)
    nearest = np.full(links.shape[0], np.inf)
    random = np.random.default_rng(0)
    for row in range(count):
        if row:  # drawn by lot, since the very farthest nodes are all the tips of a few long tails
            odds = np.cumsum(nearest**2)
            pivots[row] = np.searchsorted(odds, random.random() * odds[-1], side="right")
        hops[row] = _hops_from(links, int(pivots[row]))
        np.minimum(nearest, hops[row], out=nearest)
    return pivots, hops


def _hops_from(links: Any, start: int) -> Any:
    """Depths in the breadth-first tree, by pointer jumping. SciPy's own distances take several times as long."""
    order, parent = breadth_first_order(links, start)
    parent[start] = start
    place = np.empty(len(order), np.intp)
    place[order] = np.arange(len(order))
    above, depth = place[parent[order]], np.minimum(np.arange(len(order), dtype=np.int32), 1)
    while above[-1]:
        depth += depth[above]
        above = above[above]
    return depth[place]


def _pivot_mds(hops: Any, pivots: Indices) -> Floats:
    centred = hops**2
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    strengths, directions = np.linalg.eigh((centred @ centred.T).astype(np.float64))
    leading = directions[:, :-3:-1] / np.maximum(strengths[:-3:-1], strengths[-1] * 1e-6) ** 0.25
    positions = (centred.T @ leading.astype(np.float32)).astype(np.float64)
    lengths = np.linalg.norm(positions[pivots, None] - positions[pivots], axis=2)
    return np.asarray(positions * hops[:, pivots].sum() / max(lengths.sum(), 1e-30))


def _reduce_stress(positions: Floats, links: Any, pivots: Indices, hops: Any, rounds: int) -> Floats:
    """Each node moves to the weighted mean of where its neighbours and the pivots would have it."""
    if not rounds:
        return positions
    # A pivot stands for the nodes that are nearest to it, though only for a few of them when it is close by.
    region = np.bincount(hops.argmin(axis=0), minlength=len(pivots)).astype(np.float32)[:, None]
    weight = np.divide(np.minimum(region, hops**2 / 4 + 1), hops**2, out=np.zeros_like(hops), where=hops > 1)
    reach, degree = weight * hops, np.diff(links.indptr)
    total = (weight.sum(axis=0) + degree)[:, None]
    node, neighbour = np.repeat(np.arange(len(degree)), degree), links.indices.astype(np.intp)
    push = links.astype(np.float32)
    places = positions.astype(np.float32)
    for _ in range(rounds):
        x, y = places.T.copy()
        from_pivots = reach / np.sqrt((x - x[pivots, None]) ** 2 + (y - y[pivots, None]) ** 2 + 1e-4)
        push.data = 1 / np.sqrt((x[node] - x[neighbour]) ** 2 + (y[node] - y[neighbour]) ** 2 + 1e-4)
        wanted = (weight - from_pivots).T @ places[pivots] + links @ places - push @ places
        wanted += (from_pivots.sum(axis=0) + push.sum(axis=1))[:, None] * places
        places += 0.9 * (wanted / total - places)  # a whole step could swing to and fro for ever
    return places.astype(np.float64)


def _space_out(positions: Floats) -> Floats:
    """Nodes with nearly the same neighbours land on each other, so each pair that is too close is pushed apart."""
    for _ in range(50):
        chords = positions[:, None] - positions
        lengths = np.linalg.norm(chords, axis=2, keepdims=True)
        positions = positions + (chords * (_LEAST_GAP - lengths).clip(0) / (lengths + 1e-9)).sum(axis=1) / 4
    return positions


def _pack(boxes: Floats) -> Floats:
    """The corners of boxes that are stacked in columns, in their order."""
    height = max(boxes[:, 1].max(), np.sqrt(boxes.prod(axis=1).sum() / _ASPECT))
    tops = np.concatenate([[0], np.cumsum(boxes[:, 1])])
    corners, left, first = np.empty_like(boxes), 0.0, 0
    while first < len(boxes):
        last = max(first + 1, int(np.searchsorted(tops, tops[first] + height, side="right")) - 1)
        corners[first:last, 0], corners[first:last, 1] = left, tops[first:last] - tops[first]
        left, first = left + boxes[first:last, 0].max(), last
    return corners
