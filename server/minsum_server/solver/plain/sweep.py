"""The kernels of plain Min-Sum.

Each edge holds both its messages (W, h), so a sweep reads the two ends' sums of incoming messages, updates the edge
in place and adds to the next sums. Both blocks of a crossing edge update it alike, each for its own end.

A cavity sum is a node's sum without one edge. Subtracting from the total would cancel when that edge's message
dwarfs the others, so a node keeps its heaviest message apart from the rest.
"""

import numpy as np

from minsum_server.arrays import Floats, Indices
from minsum_server.kernels import inline, kernel

# Columns of an edge's messages, which are towards its target (forth) and towards its source (back).
FORTH, BACK = 0, 1
# Columns of a node's sums. Its injection is taken off REST_H.
TOP_W, REST_W, TOP_H, REST_H = 0, 1, 2, 3


@inline
def _receive(sums: Floats, v: int, weight: float, h: float) -> None:
    top_weight, top_h = sums[v, TOP_W], sums[v, TOP_H]
    heavier = weight > top_weight
    sums[v, TOP_W], sums[v, TOP_H] = (weight if heavier else top_weight), (h if heavier else top_h)
    sums[v, REST_W] += top_weight if heavier else weight
    sums[v, REST_H] += top_h if heavier else h


@inline
def _send(sums: Floats, v: int, weight: float, h: float, conductance: float) -> tuple[float, float]:
    """The message from v along an edge that brought it (weight, h): c/(c + cavW) times (cavW, cavh − b)."""
    cavity_weight = sums[v, REST_W] + (sums[v, TOP_W] - weight)
    gain = conductance / (conductance + cavity_weight)
    return gain * cavity_weight, gain * (sums[v, REST_H] + (sums[v, TOP_H] - h))


@kernel
def clear_sums(first: int, last: int, injections: Floats, sums: Floats) -> None:
    for v in range(first, last):
        sums[v, TOP_W] = sums[v, REST_W] = sums[v, TOP_H] = 0.0
        sums[v, REST_H] = -injections[v]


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
    update: bool,
) -> int:
    """Update the messages of some edges, or just sum them. Returns how many W moved by more than rounding."""
    moved = 0
    for edge in range(len(source)):
        v, w = source[edge], target[edge]
        forth, back, forth_h, back_h = weights[edge, FORTH], weights[edge, BACK], hs[edge, FORTH], hs[edge, BACK]
        if update:
            new_forth, new_forth_h = _send(sums, v, back, back_h, conductance[edge])
            new_back, back_h = _send(sums, w, forth, forth_h, conductance[edge])
            moved += (abs(new_forth - forth) > 2e-15 * forth) | (abs(new_back - back) > 2e-15 * back)
            forth, back, forth_h = new_forth, new_back, new_forth_h
            weights[edge, FORTH], weights[edge, BACK], hs[edge, FORTH], hs[edge, BACK] = forth, back, forth_h, back_h
        _receive(new_sums, v, back, back_h)
        if inner:
            _receive(new_sums, w, forth, forth_h)
    return moved


@kernel
def settled_sweep(
    source: Indices, target: Indices, inner: bool, gains: Floats, hs: Floats, sums: Floats, new_sums: Floats
) -> None:
    """The sweep once W has settled with no message dwarfing the others: gains hold c/(c + cavW), sums Σh − b."""
    for edge in range(len(source)):
        v, w = source[edge], target[edge]
        forth = gains[edge, FORTH] * (sums[v] - hs[edge, BACK])
        back = gains[edge, BACK] * (sums[w] - hs[edge, FORTH])
        hs[edge, FORTH], hs[edge, BACK] = forth, back
        new_sums[v] += back
        if inner:
            new_sums[w] += forth


@kernel
def read_flows(conductance: Floats, weights: Floats, hs: Floats, flows: Floats, spans: Floats) -> None:
    """x = (h_back/W_back − h_forth/W_forth) / k, with the span k = 1/W_back + 1/W_forth − 1/c."""
    for edge in range(len(conductance)):
        forth, back = 1 / weights[edge, FORTH], 1 / weights[edge, BACK]
        spans[edge] = max(forth, back) + (min(forth, back) - 1 / conductance[edge])
        flows[edge] = (hs[edge, BACK] * back - hs[edge, FORTH] * forth) / spans[edge]


@kernel
def subtract_flows(source: Indices, target: Indices, inner: bool, flows: Floats, residual: Floats) -> None:
    for edge in range(len(source)):
        residual[source[edge]] -= flows[edge]
        if inner:
            residual[target[edge]] += flows[edge]


def find_gains(source: Indices, target: Indices, conductance: Floats, weights: Floats, sums: Floats) -> Floats:
    gains = np.empty_like(weights)
    top, rest = sums[:, TOP_W].copy(), sums[:, REST_W].copy()
    for column, sender, received in ((FORTH, source, weights[:, BACK]), (BACK, target, weights[:, FORTH])):
        gains[:, column] = conductance / (conductance + (rest[sender] + (top[sender] - received)))
    return gains
