"""Refuses answers that 64-bit floating point cannot hold, and says where the weights to blame are."""

import numpy as np

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.compute.multivector import MultiVector
from minsum_server.errors import InputError
from minsum_server.graph import Graph
from minsum_server.solver.partition.part import Part

_BLOCK = 1 << 20  # edges


class OutOfRangeError(InputError):
    pass


def describe_extremes(graph: Graph) -> str:
    """A block at a time, since the graph may be far larger than this process's memory."""
    candidates = []
    for first in range(0, graph.edge_count, _BLOCK):
        block = slice(first, first + _BLOCK)
        weights = graph.conductance[block]
        if len(conducting := np.flatnonzero((weights > 0) & (graph.source[block] != graph.target[block]))):
            candidates += [first + conducting[pick(weights[conducting])] for pick in (np.argmin, np.argmax)]
    if not candidates:
        return "No edge conducts."

    def describe(edge: int) -> str:
        ends = graph.ids.show(graph.source[edge]), graph.ids.show(graph.target[edge])
        return f"{graph.conductance[edge]:.3g}, between {ends[0]} and {ends[1]}"

    weights = graph.conductance[candidates]
    lowest, highest = describe(candidates[weights.argmin()]), describe(candidates[weights.argmax()])
    return f"The conductances range from {lowest}, to {highest}."


def out_of_range(graph: Graph) -> InputError:
    return OutOfRangeError(
        f"The answer is outside the range of 64-bit floating point. {describe_extremes(graph)} "
        "Use other units, or check those weights and the circuit's values."
    )


def to_user_units(part: Part, vectors: MultiVector, exponent: Integers) -> None:
    """Undo the scaling of the right-hand sides, in place."""
    for column in np.flatnonzero(exponent):
        values: Floats = vectors.column(column)
        nonzero = part.ranks.any(values.any())
        largest = np.abs(np.ldexp(values, exponent[column], out=values)).max(initial=0, keepdims=True)
        (largest,) = part.ranks.highest(largest)
        if not largest < np.inf or (nonzero and largest < 1e-305):
            raise out_of_range(part.whole)
