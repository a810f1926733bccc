"""The kernels of plain Min-Sum.

Each edge holds both its messages (W, h), so a sweep reads the two ends' sums of incoming messages, updates the edge
in place and adds to the next sums. Both blocks of a crossing edge update it alike, each for its own end.

A cavity sum is a node's sum without one edge. Subtracting from the total would cancel when that edge's message
dwarfs the others, so where weights differ widely a node keeps its heaviest message apart from the rest.
"""

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.kernels import inline, kernel, prefetch
from minsum_server.solver.partition.blocks import ahead

# An edge's messages go towards its target (forth) and towards its source (back). Arrays hold the two side by side.
FORTH, BACK = 0, 1
# A node's sums, side by side; its injection is taken off H. The last two exist only if the heaviest is kept apart.
W, H, TOP_W, TOP_H = 0, 1, 2, 3


@inline
def _receive(sums: Floats, v: int, apart: bool, weight: float, h: float) -> None:
    if apart:
        top_weight, top_h = sums[v, TOP_W], sums[v, TOP_H]
        heavier = np.float64(weight > top_weight)  # as a factor, since a branch could not be predicted
        sums[v, TOP_W], sums[v, TOP_H] = max(weight, top_weight), heavier * h + (1 - heavier) * top_h
        weight, h = min(weight, top_weight), heavier * top_h + (1 - heavier) * h
    sums[v, W] += weight
    sums[v, H] += h


@inline
def _send(sums: Floats, v: int, apart: bool, weight: float, h: float, conductance: float) -> tuple[float, float]:
    """The message from v along an edge that brought it (weight, h): c/(c + cavW) times (cavW, cavh − b)."""
    if apart:
        weight, h = weight - sums[v, TOP_W], h - sums[v, TOP_H]
    cavity_weight = sums[v, W] - weight
    gain = conductance / (conductance + cavity_weight)
    return gain * cavity_weight, gain * (sums[v, H] - h)


@kernel
def clear_sums(first: int, last: int, injections: Floats, sums: Floats) -> None:
    for v in range(first, last):
        sums[v, W], sums[v, H] = 0.0, -injections[v]
        if sums.shape[1] > 2:
            sums[v, TOP_W] = sums[v, TOP_H] = 0.0


@kernel
def add_up(source: Indices, target: Indices, inner: bool, weights: Floats, hs: Floats, sums: Floats) -> None:
    for edge in range(len(source)):
        _receive(sums, source[edge], sums.shape[1] > 2, weights[2 * edge + BACK], hs[2 * edge + BACK])
        if inner:
            _receive(sums, target[edge], sums.shape[1] > 2, weights[2 * edge + FORTH], hs[2 * edge + FORTH])


@kernel
def sweep(
    source: Indices,
    target: Indices,
    conductance: Floats,
    inner: bool,
    weights: Floats,
    hs: Floats,
    sums: Floats,
    new_sums: Floats,
) -> int:
    """Update the messages of some edges. Returns how many W moved by more than rounding."""
    moved = 0
    apart = sums.shape[1] > 2
    for edge in range(len(source)):
        prefetch(sums, ahead(target, edge, 24) * sums.shape[1])
        if inner:
            prefetch(new_sums, ahead(target, edge, 24) * sums.shape[1])
        v, w, forth, back = source[edge], target[edge], np.uint64(2 * edge + FORTH), np.uint64(2 * edge + BACK)
        forth_weight, forth_h = _send(sums, v, apart, weights[back], hs[back], conductance[edge])
        back_weight, back_h = _send(sums, w, apart, weights[forth], hs[forth], conductance[edge])
        moved += (abs(forth_weight - weights[forth]) > 2e-15 * forth_weight) | (
            abs(back_weight - weights[back]) > 2e-15 * back_weight
        )
        weights[forth], weights[back], hs[forth], hs[back] = forth_weight, back_weight, forth_h, back_h
        _receive(new_sums, v, apart, back_weight, back_h)
        if inner:
            _receive(new_sums, w, apart, forth_weight, forth_h)
    return moved


@kernel
def settled_sweep(
    source: Indices, target: Indices, inner: bool, gains: Floats, hs: Floats, sums: Floats, new_sums: Floats
) -> None:
    """The sweep once W has settled with no message dwarfing the others: gains hold c/(c + cavW), sums Σh − b."""
    for edge in range(len(source)):
        prefetch(sums, ahead(target, edge, 24))
        v, w, forth, back = source[edge], target[edge], np.uint64(2 * edge + FORTH), np.uint64(2 * edge + BACK)
        forth_h, back_h = gains[forth] * (sums[v] - hs[back]), gains[back] * (sums[w] - hs[forth])
        hs[forth], hs[back] = forth_h, back_h
        new_sums[v] += back_h
        if inner:
            new_sums[w] += forth_h


@kernel
def read_flows(conductance: Floats, weights: Floats, hs: Floats, flows: Floats, spans: Floats) -> None:
    """x = (h_back/W_back − h_forth/W_forth) / k, with the span k = 1/W_back + 1/W_forth − 1/c."""
    for edge in range(len(conductance)):
        forth, back = 1 / weights[2 * edge + FORTH], 1 / weights[2 * edge + BACK]
        spans[edge] = max(forth, back) + (min(forth, back) - 1 / conductance[edge])
        flows[edge] = (hs[2 * edge + BACK] * back - hs[2 * edge + FORTH] * forth) / spans[edge]


@kernel
def subtract_flows(source: Indices, target: Indices, inner: bool, flows: Floats, residual: Floats) -> None:
    for edge in range(len(source)):
        residual[source[edge]] -= flows[edge]
        if inner:
            residual[target[edge]] += flows[edge]


def find_gains(source: Indices, target: Indices, conductance: Floats, weights: Floats, total: Floats) -> Floats:
    gains = np.empty_like(weights)
    for sent, received, sender in ((FORTH, BACK, source), (BACK, FORTH, target)):
        gains[sent::2] = conductance / (conductance + (total[sender] - weights[received::2]))
    return gains
