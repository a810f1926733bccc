"""Runs the kernels of a cycle on all blocks of one graph, for one solve."""

from collections.abc import Callable
from typing import Any

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.compute.lanes import table, zeros
from minsum_server.compute.threads import run_blocks
from minsum_server.solver.multilevel import sweep
from minsum_server.solver.multilevel.hierarchy import Smoother
from minsum_server.solver.partition import laplacian


class Operator:
    def __init__(self, graph: Smoother, lanes: int) -> None:
        self.graph, self.lanes = graph, lanes
        self.bounds = np.array([0, *(block.last for block in graph.blocks)])
        sums = zeros(3 * len(graph.blocks), lanes)
        self._block_sums = [sums[3 * number : 3 * number + 3] for number in range(len(graph.blocks))]
        self._sums = table(sums).reshape(-1, 3, lanes).transpose(0, 2, 1)
        self._factors = zeros(2, lanes)
        self._factor_table = table(self._factors).T

    def vector(self) -> Floats:
        return zeros(self.graph.width, self.lanes)

    def sweep(self, currents: Floats, voltages: Floats, damping: float = 1.0) -> None:
        blocks, gains = self.graph.blocks, self.graph.gains
        run_blocks(len(blocks), lambda k: sweep.sweep(blocks[k], gains[k], damping, currents, voltages))

    def find_residual(self, currents: Floats, voltages: Floats, out: Floats) -> None:
        blocks, leak = self.graph.blocks, self.graph.leak
        self.graph.halo.exchange(voltages)
        run_blocks(len(blocks), lambda k: laplacian.find_residual(blocks[k], leak, currents, voltages, out))

    def improve(self, currents: Floats, voltages: Floats, out: Floats, damping: float) -> None:
        blocks, gains, leak = self.graph.blocks, self.graph.gains, self.graph.leak
        self.graph.halo.exchange(voltages)
        run_blocks(len(blocks), lambda k: sweep.improve(blocks[k], gains[k], damping, leak, currents, voltages, out))

    def multiply(self, voltages: Floats, out: Floats, residual: Floats, earlier: Floats) -> list[list[float]]:
        """out = Lν. Returns, for each lane, the products of ν with out, residual and earlier."""
        blocks, sums, leak = self.graph.blocks, self._block_sums, self.graph.leak
        self.graph.halo.exchange(voltages)
        run_blocks(
            len(blocks), lambda k: laplacian.multiply(blocks[k], sums[k], leak, voltages, out, residual, earlier)
        )
        return self.totals()

    def update(self, kernel: Callable[..., None], factors: list[tuple[float, float]], *vectors: Any) -> None:
        """Call kernel(first, last, sums, factors, *vectors) on each block, with two factors for each lane."""
        self._factor_table[:] = factors
        blocks, sums, packed = self.graph.blocks, self._block_sums, self._factors
        run_blocks(len(blocks), lambda k: kernel(blocks[k].first, blocks[k].last, sums[k], packed, *vectors))

    def totals(self) -> list[list[float]]:
        """For each lane, the three sums of the latest kernel over all blocks and ranks."""
        sums = self._sums[0] if len(self._sums) == 1 else self._sums.sum(axis=0)
        totals: list[list[float]] = self.graph.ranks.sum(sums).tolist()
        return totals
