"""Puts a verdict into the words and figures that the user gets."""

import math
from collections.abc import Callable

import numpy as np

from minsum_server.compute.arrays import NONE, Flags
from minsum_server.solver.certify.bound import Bound
from minsum_server.solver.certify.estimate import History
from minsum_server.solver.certify.extremes import describe_extremes
from minsum_server.solver.certify.flow_bound import least_certain_edge
from minsum_server.solver.certify.residual import Residual, or_infinite
from minsum_server.solver.certify.spanning import SpanningForest
from minsum_server.solver.certify.verdict import Verdict, weak_evidence
from minsum_server.solver.problem import MOST_NOTES, Diagnostics, Doubt, Method, Status, fewer_notes
from minsum_server.solver.system.injections import Place
from minsum_server.solver.system.regions import norm, quotient

_HISTORY_LENGTH = 1000
_STANDSTILL = 1 - 1e-9  # a rate of convergence that only rounding tells from 1


def diagnose(
    verdict: Verdict, residual: Residual, bound: Bound | None, spanning: Callable[[], SpanningForest], place: Place
) -> Diagnostics:
    """The history of the batch's worst column, with figures and notes for all. The caller fills in the times.

    residual is that of the values which are returned, and bound is the verdict's if it is to be reported.
    """
    sides, estimate = verdict.sides, verdict.estimate
    unconverged = np.asarray(verdict.unconverged.any(axis=1))
    doubtful = np.asarray(verdict.doubtful.any(axis=1))
    worst_first = np.lexsort((verdict.relative_residual, verdict.weakly_bounded, doubtful, unconverged))[::-1]
    worst = int(worst_first[0])

    doubts = []
    for column in worst_first[: MOST_NOTES + 1].tolist():
        own = _why_not_converged(verdict, column, spanning) if unconverged[column] else _cautions(verdict, column)
        if not own:
            break
        doubts += [Doubt(place(column) + doubt, place(column) + doubt.subject) for doubt in own]

    history = _history(verdict, worst)
    rate = _rate(history)
    if len(history) > _HISTORY_LENGTH:
        history = [history[entry] for entry in np.linspace(0, len(history) - 1, _HISTORY_LENGTH).round().astype(int)]
    is_judged = residual is verdict.residual
    residuals = verdict.relative_residual if is_judged else quotient(norm(residual.norm), norm(sides.norm))
    voltage_error = None
    if bound and bound.voltage_error is not None:
        voltage_error = float(np.ldexp(bound.voltage_error.max(axis=1), sides.exponent).max())
    return Diagnostics(
        status=estimate.endings[worst] if unconverged[worst] else Status.CONVERGED,
        method=verdict.options.method,
        iterations=history[-1][0],
        relative_residual=float(residuals.max()),
        error_bound=float(verdict.error_bound.max()) if bound else None,
        voltage_error=voltage_error,
        residual_history=tuple(size for _, size in history),
        history_iterations=tuple(iteration for iteration, _ in history),
        convergence_rate=rate,
        energy=float(np.ldexp(verdict.residual.energy[worst].sum(), 2 * sides.exponent[worst])),
        exact=estimate.exact,
        levels=estimate.levels,
        setup_seconds=0.0,
        solve_seconds=0.0,
        notes=(*sides.notes, *fewer_notes(doubts)),
    )


def _history(verdict: Verdict, column: int) -> History:
    """The method's own, but for the last residual, which is the judged one."""
    *earlier, (last_iteration, _) = verdict.estimate.histories[column]
    return [*earlier, (last_iteration, float(verdict.relative_residual[column]))]


