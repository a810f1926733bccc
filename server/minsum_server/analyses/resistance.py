"""Effective resistances of many pairs, by superposition where that saves solves and keeps the digits."""

from dataclasses import replace

import numpy as np

from minsum_server.analyses.superposition import CANCELLATION, grouped, places_within, plan_jobs, unit_currents
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.graph.graph import pair_keys
from minsum_server.progress import Monitor, Progress, Reserve, unlimited, unmonitored
from minsum_server.solver import Circuit, Diagnostics, Merged, Method, NodeValues, Options, Solution, Solver, worst_of

_BYTES_PER_PAIR = 200
_EPSILON = float(np.finfo(np.float64).eps)
_DEFAULTS = Options()
_SMALL_GRAPH, _SMALL_GRAPH_ERROR = 100, 1e-12  # nodes, and the error bound that elimination is held to there
_LOST_DIGITS = 1e-6  # the like for larger graphs, where each new set-up takes its time


def merge(solver: Solver, monitor: Monitor, reserve: Reserve) -> tuple[Merged | None, int]:
    """As Solver.merged, with the memory of what had to be built for it, which later steps come on top of."""
    before = solver.nbytes
    return solver.merged(monitor, reserve), max(0, solver.nbytes - before)


def find_point_resistances(solver: Solver, sources: Indices, targets: Indices, work: Work) -> Solution:
    """As find_resistances, as part of some work and within its limit."""
    component = solver.graph.component
    is_focal = np.zeros(len(component), np.bool_)
    is_focal[sources] = is_focal[targets] = True
    # Components share their solves. Each takes one for each of its pairs, or for each of its focal nodes if fewer.
    solves = min(int(np.bincount(component[each]).max(initial=0)) for each in (sources, is_focal))
    work.check_solves(solver, solves, Circuit(), f"The resistances of {len(sources):,} pairs", "Ask for fewer pairs")
    found = find_resistances(solver, sources, targets, work.options, work.passing_on, work.reserve)
    work.record(found.diagnostics)
    return Solution(found.values, work.diagnostics())


def find_resistances(
    solver: Solver,
    sources: Indices,
    targets: Indices,
    options: Options = _DEFAULTS,
    monitor: Monitor = unmonitored,
    reserve: Reserve = unlimited,
) -> Solution:
    """Infinite between components, and 0 from a node to itself. Parallel edges add; self-loops have no effect."""
    merged, built_bytes = merge(solver, monitor, reserve)
    if merged:  # so that a shorted pair is a node with itself
        ends = merged.nodes[sources], merged.nodes[targets]
        return find_resistances(merged.solver, *ends, options, monitor, lambda size: reserve(built_bytes + size))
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
    bound = float(bounds.max(initial=0)) if diagnostics.error_bound is not None else None
    return Solution(values, replace(diagnostics, error_bound=bound, notes=notes))


class _Solves:
    """The solves of one request, over all its rounds."""

    def __init__(self, solver: Solver, options: Options, monitor: Monitor, reserve: Reserve) -> None:
        self._solver, self._options, self._monitor, self._reserve = solver, options, monitor, reserve
        self._done = 0
        self.diagnostics: Diagnostics | None = None

    def estimate(self, first: Indices, second: Indices) -> tuple[Floats, Floats, Flags]:
        """For distinct connected pairs: resistances, bounds on their relative errors, and which to solve again."""
        inlet, outlet, plus, minus = plan_jobs(first, second)
        # A pair's resistance is the sum, over its terms, of the sign times the voltage between its nodes in a job.
        added, subtracted = np.flatnonzero(plus >= 0), np.flatnonzero(minus >= 0)
        term_pair, term_job = np.append(added, subtracted), np.append(plus[added], minus[subtracted])
        term_sign = np.repeat([1.0, -1.0], [len(added), len(subtracted)])
        own, drop, errors = self._solve(inlet, outlet, term_job, first[term_pair], second[term_pair])

        def by_pair(values: Floats) -> Floats:
            return np.bincount(term_pair, values, len(first)).astype(np.float64)

        resistances, reach = by_pair(term_sign * drop), by_pair(np.abs(own[term_job]))
        rounding = 2 * _EPSILON * by_pair(np.abs(drop))
        bounds = _relative_errors(resistances, rounding, *(by_pair(each[term_job]) for each in errors))
        doubtful = np.abs(resistances) * CANCELLATION < reach  # such a pair gets a nearer reference
        assert self.diagnostics
        if self.diagnostics.relative_residual > self._options.tolerance:  # then only the bound vouches
            doubtful |= bounds > self._options.tolerance
        derived = np.bincount(term_pair) == 2
        return resistances, bounds, derived & doubtful & self.diagnostics.converged

    def spoilt(self, bounds: Floats) -> Integers:
        """The pairs where elimination may have lost digits. On a small graph, even a few are worth another solve."""
        if not (self.diagnostics and self.diagnostics.exact) or len(self._solver.graph.negative_edges):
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
        by_old = bound + abs(found / resistance - 1) * (1 + bound) if resistance > 0 else np.inf
        return found, min(error / (found - error) if found > error else np.inf, by_old)

    def _solve(
        self, inlet: Indices, outlet: Indices, term_job: Integers, first: Indices, second: Indices
    ) -> tuple[Floats, Floats, Floats]:
        """Send a unit current for each job. Returns the jobs' own voltages, the terms', and the jobs' error bounds."""
        component = self._solver.graph.component[inlet]
        turn = places_within(component)
        jobs_of, terms_of = grouped(turn), grouped(turn[term_job])
        currents = unit_currents(inlet, outlet, turn)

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
