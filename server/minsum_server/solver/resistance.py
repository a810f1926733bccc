"""Effective resistances of many pairs, from as few solves as their nodes allow.

A pair is either solved for itself or, where more pairs than nodes hang together, derived from two solves that send a
current from each of its nodes to a common reference. Different components of the graph share their solves.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.compute.lanes import LANES
from minsum_server.graph.adjacency import find_components
from minsum_server.graph.graph import pair_keys
from minsum_server.progress import Progress
from minsum_server.solver.assessment import EPSILON
from minsum_server.solver.circuit import Anchors, read_load
from minsum_server.solver.problem import Circuit, Diagnostics, NodeValues, Solution
from minsum_server.solver.regions import quotient
from minsum_server.solver.session import Session

BYTES_PER_PAIR = 200

# A pair this many times closer to each other than to the reference would lose digits, and gets a nearer reference.
_CANCELLATION = 1e3


def find_resistances(session: Session, anchors: Anchors, sources: Indices, targets: Indices) -> Solution:
    component = session.layout.graph.component
    connected = component[sources] == component[targets]
    values = np.where(connected, 0.0, np.inf)
    asked = np.flatnonzero(connected & (sources != targets))
    keys, inverse = np.unique(pair_keys(sources[asked], targets[asked]), return_inverse=True)
    first, second = (keys >> np.uint64(32)).astype(np.uint32), keys.astype(np.uint32)
    resistances, bounds = np.empty((2, len(keys)))
    solves = _Solves(session, anchors)
    pending = np.arange(len(keys))
    while len(pending):
        resistances[pending], bounds[pending], again = solves.estimate(first[pending], second[pending])
        pending = pending[again]
    values[asked] = resistances[inverse]

    diagnostics = solves.summary()
    notes = diagnostics.notes
    if apart := np.count_nonzero(~connected):
        notes += (f"{apart:,} of the pairs lie in different components; their resistance is infinite.",)
    bound = float(bounds.max(initial=0)) if session.options.certify else None
    return Solution(values, replace(diagnostics, error_bound=bound, notes=notes))


class _Solves:
    def __init__(self, session: Session, anchors: Anchors) -> None:
        self._session, self._anchors = session, anchors
        self._reports: list[Diagnostics] = []
        self._planned = 0
        monitor = session.monitor
        session.monitor = lambda progress: monitor(
            Progress(progress.stage, len(self._reports), self._planned, progress.relative_residual)
        )

    def estimate(self, first: Indices, second: Indices) -> tuple[Floats, Floats, Flags]:
        """For distinct connected pairs: resistances, bounds on their relative errors, and which to solve again."""
        label = self._session.layout.regions.label
        inlet, outlet, term_pair, term_job, term_sign = _plan(first, second)
        turn = _places_within(label[inlet])
        self._planned += int(turn.max()) + 1
        drop, own, error = np.empty(len(term_job)), np.empty(len(inlet)), np.empty(len(inlet))
        turns = _grouped(turn)
        answers = self._solve([(inlet[jobs], outlet[jobs]) for jobs in turns])
        for jobs, terms, (voltages, errors) in zip(turns, _grouped(turn[term_job]), answers, strict=True):
            own[jobs], error[jobs] = voltages[inlet[jobs]] - voltages[outlet[jobs]], errors[label[inlet[jobs]]]
            drop[terms] = voltages[first[term_pair[terms]]] - voltages[second[term_pair[terms]]]

        def by_pair(values: Floats) -> Floats:
            return np.bincount(term_pair, values, len(first)).astype(np.float64)

        resistances, reach = by_pair(term_sign * drop), by_pair(np.abs(own[term_job]))
        # |R̂ − R| = |bᵀe| ≤ √R ‖e‖, which solved for √R gives the relative error.
        errors, rounding = by_pair(error[term_job]), 2 * EPSILON * by_pair(np.abs(drop))
        least_root = (np.sqrt(errors**2 + 4 * np.maximum(resistances - rounding, 0)) - errors) / 2
        bounds = quotient(errors, least_root) + quotient(rounding, least_root**2)
        doubtful = resistances * _CANCELLATION < reach
        tolerance = self._session.options.tolerance
        if any(report.relative_residual > tolerance for report in self._reports):  # then only the bound vouches
            doubtful |= bounds > tolerance
        derived = np.bincount(term_pair) == 2
        return resistances, bounds, derived & doubtful & all(report.converged for report in self._reports)

    def summary(self) -> Diagnostics:
        """Those of the worst solve, with the times of all."""
        if not self._reports:
            next(self._solve([(np.empty(0, np.uint32), np.empty(0, np.uint32))]))
        worst = max(
            self._reports, key=lambda report: (not report.converged, len(report.notes), report.relative_residual)
        )
        latest = self._reports[-1]
        return replace(worst, setup_seconds=latest.setup_seconds, solve_seconds=latest.solve_seconds)

    def _solve(self, turns: list[tuple[Indices, Indices]]) -> Iterator[tuple[Floats, Floats]]:
        """For each turn of unit currents from inlets to outlets: the voltages, and bounds on their errors by region."""
        session = self._session
        for first in range(0, len(turns), LANES):
            session.monitor(Progress("solve"))
            currents = [
                NodeValues(np.append(*ends), np.repeat([1.0, -1.0], len(ends[0])))
                for ends in turns[first : first + LANES]
            ]
            for outcome in session.voltages(
                [read_load(session.layout, self._anchors, Circuit(each)) for each in currents]
            ):
                self._reports.append(session.diagnose(outcome))
                errors = outcome.assessment.error
                yield outcome.values, np.zeros(len(session.layout.regions)) if errors is None else errors


def _plan(first: Indices, second: Indices) -> tuple[Indices, Indices, Integers, Integers, Floats]:
    """Jobs, each a unit current from an inlet to an outlet, and terms: a pair's resistance is the sum, over its
    terms, of the sign times the voltage between its nodes in the term's job."""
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
    from_one, from_other = np.flatnonzero(job_of[one] >= 0), np.flatnonzero(job_of[other] >= 0)
    return (
        np.append(first[direct], nodes[spokes]),
        np.append(second[direct], nodes[reference[cluster[spokes]]]),
        np.concatenate([direct, from_one, from_other]),
        np.concatenate([np.arange(len(direct)), job_of[one[from_one]], job_of[other[from_other]]]),
        np.repeat([1.0, -1.0], [len(direct) + len(from_one), len(from_other)]),
    )


def _places_within(labels: Indices) -> Integers:
    """For each item, how many earlier ones have its label."""
    order = np.argsort(labels, kind="stable")
    places = np.empty(len(labels), np.int64)
    places[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return places


def _grouped(labels: Integers) -> list[Integers]:
    """The items of label 0, of label 1, ..."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
