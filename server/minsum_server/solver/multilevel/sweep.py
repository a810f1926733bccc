"""The kernels of a cycle on one block: the scheduled Min-Sum sweep, the residual, and the product with L.

Messages go forward in node order and are decoded in reverse, which is exact on a tree with its leaves first, and
algebraically the diagonal incomplete Cholesky factorisation. A crossing edge keeps its first message, (c, 0).
"""

from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.compute.kernels import inline, kernel, prefetch, summing_kernel
from minsum_server.solver.blocks import CROSSING, INNER, NODE, UNTOUCHED, Block, ahead

_PIVOT_FLOOR = 0.001  # of the degree: the last node of a floating tree would get 0
_CACHED_BYTES = 4_000_000  # of one vector; within this, prefetching costs more than it saves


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
    first, taken = np.uint32(block.first), gains.inverse_pivot
    for edge in range(len(block.near)):
        degree[block.near[edge] - first] += block.crossing_conductance[edge]
    for edge in range(len(block.source)):
        degree[block.source[edge] - first] += block.conductance[edge]
        degree[block.target[edge] - first] += block.conductance[edge]
    for edge in range(len(block.source)):
        v = block.source[edge] - first
        gain = block.conductance[edge] / max(degree[v] - taken[v], _PIVOT_FLOOR * degree[v])
        gains.edge[edge] = gain
        taken[block.target[edge] - first] += gain * block.conductance[edge]
    for v in range(len(degree)):
        gains.inverse_pivot[v] = 1 / max(degree[v] - taken[v], _PIVOT_FLOOR * degree[v]) if degree[v] > 0 else 0.0


@inline
def _is_scattered(block: Block, tile: int, values: Floats) -> Any:
    """Whether a tile's edges reach more nodes than the cache holds."""
    reach = block.tiles[tile + 1, UNTOUCHED] - block.tiles[tile, NODE]
    return int(reach) * values.itemsize > _CACHED_BYTES


@inline
def _span(block: Block, tile: int, column: int) -> range:
    return range(block.tiles[tile, column], block.tiles[tile + 1, column])


@kernel
def _collect(block: Block, tile: int, gains: Gains, damping: float, values: Floats) -> None:
    """Send a tile's messages forward, and divide its sums, which are then complete, by the pivots."""
    scattered = _is_scattered(block, tile, values)
    for edge in _span(block, tile, INNER):
        if scattered:
            prefetch(values, ahead(block.target, edge, 40))
        values[block.target[edge]] += gains.edge[edge] * values[block.source[edge]]
    for v in _span(block, tile, NODE):
        values[v] *= damping * gains.inverse_pivot[v - np.uint64(block.first)]


@kernel
def _decode(block: Block, tile: int, gains: Gains, values: Floats) -> None:
    first, last = block.tiles[tile, INNER], block.tiles[tile + 1, INNER]
    scattered = _is_scattered(block, tile, values)
    for step in range(last - first):
        back = last - np.uint64(1) - step
        if scattered:
            prefetch(values, ahead(block.target, back, -40))
        values[block.source[back]] += gains.edge[back] * values[block.target[back]]


@kernel
def _add_currents(block: Block, tile: int, sign: float, leak: Floats, voltages: Floats, out: Floats) -> None:
    """out += sign · Lν, which completes the tile's nodes. Taking differences first keeps heavy edges accurate."""
    source, target, conductance = block.source, block.target, block.conductance
    scattered = _is_scattered(block, tile, voltages)
    for edge in _span(block, tile, INNER):
        if scattered:
            prefetch(voltages, ahead(target, edge, 40))
            prefetch(out, ahead(target, edge, 40))
        v, w = source[edge], target[edge]
        current = sign * conductance[edge] * (voltages[v] - voltages[w])
        out[v] += current
        out[w] -= current
    for edge in _span(block, tile, CROSSING):
        if len(voltages) * voltages.itemsize > _CACHED_BYTES:
            prefetch(voltages, ahead(block.far, edge, 40))
        v = block.near[edge]
        out[v] += sign * block.crossing_conductance[edge] * (voltages[v] - voltages[block.far[edge]])
    if len(leak):  # it is empty if no node has one
        for node in _span(block, tile, NODE):
            out[node] += sign * leak[node] * voltages[node]


@kernel
def _copy_untouched(block: Block, tile: int, values: Floats, out: Floats) -> None:
    for v in _span(block, tile, UNTOUCHED):
        out[v] = values[v]


@kernel
def sweep(block: Block, gains: Gains, damping: float, currents: Floats, voltages: Floats) -> None:
    for tile in range(len(block.tiles) - 1):
        _copy_untouched(block, tile, currents, voltages)
        _collect(block, tile, gains, damping, voltages)
    for tile in range(len(block.tiles) - 2, -1, -1):
        _decode(block, tile, gains, voltages)


@kernel
def find_residual(block: Block, leak: Floats, currents: Floats, voltages: Floats, out: Floats) -> None:
    for tile in range(len(block.tiles) - 1):
        _copy_untouched(block, tile, currents, out)
        _add_currents(block, tile, -1.0, leak, voltages, out)


@kernel
def improve(
    block: Block, gains: Gains, damping: float, leak: Floats, currents: Floats, voltages: Floats, out: Floats
) -> None:
    """out = ν + sweep(b − Lν). It cannot be in place, since other blocks are still reading ν."""
    for tile in range(len(block.tiles) - 1):
        _copy_untouched(block, tile, currents, out)
        _add_currents(block, tile, -1.0, leak, voltages, out)
        _collect(block, tile, gains, damping, out)
    for tile in range(len(block.tiles) - 2, -1, -1):
        _decode(block, tile, gains, out)
        for v in _span(block, tile, UNTOUCHED):
            out[v] += voltages[v]


@summing_kernel
def multiply(
    block: Block, sums: Floats, leak: Floats, voltages: Floats, out: Floats, residual: Floats, earlier: Floats
) -> None:
    """out = Lν. sums gets the products of ν with out, residual and earlier, which conjugate gradients need."""
    sums[0] = 0.0
    energy = along = overlap = sums[0]
    for tile in range(len(block.tiles) - 1):
        for v in _span(block, tile, UNTOUCHED):
            out[v] = 0.0
        _add_currents(block, tile, 1.0, leak, voltages, out)
        for v in _span(block, tile, NODE):
            energy += voltages[v] * out[v]
            along += voltages[v] * residual[v]
            overlap += voltages[v] * earlier[v]
    sums[0], sums[1], sums[2] = energy, along, overlap
