"""The CIRCUIT and SOLVER options, and the tables of nodes that they name."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from minsum import Graph, NodeValues
from minsum_server.errors import InputError, NotFoundError


def add_circuit_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("circuit", "Each F holds rows of node and value.")
    group.add_argument("--source", metavar="A", help="inject a current at this node")
    group.add_argument("--sink", metavar="B", help="draw that current from this node")
    group.add_argument("--current", metavar="I", type=float, help="its size (default: 1)")
    group.add_argument("--injections", metavar="F", type=Path, help="currents into nodes")
    group.add_argument("--ground", metavar="NODE", action="append", default=[], help="hold at 0 V; may be repeated")
    group.add_argument("--fixed", metavar="F", type=Path, help="voltages to hold")
    group.add_argument("--leaks", metavar="F", type=Path, help="edges to earth, in the graph's meaning of weight")
    group.add_argument("--balance", action="store_true", help="subtract the mean injection where nothing is grounded")
    group.add_argument("--initial", metavar="F", type=Path, help="voltages to start from")


def add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("solver")
    group.add_argument("--method", choices=["multilevel", "plain"], help="default: multilevel")
    group.add_argument("--tolerance", metavar="X", type=float, help="default: 1e-8")
    group.add_argument("--max-iterations", metavar="N", type=int, help="default: 500, or 10000 for plain")
    group.add_argument("--iterations", metavar="T", type=int, help="plain: run exactly T sweeps")
    group.add_argument("--average", action="store_true", help="plain: average the last two sweeps")
    group.add_argument("--no-certify", dest="certify", action="store_false", help="skip the error bound")


def solver_options(args: argparse.Namespace) -> dict[str, Any]:
    names = ("method", "tolerance", "max_iterations", "iterations", "average", "certify")
    return {name: getattr(args, name) for name in names}


def check_circuit(args: argparse.Namespace) -> None:
    if args.current is not None and args.source is None and args.sink is None:
        raise InputError("--current needs --source or --sink.")
    if args.source is None and args.sink is None and not (args.injections or args.fixed):
        raise InputError("Nothing drives the circuit. Give --source and --sink, --injections, or --fixed.")


def read_circuit(graph: Graph, args: argparse.Namespace, notes: list[str]) -> dict[str, Any]:
    """The keyword arguments of a solve. Notes on the tables are added to notes."""
    current = 1.0 if args.current is None else args.current
    terminals = [(node, value) for node, value in ((args.source, current), (args.sink, -current)) if node is not None]
    tables = {}
    for name in ("injections", "fixed", "leaks", "initial"):
        if path := getattr(args, name):
            table = read_table("read_node_values", path, graph, args, notes, allow_infinite=name == "leaks")
            values = _leaks(table, graph, path) if name == "leaks" else table.values
            tables[name] = NodeValues(as_numpy(table.nodes), values)
    return {
        **tables,
        "injections": _extended(tables.get("injections"), terminals),
        "fixed": _extended(tables.get("fixed"), [(node, 0.0) for node in args.ground]),
        "balance": args.balance,
    }


def read_table(reader: str, path: Path, graph: Graph, args: argparse.Namespace, notes: list[str], **extra: Any) -> Any:
    """Read a table of nodes with one of the readers, and name the line of any node that the graph lacks."""
    from minsum_server import readers
    from minsum_server.graph.ids import NodeIds, text_ids

    known = text_ids(graph.nodes.tolist()) if graph.text_ids else graph.nodes
    options = readers.ReadOptions(encoding=args.encoding, decimal=args.decimal)
    read: Callable[..., Any] = getattr(readers, reader)
    table = read(path, text_ids=graph.text_ids, known=known, options=options, **extra)
    for column in (table.sources, table.targets) if reader == "read_pairs" else (table.nodes,):
        if graph.text_ids or isinstance(column, np.ndarray):
            present = set(graph.nodes) if graph.text_ids else None
            found = np.isin(column, known) if present is None else np.array([n in present for n in as_numpy(column)])
            if not found.all():
                row = int(found.argmin())
                raise NotFoundError(f"{table.locate(row)}: node {NodeIds(column).show(row)} is not in the graph.")
    notes += table.notes
    return table


def as_numpy(ids: Any) -> Any:
    return ids if isinstance(ids, np.ndarray) else np.array(ids.to_pylist(), object)


def _leaks(table: Any, graph: Graph, path: Path) -> Any:
    """Leaks are in the graph's meaning of weight; a heading that says otherwise must not be overruled silently."""
    meaning, other = ("resistance", "conductance") if graph.weights == "resistance" else ("conductance", "resistance")
    if other in (table.heading or ""):
        raise InputError(
            f"{path}: the column is headed {table.heading!r}, but this graph's weights, and so its leaks, are "
            f"{meaning}s. Give the reciprocals under the heading {meaning!r}."
        )
    if (negative := table.values < 0).any():
        row = int(negative.argmax())
        raise InputError(f"{table.locate(row)}: the leak is {table.values[row]:g}; it cannot be negative.")
    return table.values


def _extended(table: NodeValues | None, rows: list[tuple[str, float]]) -> NodeValues | None:
    """Add rows from the command line. The server reads text as an integer id where the graph has those."""
    if not rows:
        return table
    nodes, values = (np.asarray(column).tolist() for column in ((table.nodes, table.values) if table else ((), ())))
    return NodeValues([*map(str, nodes), *(node for node, _ in rows)], [*values, *(value for _, value in rows)])
