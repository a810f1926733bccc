"""The `minsum db` commands: project from a graph database, and write answers back."""

import argparse
import inspect
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any, NamedTuple

from minsum import Client, DatabaseError
from minsum_server.cli import catalog, circuits, connection, flags, report, sources
from minsum_server.cli.flags import CIRCUIT, HOUR, SAMPLING, SOLVER, WEEK, Flags
from minsum_server.errors import InputError, NotFoundError

PASSWORD_VARIABLE = "MINSUM_DB_PASSWORD"


class Write(NamedTuple):
    meaning: str
    method: str | None  # of the plugins, without "write_"; None for the one that --measure names
    on_edges: bool | None  # None if that depends on --measure
    flags: tuple[Flags, ...]


WRITES = {
    "voltage": Write("voltages to a node property", "voltage", False, (CIRCUIT, WEEK)),
    "flow": Write("flows to a relationship property", "flow", True, (CIRCUIT, WEEK)),
    "resistance": Write(
        "each relationship's effective resistance to a property", "edge_resistance", True, (SAMPLING, HOUR)
    ),
    "centrality": Write("a centrality to a node or relationship property", None, None, (SAMPLING, flags.MEASURE, HOUR)),
    "currents": Write("a current map to a node property", "current_map", False, (flags.PAIRS, HOUR)),
    "outages": Write(
        "the worst loading after each relationship's loss to a property", "outages", True, (CIRCUIT, flags.LIMITS, HOUR)
    ),
}


def add_commands(commands: Any) -> None:
    actions = commands.add_parser("db", help="project from a graph database, or write back to it").add_subparsers(
        required=True, metavar="ACTION"
    )
    meanings = {name: f"write {write.meaning}" for name, write in WRITES.items()}
    for name, meaning in {"project": "store the rows of a Cypher query as a graph on a server", **meanings}.items():
        parser = actions.add_parser(
            name, help=meaning, allow_abbrev=False, epilog=f"The password is ${PASSWORD_VARIABLE}."
        )
        parser.add_argument("database", metavar="DATABASE", help="a Ladybug file, or a bolt:// or neo4j:// address")
        parser.add_argument("--user", default="neo4j", help="Bolt: the user (default: neo4j)")
        parser.add_argument("--database-name", metavar="NAME", help="Bolt: the database (default: the user's home)")
        parser.add_argument("--weights", choices=sources.MEANINGS, help="what the weights mean")
        parser.add_argument("--duplicates", choices=sources.DUPLICATES, help="what to do with repeated pairs")
        query = "Cypher that returns a source key, a target key and optionally a weight"
        if name == "project":
            parser.add_argument("name", metavar="NAME", help="the graph's name on the server")
            parser.add_argument("--query", required=True, help=query)
            parser.add_argument("--json", action="store_true", help="print JSON")
        else:
            _add_write_arguments(parser, WRITES[name], query)
        connection.add_arguments(parser, embeds=name != "project")
        parser.set_defaults(run=_project if name == "project" else _write, quantity=name, encoding=None, decimal=None)


def _add_write_arguments(parser: argparse.ArgumentParser, write: Write, query: str) -> None:
    graph = parser.add_mutually_exclusive_group(required=True)
    graph.add_argument("--graph", metavar="NAME", help="a graph that was projected to --server")
    graph.add_argument("--query", help=query)
    parser.add_argument("--label", required=True, help="the nodes' label")
    parser.add_argument("--key", required=True, help="the node property that the query returned")
    parser.add_argument("--property", help="the property to write (default: named after what is written)")
    parser.add_argument("--rows-per-transaction", metavar="N", type=int, help="Bolt: split a very large write")
    if write.on_edges is not False:
        parser.add_argument("--relationship", required=bool(write.on_edges), help="the relationships' type")
        parser.add_argument("--weight", metavar="EXPR", help="the projected weight, such as r.lanes")
    for group in (*write.flags, SOLVER):
        group.add(parser)


