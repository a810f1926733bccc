"""Puts a verdict into the words and figures that the user gets."""

import math

import numpy as np

from minsum_server.solver.certify.estimate import History
from minsum_server.solver.certify.extremes import describe_extremes
from minsum_server.solver.certify.residual import Residual, VoltageResidual, or_infinite
from minsum_server.solver.certify.verdict import DOUBT, Verdict, weak_evidence
from minsum_server.solver.context import Context
from minsum_server.solver.problem import Diagnostics, Method, Options, Status
from minsum_server.solver.system.injections import Place
from minsum_server.solver.system.regions import norm, quotient

_HISTORY_LENGTH = 1000

_STANDSTILL = 1 - 1e-9  # a rate of convergence that only rounding tells from 1


def diagnose(verdict: Verdict, of_flows: Residual | None, context: Context, place: Place) -> Diagnostics:
    """The course of the batch's worst column, with bounds that hold for all. of_flows is the residual of flows."""
    sides, estimate, options = verdict.sides, verdict.estimate, context.options
    unmet = np.asarray(verdict.unmet.any(axis=1))
    column = int(np.lexsort((verdict.relative_residual, verdict.loose, verdict.doubtful.any(axis=1), unmet))[-1])
    history = estimate.histories[column]
    history = [*history[:-1], (history[-1][0], float(verdict.relative_residual[column]))]
    rate = _rate(history)
    if len(history) > _HISTORY_LENGTH:
        history = [history[entry] for entry in np.linspace(0, len(history) - 1, _HISTORY_LENGTH).round().astype(int)]
    notes = _why_not_converged(verdict, column, options, rate) if unmet[column] else _cautions(verdict, column)
    residual = float(verdict.relative_residual[column])
    if of_flows:
        residual = float(quotient(norm(of_flows.norm), norm(sides.norm)).max())
        notes += [] if unmet[column] else _unbalanced_flows(verdict, of_flows)
    voltage_error = verdict.bound.voltage_error if verdict.bound else None
    return Diagnostics(
        status=estimate.endings[column] if unmet[column] else Status.CONVERGED,
        method=options.method,
        iterations=history[-1][0],
        relative_residual=residual,
        error_bound=float(verdict.error_bound.max()) if verdict.bound else None,
        voltage_error=None
        if voltage_error is None
        else float(np.ldexp(voltage_error.max(axis=1), sides.exponent).max()),
        residual_history=tuple(residual for _, residual in history),
        history_iterations=tuple(iteration for iteration, _ in history),
        convergence_rate=rate,
        energy=float(np.ldexp(verdict.residual.energy[column].sum(), 2 * sides.exponent[column])),
        exact=estimate.exact,
        levels=estimate.levels,
        setup_seconds=context.setup.seconds,
        solve_seconds=context.solve_seconds,
        notes=(*sides.notes, *(place(column) + note for note in notes)),
    )


