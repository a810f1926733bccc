"""Multilevel Min-Sum: aggregation multigrid whose only smoother is message passing."""

import math
from collections.abc import Callable

import numpy as np

from minsum_server.compute.lanes import LANES
from minsum_server.progress import Monitor
from minsum_server.solver.context import Context, Lazy
from minsum_server.solver.multilevel.corrector import Corrector
from minsum_server.solver.multilevel.refinement import Refinement
from minsum_server.solver.system.right_hand_sides import RightHandSides
from minsum_server.solver.system.system import System


class Multilevel:
    batch_width = LANES

    def __init__(self, system: System, build_corrector: Callable[[System, Monitor], Corrector], ranks: int) -> None:
        self._system, self._build_corrector, self._ranks = system, build_corrector, ranks
        self._corrector: Lazy[Corrector] = Lazy()

    @property
    def nbytes(self) -> int:
        return self._corrector.value.nbytes if self._corrector.value else 0

    def peak_bytes(self, width: int) -> int:
        """On a well-mixed graph sweeps alone usually do, so cycles reserve their part only once they are needed."""
        nodes, edges = self._system.graph.node_count, self._system.graph.edge_count
        whole = (16 if width == 1 else 40 * width) * nodes
        if not self._system.well_mixed:
            return whole + self._cycle_bytes(width)
        sweeps = 20 * min(width, LANES) * nodes + (0 if self.nbytes else 66 * edges)
        return whole + sweeps + (self._cycle_bytes(width) if self._ranks > 1 else 0)

    def _cycle_bytes(self, width: int) -> int:
        """Of this rank. Only the nodes that elimination leaves have the vectors of a cycle."""
        system, corrector = self._system, self._corrector.value
        swept, building = corrector.swept_nodes if corrector else None, 0
        if swept is None:
            linked = len(system.order) - len(system.regions) + 1
            branching = int(np.count_nonzero(system.graph.adjacency.degrees > 2))
            swept = min(linked, 3 * branching // 2) // self._ranks
            building = (60 * system.graph.edge_count + 40 * linked) // self._ranks
        lanes = min(width, LANES)
        exchanged = 16 * lanes * system.graph.node_count if self._ranks > 1 else 0
        return building + 56 * lanes * swept + exchanged

    def seconds(self, solves: int, tolerance: float) -> float:
        """Roughly, with the set-up, on two cores. Several solves share their passes, which cuts the time of each."""
        system, digits = self._system, max(2, -math.log10(tolerance))
        size = system.graph.node_count + system.graph.edge_count
        setup, digit = (10e-9 * size, 4e-9 * size) if system.well_mixed else (30e-9 * size, 1e-3 + 9e-9 * size)
        return 2e-3 + setup + (2e-4 + digit) * digits * (1 + 0.45 * (solves - 1))

    def start(self, sides: RightHandSides, context: Context) -> Refinement:
        corrector = context.get(self._corrector, lambda: self._build_corrector(self._system, context.monitor))

        def before_cycles() -> None:
            if self._system.well_mixed:
                context.reserve_more(self._cycle_bytes(1 if sides.count == 1 else LANES))

        return Refinement(sides, corrector, context, before_cycles)
