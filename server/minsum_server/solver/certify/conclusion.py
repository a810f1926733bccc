"""Turns the final verdict on a batch into its answers, in the user's units."""

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.solver.certify.diagnostics import diagnose
from minsum_server.solver.certify.extremes import out_of_range, to_user_units
from minsum_server.solver.certify.judge import Judge
from minsum_server.solver.certify.verdict import Verdict
from minsum_server.solver.context import Context
from minsum_server.solver.problem import Batch, Diagnostics, worst_of
from minsum_server.solver.system.conditions import BoundaryConditions
from minsum_server.solver.system.injections import Place


def conclude(
    judge: Judge,
    verdict: Verdict,
    conditions: BoundaryConditions,
    context: Context,
    place: Place,
    first: int,
    earlier: Diagnostics | None,
) -> Batch:
    system, exponent, voltages = verdict.sides.system, verdict.sides.exponent, verdict.estimate.voltages
    part = system.part
    flows, flow_residual = judge.flows(verdict) if context.wants_flows else (None, None)
    if not np.isfinite((flow_residual or verdict.residual).norm).all():
        raise out_of_range(part.whole)
    diagnostics = worst_of(earlier, diagnose(verdict, flow_residual, context, place))
    if flows:
        to_user_units(part, flows.edges, exponent)
    elif exponent.any():
        to_user_units(part, voltages, exponent)
        voltages.numbers[:, system.fixed] = conditions.voltages[system.fixed_rows, None]  # scaling loses the smallest

    def unscaled(errors: Floats | None) -> Floats | None:
        return None if errors is None else np.ldexp(errors[:, :-1], exponent[:, None])

    energy_errors, _, voltage_errors = map(unscaled, verdict.bound or (None, None, None))
    residuals = np.ldexp((flow_residual or verdict.residual).norm[:, :-1], exponent[:, None])
    entries = part.edges if flows or part.nodes is None else part.nodes[: part.owned]
    values, ascending = (flows.edges, None) if flows else (voltages, part.ascending)
    return Batch(
        first,
        values,
        energy_errors,
        voltage_errors,
        diagnostics,
        verdict.satisfied,
        entries,
        ascending,
        residuals=residuals,
    )
