"""The questions about focal nodes or regions: their effective resistances, and the map of their currents."""

import math

import numpy as np

from minsum_server.analyses.current_map import find_current_map
from minsum_server.analyses.node_currents import find_node_currents
from minsum_server.analyses.question import (
    Answer,
    Compute,
    Pairs,
    RegionPairs,
    Table,
    by_edge,
    by_node,
    check_pair_count,
)
from minsum_server.analyses.regions import find_region_map, find_region_resistances
from minsum_server.analyses.resistance import find_point_resistances
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import Floats, Indices
from minsum_server.costs import memory
from minsum_server.errors import InputError
from minsum_server.graph import Graph
from minsum_server.solver import Circuit, Solver

Focal = Pairs | Indices | list[Indices] | RegionPairs  # chosen pairs, or the nodes or regions among which all count


def ask_resistances(graph: Graph, **selection: Focal | None) -> Compute:
    focal = _checked(selection)

    def compute(solver: Solver, work: Work) -> Answer:
        pairs = _listed(focal, work)
        if isinstance(pairs, Pairs):
            found = find_point_resistances(solver, *pairs, work)
        else:
            found = find_region_resistances(solver, pairs, work)
        return Answer({"chunk": _by_pair(pairs, found.values)}, found.diagnostics)

    return compute


def ask_current_map(graph: Graph, circuit: Circuit | None, omit_edges: bool, **selection: Focal | None) -> Compute:
    focal: Focal = np.empty(0, np.uint32)
    if circuit is None:
        focal = _checked(selection)
        graph.refuse_negative_edges("A current map of pairs")

    def compute(solver: Solver, work: Work) -> Answer:
        pairs = _listed(focal, work)
        if circuit is not None:
            found = find_node_currents(solver, circuit, work)
        elif isinstance(pairs, Pairs):
            found = find_current_map(solver, *pairs, work, not omit_edges)
        else:
            found = find_region_map(solver, pairs, work, not omit_edges)
        nodes = by_node(graph, currents=found.currents, peak=found.peak)
        edges = Table() if omit_edges else by_edge(graph, currents=found.edge_currents)
        resistances = _by_pair(pairs, found.resistances)
        return Answer({"nodes": nodes, "edges": edges, "pairs": resistances}, found.diagnostics, keeps_ids=("pairs",))

    return compute


def _checked(selection: dict[str, Focal | None]) -> Focal:
    """The one that is given of pairs, among, regions and region_pairs."""
    focal = next((given for given in selection.values() if given is not None), None)
    if focal is None:
        raise InputError("Give the pairs, or the nodes among which to take all pairs.")
    if not isinstance(focal, Pairs | RegionPairs):
        check_pair_count(math.comb(len(focal), 2))
    return focal


def _listed(focal: Focal, work: Work) -> Pairs | RegionPairs:
    if isinstance(focal, Pairs | RegionPairs):
        return focal
    work.reserve(memory.LISTING_PAIRS(math.comb(len(focal), 2)))
    first, second = np.triu_indices(len(focal), 1)
    return RegionPairs(focal, first, second) if isinstance(focal, list) else Pairs(focal[first], focal[second])


def _by_pair(pairs: Pairs | RegionPairs, resistances: Floats) -> Table:
    named = pairs if isinstance(pairs, Pairs) else pairs.first_nodes
    return Table(named._asdict(), resistances=resistances)
