"""Effective resistances of many pairs, from as few solves as their nodes allow.

A pair is either solved for itself or, where more pairs than nodes hang together, derived from two solves that send a
current from each of its nodes to a common reference. Different components of the graph share their solves.
"""

from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.errors import InputError
from minsum_server.graph.adjacency import find_components
from minsum_server.graph.graph import pair_keys
from minsum_server.progress import Monitor, Progress, Reserve, unlimited, unmonitored
from minsum_server.solver import Circuit, Diagnostics, Method, NodeValues, Options, Solution, Solver, worst_of

_BYTES_PER_PAIR = 200
_EPSILON = float(np.finfo(np.float64).eps)
_DEFAULTS = Options()

# A pair this many times closer to each other than to the reference would lose digits, and gets a nearer reference.
_CANCELLATION = 1e3
_SMALL_GRAPH, _SMALL_GRAPH_ERROR = 100, 1e-12  # nodes, and the error bound that elimination is held to there
_LOST_DIGITS = 1e-6  # the like for larger graphs, where each new set-up takes its time


def find_resistances(
    solver: Solver,
    sources: Indices,
    targets: Indices,
    options: Options = _DEFAULTS,
    monitor: Monitor = unmonitored,
    reserve: Reserve = unlimited,
) -> Solution:
    """Infinite between components, and 0 from a node to itself. Parallel edges add; self-loops have no effect."""
    if options.initial is not None:
        raise InputError("Initial voltages do not apply to resistances, which take many different solves.")
    own_bytes = _BYTES_PER_PAIR * len(sources)
    reserve(own_bytes)
    component = solver.graph.component
    connected = component[sources] == component[targets]
    values = np.where(connected, 0.0, np.inf)
    asked = np.flatnonzero(connected & (sources != targets))
    keys, inverse = np.unique(pair_keys(sources[asked], targets[asked]), return_inverse=True)
    first, second = (keys >> np.uint64(32)).astype(np.uint32), keys.astype(np.uint32)
    resistances, bounds = np.empty((2, len(keys)))
    solves = _Solves(solver, options, monitor, lambda size: reserve(own_bytes + size))
    pending = np.arange(len(keys))
    while len(pending):
        resistances[pending], bounds[pending], again = solves.estimate(first[pending], second[pending])
        pending = pending[again]
    for pair in solves.spoilt(bounds):
        resistances[pair], bounds[pair] = solves.ground(first[pair], second[pair], resistances[pair], bounds[pair])
    values[asked] = resistances[inverse]

    diagnostics = solves.diagnostics or solver.voltages(Circuit(), options, monitor, reserve).diagnostics
    notes = diagnostics.notes
    if apart := np.count_nonzero(~connected):
        notes += (f"{apart:,} of the pairs lie in different components; their resistance is infinite.",)
    bound = float(bounds.max(initial=0)) if options.certify else None
    return Solution(values, replace(diagnostics, error_bound=bound, notes=notes))