def _rate(history: History) -> float:
    last, latest = history[-1]
    first, earlier = next(entry for entry in reversed(history) if entry[0] <= last // 2)
    return float((latest / earlier) ** (1 / (last - first))) if last > first and earlier > 0 else 0.0


def _cautions(verdict: Verdict, column: int) -> list[Doubt]:
    """For an answer that has converged."""
    if verdict.gives_flows and verdict.each_value_close[column].all():  # whatever the voltages behind them
        return []
    if verdict.voltage_in_doubt[column].any():
        return [_name_node(verdict, column, verdict.voltage_in_doubt[column])]
    tolerance = verdict.options.tolerance
    residual = verdict.relative_residual[column]
    bound = verdict.error_bound[column]
    if residual > tolerance:
        if bound <= tolerance:
            evidence = f"the error is known to be below {bound:.1e}, which is within the tolerance"
        else:
            evidence = f"every {'flow' if verdict.gives_flows else 'voltage'} is known to be within the tolerance"
        return [Doubt(f"The residual stays at {residual:.1e}, but {evidence}.", "rounding")]
    if verdict.weakly_bounded[column]:
        text = f"The residual is within the tolerance, but the error is only known to be below {bound:.1e}."
        return [Doubt(text, "weak bound")]
    if verdict.bound is None:  # the residual may look small only beside the pull of the fixed nodes
        real_currents = norm(verdict.goal[column] * verdict.gain.energy) / tolerance
        share = quotient(norm(verdict.residual.norm[column]), real_currents)
        if share > weak_evidence(tolerance):
            text = f"The residual is within the tolerance, but it is {share:.1e} of the currents that really flow."
            return [Doubt(f"{text} Certify, or lower the tolerance.", "weak residual")]
    return []


def _why_not_converged(verdict: Verdict, column: int, spanning: Callable[[], SpanningForest]) -> list[Doubt]:
    system, tolerance = verdict.sides.system, verdict.options.tolerance
    residual = verdict.relative_residual[column]
    whole_meets_it = residual <= tolerance or verdict.error_bound[column] <= tolerance
    if whole_meets_it and verdict.voltage_wrong[column].any():
        doubt = _name_node(verdict, column, verdict.voltage_wrong[column])
        return [Doubt(f"{doubt} {describe_extremes(system.part.whole)}", doubt.subject)]

    doubts = []
    if not verdict.meets_tolerance[column].all() or not verdict.flow_in_doubt[column].any():
        where = ""
        if whole_meets_it:
            residuals = quotient(verdict.residual.norm, verdict.sides.norm)[column] * verdict.unconverged[column]
            residual = residuals.max()
            where = f" in the component of node {system.show(system.regions.first_node(int(residuals.argmax())))}"
        text = f"The residual{where} is {residual:.1e}, above the tolerance of {tolerance:g}."
        doubts.append(Doubt(text, "residual"))
    if verdict.flow_in_doubt[column].any():
        doubts.append(_name_edge(verdict, column, spanning()))
    faults, subject = " ".join(doubts), doubts[0].subject
    if verdict.estimate.endings[column] is Status.OSCILLATING:
        return [*map(Doubt, verdict.estimate.ending_notes), Doubt(faults, subject)]
    return [Doubt(f"{faults} {_advice(verdict, column, residual)}", subject)]


def _advice(verdict: Verdict, column: int, residual: float) -> str:
    options = verdict.options
    other_method = ", or use the multilevel method" if options.method is Method.PLAIN else ""
    if verdict.estimate.endings[column] is Status.STALLED:
        if verdict.bound is None:
            other_method = ", or certify: the error bound may show that the answer is good"
        limit = "It has stopped falling at the limit of 64-bit rounding for these weights."
        return f"{limit} {describe_extremes(verdict.sides.system.part.whole)} Ask for a larger tolerance{other_method}."
    advice = "Raise max_iterations" if options.iterations is None else "Run more iterations"
    rate = _rate(_history(verdict, column))
    if 0 < rate < _STANDSTILL and residual > options.tolerance:
        advice += f" (about {math.log(options.tolerance / residual) / math.log(rate):,.0f} more at the present rate)"
    return f"The iterations ran out. {advice}{other_method}."


def _name_node(verdict: Verdict, column: int, regions: Flags) -> Doubt:
    sides, system, region = verdict.sides, verdict.sides.system, int(regions.argmax())
    voltages = verdict.estimate.voltages.column(column)
    unit = np.ldexp(1.0, sides.exponent[column])
    node = verdict.suspects.get((column, region), system.regions.first_node(region))
    if verdict.out_of_range[column, region]:
        above = 0 if sides.injected.highest[column, region] > 0 else voltages - sides.ties.highest[column, region]
        below = 0 if sides.injected.lowest[column, region] < 0 else sides.ties.lowest[column, region] - voltages
        own = np.flatnonzero(system.regions.label[: system.part.owned] == region).astype(np.uint32)
        excess = np.broadcast_to(np.maximum(above, below), voltages.shape)
        node = int(system.regions.greatest_node(own[::-1], or_infinite(excess[own[::-1]]))[region])
        fault = "is wrong: it lies outside the range that the fixed voltages allow"
    elif verdict.voltage_wrong[column, region]:
        fault = "or that of a node near it is wrong: the currents into that part of the graph do not balance"
    else:
        assert verdict.bound
        assert verdict.bound.voltage_error is not None
        fault = f"is in doubt: it is only known to within {verdict.bound.voltage_error[column, region] * unit:.3g}"
    voltage = system.part.value_at(voltages, node) * unit
    return Doubt(f"The voltage {voltage:.6g} of node {system.show(node)} {fault}.", f"node {node}")


def _name_edge(verdict: Verdict, column: int, spanning: SpanningForest) -> Doubt:
    assert verdict.bound
    assert verdict.flow_bound
    system, whole = verdict.sides.system, verdict.sides.system.part.whole
    region = int(verdict.flow_bounds[column].argmax())
    voltages = verdict.estimate.voltages.column(column)
    edge = least_certain_edge(system, spanning, voltages, verdict.bound.error[column, region], region)
    if edge == NONE:  # the region is one node with a leak
        flow = f"through the leak of node {system.show(system.regions.first_node(region))}"
    else:
        flow = f"on the edge between {system.show(whole.source[edge])} and {system.show(whole.target[edge])}"
    error = np.ldexp(verdict.flow_bound.error[column, region], verdict.sides.exponent[column])
    return Doubt(f"The flow {flow} is in doubt: its error may be as large as {error:.3g}.", f"flow {flow}")
