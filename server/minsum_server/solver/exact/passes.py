"""The two passes of exact Min-Sum: currents go up the junction tree, and voltages come down."""

from typing import Any

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.compute.kernels import kernel, prefetch, summing_kernel
from minsum_server.compute.lanes import zeros
from minsum_server.compute.multivector import MultiVector, run_columns
from minsum_server.solver.exact.cliques import Cliques
from minsum_server.solver.exact.factorisation import Factor
from minsum_server.solver.exact.fronts import shape_of
from minsum_server.solver.exact.plan import Segment
from minsum_server.solver.exact.tree import JunctionTree
from minsum_server.solver.system.system import System

_WHOLE = np.arange(2)


def pass_messages(
    system: System, tree: JunctionTree, currents: MultiVector, excess: Floats, work: MultiVector, out: MultiVector
) -> None:
    """Write the voltages for currents less each region's excess, with the fixed nodes and the tree's roots at 0."""
    plan = tree.plan
    label = system.regions.label
    shift = MultiVector.of(excess)
    blocks = np.arange(len(plan.segments) + 1)

    def fringe_up(block: int, _: int, given: Floats, shifts: Floats, values: Floats) -> None:
        segment = plan.segments[block]
        _gather(segment.nodes, segment.first, len(segment.ghosts), label, given, shifts, values)
        _fringe_up(segment, tree.shares[block], values)

    def fringe_down(block: int, _: int, values: Floats) -> None:
        _fringe_down(plan.segments[block], tree.shares[block], tree.pivot, values)

    def enter_core(_: int, __: int, given: Floats, shifts: Floats, values: Floats) -> None:
        assert plan.core
        _gather(plan.core.nodes, plan.core_first, len(plan.core.ghosts.node), label, given, shifts, values)
        for segment in plan.segments:
            _add_ghosts(segment.ghosts, 0, segment.first + len(segment.nodes), values)

    run_columns(blocks, fringe_up, currents, shift, work)
    if plan.core:
        run_columns(_WHOLE, enter_core, currents, shift, work)
        _pass_through_core(tree, work)
    run_columns(blocks, fringe_down, work)
    run_columns(system.regions.bounds, _scatter, plan.entry, work, out)


def _pass_through_core(tree: JunctionTree, work: MultiVector) -> None:
    core, factor, first = tree.plan.core, tree.factor, tree.plan.core_first
    assert core
    assert factor
    cliques = core.cliques
    tasks = core.cliques.tasks
    top = core.cliques.top_task

    def front(task: int) -> Floats:
        return zeros(cliques.widest[task], work.lanes)

    def up(task: int, _: int, values: Floats) -> None:
        _cliques_up(cliques, tasks[task], tasks[task + 1], core.ghosts.separator, factor, first, front(task), values)

    def down(task: int, _: int, values: Floats) -> None:
        _cliques_down(cliques, tasks[task], tasks[task + 1], factor, first, front(task), values)

    def turn(_: int, __: int, values: Floats) -> None:
        _add_ghosts(core.ghosts.node, first, first + len(core.nodes), values)
        up(top, top + 1, values)
        down(top, top + 1, values)

    run_columns(np.arange(top + 1), up, work)
    run_columns(_WHOLE, turn, work)
    run_columns(np.arange(top + 1), down, work)


@kernel
def _gather(
    nodes: Indices, first: int, ghosts: int, label: Indices, given: Floats, shifts: Floats, out: Floats
) -> None:
    """Fill the entries of some nodes, and clear those of the ghosts that follow them."""
    for group in range(len(out)):
        currents, shift, values = given[group], shifts[group], out[group, first:]
        for k in range(len(nodes)):
            ahead = nodes[min(k + 32, len(nodes) - 1)]
            region = np.uint32(0)
            prefetch(currents, ahead)
            if len(shift) > 2:  # otherwise all free nodes are in one region
                prefetch(label, ahead)
                region = label[nodes[k]]
            values[k] = currents[nodes[k]] - shift[region]
        for k in range(len(nodes), len(nodes) + ghosts):
            values[k] = 0.0


