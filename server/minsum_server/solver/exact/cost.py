"""What elimination will cost, judged before it is tried. Seconds are roughly those of a two-core machine."""

from typing import NamedTuple

import numpy as np

from minsum_server.solver.exact.fringe import remove_fringe
from minsum_server.solver.exact.minimum_degree import Fill
from minsum_server.solver.system.system import System

_SAMPLE = 64  # the fringe is tried on one node in so many
_LEAST_SAMPLE = 4000  # nodes
_THIN_CORE = 0.35  # with a smaller share of the edges than this, a core is cheap to order and seldom fills


class Forecast(NamedTuple):
    core_edges: float
    fill: Fill


def forecast(system: System) -> Forecast:
    """From the share of edges that the fringe leaves in a sample, and from the width of the order's search fronts."""
    nodes, edges = len(system.order), len(system.graph.adjacency.neighbour) / 2
    if system.well_mixed:
        return Forecast(edges, _dense(nodes / 2))
    if nodes <= 4 * _LEAST_SAMPLE:  # finding out costs little
        return Forecast(edges / 2, Fill(0, 0, 0))
    size = max(_LEAST_SAMPLE, nodes // _SAMPLE)
    first, frozen = (nodes - size) // 2, np.empty(nodes, np.bool_)
    block, core = remove_fringe(system, first, first + size, np.zeros(nodes), frozen)
    left = 1 - len(block.removed) / max(1, size - int(frozen[first : first + size].sum()))
    share = min(1.5, len(core.source) / max(1, len(core.source) + len(block.shares.source)) + left)
    if share < _THIN_CORE:
        return Forecast(share * edges, Fill(0, 0, 0))
    width = min(nodes / max(1, system.depth), nodes / 8)
    return Forecast(share * edges, Fill(10 * share * edges + 10 * width**2, 100 * share * width**3, 3 * width))


def planning_seconds(system: System, core_edges: float) -> float:
    return 5e-4 + 40e-9 * system.graph.edge_count + 60e-9 * len(system.order) + 150e-9 * core_edges


def factoring_seconds(fill: Fill) -> float:
    return 6e-9 * fill.entries + fill.operations / 6e10


def passing_seconds(system: System, fill: Fill, solves: int) -> float:
    """With the verdicts. Several solves share their passes, which cuts the time of each."""
    each = 12e-9 * (len(system.order) + system.graph.edge_count / 2) + 1e-9 * fill.entries
    return 1e-3 + each * (1 + 0.4 * (solves - 1))


def _dense(size: float) -> Fill:
    return Fill(size**2 / 2, size**3 / 3, size)
