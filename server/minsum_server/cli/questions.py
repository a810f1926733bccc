"""The commands that ask something of a graph: voltages, flows, resistances, the analyses, and walks."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from minsum import Graph
from minsum_server.cli import analyses, circuits, connection, maps, report, sources, walk_tv
from minsum_server.cli.progress_bar import progress_bar
from minsum_server.cli.report import Report
from minsum_server.cli.summary import OnProgress, solved_report
from minsum_server.errors import InputError

Question = Callable[[Graph, argparse.Namespace, OnProgress], Report]


def add_commands(commands: Any) -> None:
    circuit = (circuits.add_circuit_arguments, circuits.add_solver_arguments)
    ranking = (analyses.add_ranking_arguments, circuits.add_solver_arguments)
    sampling = (analyses.add_sampling_arguments, *ranking)
    pairs = partial(circuits.add_pair_arguments, required=False)
    mapping = (pairs, circuits.add_circuit_arguments, analyses.add_map_arguments, *ranking)
    outages = (circuits.add_circuit_arguments, analyses.add_outage_arguments, *ranking)
    for name, meaning, question, groups in (
        ("voltage", "the voltage at each node", partial(_solve, "voltage"), circuit),
        ("flow", "the current on each edge", partial(_solve, "flow"), circuit),
        ("resistance", "effective resistances", _resistance, (_add_resistance_arguments, *sampling)),
        ("centrality", "which nodes or edges matter", analyses.centrality, (analyses.add_measure_argument, *sampling)),
        ("currents", "where the current goes, between focal nodes or in a circuit", analyses.currents, mapping),
        ("outages", "the worst flow after the loss of each edge", analyses.outages, outages),
        ("walk-tv", "how fast message passing will converge", walk_tv.run, (walk_tv.add_arguments,)),
    ):
        parser = commands.add_parser(name, help=meaning, description=f"Compute {meaning}.", allow_abbrev=False)
        for add_arguments in (*groups, sources.add_arguments, report.add_arguments, connection.add_arguments):
            add_arguments(parser)
        parser.set_defaults(run=partial(_ask, question), command=name)


def _ask(question: Question, args: argparse.Namespace) -> int:
    report.check_destinations(args)
    if "injections" in args:
        circuits.check_circuit(args, may_have_own=True)
    with (
        connection.connect(args) as client,
        progress_bar(vars(args).get("tolerance") or 1e-8) as bar,
        sources.opened(client, args) as graph,
    ):
        if maps.is_map(args.output):
            maps.check_map(args, graph)
        notes: list[str] = []
        coordinates = circuits.read_coordinates(args.coordinates, graph, args, notes) if args.coordinates else None
        answer = question(graph, args, bar.show)
        answer.plot = partial(answer.plot, coordinates=coordinates)
        answer.raster = graph.raster
        bar.close()
        answer.summary.insert(0, f"{args.graph}: {graph.summary}")
        if graph.literal_ids:  # nodes such as tuples are written as text, which reads back as the same nodes
            answer.columns = {
                name: np.array(list(map(str, column)), object) if column.dtype == object else column
                for name, column in answer.columns.items()
            }
        answer.notes = answer.diagnostics["notes"] = [*graph.notes, *notes, *answer.notes]
        report.write(answer, args)
    return answer.exit_status


def _solve(quantity: str, graph: Graph, args: argparse.Namespace, progress: OnProgress) -> Report:
    notes: list[str] = []
    request = circuits.read_circuit(graph, args, notes) | circuits.solver_options(args) | {"progress": progress}
    return solved_report(args, getattr(graph, f"solve_{quantity}")(**request), notes)


def _add_resistance_arguments(parser: argparse.ArgumentParser) -> None:
    circuits.add_pair_arguments(parser).add_argument("--edges", action="store_true", help="the ends of every edge")


def _resistance(graph: Graph, args: argparse.Namespace, progress: OnProgress) -> Report:
    if args.edges:
        return analyses.edge_resistance(graph, args, progress)
    if args.samples is not None or args.work_limit is not None:
        raise InputError("--samples and --work-limit go with --edges.")
    notes: list[str] = []
    request = circuits.read_selection(graph, args, notes) | circuits.solver_options(args)
    result = graph.resistance(progress=progress, **request)
    return analyses.ranked(solved_report(args, result, notes), args, "resistance")
