"""Products with the Laplacian, on one block of edges."""

from typing import Any

from minsum_server.compute.arrays import Floats
from minsum_server.compute.kernels import inline, kernel, prefetch, summing_kernel
from minsum_server.solver.partition.blocks import CROSSING, INNER, NODE, UNTOUCHED, Block, ahead

_CACHED_BYTES = 4_000_000  # of one vector; within this, prefetching costs more than it saves


@inline
def is_scattered(block: Block, tile: int, values: Floats) -> Any:
    """Whether a tile's edges reach more nodes than the cache holds."""
    reach = block.tiles[tile + 1, UNTOUCHED] - block.tiles[tile, NODE]
    return int(reach) * values.itemsize > _CACHED_BYTES


@inline
def span(block: Block, tile: int, column: int) -> range:
    return range(block.tiles[tile, column], block.tiles[tile + 1, column])


@kernel
def add_currents(block: Block, tile: int, sign: float, leak: Floats, voltages: Floats, out: Floats) -> None:
    """out += sign · Lν, which completes the tile's nodes. Taking differences first keeps heavy edges accurate."""
    source, target, conductance = block.source, block.target, block.conductance
    scattered = is_scattered(block, tile, voltages)
    for edge in span(block, tile, INNER):
        if scattered:
            prefetch(voltages, ahead(target, edge, 40))
            prefetch(out, ahead(target, edge, 40))
        v, w = source[edge], target[edge]
        current = sign * conductance[edge] * (voltages[v] - voltages[w])
        out[v] += current
        out[w] -= current
    for edge in span(block, tile, CROSSING):
        if len(voltages) * voltages.itemsize > _CACHED_BYTES:
            prefetch(voltages, ahead(block.far, edge, 40))
        v = block.near[edge]
        out[v] += sign * block.crossing_conductance[edge] * (voltages[v] - voltages[block.far[edge]])
    if len(leak):  # it is empty if no node has one
        for node in span(block, tile, NODE):
            out[node] += sign * leak[node] * voltages[node]


@kernel
def copy_untouched(block: Block, tile: int, values: Floats, out: Floats) -> None:
    for v in span(block, tile, UNTOUCHED):
        out[v] = values[v]


@kernel
def find_residual(block: Block, leak: Floats, currents: Floats, voltages: Floats, out: Floats) -> None:
    for tile in range(len(block.tiles) - 1):
        copy_untouched(block, tile, currents, out)
        add_currents(block, tile, -1.0, leak, voltages, out)


@summing_kernel
def multiply(
    block: Block, sums: Floats, leak: Floats, voltages: Floats, out: Floats, residual: Floats, earlier: Floats
) -> None:
    """out = Lν. sums gets the products of ν with out, residual and earlier, which conjugate gradients need."""
    sums[0] = 0.0
    energy = along = overlap = sums[0]
    for tile in range(len(block.tiles) - 1):
        for v in span(block, tile, UNTOUCHED):
            out[v] = 0.0
        add_currents(block, tile, 1.0, leak, voltages, out)
        for v in span(block, tile, NODE):
            energy += voltages[v] * out[v]
            along += voltages[v] * residual[v]
            overlap += voltages[v] * earlier[v]
    sums[0], sums[1], sums[2] = energy, along, overlap
