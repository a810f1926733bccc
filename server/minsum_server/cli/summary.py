"""The report on an answer that came from solves. What it lists and ranks is declared by the result."""

import argparse
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from minsum import CurrentMapResult, Diagnostics
from minsum_server.cli.report import Report

EXIT_NOT_CONVERGED = 3


def report(result: Any, args: argparse.Namespace, table: Any = None, ranked_by: str | None = None) -> Report:
    """table is the part of the result to list and draw, if that is not the result itself."""
    table = result if table is None else table
    diagnostics, columns = result.diagnostics, table._columns()
    if args.edge_ids:
        columns |= table._id_columns()
    failed = "in_doubt" in columns or (not diagnostics.converged and args.iterations is None)
    if top := vars(args).get("top"):  # equal values keep their order, and NaN comes last
        rows = np.argsort(-columns[ranked_by or table._main], kind="stable")[:top]
        columns = {name: column[rows] for name, column in columns.items()}
    status = EXIT_NOT_CONVERGED if failed else 0
    found = Report(columns, asdict(diagnostics), [_outcome(diagnostics)], diagnostics.notes, table.plot, status)
    if hasattr(result, "samples"):
        _add_sampling(found, result, args.seed)
    if counts := result._counts():
        found.summary.append("; ".join(f"{what}: {count:,}" for what, count in counts.items()))
    return found


def map_report(result: CurrentMapResult, args: argparse.Namespace) -> Report:
    if not args.peak:
        return report(result, args, result.edges if args.edges else result.pairs if args.resistances else result)
    found = report(result, args, ranked_by="peak")
    del found.columns["current"]
    found.plot = partial(result.plot, peak=True)
    return found


def _outcome(diagnostics: Diagnostics) -> str:
    outcome = "converged" if diagnostics.converged else f"NOT converged ({diagnostics.status.replace('_', ' ')})"
    bound = "" if diagnostics.error_bound is None else f", error at most {diagnostics.error_bound:.1e}"
    if diagnostics.voltage_error is not None:
        bound += f", each voltage within {diagnostics.voltage_error:.1e}"
    iterations = f"{diagnostics.iterations:,} iteration{'' if diagnostics.iterations == 1 else 's'}"
    return (
        f"{diagnostics.method}: {outcome} {'by elimination' if diagnostics.exact else f'after {iterations}'} "
        f"in {diagnostics.setup_seconds + diagnostics.solve_seconds:.3f} s; "
        f"residual {diagnostics.relative_residual:.1e}{bound}"
    )


def _add_sampling(found: Report, result: Any, seed: int) -> None:
    line = "exact, not estimated" if result.exact else f"estimated from {result.samples:,} samples, with seed {seed}"
    found.diagnostics |= {"estimated": not result.exact, "samples": result.samples}
    if (index := getattr(result, "kirchhoff_index", None)) is not None:
        error = result.kirchhoff_standard_error
        line += f"; Kirchhoff index {index:.10g}" if result.exact else f"; Kirchhoff index {index:.5g} ± {error:.2g}"
        found.diagnostics |= {"kirchhoff_index": index, "kirchhoff_standard_error": error}
    found.summary.append(line)
