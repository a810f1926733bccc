"""The report on an answer that came from solves."""

import argparse
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from minsum import Progress
from minsum_server.cli.report import Report

EXIT_NOT_CONVERGED = 3

OnProgress = Callable[[Progress], None] | None


def solved_report(args: argparse.Namespace, result: Any, notes: list[str], table: Any = None) -> Report:
    """table is the part of the result to list and draw, if that is not the result itself."""
    table, diagnostics = result if table is None else table, result.diagnostics
    failed = not diagnostics.converged and args.iterations is None
    outcome = "converged" if diagnostics.converged else f"NOT converged ({diagnostics.status.replace('_', ' ')})"
    bound = "" if diagnostics.error_bound is None else f", error at most {diagnostics.error_bound:.1e}"
    if diagnostics.voltage_error is not None:
        bound += f", each voltage within {diagnostics.voltage_error:.1e}"
    iterations = f"{diagnostics.iterations:,} iteration{'' if diagnostics.iterations == 1 else 's'}"
    summary = (
        f"{diagnostics.method}: {outcome} {'by elimination' if diagnostics.exact else f'after {iterations}'} "
        f"in {diagnostics.setup_seconds + diagnostics.solve_seconds:.3f} s; "
        f"residual {diagnostics.relative_residual:.1e}{bound}"
    )
    return Report(
        table._columns(),
        asdict(diagnostics),
        [summary],
        [*notes, *diagnostics.notes],
        plot=table.plot,
        exit_status=EXIT_NOT_CONVERGED if failed else 0,
    )
