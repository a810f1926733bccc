"""The questions about focal nodes or regions: their effective resistances, and the map of their currents."""

import math

import numpy as np

from minsum_server.analyses.current_map import find_current_map
from minsum_server.analyses.node_currents import find_node_currents
from minsum_server.analyses.question import Answer, Compute, Pairs, Table, by_edge, by_node, check_pair_count
from minsum_server.analyses.regions import find_region_map, find_region_resistances
from minsum_server.analyses.resistance import find_point_resistances
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import Indices
from minsum_server.errors import InputError
from minsum_server.graph import Graph
from minsum_server.solver import Circuit, Solver

_LISTING_BYTES = 32  # for each pair among some nodes, while they are listed


def ask_resistances(graph: Graph, pairs: Pairs | None, among: Indices | None, regions: list[Indices] | None) -> Compute:
    focal = _checked(pairs, among, regions)

    def compute(solver: Solver, work: Work) -> Answer:
        listed = _listed(focal, work)
        if regions is None:
            found = find_point_resistances(solver, *listed, work)
        else:
            found = find_region_resistances(solver, regions, work)
        return Answer({"chunk": Table(listed._asdict(), resistances=found.values)}, found.diagnostics)

    return compute


def ask_current_map(
    graph: Graph,
    pairs: Pairs | None,
    among: Indices | None,
    regions: list[Indices] | None,
    circuit: Circuit | None,
    omit_edges: bool,
) -> Compute:
    focal: Pairs | Indices = np.empty(0, np.uint32)
    if circuit is None:
        focal = _checked(pairs, among, regions)
        graph.refuse_negative_edges("A current map of pairs")

    def compute(solver: Solver, work: Work) -> Answer:
        listed = _listed(focal, work)
        if circuit is not None:
            found = find_node_currents(solver, circuit, work)
        elif regions is not None:
            found = find_region_map(solver, regions, work, not omit_edges)
        else:
            found = find_current_map(solver, *listed, work, not omit_edges)
        nodes = by_node(graph, currents=found.currents, peak=found.peak)
        edges = Table() if omit_edges else by_edge(graph, currents=found.edge_currents)
        resistances = Table(listed._asdict(), resistances=found.resistances)
        return Answer({"nodes": nodes, "edges": edges, "pairs": resistances}, found.diagnostics, keeps_ids=("pairs",))

    return compute


def _checked(pairs: Pairs | None, among: Indices | None, regions: list[Indices] | None) -> Pairs | Indices:
    """The pairs, or the nodes among which to take all pairs. A region goes by its first node."""
    if pairs is not None:
        return pairs
    if regions is not None:
        among = np.array([members[0] for members in regions], np.uint32)
    if among is None:
        raise InputError("Give the pairs, or the nodes among which to take all pairs.")
    check_pair_count(math.comb(len(among), 2))
    return among


def _listed(focal: Pairs | Indices, work: Work) -> Pairs:
    if isinstance(focal, Pairs):
        return focal
    work.reserve(_LISTING_BYTES * math.comb(len(focal), 2))
    first, second = np.triu_indices(len(focal), 1)
    return Pairs(focal[first], focal[second])
