"""The commands that ask something of a graph: voltage, flow, resistance and walk-tv."""

import argparse
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from minsum import Diagnostics, Graph, Progress
from minsum_server.cli import circuits, connection, plots, report, sources, walk_tv
from minsum_server.cli.progress_bar import progress_bar
from minsum_server.cli.report import Columns, Report

EXIT_NOT_CONVERGED = 3

OnProgress = Callable[[Progress], None] | None
Question = Callable[[Graph, argparse.Namespace, OnProgress], Report]


def add_commands(commands: Any) -> None:
    circuit = (circuits.add_circuit_arguments, circuits.add_solver_arguments)
    for name, meaning, question, groups in (
        ("voltage", "the voltage at each node", partial(_solve, "voltage"), circuit),
        ("flow", "the current on each edge", partial(_solve, "flow"), circuit),
        ("resistance", "effective resistances", _resistance, (_add_pair_arguments, circuits.add_solver_arguments)),
        ("walk-tv", "how fast message passing will converge", walk_tv.run, (walk_tv.add_arguments,)),
    ):
        parser = commands.add_parser(name, help=meaning, description=f"Compute {meaning}.", allow_abbrev=False)
        for add_arguments in (*groups, sources.add_arguments, report.add_arguments, connection.add_arguments):
            add_arguments(parser)
        parser.set_defaults(run=partial(_ask, question))


def _ask(question: Question, args: argparse.Namespace) -> int:
    report.check_destinations(args)
    if "injections" in args:
        circuits.check_circuit(args)
    with (
        connection.connect(args) as client,
        progress_bar(vars(args).get("tolerance") or 1e-8) as bar,
        sources.opened(client, args) as graph,
    ):
        answer = question(graph, args, bar.show)
        bar.close()
        answer.summary.insert(0, f"{args.graph}: {graph.summary}")
        if graph.literal_ids:  # nodes such as tuples are written as text, which reads back as the same nodes
            answer.columns = {
                name: np.array(list(map(str, column)), object) if column.dtype == object else column
                for name, column in answer.columns.items()
            }
        answer.notes = answer.diagnostics["notes"] = [*graph.notes, *answer.notes]
        report.write(answer, args)
    return answer.exit_status


def _solve(quantity: str, graph: Graph, args: argparse.Namespace, progress: OnProgress) -> Report:
    notes: list[str] = []
    request = circuits.read_circuit(graph, args, notes) | circuits.solver_options(args) | {"progress": progress}
    drawn = bool(args.plot) and plots.drawable(graph)
    voltages = flows = None
    results: dict[str, tuple[Columns, Diagnostics]] = {}
    if quantity == "voltage" or drawn:
        at_nodes = graph.solve_voltage(**request)
        voltages = at_nodes.voltages
        results["voltage"] = {"node": at_nodes.nodes, "voltage": voltages}, at_nodes.diagnostics
    if quantity == "flow" or drawn:
        on_edges = graph.solve_flow(**request)
        flows = on_edges.flows
        results["flow"] = {"source": on_edges.sources, "target": on_edges.targets, "flow": flows}, on_edges.diagnostics
    return _report(graph, args, *results[quantity], notes, *((voltages, flows) if drawn else ()))


def _add_pair_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("pairs").add_mutually_exclusive_group(required=True)
    group.add_argument("--pair", nargs=2, metavar=("A", "B"), action="append", help="one pair; may be repeated")
    group.add_argument("--pairs", metavar="F", type=Path, help="a table of pairs")
    group.add_argument("--among", metavar="F", type=Path, help="all pairs among the nodes that a file lists")


def _resistance(graph: Graph, args: argparse.Namespace, progress: OnProgress) -> Report:
    notes: list[str] = []
    pairs, among = args.pair, None
    if args.pairs:
        pairs = np.column_stack(circuits.read_nodes(args.pairs, graph, args, notes, "source", "target"))
    if args.among:
        (among,) = circuits.read_nodes(args.among, graph, args, notes, "node")
    result = graph.resistance(pairs, among=among, progress=progress, **circuits.solver_options(args))
    columns = {"source": result.sources, "target": result.targets, "resistance": result.resistances}
    return _report(graph, args, columns, result.diagnostics, notes)


def _report(
    graph: Graph,
    args: argparse.Namespace,
    columns: Columns,
    diagnostics: Diagnostics,
    notes: list[str],
    voltages: Any = None,
    flows: Any = None,
) -> Report:
    failed = not diagnostics.converged and args.iterations is None
    outcome = "converged" if diagnostics.converged else f"NOT converged ({diagnostics.status.replace('_', ' ')})"
    bound = "" if diagnostics.error_bound is None else f", error at most {diagnostics.error_bound:.1e}"
    if diagnostics.voltage_error is not None:
        bound += f", each voltage within {diagnostics.voltage_error:.1e}"
    summary = (
        f"{diagnostics.method}: {outcome} after {diagnostics.iterations:,} "
        f"iteration{'' if diagnostics.iterations == 1 else 's'} "
        f"in {diagnostics.setup_seconds + diagnostics.solve_seconds:.3f} s; "
        f"residual {diagnostics.relative_residual:.1e}{bound}"
    )
    return Report(
        columns,
        asdict(diagnostics),
        [summary],
        [*notes, *diagnostics.notes],
        plot=lambda path: plots.plot_solve(path, graph, diagnostics, voltages, flows),
        exit_status=EXIT_NOT_CONVERGED if failed else 0,
    )
