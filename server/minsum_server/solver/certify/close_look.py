"""Sharper bounds for an answer that the usual ones leave in doubt, at the price of several passes over the edges.

The usual bounds allow for rounding as if all of it could cross the weakest edge. Here the current f that is left on
each edge of the spanning forest is summed without rounding, so what cancels within a cluster cancels exactly. A current
f between the ends of an edge moves no voltage by more than |f| / c, which bounds the error from above. And f can only
come from errors across the edges that leave the branch below it, which bounds the error from below.
"""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Floats, Indices
from minsum_server.solver.certify.kruskal import binary_exponent
from minsum_server.solver.certify.residual import EPSILON, or_infinite
from minsum_server.solver.certify.spanning import SpanningForest, edges_with_leaks
from minsum_server.solver.system.regions import sum_at
from minsum_server.solver.system.system import System

_SMALLEST = float(np.finfo(np.float64).smallest_subnormal)


class CloseLook(NamedTuple):
    """By region."""

    carried: Floats  # at least the energy norm of a flow that carries the residual
    most_error: Floats  # no two voltages' errors, that of earth included, differ by more
    least_error: Floats  # some voltage is wrong by at least this
    suspect: Indices  # in the whole graph: the node below the edge that adds most to the error


def look_closely(system: System, spanning: SpanningForest, injections: Floats, voltages: Floats) -> CloseLook:
    regions, ranks, label, count = system.regions, system.ranks, system.regions.label, len(system.regions)
    source, target, conductance = edges_with_leaks(system)
    counts_here = source < system.part.owned  # an edge between two ranks is on both
    region = np.minimum(label[source], np.append(label, count - 1)[target])
    drop = np.where((conductance > 0) & (region < count - 1), voltages[source] - np.append(voltages, 0)[target], 0)
    currents = conductance * drop
    if ranks.any(not np.isfinite(currents).all()):
        unknown = np.full(count, np.inf)
        return CloseLook(unknown, unknown, np.zeros(count), np.full(count, NONE))

    node, _, tree_conductance = spanning.forest
    left_over, uncertainty = _route_exactly(system, spanning, injections, source, target, currents)
    most = (np.abs(left_over) * (1 + 64 * EPSILON) + uncertainty) / tree_conductance
    # Each current was rounded, as if its edge had a slightly different drop.
    underflow = np.where(drop != 0, np.minimum(np.abs(drop), _SMALLEST / conductance), 0)
    rounding = regions.sum_at(region, (2 * EPSILON * np.abs(drop) + underflow) * counts_here)
    slack = 1 + EPSILON * system.regions.sizes
    carried = np.sqrt(regions.sum_at(label[node], most * tree_conductance * most)) * slack

    by_exponent = ranks.sum(sum_at(binary_exponent(conductance).astype(np.int64), conductance * counts_here, 2048))
    across_cut = np.cumsum(by_exponent)[binary_exponent(tree_conductance)]
    least_error = np.zeros(count)
    np.fmax.at(least_error, label[node], (np.abs(left_over) - uncertainty) / across_cut / 2)
    least_error, suspect = ranks.highest(least_error), regions.greatest_node(node, or_infinite(most))
    most_error = (regions.sum_at(label[node], most) + rounding) * slack
    return CloseLook(or_infinite(carried), or_infinite(most_error), np.fmax(least_error - rounding, 0), suspect)


def _route_exactly(
    system: System, spanning: SpanningForest, injections: Floats, source: Indices, target: Indices, currents: Floats
) -> tuple[Floats, Floats]:
    """By edge of the forest: the residual summed over the branch below it, and how much of that is open to choice.

    The terms are cut into digits so short that no sum of them rounds. If the injections of a floating region do not
    quite balance, the strongest takes the difference; any other might, so it is uncertain on the paths between them.
    """
    regions, ranks, label, size = system.regions, system.ranks, system.regions.label, len(injections) + 1
    node, owned = spanning.forest.node, system.part.owned
    strongest = regions.greatest(label[:owned], np.abs(injections[:owned]))  # −1 is earth, whose sum is not used
    terms = np.append(injections, currents)
    digit_bits = 50 - int(ranks.total(len(terms))[0]).bit_length()
    left_over, imbalance = np.zeros(size), np.zeros(len(regions))
    while largest := ranks.highest(np.abs(terms).max(initial=0, keepdims=True))[0]:
        unit = int(np.frexp(largest)[1]) - digit_bits
        digits = np.trunc(np.ldexp(terms, -unit))
        terms -= np.ldexp(digits, unit)
        injected, flowing = digits[: size - 1], digits[size - 1 :]
        sums = np.append(injected, 0) - sum_at(source, flowing, size) + sum_at(target, flowing, size)
        net = regions.sum_at(label, injected) * system.floating
        np.subtract.at(sums, strongest, net)
        spanning.gather(sums)
        left_over += np.ldexp(sums, unit)
        imbalance += np.ldexp(net, unit)
    injecting = np.append(injections != 0, False).astype(np.float64)
    in_region = regions.sum_at(label, injecting[:-1])
    spanning.gather(injecting)
    between = (injecting[node] > 0) & (injecting[node] < in_region[label[node]])
    return left_over[node], np.abs(imbalance)[label[node]] * between