@kernel
def _scatter(first: int, last: int, entry: Indices, columns: Floats, out: Floats) -> None:
    for group in range(len(out)):
        values = columns[group]
        own = entry[first:last]
        voltages = out[group, first:last]
        for v in range(len(own)):
            prefetch(values, own[min(v + 32, len(own) - 1)])
            voltages[v] = values[own[v]]


@kernel
def _add_ghosts(node: Indices, node_first: int, ghost_first: int, columns: Floats) -> None:
    for group in range(len(columns)):
        values, ghosts = columns[group, node_first:], columns[group, ghost_first:]
        for k in range(len(node)):
            values[node[k]] += ghosts[k]


@kernel
def _fringe_up(segment: Segment, share: Floats, columns: Floats) -> None:
    source, target = segment.source, segment.target
    for group in range(len(columns)):
        values = columns[group, segment.first :]
        for entry in range(len(source)):
            values[target[entry]] += share[entry] * values[source[entry]]


@kernel
def _fringe_down(segment: Segment, share: Floats, pivots: Floats, columns: Floats) -> None:
    source, target = segment.source, segment.target
    pivot = pivots[segment.first : segment.first + len(segment.nodes)]
    for group in range(len(columns)):
        values = columns[group, segment.first :]
        for k in range(len(pivot)):
            values[k] = values[k] / (pivot[k] if pivot[k] > 0 else np.inf)
        for k in range(len(segment.ghosts)):
            values[len(pivot) + k] = columns[group, segment.ghosts[k]]
        for step in range(len(source)):
            entry = np.uint64(len(source) - 1 - step)
            values[source[entry]] += share[entry] * values[target[entry]]


@kernel
def _cliques_up(
    cliques: Cliques,
    begin: int,
    end: int,
    separators: Indices,
    factor: Factor,
    first: int,
    front: Floats,
    columns: Floats,
) -> None:
    for k in range(begin, end):
        pivots, width = shape_of(cliques, k)
        separator = separators[cliques.separator_start[k] : cliques.separator_start[k + 1]]
        size = width - 1
        for group in range(len(columns)):
            values = columns[group, first:]
            shares = factor.shares[cliques.share_start[k] :]
            own, rest = values[cliques.first[k] :], front[pivots:]
            for row in range(pivots):
                front[row] = own[row]
            for row in range(len(separator)):
                rest[row] = values[separator[row]]
            row = 0
            while row + 1 < pivots:  # two rows for each load and store of the front
                later = front[row + 2 : size]
                upper, lower = shares[1:], shares[len(later) + 1 :]
                one = front[row]
                other = front[row + 1] + shares[0] * one
                own[row], own[row + 1] = one, other
                for column in range(len(later)):
                    later[column] += upper[column] * one + lower[column] * other
                row += 2
                shares = lower[len(later) :]
            if row < pivots:
                own[row] = one = front[row]
                for column in range(len(separator)):
                    rest[column] += shares[column] * one
            for row in range(len(separator)):
                values[separator[row]] = rest[row]


@summing_kernel
def _cliques_down(
    cliques: Cliques, begin: int, end: int, factor: Factor, first: int, front: Floats, columns: Floats
) -> None:
    for k in range(end - 1, begin - 1, -1):
        pivots, width = shape_of(cliques, k)
        separator = cliques.separator[cliques.separator_start[k] : cliques.separator_start[k + 1]]
        pivot = factor.pivot[cliques.first[k] :]
        size = width - 1
        for group in range(len(columns)):
            values = columns[group, first:]
            stop = cliques.share_start[k + 1]
            own, rest = values[cliques.first[k] :], front[pivots:]
            for row in range(len(separator)):
                rest[row] = values[separator[row]]
            for row in range(pivots):
                front[row] = own[row] / (pivot[row] if pivot[row] > 0 else np.inf)
            for row in range(pivots - 1, -1, -1):
                later = front[row + 1 : size]
                stop -= len(later)
                front[row] = own[row] = _add_products(front[row], factor.shares[stop:], later)


@summing_kernel
def _add_products(total: Any, shares: Floats, values: Floats) -> Any:
    for column in range(len(values)):
        total += shares[column] * values[column]
    return total
