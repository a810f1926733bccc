"""Turns the final verdict on a batch into its answers, in the user's units."""

from collections.abc import Callable

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.solver.certify.diagnostics import diagnose
from minsum_server.solver.certify.extremes import out_of_range, to_user_units
from minsum_server.solver.certify.flows import flow_residual
from minsum_server.solver.certify.spanning import SpanningForest
from minsum_server.solver.certify.verdict import Verdict
from minsum_server.solver.problem import Batch
from minsum_server.solver.system.conditions import BoundaryConditions
from minsum_server.solver.system.injections import Place


def conclude(
    verdict: Verdict, spanning: Callable[[], SpanningForest], conditions: BoundaryConditions, place: Place, first: int
) -> Batch:
    sides, estimate = verdict.sides, verdict.estimate
    system, part, exponent = sides.system, sides.system.part, sides.exponent
    flows = verdict.flow_bound.flows if verdict.flow_bound else None
    is_repaired = flows and not estimate.flows
    residual = flow_residual(sides, flows, with_energy=False) if flows and is_repaired else verdict.residual
    if not np.isfinite(residual.norm).all():
        raise out_of_range(part.whole)
    # With negative conductances the bounds only serve the verdict: the norm that they speak of is not the energy.
    bound = verdict.bound if verdict.options.certify and not system.is_signed else None
    diagnostics = diagnose(verdict, residual, bound, spanning, place)

    values = flows.edges if flows else estimate.voltages
    to_user_units(part, values, exponent)
    if exponent.any() and not flows:  # scaling loses the smallest fixed voltages
        values.numbers[:, system.fixed] = conditions.voltages[system.fixed_rows, None]

    def unscaled(errors: Floats | None) -> Floats | None:
        return None if errors is None else np.ldexp(errors[:, :-1], exponent[:, None])

    return Batch(
        first=first,
        values=values,
        of_flows=flows is not None,
        energy_errors=unscaled(bound.error if bound else None),
        voltage_errors=unscaled(bound.voltage_error if bound else None),
        flow_errors=unscaled(verdict.flow_bound.error if verdict.flow_bound else None),
        diagnostics=diagnostics,
        satisfied=verdict.satisfied,
        entries=part.edges if flows or part.nodes is None else part.nodes[: part.owned],
        ascending=None if flows else part.ascending,
    )
