"""Multilevel Min-Sum: aggregation multigrid whose only smoother is message passing."""

import math

import numpy as np

from minsum_server.compute.lanes import LANES
from minsum_server.costs import memory, times
from minsum_server.solver.context import Context
from minsum_server.solver.multilevel.corrector import Corrector
from minsum_server.solver.multilevel.hierarchy import Coarsening
from minsum_server.solver.multilevel.inverse import CycleInverse
from minsum_server.solver.refinement import Refinement
from minsum_server.solver.system.right_hand_sides import RightHandSides
from minsum_server.solver.system.system import System


class Multilevel:
    batch_width = LANES

    def __init__(self, system: System, analysis: tuple[Coarsening, ...] = ()) -> None:
        self._system = system
        self._corrector = Corrector(system.subdomain, analysis)

    def reweighted(self, system: System) -> "Multilevel":
        """The method for a system that differs only in its weights. It starts from the coarsenings made so far.

        Earlier weights have then chosen the groups, so its answers agree with a fresh one's only to the tolerance.
        """
        return Multilevel(system, self._corrector.analysis)

    @property
    def nbytes(self) -> int:
        return self._corrector.nbytes

    def peak_bytes(self, width: int) -> int:
        """On a well-mixed graph sweeps alone usually do, so cycles reserve their part only once they are needed."""
        nodes, edges = self._system.graph.node_count, self._system.graph.edge_count
        whole = memory.MULTILEVEL_ALONE(nodes) if width == 1 else width * memory.MULTILEVEL_LANE(nodes)
        if not self._system.well_mixed:
            return whole + self._cycle_bytes(width)
        return whole + min(width, LANES) * memory.SWEEP_LANE(nodes) + (0 if self.nbytes else memory.SWEEP_SETUP(edges))

    def _cycle_bytes(self, width: int) -> int:
        """Only the nodes that elimination leaves have the vectors of a cycle."""
        system = self._system
        swept = self._corrector.swept_nodes
        building = 0
        if swept is None:
            linked = max(0, len(system.order) - len(system.regions) // system.ranks.size + 1)
            branching = int(np.count_nonzero(system.graph.adjacency.degrees > 2))
            swept = min(linked, 3 * branching // 2)
            building = memory.HIERARCHY(linked, system.graph.edge_count)
        return building + min(width, LANES) * memory.CYCLE_LANE(swept + len(system.part.halo.ghosts))

    def seconds(self, solves: int, tolerance: float) -> float:
        """Roughly, with the set-up."""
        system = self._system
        digits = max(2, -math.log10(tolerance))
        setup = times.SWEEPS_SETUP if system.well_mixed else times.CYCLES_SETUP
        digit = times.SWEEPS_DIGIT if system.well_mixed else times.CYCLES_DIGIT
        first = digits * digit.of(system.graph)
        return setup.of(system.graph) + first + times.FURTHER_MULTILEVEL_SOLVE * first * (solves - 1)

    def start(self, sides: RightHandSides, context: Context) -> Refinement:
        return Refinement(sides, self.inverse(sides.count, context), context)

    def inverse(self, count: int, context: Context) -> CycleInverse:
        def before_cycles() -> None:
            if self._system.well_mixed:
                context.reserve_more(self._cycle_bytes(1 if count == 1 else LANES))

        return CycleInverse(self._system, self._corrector, context, before_cycles)
