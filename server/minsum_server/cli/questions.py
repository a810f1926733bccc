"""The commands that ask something of a graph."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from minsum_server.cli import changes, circuits, connection, flags, maps, report, sources, summary, walk_tv
from minsum_server.cli.flags import CIRCUIT, HOUR, SOLVER, TOP, WEEK, Flags
from minsum_server.cli.progress_bar import progress_bar
from minsum_server.cli.report import Report
from minsum_server.errors import InputError


class Command(NamedTuple):
    meaning: str
    method: str | Callable[[argparse.Namespace], str]  # of Graph, or what chooses one
    flags: tuple[Flags, ...]
    report: Callable[[Any, argparse.Namespace], Report] = summary.report


COMMANDS = {
    "voltage": Command("the voltage at each node", "solve_voltage", (CIRCUIT, WEEK, SOLVER)),
    "flow": Command("the current on each edge", "solve_flow", (CIRCUIT, WEEK, SOLVER)),
    "resistance": Command(
        "effective resistances",
        lambda args: "edge_resistance" if args.edges else "resistance",
        (flags.PAIRS_OR_EDGES, TOP, flags.work_limit("a week, or 3600 with --edges"), SOLVER),
    ),
    "centrality": Command(
        "which nodes or edges matter",
        lambda args: args.measure.replace("-", "_"),
        (flags.MEASURE, flags.SAMPLING, TOP, HOUR, SOLVER),
    ),
    "currents": Command(
        "where the current goes, between focal nodes or in a circuit",
        "current_map",
        (flags.MAP, TOP, HOUR, SOLVER),
        summary.map_report,
    ),
    "outages": Command(
        "the worst flow after the loss of each edge",
        "outages",
        (CIRCUIT, flags.LOST_EDGES, flags.LIMITS, TOP, HOUR, SOLVER),
    ),
    "walk-tv": Command("how fast message passing will converge", "walk_tv", (walk_tv.WALKS, WEEK), walk_tv.report),
}


def add_commands(commands: Any) -> None:
    for name, command in COMMANDS.items():
        meaning = command.meaning
        parser = commands.add_parser(name, help=meaning, description=f"Compute {meaning}.", allow_abbrev=False)
        for group in command.flags:
            group.add(parser)
        changes.add_arguments(parser, "what if")
        for module in (sources, report, connection):
            module.add_arguments(parser)
        parser.set_defaults(run=partial(_ask, command))


def _ask(command: Command, args: argparse.Namespace) -> int:
    report.check_destinations(args)
    if "injections" in args:
        circuits.check_circuit(args, may_have_own=True)
    notes: list[str] = []
    with (
        connection.connect(args) as client,
        progress_bar(vars(args).get("tolerance") or 1e-8) as bar,
        sources.opened(client, args) as stored,
        changes.what_if(stored, args, notes) as graph,
    ):
        method = getattr(graph, command.method if isinstance(command.method, str) else command.method(args))
        if maps.is_map(args.output):
            maps.check_map(args, graph, method.__annotations__["return"])
        if args.edge_ids:
            _check_edge_ids(args, method.__annotations__["return"])
        coordinates = circuits.read_coordinates(args.coordinates, graph, args, notes) if args.coordinates else None
        answer = command.report(method(progress=bar.show, **flags.read_all(command.flags, graph, args, notes)), args)
        answer.plot = partial(answer.plot, coordinates=coordinates)
        answer.raster = graph.raster
        bar.close()
        answer.summary.insert(0, f"{args.graph}{'' if graph is stored else ', with the changes'}: {graph.summary}")
        if graph.literal_ids:  # nodes such as tuples are written as text, which reads back as the same nodes
            answer.columns = {
                name: np.array(list(map(str, column)), object) if column.dtype == object else column
                for name, column in answer.columns.items()
            }
        answer.notes = answer.diagnostics["notes"] = [*graph.notes, *notes, *answer.notes]
        report.write(answer, args)
    return answer.exit_status


def _check_edge_ids(args: argparse.Namespace, result: type) -> None:
    """Refuse before the work. result is the class of the answer."""
    if not (hasattr(result, "edge_ids") or vars(args).get("edges")):
        raise InputError("--edge-ids goes with answers that have a row for each edge.")
