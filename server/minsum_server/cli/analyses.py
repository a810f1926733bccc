"""The commands that ask about a whole graph: resistance --edges, centrality, currents and outages."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from minsum import Graph
from minsum_server.cli import circuits
from minsum_server.cli.report import Report
from minsum_server.cli.summary import EXIT_NOT_CONVERGED, OnProgress, solved_report
from minsum_server.errors import InputError

MEASURES = ["closeness", "betweenness", "edge-betweenness"]


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def add_ranking_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("analysis")
    group.add_argument("--top", metavar="K", type=_positive, help="list only the K highest rows, the highest first")
    add_work_limit(group)


def add_work_limit(group: Any) -> None:
    meaning = "refuse work that is estimated to take more seconds (default: 3600)"
    group.add_argument("--work-limit", metavar="S", type=float, help=meaning)


def add_sampling_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("estimates", "By default the answer is exact where that is affordable.")
    group.add_argument("--samples", metavar="K", type=int, help="estimate from K random solves")
    group.add_argument("--seed", metavar="N", type=int, default=0, help="the seed of an estimate (default: 0)")


def add_measure_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--measure", choices=MEASURES, required=True, help="which current-flow centrality")


def add_map_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("rows", "By default a row for each node.").add_mutually_exclusive_group()
    group.add_argument("--edges", action="store_true", help="list each edge's summed current")
    group.add_argument("--resistances", action="store_true", help="list each pair's effective resistance")
    group.add_argument("--peak", action="store_true", help="list, rank or map only each node's largest current")


def add_outage_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("outages", "By default every edge is lost in turn.")
    group.add_argument("--edge", nargs=2, metavar=("A", "B"), action="append", help="lose this edge; may be repeated")
    group.add_argument("--edges", metavar="F", type=Path, help="a table of the edges to lose")
    add_limits(group)


def add_limits(group: Any) -> None:
    group.add_argument("--limits", metavar="F", type=Path, help="rows of source, target and the most current")


def analysis_options(args: argparse.Namespace) -> dict[str, Any]:
    names = [name for name in ("samples", "seed", "work_limit") if name in args]
    return circuits.solver_options(args) | {name: getattr(args, name) for name in names}


def edge_resistance(graph: Graph, args: argparse.Namespace, progress: OnProgress) -> Report:
    result = graph.edge_resistance(progress=progress, **analysis_options(args))
    return _estimable_report(args, result, "resistance")


def centrality(graph: Graph, args: argparse.Namespace, progress: OnProgress) -> Report:
    result = getattr(graph, args.measure.replace("-", "_"))(progress=progress, **analysis_options(args))
    return _estimable_report(args, result, "score")


def currents(graph: Graph, args: argparse.Namespace, progress: OnProgress) -> Report:
    notes: list[str] = []
    request = circuits.read_selection(graph, args, notes)
    has_pairs, has_circuit = bool(request), circuits.names_circuit(args)
    if has_pairs == has_circuit and (has_pairs or not graph.has_circuit):
        raise InputError("Give either focal nodes, with --pair, --pairs or --among, or a circuit such as --injections.")
    if args.resistances and not has_pairs:
        raise InputError("--resistances needs focal nodes.")
    request = (request or circuits.read_circuit(graph, args, notes)) | analysis_options(args)
    result = graph.current_map(edge_currents=args.edges, progress=progress, **request)
    table = result.edges if args.edges else result.pairs if args.resistances else result
    report = solved_report(args, result, notes, table)
    if has_pairs:
        report.summary.append(f"focal pairs, each passing 1 A: {len(result.pairs.resistances):,}")
    if args.peak:
        del report.columns["current"]
        report.plot = partial(result.plot, peak=True)
    return ranked(report, args, "resistance" if args.resistances else "peak" if args.peak else "current")


def outages(graph: Graph, args: argparse.Namespace, progress: OnProgress) -> Report:
    notes: list[str] = []
    request = circuits.read_circuit(graph, args, notes) | analysis_options(args) | read_outages(graph, args, notes)
    result = graph.outages(progress=progress, **request)
    report = solved_report(args, result, notes)
    counts = {
        "outages": len(result.edges),
        "that disconnect": int(result.disconnects.sum()),
        "that cut off a current": int((result.disconnects & np.isnan(result.loadings)).sum()),
    }
    if args.limits or graph.has_limits:
        counts["that overload an edge"] = int((result.loadings > 1).sum())
    report.summary.append("; ".join(f"{what}: {count:,}" for what, count in counts.items()))
    if result.in_doubt.any():
        report.exit_status = EXIT_NOT_CONVERGED
    return ranked(report, args, "loading")


def read_outages(graph: Graph, args: argparse.Namespace, notes: list[str]) -> dict[str, Any]:
    """The arguments of Graph.outages beside the circuit."""
    if args.edge and args.edges:
        raise InputError("Give --edge or --edges, not both.")
    edges = args.edge
    if args.edges:
        edges = circuits.read_pairs(args.edges, graph, args, notes)
    return {"edges": edges, "limits": circuits.read_limits(args.limits, graph, args, notes) if args.limits else None}


def _estimable_report(args: argparse.Namespace, result: Any, heading: str) -> Report:
    report = solved_report(args, result, [])
    line = (
        "exact, not estimated" if result.exact else f"estimated from {result.samples:,} samples, with seed {args.seed}"
    )
    report.diagnostics |= {"estimated": not result.exact, "samples": result.samples}
    if (index := getattr(result, "kirchhoff_index", None)) is not None:
        error = result.kirchhoff_standard_error
        line += f"; Kirchhoff index {index:.10g}" if result.exact else f"; Kirchhoff index {index:.5g} ± {error:.2g}"
        report.diagnostics |= {"kirchhoff_index": index, "kirchhoff_standard_error": error}
    report.summary.append(line)
    return ranked(report, args, heading)


def ranked(report: Report, args: argparse.Namespace, heading: str) -> Report:
    """Keep only the top rows, if that is asked. Equal values keep their order, and NaN comes last."""
    if args.top:
        rows = np.argsort(-report.columns[heading], kind="stable")[: args.top]
        report.columns = {name: column[rows] for name, column in report.columns.items()}
    return report
