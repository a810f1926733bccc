"""The numeric step: the pivots and the shares of a plan, for one set of conductances and leaks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.kernels import inline, kernel, prefetch, signed
from minsum_server.compute.threads import run_watched
from minsum_server.graph import Adjacency
from minsum_server.solver.exact.factorisation import Factor, factorise_core
from minsum_server.solver.exact.fringe import MAX_DEGREE, FringeSteps
from minsum_server.solver.exact.plan import Plan
from minsum_server.solver.system.system import System

_SMALLEST = float(np.finfo(np.float64).smallest_subnormal)


class JunctionTree(NamedTuple):
    plan: Plan
    pivot: Floats  # by entry of the plan's vector
    shares: list[Floats]  # by segment
    factor: Factor | None  # of the core


def factorise(plan: Plan, system: System, leak: Floats, watch: Callable[[], None]) -> JunctionTree:
    """The system has the pattern that was analysed. leak is by place in its order, and may be at any nodes."""
    pivot = np.zeros(plan.size)  # each starts as its node's leak
    if leak.any():
        pivot[plan.entry[system.order]] = leak

    def factorise_segment(number: int) -> Floats:
        segment, steps = plan.segments[number], plan.steps[number]
        weights = np.zeros(len(segment.source) + (len(plan.core.slots[number]) if plan.core else 0))
        _load_weights(steps, system.graph.adjacency.conductance, weights)
        _take_steps(steps, segment.target, weights, pivot[segment.first :], np.empty(MAX_DEGREE))
        return weights

    weights = run_watched(len(plan.segments), factorise_segment, watch)
    if not plan.core:
        return JunctionTree(plan, pivot, weights, None)
    conductance = np.zeros(len(plan.core.edges.neighbour))
    for segment, slots, own in zip(plan.segments, plan.core.slots, weights, strict=True):
        _add_at(segment.ghosts, pivot[segment.first + len(segment.nodes) :], pivot)
        _add_at(slots, own[len(segment.source) :], conductance)
        own.resize(len(segment.source), refcheck=False)  # the shares remain
    np.maximum(conductance, _SMALLEST, out=conductance)  # an edge that has underflowed must still be an edge
    core_pivot = pivot[plan.core_first : plan.core_first + len(plan.core.nodes)]
    factor = factorise_core(plan.core.cliques, Adjacency(*plan.core.edges, conductance), core_pivot, watch)
    return JunctionTree(plan, pivot, weights, factor)


@kernel
def _add_at(places: Indices, values: Floats, out: Floats) -> None:
    for k in range(len(places)):
        out[places[k]] += values[k]


@kernel
def _load_weights(steps: FringeSteps, conductance: Floats, out: Floats) -> None:
    slot, edge = steps.input_slot, steps.input_edge
    for k in range(len(slot)):
        prefetch(conductance, slot[min(k + 32, len(slot) - 1)])
        out[edge[k]] += conductance[slot[k]]


@inline
def _in_mesh(one: float, one_share: float, other: float, other_share: float) -> float:
    """c₁c₂/d for two edges of a star, in the form that neither overflows nor underflows early."""
    return max(one_share, other_share) * min(one, other)


@kernel
def _take_steps(steps: FringeSteps, target: Indices, weights: Floats, pivot: Floats, star: Floats) -> None:
    """The star-mesh steps, in place: a star's conductances turn into its shares, and its leak into its pivot."""
    first = meshed = 0
    for step in range(len(steps.degree)):
        degree = signed(steps.degree[step])
        shares = weights[first:]
        leak = total = pivot[step]
        for k in range(degree):
            star[k] = shares[k]
            total += star[k]
        pivot[step] = total
        for k in range(degree):
            conductance = star[k]
            shares[k] = share = conductance / total if total > 0 else 0.0
            for other in range(k):
                weights[steps.mesh[np.uint64(meshed + other)]] += _in_mesh(
                    conductance, share, star[other], shares[other]
                )
            meshed += k
        if leak > 0:
            for k in range(degree):
                pivot[target[first + k]] += _in_mesh(star[k], shares[k], leak, leak / total)
        first += degree
