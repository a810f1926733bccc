"""How an iteration ended, and the diagnostics that tell the user so."""

import math
from dataclasses import dataclass, field

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.solver.assessment import Assessment
from minsum_server.solver.circuit import real_currents
from minsum_server.solver.problem import Diagnostics, Method, Options, Status
from minsum_server.solver.regions import norm, quotient

_HISTORY_LENGTH = 1000


@dataclass
class Outcome:
    values: Floats
    assessment: Assessment
    status: Status
    history: list[tuple[int, float]]  # iteration and relative residual, from the start to the answer
    levels: int = 1
    notes: list[str] = field(default_factory=list)


def cautioned(outcome: Outcome, voltages: Floats, options: Options) -> Outcome:
    """Without a bound, warn where the residual looks small only beside the pull of the fixed nodes."""
    state = outcome.assessment
    if outcome.status is Status.CONVERGED and state.error is None:
        share = float(quotient(norm(state.size), norm(real_currents(state.load, voltages))))
        if share > _doubtful(options.tolerance):
            outcome.notes.append(
                f"The residual is within the tolerance, but it is {share:.1e} of the currents that really flow. "
                "Certify, or lower the tolerance."
            )
    return outcome


def _doubtful(tolerance: float) -> float:
    return max(math.sqrt(tolerance), 1000 * tolerance)


def diagnose(outcome: Outcome, options: Options, setup_seconds: float, seconds: float) -> Diagnostics:
    state, load, history = outcome.assessment, outcome.assessment.load, outcome.history
    rate = _rate(history)
    if len(history) > _HISTORY_LENGTH:
        history = [history[place] for place in np.linspace(0, len(history) - 1, _HISTORY_LENGTH).round().astype(int)]
    return Diagnostics(
        status=outcome.status,
        method=options.method,
        iterations=history[-1][0],
        relative_residual=state.relative_residual,
        error_bound=state.error_bound,
        residual_history=tuple(residual for _, residual in history),
        history_iterations=tuple(iteration for iteration, _ in history),
        convergence_rate=rate,
        energy=float(state.energy.sum()) * load.unit * load.unit,
        levels=outcome.levels,
        setup_seconds=setup_seconds,
        solve_seconds=max(0.0, seconds - setup_seconds),
        notes=(*load.notes, *outcome.notes, *_explain(outcome, options, rate)),
    )


def _rate(history: list[tuple[int, float]]) -> float:
    last, latest = history[-1]
    first, earlier = next(entry for entry in reversed(history) if entry[0] <= last // 2)
    return float((latest / earlier) ** (1 / (last - first))) if last > first and earlier > 0 else 0.0


def _explain(outcome: Outcome, options: Options, rate: float) -> list[str]:
    state, tolerance = outcome.assessment, options.tolerance
    residual, bound = state.relative_residual, state.error_bound
    if outcome.status is Status.CONVERGED:
        if residual > tolerance:
            return [
                f"The residual stays at {residual:.1e}, but the error bound of {bound:.1e} is within the tolerance."
            ]
        if bound is not None and bound > _doubtful(tolerance):
            return [f"The residual is within the tolerance, but the error is only known to be below {bound:.1e}."]
        return []
    where = ""
    if residual <= tolerance or (bound is not None and bound <= tolerance):
        residuals = quotient(state.size, state.load.size) * state.unmet(tolerance)
        layout, residual = state.load.layout, residuals.max()
        where = f" in the component of node {layout.graph.ids.show(layout.regions.first_node(int(residuals.argmax())))}"
    missed = f"The residual{where} is {residual:.1e}, above the tolerance of {tolerance:g}."
    if outcome.status is Status.STALLED:
        advice = "Ask for a larger tolerance"
        if not options.certify:
            advice += ", or certify: the error bound may show that the answer is good"
        elif options.method is Method.PLAIN:
            advice += ", or use the multilevel method"
        return [f"{missed} It has stopped falling at the limit of 64-bit rounding for these weights. {advice}."]
    if outcome.status is Status.OSCILLATING:
        return [missed]
    advice = "Raise max_iterations" if options.iterations is None else "Run more iterations"
    if 0 < rate < 1:
        advice += f" (about {math.log(tolerance / residual) / math.log(rate):,.0f} more at the present rate)"
    if options.method is Method.PLAIN:
        advice += ", or use the multilevel method"
    return [f"{missed} The iterations ran out. {advice}."]
