"""Unit currents between many pairs of nodes, from as few solves as their nodes allow.

A pair is either solved for itself or, where more pairs than nodes hang together, derived from two solves that send a
current from each of its nodes to a common reference. Different components of the graph share their solves.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Indices, Integers
from minsum_server.graph.adjacency import find_components
from minsum_server.solver import Circuit, NodeValues

# A pair this many times closer to each other than to the reference loses too many digits when it is derived.
CANCELLATION = 1e3


class Plan(NamedTuple):
    """Jobs, each a unit current from an inlet to an outlet. A pair's current is that of one job less another's."""

    inlet: Indices  # by job
    outlet: Indices
    plus: Integers  # by pair: a job, or -1 for none
    minus: Integers


def plan_jobs(first: Indices, second: Indices) -> Plan:
    """For pairs of different nodes that share a component."""
    nodes, ends = np.unique(np.append(first, second), return_inverse=True)
    one, other = np.split(ends.astype(np.uint32), 2)
    cluster, count = find_components(len(nodes), one, other, np.ones(len(one)))
    crowded = np.bincount(cluster[one], minlength=count) >= np.bincount(cluster, minlength=count)
    reference = np.empty(count, np.int64)
    busiest_last = np.argsort(np.bincount(ends), kind="stable")
    reference[cluster[busiest_last]] = busiest_last

    direct = np.flatnonzero(~crowded[cluster[one]])
    spokes = np.flatnonzero(crowded[cluster] & (reference[cluster] != np.arange(len(nodes))))
    job_of = np.full(len(nodes), -1)
    job_of[spokes] = len(direct) + np.arange(len(spokes))
    plus = job_of[one]
    plus[direct] = np.arange(len(direct))
    inlet = np.append(first[direct], nodes[spokes])
    return Plan(inlet, np.append(second[direct], nodes[reference[cluster[spokes]]]), plus, job_of[other])


def unit_currents(inlet: Indices, outlet: Indices, turn: Integers) -> Iterator[NodeValues]:
    """The injections of turn 0, turn 1, ..., each with a unit current for every job of that turn."""
    order = np.argsort(turn, kind="stable")
    nodes, values = np.column_stack([inlet[order], outlet[order]]).ravel(), np.tile([1.0, -1.0], len(turn))
    first = 0
    for last in (2 * np.cumsum(np.bincount(turn))).tolist():
        yield NodeValues(nodes[first:last], values[first:last])
        first = last


def grounded_current(inlet: int, outlet: int) -> Circuit:
    """A unit current into a grounded outlet. That takes a set-up of its own, but no currents cancel on the way."""
    inlets, outlets = np.array([[inlet], [outlet]], np.uint32)
    return Circuit(NodeValues(inlets, np.ones(1)), NodeValues(outlets, np.zeros(1)), is_derived=True)


def places_within(labels: Indices | Integers) -> Integers:
    """For each item, how many earlier ones have its label."""
    order = np.argsort(labels, kind="stable")
    places = np.empty(len(labels), np.int64)
    places[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return places


def grouped(labels: Integers) -> list[Integers]:
    """The items of label 0, of label 1, ..."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
