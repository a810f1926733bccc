"""The GRAPH argument: a file, a generator, or a stored name."""

import argparse
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from minsum import Client, Graph, InvalidInputError, MinSumError, NotFoundError
from minsum.client import ReadOptions
from minsum_server.cli import changes
from minsum_server.errors import InputError

DUPLICATES = ["auto", "sum", "once", "two-way"]
MEANINGS = ["conductance", "resistance", "none"]


def _meaning(text: str) -> str:
    if text not in MEANINGS:
        raise argparse.ArgumentTypeError(
            f"invalid choice: {text!r} (choose from {', '.join(MEANINGS)}). To choose a column, give --weight-column."
        )
    return text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "graph",
        metavar="GRAPH",
        help="a file; a generator (complete:6, cycle:1000, connected-cycle:1000,2, torus:100x100, grid:50x50x50, "
        "regular:1000,4); or, with --server, a stored name",
    )
    group = parser.add_argument_group("reading a file", "Each is told from the file unless given.")
    group.add_argument("--format", help="the file's format, such as metis or csv")
    group.add_argument("--weights", choices=MEANINGS, type=_meaning, help="what the weights mean")
    group.add_argument("--duplicates", choices=DUPLICATES, help="what to do with repeated pairs")
    for column in ("weight", "source", "target"):
        group.add_argument(f"--{column}-column", metavar="C", help=f"the {column}s' column, by name or from 1")
    group.add_argument("--edge-id-column", metavar="C", help="the column of the edges' own ids (default: from 1)")
    group.add_argument("--header", action=argparse.BooleanOptionalAction, help="whether the first row names columns")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    add_table_arguments(group)
    group.add_argument("--shorts", metavar="F", type=Path, help="nodes to merge: rows of node and group, or polygons")
    group = parser.add_argument_group("reading a raster")
    group.add_argument("--neighbours", type=int, choices=[4, 8], help="how many cells each is joined to (default: 8)")
    group.add_argument(
        "--average-of", choices=["conductance", "resistance"], help="what an edge averages (default: conductance)"
    )
    group.add_argument("--nodata", metavar="V", type=float, help="a value that marks cells without data")


def add_table_arguments(group: Any) -> None:
    """Those that apply to a table of changes too."""
    group.add_argument("--encoding", help="the character encoding of all tables, such as cp1250")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark of all tables")
    group.add_argument("--allow-negative", action="store_true", default=None, help="accept negative weights")


def _read_options(args: argparse.Namespace) -> Any:
    return {name: getattr(args, name) for name in ReadOptions.__annotations__ if getattr(args, name) is not None}


def _is_generator(text: str) -> bool:
    return not os.path.exists(text) and re.match(r"[a-z-]+:", text) is not None


def _refuse_read_options(args: argparse.Namespace, kind: str) -> None:
    of_other_inputs = {"encoding", "decimal", *(["allow_negative"] if changes.are_given(args) else [])}
    for name in _read_options(args).keys() - of_other_inputs:
        raise InputError(f"--{name.replace('_', '-')} applies to files, but {args.graph} is {kind}.")


def store(client: Client, name: str, args: argparse.Namespace) -> Graph:
    if _is_generator(args.graph):
        _refuse_read_options(args, "a generator")
        return client.generate(name, args.graph)
    return client.upload(name, args.graph, **_read_options(args))


@contextmanager
def opened(client: Client, args: argparse.Namespace) -> Iterator[Graph]:
    """The graph that the arguments mean. A file or a generator leaves nothing behind on the server."""
    is_file = os.path.exists(args.graph) and not os.path.isdir(args.graph)
    if args.server and not is_file and not _is_generator(args.graph):
        try:
            graph = client.graph(args.graph)
        except (NotFoundError, InvalidInputError):
            raise NotFoundError(f"{args.graph} is neither a file here nor a graph on {args.server}.") from None
        _refuse_read_options(args, "a stored graph")
        yield graph
        return
    with temporary_name(client) as name:
        yield store(client, name, args)


@contextmanager
def temporary_name(client: Client) -> Iterator[str]:
    name = f"temporary-{uuid.uuid4().hex}"
    try:
        yield name
    finally:
        with suppress(MinSumError):
            client.delete(name, timeout=5)
