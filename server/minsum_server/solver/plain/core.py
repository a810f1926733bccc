"""The numeric step of plain Min-Sum: the conductances of a layout's trees and of its 2-core."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats, Indices, sum_at
from minsum_server.compute.cancellation import checkpoint
from minsum_server.graph import Adjacency
from minsum_server.graph.adjacency import build_adjacency
from minsum_server.solver.plain.layout import Layout, Trees, analyse
from minsum_server.solver.system.forest import Forest
from minsum_server.solver.system.system import System


class Core(NamedTuple):
    layout: Layout
    link_share: Floats  # by link: its signed share of its simple edge's flow
    leaky_trees: Forest
    tree_leak: Floats  # by free node: its conductance to earth, if it is in one of those
    trees: Forest  # the layout's, and earth as one more leaf of each leaky tree
    tree_edges: Indices


def find_core(system: System, layout: Layout | None = None) -> tuple[Core, Adjacency]:
    """Also returns the edges of the 2-core, between places in the layout's nodes."""
    layout = layout or analyse(system)
    link_share = np.append(system.graph.conductance[layout.links], system.leak[system.leaky])
    conductance = sum_at(layout.link_edge, link_share, len(layout.source))
    checkpoint()
    link_share /= conductance[layout.link_edge]
    link_share = np.where(layout.link_agrees, link_share, -link_share)
    checkpoint()

    def weighted(trees: Trees) -> Forest:
        return Forest(trees.node, trees.parent, conductance[trees.edge])

    ties = layout.tree_ties
    tree_leak = sum_at(layout.source[ties], conductance[ties], len(system.order))
    trees = _with_earth_leaves(layout, conductance)
    core = Core(layout, link_share, weighted(layout.leaky_trees), tree_leak, weighted(trees), trees.edge)
    return core, build_adjacency(len(layout.nodes), *layout.core_ends(), conductance[layout.in_core])


def _with_earth_leaves(layout: Layout, conductance: Floats) -> Trees:
    """What rounding leaves of a leaky tree's currents drains through its heaviest tie, where it does least harm."""
    if not len(layout.tree_ties):
        return layout.trees
    ties = layout.tree_ties[np.argsort(-conductance[layout.tree_ties], kind="stable")]
    heaviest = ties[np.unique(layout.target[ties], return_index=True)[1]]
    leaves = Trees(layout.target[heaviest], layout.source[heaviest], heaviest)
    return Trees(*map(np.append, leaves, layout.trees))
