"""How much elimination will fill, judged before it is tried."""

from typing import NamedTuple

import numpy as np

from minsum_server.graph.graph import pair_keys
from minsum_server.solver.exact.fringe import analyse_fringe
from minsum_server.solver.exact.minimum_degree import Fill
from minsum_server.solver.system.system import System

_SAMPLE = 64  # the fringe is tried on one node in so many
_LEAST_SAMPLE = 4000  # nodes


class Forecast(NamedTuple):
    core_edges: float
    fill: Fill


class _Trial(NamedTuple):
    """What the fringe makes of a sample. The nodes on its border, which cannot be removed, count for neither figure."""

    survivors: float  # the share of its nodes that are left
    growth: float  # the distinct edges that are left, for each that it had


_THIN = _Trial(0.15, 1.25)  # a sample below both these foretells a core that hardly fills
_LIKE_ROADS = _Trial(0.05, 0.4)
_LIKE_A_GRID = _Trial(0.4, 1.4)


def forecast(system: System) -> Forecast:
    """From a trial on a sample, and from the width of the order's search fronts."""
    nodes, edges = len(system.order), len(system.graph.adjacency.neighbour) / 2
    if system.well_mixed:
        return Forecast(edges, _dense(nodes / 2))
    if nodes > 4 * _LEAST_SAMPLE:
        survivors, growth = _try_fringe(system)
    else:  # a trial would take a good part of the solve, so the mean degree has to tell
        survivors, growth = _LIKE_ROADS if edges < 1.5 * nodes else _LIKE_A_GRID
    if survivors < _THIN.survivors and growth < _THIN.growth:  # as on roads and hyperbolic graphs
        return Forecast(growth / 4 * edges, Fill(0, 0, 0))
    share = min(1.5, growth / 2.4)
    width = min(nodes / max(1, system.depth), nodes / 8)
    return Forecast(share * edges, Fill(30 * share * edges + 10 * width**2, 200 * share * width**3, 3 * width))


def _try_fringe(system: System) -> _Trial:
    """The sample lies late in the order, and so near the search's root, where a graph that expands already shows it."""
    nodes = len(system.order)
    size = max(_LEAST_SAMPLE, nodes // _SAMPLE)
    first = (nodes - size) * 4 // 5
    adjacency = system.graph.adjacency
    block = analyse_fringe(adjacency, system.order, system.position, first, first + size)
    inner = system.order[first : first + size][~block.frozen]
    if not len(inner):
        return _Trial(1, 2)
    keys = np.sort(pair_keys(*block.core_ends)[block.frozen_edges :])
    edges_left = np.count_nonzero(keys[1:] != keys[:-1])
    edges_before = (adjacency.start[inner + 1] - adjacency.start[inner]).sum() / 2
    return _Trial(1 - len(block.removed) / len(inner), float(edges_left / max(1, edges_before)))


def _dense(size: float) -> Fill:
    return Fill(size**2 / 2, size**3 / 3, size)
