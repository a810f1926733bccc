"""Multilevel Min-Sum: aggregation multigrid whose only smoother is message passing."""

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

    def start(self, sides: RightHandSides, context: Context) -> Refinement:
        corrector = context.get(self._corrector, lambda: self._build_corrector(self._system, context.monitor))
        return Refinement(sides, corrector, context)