def _rate(history: History) -> float:
    last, latest = history[-1]
    first, earlier = next(entry for entry in reversed(history) if entry[0] <= last // 2)
    return float((latest / earlier) ** (1 / (last - first))) if last > first and earlier > 0 else 0.0


def _cautions(verdict: Verdict, column: int) -> list[str]:
    """For an answer that has converged."""
    tolerance, residual, bound = verdict.tolerance, verdict.relative_residual[column], verdict.error_bound[column]
    if verdict.doubtful[column].any():
        return [_name_suspect(verdict, column, verdict.doubtful[column])]
    if residual > tolerance:
        if bound <= tolerance:
            return [
                f"The residual stays at {residual:.1e}, but the error bound of {bound:.1e} is within the tolerance."
            ]
        return [f"The residual stays at {residual:.1e}, but every voltage is known to be within the tolerance."]
    if verdict.loose[column]:
        return [f"The residual is within the tolerance, but the error is only known to be below {bound:.1e}."]
    if verdict.bound is None:  # the residual may look small only beside the pull of the fixed nodes
        share = quotient(norm(verdict.residual.norm[column]), norm(verdict.goal[column]) / tolerance)
        if share > weak_evidence(tolerance):
            return [
                f"The residual is within the tolerance, but it is {share:.1e} of the currents that really flow. "
                "Certify, or lower the tolerance."
            ]
    return []


def _unbalanced_flows(verdict: Verdict, of_flows: Residual) -> list[str]:
    """The energy norm hardly sees the flows of edges that conduct far better than the rest."""
    share = quotient(norm(of_flows.norm), norm(verdict.sides.norm)).max()
    if share <= max(DOUBT, verdict.tolerance):
        return []
    return [
        f"The flows on the edges that conduct best are in doubt: they miss Kirchhoff's law by {share:.1e} of the "
        f"currents. {describe_extremes(verdict.sides.system.part.whole)}"
    ]


def _name_suspect(verdict: Verdict, column: int, regions: np.typing.NDArray[np.bool_]) -> str:
    sides, system, region = verdict.sides, verdict.sides.system, int(regions.argmax())
    voltages, unit = verdict.estimate.voltages.column(column), np.ldexp(1.0, sides.exponent[column])
    node = verdict.suspects.get((column, region), system.regions.first_node(region))
    if verdict.out_of_range[column, region]:
        assert isinstance(verdict.residual, VoltageResidual)
        above = 0 if sides.injected.highest[column, region] > 0 else voltages - sides.ties.highest[column, region]
        below = 0 if sides.injected.lowest[column, region] < 0 else sides.ties.lowest[column, region] - voltages
        own = np.flatnonzero(system.regions.label[: system.part.owned] == region).astype(np.uint32)
        excess = np.broadcast_to(np.maximum(above, below), voltages.shape)
        node = int(system.regions.greatest_node(own[::-1], or_infinite(excess[own[::-1]]))[region])
        fault = "is wrong: it lies outside the range that the fixed voltages allow"
    elif verdict.wrong[column, region]:
        fault = "or that of a node near it is wrong: the currents into that part of the graph do not balance"
    else:
        assert verdict.bound
        assert verdict.bound.voltage_error is not None
        fault = f"is in doubt: it is only known to within {verdict.bound.voltage_error[column, region] * unit:.3g}"
    return f"The voltage {system.part.value_at(voltages, node) * unit:.6g} of node {system.show(node)} {fault}."


def _why_not_converged(verdict: Verdict, column: int, options: Options, rate: float) -> list[str]:
    system, tolerance, ending = verdict.sides.system, options.tolerance, verdict.estimate.endings[column]
    graph, residual, where = system.part.whole, verdict.relative_residual[column], ""
    if residual <= tolerance or verdict.error_bound[column] <= tolerance:
        if verdict.wrong[column].any():
            return [f"{_name_suspect(verdict, column, verdict.wrong[column])} {describe_extremes(graph)}"]
        residuals = quotient(verdict.residual.norm[column], verdict.sides.norm[column]) * verdict.unmet[column]
        residual = residuals.max()
        where = f" in the component of node {system.show(system.regions.first_node(int(residuals.argmax())))}"
    missed = f"The residual{where} is {residual:.1e}, above the tolerance of {tolerance:g}."
    if ending is Status.STALLED:
        advice = "Ask for a larger tolerance"
        if not options.certify:
            advice += ", or certify: the error bound may show that the answer is good"
        elif options.method is Method.PLAIN:
            advice += ", or use the multilevel method"
        limit = "It has stopped falling at the limit of 64-bit rounding for these weights."
        return [f"{missed} {limit} {describe_extremes(graph)} {advice}."]
    if ending is Status.OSCILLATING:
        return [*verdict.estimate.ending_notes, missed]
    advice = "Raise max_iterations" if options.iterations is None else "Run more iterations"
    if 0 < rate < _STANDSTILL and residual > tolerance:
        advice += f" (about {math.log(tolerance / residual) / math.log(rate):,.0f} more at the present rate)"
    if options.method is Method.PLAIN:
        advice += ", or use the multilevel method"
    return [f"{missed} The iterations ran out. {advice}."]
