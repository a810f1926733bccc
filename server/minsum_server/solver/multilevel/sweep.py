"""The kernels of a cycle on one block: the scheduled Min-Sum sweep, the residual, and the product with L.

Messages go forward in node order and are decoded in reverse, which is exact on a tree with its leaves first, and
algebraically the diagonal incomplete Cholesky factorisation. A crossing edge keeps its first message, (c, 0).
"""

from typing import Any, NamedTuple

import numpy as np

from minsum_server.arrays import Floats, Indices
from minsum_server.kernels import inline, kernel, summing_kernel
from minsum_server.lanes import prefetch_wide
from minsum_server.solver.blocks import Block

_PIVOT_FLOOR = 0.001  # of the degree: the last node of a floating tree would get 0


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
def _ahead(nodes: Indices, edge: int) -> Any:
    return nodes[np.uint64(min(edge + 40, len(nodes) - 1))]


@kernel
def _pass_messages(block: Block, gains: Gains, damping: float, values: Floats) -> None:
    """Turn currents into voltages in place: collect forward, divide by the pivots, decode backward."""
    source, target, gain = block.source, block.target, gains.edge
    for edge in range(len(source)):
        values[target[edge]] += gain[edge] * values[source[edge]]
    own = values[block.first : block.last]
    for v in range(len(own)):
        own[v] *= damping * gains.inverse_pivot[v]
    for step in range(len(source)):
        back = np.uint64(len(source) - 1 - step)
        values[source[back]] += gain[back] * values[target[back]]


@kernel
def _add_currents(block: Block, sign: float, voltages: Floats, out: Floats) -> None:
    """out += sign · Lν without leaks. Taking differences first keeps heavy edges accurate."""
    source, target, conductance = block.source, block.target, block.conductance
    for edge in range(len(source)):
        prefetch_wide(voltages, _ahead(target, edge))
        prefetch_wide(out, _ahead(target, edge))
        v, w = source[edge], target[edge]
        current = sign * conductance[edge] * (voltages[v] - voltages[w])
        out[v] += current
        out[w] -= current
    for edge in range(len(block.near)):
        prefetch_wide(voltages, _ahead(block.far, edge))
        v = block.near[edge]
        out[v] += sign * block.crossing_conductance[edge] * (voltages[v] - voltages[block.far[edge]])


@kernel
def sweep(block: Block, gains: Gains, damping: float, currents: Floats, voltages: Floats) -> None:
    own, given = voltages[block.first : block.last], currents[block.first : block.last]
    for v in range(len(own)):
        own[v] = given[v]
    _pass_messages(block, gains, damping, voltages)


@kernel
def find_residual(block: Block, leak: Floats, currents: Floats, voltages: Floats, out: Floats) -> None:
    """leak is empty if no node has one."""
    own, given = out[block.first : block.last], currents[block.first : block.last]
    for v in range(len(own)):
        own[v] = given[v]
    if len(leak):
        for v in range(block.first, block.last):
            out[v] -= leak[v] * voltages[v]
    _add_currents(block, -1.0, voltages, out)


@kernel
def improve(
    block: Block, gains: Gains, damping: float, leak: Floats, currents: Floats, voltages: Floats, out: Floats
) -> None:
    """out = ν + sweep(b − Lν). It cannot be in place, since other blocks are still reading ν."""
    find_residual(block, leak, currents, voltages, out)
    _pass_messages(block, gains, damping, out)
    own, given = out[block.first : block.last], voltages[block.first : block.last]
    for v in range(len(own)):
        own[v] += given[v]


@summing_kernel
def multiply(
    block: Block, sums: Floats, leak: Floats, voltages: Floats, out: Floats, residual: Floats, earlier: Floats
) -> None:
    """out = Lν. sums gets the products of ν with out, residual and earlier, which conjugate gradients need."""
    own, given = out[block.first : block.last], voltages[block.first : block.last]
    for v in range(len(own)):
        own[v] = 0.0
    if len(leak):
        for v in range(block.first, block.last):
            out[v] = leak[v] * voltages[v]
    _add_currents(block, 1.0, voltages, out)
    residual, earlier = residual[block.first : block.last], earlier[block.first : block.last]
    sums[0] = 0.0
    energy = along = overlap = sums[0]
    for v in range(len(own)):
        energy += given[v] * own[v]
        along += given[v] * residual[v]
        overlap += given[v] * earlier[v]
    sums[0], sums[1], sums[2] = energy, along, overlap