class _Solves:
    """The solves of one request, over all its rounds."""

    def __init__(self, solver: Solver, options: Options, monitor: Monitor, reserve: Reserve) -> None:
        self._solver, self._options, self._monitor, self._reserve = solver, options, monitor, reserve
        self._done = 0
        self.diagnostics: Diagnostics | None = None

    def estimate(self, first: Indices, second: Indices) -> tuple[Floats, Floats, Flags]:
        """For distinct connected pairs: resistances, bounds on their relative errors, and which to solve again."""
        inlet, outlet, term_pair, term_job, term_sign = _plan(first, second)
        own, drop, errors = self._solve(inlet, outlet, term_job, first[term_pair], second[term_pair])

        def by_pair(values: Floats) -> Floats:
            return np.bincount(term_pair, values, len(first)).astype(np.float64)

        resistances, reach = by_pair(term_sign * drop), by_pair(np.abs(own[term_job]))
        rounding = 2 * _EPSILON * by_pair(np.abs(drop))
        bounds = _relative_errors(resistances, rounding, *(by_pair(each[term_job]) for each in errors))
        doubtful = resistances * _CANCELLATION < reach
        assert self.diagnostics
        if self.diagnostics.relative_residual > self._options.tolerance:  # then only the bound vouches
            doubtful |= bounds > self._options.tolerance
        derived = np.bincount(term_pair) == 2
        return resistances, bounds, derived & doubtful & self.diagnostics.converged

    def spoilt(self, bounds: Floats) -> Integers:
        """The pairs where elimination may have lost digits. On a small graph, even a few are worth another solve."""
        if not (self.diagnostics and self.diagnostics.exact):
            return np.empty(0, np.int64)
        small = self._solver.graph.node_count <= _SMALL_GRAPH
        return np.flatnonzero(bounds > (_SMALL_GRAPH_ERROR if small else max(self._options.tolerance, _LOST_DIGITS)))

    def ground(self, inlet: int, outlet: int, resistance: float, bound: float) -> tuple[float, float]:
        """Solve with the outlet grounded: that takes a set-up of its own, but no currents cancel."""
        circuit = Circuit(
            NodeValues(np.array([inlet], np.uint32), np.ones(1)), NodeValues(np.array([outlet], np.uint32), np.zeros(1))
        )
        answer = self._solver.voltages(
            circuit, replace(self._options, method=Method.EXACT), self._monitor, self._reserve
        )
        found, error = answer.values[inlet], answer.diagnostics.voltage_error
        if error is None or not answer.diagnostics.converged:
            return resistance, bound
        # Both bounds hold, so the new value is also within the old bound of the old one.
        return found, min(
            error / (found - error) if found > error else np.inf, bound + abs(found / resistance - 1) * (1 + bound)
        )

    def _solve(
        self, inlet: Indices, outlet: Indices, term_job: Integers, first: Indices, second: Indices
    ) -> tuple[Floats, Floats, Floats]:
        """Send a unit current for each job. Returns the jobs' own voltages, the terms', and the jobs' error bounds."""
        component = self._solver.graph.component[inlet]
        turn = _places_within(component)
        jobs_of, terms_of = _grouped(turn), _grouped(turn[term_job])
        currents = (
            NodeValues(np.append(inlet[jobs], outlet[jobs]), np.repeat([1.0, -1.0], len(jobs))) for jobs in jobs_of
        )

        def report(progress: Progress) -> None:
            done = progress.done if len(jobs_of) > 1 else 0
            self._monitor(progress._replace(done=self._done + done, total=self._done + len(jobs_of)))

        own, drop, errors = np.empty(len(inlet)), np.empty(len(term_job)), np.zeros((2, len(inlet)))
        for batch in self._solver.solve_many(Circuit(), currents, len(jobs_of), self._options, report, self._reserve):
            turns, voltages = slice(batch.first, batch.first + batch.values.count), batch.values
            jobs, terms = np.concatenate(jobs_of[turns]), np.concatenate(terms_of[turns])
            column, term_column = turn[jobs] - batch.first, turn[term_job[terms]] - batch.first
            own[jobs] = voltages.pick(column, inlet[jobs]) - voltages.pick(column, outlet[jobs])
            drop[terms] = voltages.pick(term_column, first[terms]) - voltages.pick(term_column, second[terms])
            if batch.energy_errors is not None and batch.voltage_errors is not None:
                errors[:, jobs] = [
                    each[column, component[jobs]] for each in (batch.energy_errors, batch.voltage_errors)
                ]
        self._done += len(jobs_of)
        self._add(batch.diagnostics)
        return own, drop, errors

    def _add(self, latest: Diagnostics) -> None:
        if earlier := self.diagnostics:
            setup, solve = earlier.setup_seconds + latest.setup_seconds, earlier.solve_seconds + latest.solve_seconds
            latest = replace(latest, setup_seconds=setup, solve_seconds=solve)
        self.diagnostics = worst_of(earlier, latest)


def _relative_errors(resistances: Floats, rounding: Floats, energy_errors: Floats, voltage_errors: Floats) -> Floats:
    """|R̂ − R| = |bᵀe| is at most √R ‖e‖, which is solved for √R, and also at most twice the error of a voltage."""
    with np.errstate(all="ignore"):
        least_root = (np.sqrt(energy_errors**2 + 4 * np.maximum(resistances - rounding, 0)) - energy_errors) / 2
        by_energy = energy_errors / least_root + rounding / least_root**2
        absolute = 2 * voltage_errors + rounding
        bounds = np.fmin(by_energy, absolute / np.maximum(resistances - absolute, 0))
    return np.where(np.isnan(bounds), np.inf, bounds)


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
