"""Effective resistances of many pairs, by superposition where that saves solves and keeps the digits."""

from dataclasses import replace

import numpy as np

from minsum_server.analyses.superposition import (
    CANCELLATION,
    grounded_current,
    grouped,
    places_within,
    plan_jobs,
    unit_currents,
)
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.costs import memory
from minsum_server.graph.graph import pair_keys
from minsum_server.solver import Circuit, Diagnostics, Method, Options, Solution, Solver, is_accurate, worst_of

_EPSILON = float(np.finfo(np.float64).eps)
_SMALL_GRAPH = 100  # nodes


def find_point_resistances(solver: Solver, sources: Indices, targets: Indices, work: Work) -> Solution:
    """Infinite between components, and 0 from a node to itself. Parallel edges add; self-loops have no effect."""
    component = solver.graph.component
    is_focal = np.zeros(len(component), np.bool_)
    is_focal[sources] = is_focal[targets] = True
    # Components share their solves. Each takes one for each of its pairs, or for each of its focal nodes if fewer.
    count = min(int(np.bincount(component[each]).max(initial=0)) for each in (sources, is_focal))
    work.check_solves(solver, count, Circuit(), f"The resistances of {len(sources):,} pairs", "Ask for fewer pairs")
    work.hold(memory.ANSWER(len(sources)))
    connected = component[sources] == component[targets]
    if apart := np.count_nonzero(~connected):
        work.notes.append(f"{apart:,} of the pairs lie in different components; their resistance is infinite.")

    solver, merged = work.merged(solver)  # so that a shorted pair is a node with itself
    asked = np.flatnonzero(connected & (merged[sources] != merged[targets]))
    keys, inverse = np.unique(pair_keys(merged[sources[asked]], merged[targets[asked]]), return_inverse=True)
    first, second = (keys >> np.uint64(32)).astype(np.uint32), keys.astype(np.uint32)
    resistances, bounds = np.empty((2, len(keys)))
    solves = _Solves(solver, work)
    pending = np.arange(len(keys))
    while len(pending):
        resistances[pending], bounds[pending], again = solves.estimate(first[pending], second[pending])
        pending = pending[again]
    # On a small graph, even a few lost digits are worth a new set-up. On a large one, only many are.
    tolerance = 0.0 if solver.graph.node_count <= _SMALL_GRAPH else max(work.options.tolerance, Options().tolerance)
    for pair in np.flatnonzero(solves.has_lost_digits(bounds, tolerance)):
        resistances[pair], bounds[pair] = solves.ground(first[pair], second[pair], resistances[pair], bounds[pair])
    values = np.where(connected, 0.0, np.inf)
    values[asked] = resistances[inverse]

    diagnostics = solves.diagnostics or solver.voltages(Circuit(), work.options, work.monitor, work.reserve).diagnostics
    bound = None if diagnostics.error_bound is None else float(bounds.max(initial=0))
    work.record(replace(diagnostics, error_bound=bound))
    return Solution(values, work.diagnostics())


class _Solves:
    """The solves for some pairs, over all their rounds."""

    def __init__(self, solver: Solver, work: Work) -> None:
        self._solver = solver
        self._work = work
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
        is_derived = np.bincount(term_pair) == 2
        has_cancelled = np.abs(resistances) * CANCELLATION < reach
        has_lost_digits = self.has_lost_digits(bounds, self._work.options.tolerance)
        needs_nearer_reference = is_derived & (has_cancelled | has_lost_digits)
        assert self.diagnostics
        return resistances, bounds, needs_nearer_reference & self.diagnostics.converged

    def has_lost_digits(self, bounds: Floats, tolerance: float) -> Flags:
        """Only the bounds of elimination can tell that. Those of an iteration lie far above its error."""
        diagnostics = self.diagnostics
        can_tell = diagnostics is not None and diagnostics.exact and diagnostics.error_bound is not None
        return ~is_accurate(bounds, tolerance) & can_tell

    def ground(self, inlet: int, outlet: int, resistance: float, bound: float) -> tuple[float, float]:
        """A pair's resistance and its bound again, by elimination with the outlet grounded."""
        work, circuit = self._work, grounded_current(inlet, outlet)
        options = replace(work.options, method=Method.EXACT)
        work.expect(1)
        (batch,) = work.solve(self._solver, [circuit.injections], 1, options, circuit, recorded=False)
        found, error = batch.values.column(0)[inlet], batch.diagnostics.voltage_error
        if error is None or not batch.diagnostics.converged:
            return resistance, bound
        self.diagnostics = worst_of(self.diagnostics, batch.diagnostics)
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
        self._work.expect(len(jobs_of))
        own, drop, errors = np.empty(len(inlet)), np.empty(len(term_job)), np.zeros((2, len(inlet)))
        for batch in self._work.solve(self._solver, currents, len(jobs_of), recorded=False):
            turns, voltages = slice(batch.first, batch.first + batch.values.count), batch.values
            jobs, terms = np.concatenate(jobs_of[turns]), np.concatenate(terms_of[turns])
            column, term_column = turn[jobs] - batch.first, turn[term_job[terms]] - batch.first
            own[jobs] = voltages.pick(column, inlet[jobs]) - voltages.pick(column, outlet[jobs])
            drop[terms] = voltages.pick(term_column, first[terms]) - voltages.pick(term_column, second[terms])
            if batch.energy_errors is not None and batch.voltage_errors is not None:
                errors[:, jobs] = [
                    each[column, component[jobs]] for each in (batch.energy_errors, batch.voltage_errors)
                ]
        self.diagnostics = worst_of(self.diagnostics, batch.diagnostics)
        return own, drop, errors


def _relative_errors(resistances: Floats, rounding: Floats, energy_errors: Floats, voltage_errors: Floats) -> Floats:
    """|R̂ − R| = |bᵀe| is at most √R ‖e‖, which is solved for √R, and also at most twice the error of a voltage."""
    with np.errstate(all="ignore"):
        least_root = (np.sqrt(energy_errors**2 + 4 * np.maximum(resistances - rounding, 0)) - energy_errors) / 2
        by_energy = energy_errors / least_root + rounding / least_root**2
        absolute = 2 * voltage_errors + rounding
        bounds = np.fmin(by_energy, absolute / np.maximum(resistances - absolute, 0))
    return np.where(np.isnan(bounds), np.inf, bounds)
