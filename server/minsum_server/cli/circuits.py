"""The CIRCUIT and SOLVER options, and the tables of nodes that they name."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from minsum import EdgeValues, Graph, NodeValues
from minsum.values import Ids
from minsum_server.cli.notes import log_notes
from minsum_server.errors import InputError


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


def add_pair_arguments(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("pairs").add_mutually_exclusive_group(required=True)
    group.add_argument("--pair", nargs=2, metavar=("A", "B"), action="append", help="one pair; may be repeated")
    group.add_argument("--pairs", metavar="F", type=Path, help="a table of pairs")
    group.add_argument("--among", metavar="F", type=Path, help="all pairs among the nodes that a file lists")
    return group


def add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("solver")
    group.add_argument(
        "--method",
        choices=["multilevel", "exact", "plain"],
        help="default: multilevel, which is exact where that is faster",
    )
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
            tables[name] = _read_values(path, graph, args, notes, are_leaks=name == "leaks")
    return {
        **tables,
        "injections": _extended(tables.get("injections"), terminals),
        "fixed": _extended(tables.get("fixed"), [(node, 0.0) for node in args.ground]),
        "balance": args.balance,
    }


def read_selection(graph: Graph, args: argparse.Namespace, notes: list[str]) -> tuple[Any, Ids | None]:
    """The pairs, or the nodes among which to take all pairs."""
    if args.pairs:
        return np.column_stack(read_nodes(args.pairs, graph, args, notes, "source", "target")), None
    return args.pair, read_nodes(args.among, graph, args, notes, "node")[0] if args.among else None


def read_limits(path: Path, graph: Graph, args: argparse.Namespace, notes: list[str]) -> EdgeValues:
    from minsum_server.readers.tables import node_table

    table = node_table.read_limits(path, *_reading(graph, args))
    notes += table.notes
    log_notes(table.notes)
    sources, targets = map(_as_numpy, table.ids)
    return EdgeValues(sources, targets, table.values)


def read_nodes(path: Path, graph: Graph, args: argparse.Namespace, notes: list[str], *roles: str) -> list[Ids]:
    from minsum_server.readers.tables import node_table

    table = node_table.read_nodes(path, *_reading(graph, args), roles)
    notes += table.notes
    log_notes(table.notes)
    return [_as_numpy(column) for column in table.ids]


def _read_values(path: Path, graph: Graph, args: argparse.Namespace, notes: list[str], are_leaks: bool) -> NodeValues:
    from minsum_server.readers.rules import headings
    from minsum_server.readers.tables import node_table

    meaning = "resistance" if graph.weights == "resistance" else "conductance"
    table = node_table.read_node_values(path, *_reading(graph, args), infinite=are_leaks and meaning == "resistance")
    notes += table.notes
    log_notes(table.notes)
    if are_leaks and headings.meaning(table.heading or "") not in (None, meaning):
        raise InputError(
            f"{path}: the column is headed {table.heading!r}, but this graph's weights, and so its leaks, are "
            f"{meaning}s. Give the reciprocals under the heading {meaning!r}."
        )
    if are_leaks and (negative := table.values < 0).any():
        row = int(negative.argmax())
        raise InputError(f"{table.locate(row)}: the leak is {table.values[row]:g}; it cannot be negative.")
    return NodeValues(_as_numpy(table.ids[0]), table.values)


def _reading(graph: Graph, args: argparse.Namespace) -> tuple[Any, Any]:
    """The graph's ids and the options, as the readers take them. They load Arrow and Numba, so only on demand."""
    from minsum_server.graph.ids import NodeIds, text_ids
    from minsum_server.readers import ReadOptions

    ids = NodeIds(text_ids(list(map(str, graph.nodes))) if graph.text_ids else graph.nodes)
    return ids, ReadOptions(encoding=args.encoding, decimal=args.decimal)


def _as_numpy(ids: Any) -> Ids:
    return ids if isinstance(ids, np.ndarray) else np.array(ids.to_pylist(), object)


def _extended(table: NodeValues | None, rows: list[tuple[str, float]]) -> NodeValues | None:
    """Add rows from the command line. The server reads text as an integer id where the graph has those."""
    if not rows:
        return table
    nodes, values = (np.asarray(column).tolist() for column in ((table.nodes, table.values) if table else ((), ())))
    return NodeValues([*map(str, nodes), *(node for node, _ in rows)], [*values, *(value for _, value in rows)])
