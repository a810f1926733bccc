"""Refuses answers that 64-bit floating point cannot hold, and says where the weights to blame are."""

import numpy as np

from minsum_server.compute.arrays import Floats, Integers
from minsum_server.compute.multivector import MultiVector
from minsum_server.errors import InputError
from minsum_server.graph import Graph


def describe_extremes(graph: Graph) -> str:
    conducting = np.flatnonzero((graph.conductance > 0) & (graph.source != graph.target))
    if not len(conducting):
        return "No edge conducts."

    def describe(edge: int) -> str:
        ends = graph.ids.show(graph.source[edge]), graph.ids.show(graph.target[edge])
        return f"{graph.conductance[edge]:.3g}, between {ends[0]} and {ends[1]}"

    weights = graph.conductance[conducting]
    lowest, highest = describe(conducting[weights.argmin()]), describe(conducting[weights.argmax()])
    return f"The conductances range from {lowest}, to {highest}."


def out_of_range(graph: Graph) -> InputError:
    return InputError(
        f"The answer is outside the range of 64-bit floating point. {describe_extremes(graph)} "
        "Use other units, or check those weights and the circuit's values."
    )


def to_user_units(graph: Graph, vectors: MultiVector, exponent: Integers) -> None:
    """Undo the scaling of the right-hand sides, in place."""
    for column in np.flatnonzero(exponent):
        values: Floats = vectors.column(column)
        nonzero = values.any()
        largest = np.abs(np.ldexp(values, exponent[column], out=values)).max(initial=0)
        if not largest < np.inf or (nonzero and largest < 1e-305):
            raise out_of_range(graph)
