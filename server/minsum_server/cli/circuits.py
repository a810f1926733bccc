"""The CIRCUIT and SOLVER options, and the tables of nodes that they name."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from minsum import EdgeValues, Graph, NodeValues
from minsum.values import Floats, Ids
from minsum_server.cli.notes import log_notes
from minsum_server.errors import InputError

Result = TypeVar("Result")


class _Terminal(argparse.Action):
    """Keeps the last value, as scripts may expect, but remembers that an earlier one was dropped."""

    def __call__(self, parser: object, args: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        if (earlier := getattr(args, self.dest)) not in (None, value):
            args.dropped = [*args.dropped, f"--{self.dest} {earlier}"]
        setattr(args, self.dest, value)


class _ByFlag(argparse.Action):
    """Keeps a value for each of its flags. As one action, they go with each other but exclude the rest of a group."""

    def __call__(self, parser: object, args: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        setattr(args, str(flag).removeprefix("--"), value)


def add_circuit_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "circuit",
        "Each F holds rows of node and value. On a raster it may be a raster, or hold rows of value, x and y. "
        "What is not given is taken from a file that brings its own circuit.",
    )
    parser.set_defaults(dropped=[])
    group.add_argument("--source", metavar="A", action=_Terminal, help="inject a current at this node")
    group.add_argument("--sink", metavar="B", action=_Terminal, help="draw that current from this node")
    group.add_argument("--current", metavar="I", type=float, help="its size (default: 1)")
    group.add_argument("--injections", metavar="F", type=Path, help="currents into nodes")
    group.add_argument("--ground", metavar="NODE", action="append", default=[], help="hold at 0 V; may be repeated")
    group.add_argument("--fixed", metavar="F", type=Path, help="voltages to hold")
    group.add_argument("--leaks", metavar="F", type=Path, help="edges to earth, in the graph's meaning of weight")
    group.add_argument("--balance", action="store_true", help="subtract the mean injection where nothing is grounded")
    group.add_argument("--initial", metavar="F", type=Path, help="voltages to start from")


def add_pair_arguments(parser: argparse.ArgumentParser, required: bool = True) -> Any:
    group = parser.add_argument_group("pairs").add_mutually_exclusive_group(required=required)
    group.add_argument("--pair", nargs=2, metavar=("A", "B"), action="append", help="one pair; may be repeated")
    group.add_argument(
        "--among",
        "--pairs",
        metavar="F",
        type=Path,
        action=_ByFlag,
        help="--among: all pairs among the nodes, points or regions of a file. --pairs: a table of pairs. "
        "With both, the table chooses among those sites.",
    )
    parser.set_defaults(pairs=None)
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


def names_circuit(args: argparse.Namespace) -> bool:
    files = args.injections, args.fixed, args.leaks, args.initial
    return args.source is not None or args.sink is not None or any(files) or bool(args.ground) or args.balance


def check_circuit(args: argparse.Namespace, may_have_own: bool) -> None:
    """This is called before the graph is read, and again once it is known whether that has a circuit of its own."""
    if args.current is not None and args.source is None and args.sink is None:
        raise InputError("--current needs --source or --sink.")
    is_driven = args.source is not None or args.sink is not None or args.injections or args.fixed
    if not (is_driven or may_have_own):
        raise InputError("Nothing drives the circuit. Give --source and --sink, --injections, or --fixed.")


def read_circuit(graph: Graph, args: argparse.Namespace, notes: list[str]) -> dict[str, Any]:
    """The keyword arguments of a solve. Notes on the tables are added to notes."""
    check_circuit(args, graph.has_circuit)
    if args.dropped:
        ignored = ", ".join(args.dropped)
        notes.append(f"Only the last --source and --sink count. Not used: {ignored}; --injections takes several nodes.")
        log_notes(notes[-1:])
    current = 1.0 if args.current is None else args.current
    terminals = [(node, value) for node, value in ((args.source, current), (args.sink, -current)) if node is not None]
    tables = {}
    for name in ("injections", "fixed", "leaks", "initial"):
        if path := getattr(args, name):
            tables[name] = _read_values(path, graph, args, notes, name)
    return {
        **tables,
        "injections": _extended(tables.get("injections"), terminals),
        "fixed": _extended(tables.get("fixed"), [(node, 0.0) for node in args.ground]),
        "balance": args.balance,
    }


def read_selection(graph: Graph, args: argparse.Namespace, notes: list[str]) -> dict[str, Any]:
    """The keyword arguments pairs, among and regions; empty if none is given."""
    if args.among:
        return _read_among(args.among, graph, args, notes)
    if args.pairs:
        return {"pairs": read_pairs(args.pairs, graph, args, notes)}
    return {"pairs": args.pair} if args.pair else {}


def read_limits(path: Path, graph: Graph, args: argparse.Namespace, notes: list[str]) -> EdgeValues:
    from minsum_server.readers import node_files

    table = read_file(node_files.read_limits, path, graph, args, notes)
    sources, targets = map(_as_numpy, table.ids)
    return EdgeValues(sources, targets, table.values)


def read_pairs(path: Path, graph: Graph, args: argparse.Namespace, notes: list[str]) -> Ids:
    from minsum_server.readers import node_files

    return np.column_stack([*map(_as_numpy, read_file(node_files.read_pairs, path, graph, args, notes))])


def read_coordinates(path: Path, graph: Graph, args: argparse.Namespace, notes: list[str]) -> Floats:
    from minsum_server.readers import coordinates

    return read_file(lambda source, ids, _: coordinates.read_coordinates(source, ids), path, graph, args, notes)


def _read_among(path: Path, graph: Graph, args: argparse.Namespace, notes: list[str]) -> dict[str, Any]:
    """Focal points and regions on a raster have ids of their own."""
    from minsum_server.readers import node_files

    focal = read_file(node_files.read_focal, path, graph, args, notes)
    if not isinstance(focal, node_files.Groups):
        nodes = _as_numpy(focal)
        return {"pairs": nodes[_read_site_pairs(focal, graph, args, notes)]} if args.pairs else {"among": nodes}
    members = np.split(focal.ids[np.argsort(focal.numbers, kind="stable")], np.cumsum(np.bincount(focal.numbers)))
    names = _as_numpy(focal.labels)
    pairs = names[_read_site_pairs(focal.labels, graph, args, notes)] if args.pairs else None
    return {"regions": dict(zip(names.tolist(), members[:-1], strict=True)), "pairs": pairs}


def _read_site_pairs(labels: Any, graph: Graph, args: argparse.Namespace, notes: list[str]) -> Ids:
    from minsum_server.readers.site_pairs import read_site_pairs

    return read_file(lambda source, *_: read_site_pairs(source, labels), args.pairs, graph, args, notes)


def _read_values(path: Path, graph: Graph, args: argparse.Namespace, notes: list[str], name: str) -> NodeValues:
    from minsum_server.readers import node_files
    from minsum_server.readers.rules import headings

    meaning, are_leaks = "resistance" if graph.weights == "resistance" else "conductance", name == "leaks"
    infinite, skip_zeros = are_leaks and meaning == "resistance", name == "injections"
    table = read_file(
        partial(node_files.read_values, infinite=infinite, skip_zeros=skip_zeros), path, graph, args, notes
    )
    if are_leaks and headings.meaning(table.heading or "") not in (None, meaning):
        raise InputError(
            f"{path}: the column is headed {table.heading!r}, but this graph's weights, and so its leaks, are "
            f"{meaning}s. Give the reciprocals under the heading {meaning!r}."
        )
    if are_leaks and (negative := table.values < 0).any():
        row = int(negative.argmax())
        raise InputError(f"{table.locate(row)}: the leak is {table.values[row]:g}; it cannot be negative.")
    return NodeValues(_as_numpy(table.ids[0]), table.values)


def read_file(
    reader: Callable[..., Result], path: Path, graph: Graph, args: argparse.Namespace, notes: list[str]
) -> Result:
    """Call one of the readers of node_files. They load Arrow and Numba, so only on demand."""
    from minsum_server.graph.ids import NodeIds, text_ids
    from minsum_server.graph.raster import Grid
    from minsum_server.readers.rasters.side_files import find_side_files
    from minsum_server.readers.reading import notes_on_errors
    from minsum_server.readers.source import ReadOptions, Source

    ids = NodeIds(text_ids(list(map(str, graph.nodes))) if graph.text_ids else graph.nodes)
    options = ReadOptions(encoding=args.encoding, decimal=args.decimal, nodata=vars(args).get("nodata"))
    source = Source(str(path), options, side_files=find_side_files(path))
    with notes_on_errors(source):
        found = reader(source.load(path), ids, Grid(**vars(graph.raster)) if graph.raster else None)
    notes += source.notes
    log_notes(source.notes)
    return found


def _as_numpy(ids: Any) -> Ids:
    return ids if isinstance(ids, np.ndarray) else np.array(ids.to_pylist(), object)


def _extended(table: NodeValues | None, rows: list[tuple[str, float]]) -> NodeValues | None:
    """Add rows from the command line. The server reads text as an integer id where the graph has those."""
    if not rows:
        return table
    nodes, values = (np.asarray(column).tolist() for column in ((table.nodes, table.values) if table else ((), ())))
    return NodeValues([*map(str, nodes), *(node for node, _ in rows)], [*values, *(value for _, value in rows)])