@contextmanager
def _plugin(args: argparse.Namespace, client: Client) -> Iterator[Any]:
    is_bolt = "://" in args.database
    if is_bolt and "@" in args.database:
        raise InputError(f"Give the user with --user and the password in {PASSWORD_VARIABLE}, not in the address.")
    if not is_bolt and vars(args).get("rows_per_transaction") is not None:
        raise InputError("--rows-per-transaction is for Bolt only. In Ladybug a write is always one transaction.")
    if not is_bolt and not os.path.isfile(args.database):  # opening would create it
        raise NotFoundError(f"There is no Ladybug database at {args.database}.")
    with ExitStack() as cleanup:
        try:
            plugin = (_open_bolt if is_bolt else _open_ladybug)(args, client, cleanup)
        except ImportError:
            raise InputError(f"This needs the extra minsum[{'bolt' if is_bolt else 'ladybug'}].") from None
        yield plugin


def _open_bolt(args: argparse.Namespace, client: Client, cleanup: ExitStack) -> Any:
    import neo4j

    from minsum.plugins.bolt import Plugin

    password = os.environ.get(PASSWORD_VARIABLE)
    try:
        driver = neo4j.GraphDatabase.driver(args.database, auth=None if password is None else (args.user, password))
    except (neo4j.exceptions.ConfigurationError, ValueError) as error:
        raise InputError(f"Cannot use the address {args.database}: {error}") from None
    rows = vars(args).get("rows_per_transaction")
    return Plugin(cleanup.enter_context(driver), client, database=args.database_name, rows_per_transaction=rows)


def _open_ladybug(args: argparse.Namespace, client: Client, cleanup: ExitStack) -> Any:
    import ladybug

    from minsum.plugins.ladybug import Plugin

    try:
        database = cleanup.enter_context(closing(ladybug.Database(args.database)))
    except RuntimeError as error:
        raise DatabaseError(f"Cannot open {args.database}: {error}") from None
    return Plugin(cleanup.enter_context(closing(ladybug.Connection(database))), client)


def _project(args: argparse.Namespace) -> int:
    with connection.connect(args) as client, _plugin(args, client) as plugin:
        graph = plugin.project(args.name, args.query, weights=args.weights, duplicates=args.duplicates)
        return catalog.print_facts(catalog.describe(graph), args)


def _write(args: argparse.Namespace) -> int:
    if "injections" in args:
        circuits.check_circuit(args, may_have_own=False)
    command = WRITES[args.quantity]
    method = command.method or args.measure.replace("-", "_")
    on_edges = command.on_edges or method == "edge_betweenness"
    if on_edges and not args.relationship:
        raise InputError("Edge betweenness needs --relationship.")
    if args.graph and (not args.server or args.weights or args.duplicates):
        raise InputError("--graph needs --server, and keeps the weights and duplicates that it was projected with.")
    with connection.connect(args) as client, _plugin(args, client) as plugin, sources.temporary_name(client) as name:
        if args.graph:
            graph = client.graph(args.graph)
        else:
            graph = plugin.project(name, args.query, weights=args.weights, duplicates=args.duplicates)
        notes = list(graph.notes)
        write = getattr(plugin, f"write_{method}")
        property = args.property or inspect.signature(write).parameters["property"].default
        request = flags.read_all((*command.flags, SOLVER), graph, args, notes)
        request |= {"label": args.label, "key": args.key, "property": property}
        if on_edges:
            request |= {"relationship": args.relationship, "weight": args.weight}
        result = write(graph.name, **request)
    written = f"{graph.edge_count:,} relationships" if on_edges else f"{graph.node_count:,} nodes"
    if not getattr(result, "exact", True):
        notes.append(f"The values are estimates from {result.samples:,} samples.")
    print(graph.summary, file=sys.stderr)
    print(f"Wrote {property} to {written}; residual {result.diagnostics.relative_residual:.1e}", file=sys.stderr)
    report.print_notes(notes + result.diagnostics.notes)
    return 0
