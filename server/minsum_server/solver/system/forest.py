"""Trees, on which message passing is exact: currents gather towards the root, and voltages spread back."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices
from minsum_server.compute.cancellation import interruptible
from minsum_server.compute.kernels import kernel


class Forest(NamedTuple):
    """Edges from a node to its parent, children before parents."""

    node: Indices
    parent: Indices
    conductance: Floats


def peel(source: Indices, target: Indices, conductance: Floats, rooted: Flags) -> tuple[Forest, Indices]:
    """Remove leaves that are not rooted until none is left. Returns them, and the indices of their edges."""
    node, parent, edge = np.empty((3, len(rooted)), np.uint32)
    count = _peel(source, target, rooted, np.zeros((len(rooted), 3), np.uint32), node, parent, edge)
    return Forest(node[:count], parent[:count], conductance[edge[:count]]), edge[:count]


@kernel
def gather_currents(forest: Forest, currents: Floats) -> None:
    """Turn the current into each node into the current from it to its parent."""
    for edge in range(len(forest.node)):
        currents[forest.parent[edge]] += currents[forest.node[edge]]


@kernel
def spread_voltages(forest: Forest, currents: Floats, voltages: Floats) -> None:
    """Set each node's voltage by Ohm's law from its parent's, given the currents towards parents by node."""
    for edge in range(len(forest.node) - 1, -1, -1):
        v = forest.node[edge]
        voltages[v] = voltages[forest.parent[edge]] + currents[v] / forest.conductance[edge]


@kernel
def solve_leaky(forest: Forest, leak: Floats, currents: Floats, voltages: Floats) -> None:
    """Min-Sum on trees with leaks, in place: a subtree reaches its parent as one more leak and one more current."""
    for edge in range(len(forest.node)):
        v, parent = forest.node[edge], forest.parent[edge]
        gain = forest.conductance[edge] / (forest.conductance[edge] + leak[v])
        leak[parent] += gain * leak[v]
        currents[parent] += gain * currents[v]
    for v in range(len(leak)):  # right for the roots; the others follow
        voltages[v] = currents[v] / leak[v] if leak[v] > 0 else 0.0
    for edge in range(len(forest.node) - 1, -1, -1):
        v, conductance = forest.node[edge], forest.conductance[edge]
        voltages[v] = (currents[v] + conductance * voltages[forest.parent[edge]]) / (conductance + leak[v])


@interruptible
@kernel
def _peel(
    stop: Flags,
    source: Indices,
    target: Indices,
    rooted: Flags,
    left: Indices,
    node: Indices,
    parent: Indices,
    edge: Indices,
) -> int:
    """left[v] holds v's degree and the XOR of its neighbours and of its edges, which for a leaf are the last ones."""
    for e in range(len(source)):
        if stop[0]:
            return 0
        for v, w in ((source[e], target[e]), (target[e], source[e])):
            left[v, 0] += 1
            left[v, 1] ^= w
            left[v, 2] ^= e
    count = 0
    for first in range(len(rooted)):
        v = np.uint32(first)
        while left[v, 0] == 1 and not rooted[v]:
            if stop[0]:
                return 0
            w = left[v, 1]
            node[count], parent[count], edge[count] = v, w, left[v, 2]
            count += 1
            left[v, 0] = 0
            left[w, 0] -= 1
            left[w, 1] ^= v
            left[w, 2] ^= left[v, 2]
            v = w
    return count
