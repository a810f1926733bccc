"""Multilevel Min-Sum: aggregation multigrid whose only smoother is message passing."""

import math
from collections.abc import Callable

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
        nodes, edges = self._system.graph.node_count, self._system.graph.edge_count
        whole, shared = (8 * width + 16 * min(width, LANES)) * nodes, (230 if width > 1 else 50) * nodes
        if not (self._corrector.value and self._corrector.value.has_levels):
            shared += 160 * edges
        return whole + shared // self._ranks

    def seconds(self, solves: int, tolerance: float) -> float:
        """Roughly, with the set-up, on two cores. Several solves share their passes, which cuts the time of each."""
        system, digits = self._system, max(2, -math.log10(tolerance))
        size = system.graph.node_count + system.graph.edge_count
        setup, digit = (10e-9 * size, 4e-9 * size) if system.well_mixed else (30e-9 * size, 1e-3 + 9e-9 * size)
        return 2e-3 + setup + (2e-4 + digit) * digits * (1 + 0.45 * (solves - 1))

    def start(self, sides: RightHandSides, context: Context) -> Refinement:
        corrector = context.get(self._corrector, lambda: self._build_corrector(self._system, context.monitor))
        return Refinement(sides, corrector, context)
