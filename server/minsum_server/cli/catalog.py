"""The `minsum graph` commands."""

import argparse
import sys
import warnings
from typing import Any

import numpy as np

from minsum import Graph
from minsum_server.cli import changes, connection, report, sources
from minsum_server.errors import InputError

_LISTED = ("name", "node_count", "edge_count", "component_count", "bytes")
_FACTS = (
    *("name", "node_count", "edge_count", "component_count", "largest_component"),
    *("min_degree", "max_degree", "mean_degree", "bytes", "text_ids", "literal_ids"),
    *("source_column", "target_column", "weight_column", "weights", "has_circuit", "has_limits", "raster", "notes"),
)


def add_commands(commands: Any) -> None:
    actions = commands.add_parser("graph", help="load, edit, list, show or delete graphs").add_subparsers(
        required=True, metavar="ACTION"
    )
    for name, meaning, run in (
        ("load", "store a graph on a server", _load),
        ("edit", "change a graph on a server", _edit),
        ("list", "list a server's graphs", _list),
        ("show", "describe a graph", _show),
        ("delete", "remove a graph from a server", _delete),
    ):
        parser = actions.add_parser(name, help=meaning, description=f"{meaning.capitalize()}.", allow_abbrev=False)
        if name in ("load", "edit", "delete"):
            parser.add_argument("name", metavar="NAME", help="the graph's name on the server")
        if name in ("load", "show"):
            sources.add_arguments(parser)
        if name == "edit":
            changes.add_arguments(parser, "changes")
            parser.add_argument("--name", dest="new_name", metavar="NEW", help="store the result as NEW; NAME stays")
            sources.add_table_arguments(parser)
        if name != "delete":
            parser.add_argument("--json", action="store_true", help="print JSON")
        connection.add_arguments(parser, embeds=name == "show")  # an embedded catalog would be gone at once
        parser.set_defaults(run=run)


def describe(graph: Graph) -> dict[str, Any]:
    facts = {name: getattr(graph, name) for name in _FACTS}
    return facts | ({"edge_id_column": graph.edge_id_column} if graph.edge_id_column else {})


def print_facts(facts: dict[str, Any], args: argparse.Namespace) -> int:
    if args.json:
        report.print_json(facts)
        return 0
    notes = facts.pop("notes")
    for name, value in facts.items():
        shown = f"{value:.4g}" if isinstance(value, float) else value
        if shown not in ("", None):
            print(f"{name:<18} {shown}")
    sys.stdout.flush()
    report.print_notes(notes)
    return 0


def _load(args: argparse.Namespace) -> int:
    with connection.connect(args) as client:
        return print_facts(describe(sources.store(client, args.name, args)), args)


def _edit(args: argparse.Namespace) -> int:
    if not (changes.are_given(args) or args.new_name):
        raise InputError("Nothing is changed. Give --add, --remove, --reweight or --changes.")
    with connection.connect(args) as client:
        graph = client.graph(args.name)
        with changes.keywords(graph, args, []) as keywords:
            edited = graph.edit(name=args.new_name, **keywords)
        return print_facts(describe(edited) | {"notes": args.held_notes}, args)


def _show(args: argparse.Namespace) -> int:
    with connection.connect(args) as client, sources.opened(client, args) as graph:
        return print_facts(describe(graph) | {"name": args.graph}, args)


def _list(args: argparse.Namespace) -> int:
    with connection.connect(args) as client, warnings.catch_warnings(record=True, action="always") as caught:
        graphs = client.graphs()
    damaged = [str(warning.message) for warning in caught or ()]
    report.print_notes(damaged)
    if args.json:
        report.print_json({"rows": [describe(graph) for graph in graphs], "diagnostics": {"notes": damaged}})
    else:
        columns = {name: np.array([str(getattr(graph, name)) for graph in graphs], object) for name in _LISTED}
        report.write_csv(columns, sys.stdout)
    return 0


def _delete(args: argparse.Namespace) -> int:
    with connection.connect(args) as client:
        client.delete(args.name)
    return 0
