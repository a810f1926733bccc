"""The smoother's kernels: the scheduled Min-Sum sweep on one block.

Messages go forward in node order and are decoded in reverse, which is exact on a tree with its leaves first, and
algebraically the diagonal incomplete Cholesky factorisation. A crossing edge keeps its first message, (c, 0).
Message passing as a multigrid smoother is related to V. Fanaskov, arXiv 1904.04093.
"""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.compute.kernels import kernel, prefetch
from minsum_server.solver.partition.blocks import INNER, NODE, UNTOUCHED, Block, ahead
from minsum_server.solver.partition.laplacian import add_currents, copy_untouched, is_scattered, span

PIVOT_FLOOR = 0.001  # of the degree: the last node of a floating tree would get 0


class Gains(NamedTuple):
    """The part of the messages that does not depend on the currents."""

    edge: np.typing.NDArray[np.float32]  # c / p of each inner edge's source; it only steers, so float32 does
    inverse_pivot: Floats  # 1 / p of the block's nodes


def find_gains(block: Block, leak: Floats) -> Gains:
    gains = Gains(np.empty(len(block.source), np.float32), np.zeros(block.last - block.first))
    _find_gains(block, leak[block.first : block.last].copy(), gains)
    return gains


@kernel
def _find_gains(block: Block, degree: Floats, gains: Gains) -> None:
    """p_v = max(d_v − Σ c²/p_w, floor · d_v) over earlier neighbours w."""
    first = np.uint32(block.first)
    taken = gains.inverse_pivot
    for edge in range(len(block.near)):
        degree[block.near[edge] - first] += block.crossing_conductance[edge]
    for edge in range(len(block.source)):
        degree[block.source[edge] - first] += block.conductance[edge]
        degree[block.target[edge] - first] += block.conductance[edge]
    for edge in range(len(block.source)):
        v = block.source[edge] - first
        gain = block.conductance[edge] / max(degree[v] - taken[v], PIVOT_FLOOR * degree[v])
        gains.edge[edge] = gain
        taken[block.target[edge] - first] += gain * block.conductance[edge]
    for v in range(len(degree)):
        gains.inverse_pivot[v] = 1 / max(degree[v] - taken[v], PIVOT_FLOOR * degree[v]) if degree[v] > 0 else 0.0


@kernel
def _collect(block: Block, tile: int, gains: Gains, damping: float, values: Floats) -> None:
    """Send a tile's messages forward, and divide its sums, which are then complete, by the pivots."""
    scattered = is_scattered(block, tile, values)
    for edge in span(block, tile, INNER):
        if scattered:
            prefetch(values, ahead(block.target, edge, 40))
        values[block.target[edge]] += gains.edge[edge] * values[block.source[edge]]
    for v in span(block, tile, NODE):
        values[v] *= damping * gains.inverse_pivot[v - np.uint64(block.first)]


@kernel
def _decode(block: Block, tile: int, gains: Gains, values: Floats) -> None:
    first, last = block.tiles[tile, INNER], block.tiles[tile + 1, INNER]
    scattered = is_scattered(block, tile, values)
    for step in range(last - first):
        back = last - np.uint64(1) - step
        if scattered:
            prefetch(values, ahead(block.target, back, -40))
        values[block.source[back]] += gains.edge[back] * values[block.target[back]]


@kernel
def sweep(block: Block, gains: Gains, damping: float, currents: Floats, voltages: Floats) -> None:
    for tile in range(len(block.tiles) - 1):
        copy_untouched(block, tile, currents, voltages)
        _collect(block, tile, gains, damping, voltages)
    for tile in range(len(block.tiles) - 2, -1, -1):
        _decode(block, tile, gains, voltages)


@kernel
def improve(
    block: Block, gains: Gains, damping: float, leak: Floats, currents: Floats, voltages: Floats, out: Floats
) -> None:
    """out = ν + sweep(b − Lν). It cannot be in place, since other blocks are still reading ν."""
    for tile in range(len(block.tiles) - 1):
        copy_untouched(block, tile, currents, out)
        add_currents(block, tile, -1.0, leak, voltages, out)
        _collect(block, tile, gains, damping, out)
    for tile in range(len(block.tiles) - 2, -1, -1):
        _decode(block, tile, gains, out)
        for v in span(block, tile, UNTOUCHED):
            out[v] += voltages[v]
