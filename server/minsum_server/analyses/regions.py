"""Resistances and current maps among focal regions. A region's nodes are merged only while it is one of the pair.

So each pair with a region is a circuit of its own: one side is held at 1 V and the other at 0 V, and the answer is
scaled to 1 A. Pairs of single nodes share their solves as usual.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from minsum_server.analyses.current_map import CurrentMap, find_current_map
from minsum_server.analyses.node_currents import inflow_and_outflow, solve_one
from minsum_server.analyses.question import RegionPairs
from minsum_server.analyses.resistance import find_point_resistances
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import Floats, Indices
from minsum_server.costs import memory, times
from minsum_server.graph.shorts import merged_nodes
from minsum_server.solver import Circuit, NodeValues, Solution, Solver


def find_region_resistances(solver: Solver, chosen: RegionPairs, work: Work) -> Solution:
    """Regions that overlap or are shorted together have 0."""
    pairs = _Pairs(solver, chosen, work)
    if pairs.are_points.any():
        pairs.resistances[pairs.are_points] = find_point_resistances(solver, *pairs.points, work).values
    for _ in pairs.solve_regions():
        pass
    diagnostics = work.diagnostics()
    # A current has at most the relative error of its flows in the energy norm. The resistance is its reciprocal.
    if (bound := diagnostics.error_bound) is not None and not pairs.are_points.all():
        diagnostics = replace(diagnostics, error_bound=bound / (1 - bound) if bound < 1 else np.inf)
    return Solution(pairs.resistances, diagnostics)


def find_region_map(solver: Solver, chosen: RegionPairs, work: Work, with_edges: bool) -> CurrentMap:
    """While a region is one of the pair, each of its nodes shows the whole 1 A."""
    pairs = _Pairs(solver, chosen, work)
    found = find_current_map(solver, *pairs.points, work, with_edges)
    pairs.resistances[pairs.are_points] = found.resistances
    for flows, currents in pairs.solve_regions():
        found.currents[:] += currents
        np.maximum(found.peak, currents, out=found.peak)
        if with_edges:
            found.edge_currents[:] += np.abs(flows)
    return replace(found, resistances=pairs.resistances, diagnostics=work.diagnostics())


class _Pairs:
    def __init__(self, solver: Solver, chosen: RegionPairs, work: Work) -> None:
        self._solver, self._chosen, self._work = solver, chosen, work
        regions = chosen.regions
        work.hold(memory.REGION_PAIRS(len(chosen.sources), solver.graph.node_count))
        self._merged = merged_nodes(solver.graph)
        is_point = np.array([len(np.unique(self._merged[nodes])) == 1 for nodes in regions], np.bool_)
        self.are_points = is_point[chosen.sources] & is_point[chosen.targets]
        sources, targets = chosen.first_nodes
        self.points = sources[self.are_points], targets[self.are_points]
        self.resistances = np.zeros(len(sources))
        if count := int(np.count_nonzero(~self.are_points)):
            work.hold(memory.NODE_CURRENTS.of(solver.graph))
            # The largest region alone stands for any pair, and cannot clash with another.
            seconds = count * (times.ANY_SETUP + work.cost(solver, 1, _held(max(regions, key=len), sources[:0])))
            what = f"The {count:,} pairs with a region, at one set-up each,"
            work.check_cost(seconds, what, "Give one node for each region, or short its nodes together for good")
            work.expect(count)

    def solve_regions(self) -> Iterator[tuple[Floats, Floats]]:
        """Fill in the resistances of the pairs with a region. Yields the flows and the nodes' currents of each."""
        graph, merged, work = self._solver.graph, self._merged, self._work
        regions, sources, targets = self._chosen
        apart = touching = 0
        for pair in np.flatnonzero(~self.are_points):
            high, low = regions[sources[pair]], regions[targets[pair]]
            if not np.isin(graph.component[high], graph.component[low]).any():
                self.resistances[pair], apart = np.inf, apart + 1
                work.advance(1)
            elif np.isin(merged[high], merged[low]).any():
                touching += 1
                work.advance(1)
            else:
                flows = solve_one(self._solver, _held(high, low), work, flows=True)
                inflow, outflow = inflow_and_outflow(graph, merged, flows)
                with np.errstate(divide="ignore", invalid="ignore"):  # negative conductances can cancel the current
                    self.resistances[pair] = resistance = 1 / (outflow - inflow)[np.unique(merged[high])].sum()
                    currents = np.maximum(inflow, outflow) * resistance
                    flows *= resistance
                currents[merged[high]] = currents[merged[low]] = 1
                yield flows, currents[merged]
        if apart:
            work.notes.append(f"{apart:,} of the pairs with a region lie in different components.")
        if touching:
            work.notes.append(f"{touching:,} of the pairs overlap or are shorted together; their resistance is 0.")


def _held(high: Indices, low: Indices) -> Circuit:
    voltages = np.repeat([1.0, 0.0], [len(high), len(low)])
    return Circuit(fixed=NodeValues(np.append(high, low), voltages), is_derived=True)
