"""The options that change a graph: for good in `minsum graph edit`, and as a what-if in any question."""

import argparse
import ast
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from minsum import Graph, InvalidInputError, NotFoundError
from minsum_server.cli import circuits
from minsum_server.errors import InputError

if TYPE_CHECKING:  # it loads Arrow, which other commands need not wait for
    from minsum_server.readers.change_tables import Change

_FORMS = {"add": "A B W, or A B W ID", "remove": "A B, ID, or A B KEY", "reweight": "A B W, ID W, or A B KEY W"}
_ROW = re.compile(r"Row (\d+) of (add|remove|reweight) \(counting from 0\)")  # as the server names one
_OTHER_ROW = re.compile(r"(?<=: )row (\d+)(?= has the id )|(?<= another weight in )row (\d+)")


def add_arguments(parser: argparse.ArgumentParser, title: str) -> None:
    group = parser.add_argument_group(title, "Each but --changes may be repeated. Give them after the graph.")
    for action, names, meaning in (
        ("add", ("A B W", "ID"), "add an edge of weight W, perhaps with an id"),
        ("remove", ("A", "B"), "remove all edges between A and B; with one value, the edge with that id"),
        ("reweight", ("A B", "W"), "give them the weight W; with two values, ID W, the edge with that id"),
    ):
        group.add_argument(f"--{action}", nargs="+", metavar=names, action="append", default=[], help=meaning)
    group.add_argument("--changes", metavar="F", type=Path, help="rows of change, source, target, weight and edge")


def are_given(args: argparse.Namespace) -> bool:
    return any(vars(args).get(name) for name in (*_FORMS, "changes"))


@contextmanager
def what_if(graph: Graph, args: argparse.Namespace, notes: list[str]) -> Iterator[Graph]:
    """The graph that a question is about."""
    if not are_given(args):
        yield graph
        return
    with keywords(graph, args, notes) as changes:
        yield graph.what_if(**changes)


@contextmanager
def keywords(graph: Graph, args: argparse.Namespace, notes: list[str]) -> Iterator[dict[str, Any]]:
    """Those of Graph.edit. Meanwhile, an error about one of their rows names the option or the file's line instead."""
    changes = [_of_option(action, words) for action in _FORMS for words in vars(args)[action]]
    if args.changes:
        changes += _of_file(args.changes, graph, args, notes)
    node = _node_reader(graph)
    rows = {action: [change for change in changes if change.action == action] for action in _FORMS}
    rows["reweight"] = _distinct(rows["reweight"])

    def name(change: "Change") -> Any:
        ends = tuple(map(node, change.ends))
        return ends if change.edge is None else (*ends, change.edge) if ends else change.edge

    try:
        yield {
            "add": _new_edges(rows["add"], node),
            "remove": [name(change) for change in rows["remove"]],
            "reweight": {name(change): change.weight for change in rows["reweight"]},
            "allow_negative": bool(args.allow_negative),
        }
    except (InvalidInputError, NotFoundError) as error:
        if row := _ROW.match(str(error)):
            places = [change.place for change in rows[row[2]]]
            rest = _OTHER_ROW.sub(lambda other: places[int(other[1] or other[2])], str(error)[row.end() :])
            error.args = (places[int(row[1])] + rest,)
        raise


def _of_option(action: str, words: list[str]) -> "Change":
    from minsum_server.readers.change_tables import Change

    place = " ".join([f"--{action}", *words])
    names = list(words)
    if len(words) not in {"add": (3, 4), "remove": (1, 2, 3), "reweight": (2, 3, 4)}[action]:
        raise InputError(f"{place}: give {_FORMS[action]}.")
    weight = None
    if action != "remove":
        text = names.pop(2 if action == "add" else -1)
        try:
            weight = float(text)
        except ValueError:
            raise InputError(f"{place}: the weight {text!r} is not a number. Give {_FORMS[action]}.") from None
    edge = None if len(names) == 2 else names.pop()
    return Change(action, place, tuple(names), edge, weight)


def _of_file(path: Path, graph: Graph, args: argparse.Namespace, notes: list[str]) -> list["Change"]:
    from minsum_server.graph import Columns, Weights
    from minsum_server.readers.change_tables import read_changes

    own = Columns(graph.source_column, graph.target_column, graph.weight_column, graph.edge_id_column)
    weights = Weights(graph.weights)
    return circuits.read_file(lambda source, ids, _: read_changes(source, ids, own, weights), path, graph, args, notes)


def _distinct(reweights: list["Change"]) -> list["Change"]:
    """A mapping would keep only the last of two weights for one edge."""
    first: dict[Any, Change] = {}
    for change in reweights:
        earlier = first.setdefault((change.ends, change.edge), change)
        if earlier is not change and earlier.weight != change.weight:
            raise InputError(f"{change.place}: that edge gets another weight in {earlier.place}.")
    return list(first.values())


def _new_edges(adds: list["Change"], node: Callable[[str], Any]) -> list[tuple[Any, ...]]:
    edges = []
    for change in adds:
        if (change.edge is None) != (adds[0].edge is None):
            raise InputError(f"{change.place}: give an id to all the edges that are added, or to none.")
        edge = (*map(node, change.ends), 1.0 if change.weight is None else change.weight)
        edges.append(edge if change.edge is None else (*edge, change.edge))
    return edges


def _node_reader(graph: Graph) -> Callable[[str], Any]:
    """Where nodes are Python values, such as tuples, they are written as a command prints them."""
    if not graph.literal_ids:
        return str
    known = {str(node): node for node in graph.nodes.tolist()}

    def read(text: str) -> Any:
        try:
            node = known[text] if text in known else ast.literal_eval(text)
            hash(node)
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            return text
        return node

    return read
