"""The groups of flags that commands share. Each adds itself to a parser, and gives keywords of a method of Graph."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from minsum import Graph
from minsum_server.cli import circuits
from minsum_server.errors import InputError

Keywords = dict[str, Any]


class Flags(NamedTuple):
    add: Callable[[argparse.ArgumentParser], object]
    # It may read files about the graph, and adds its notes on them to the list.
    read: Callable[[Graph, argparse.Namespace, list[str]], Keywords] = lambda graph, args, notes: {}


def read_all(groups: Iterable[Flags], graph: Graph, args: argparse.Namespace, notes: list[str]) -> Keywords:
    return {name: value for group in groups for name, value in group.read(graph, args, notes).items()}


def option(flag: str, **details: Any) -> Flags:
    """One flag whose value is the keyword of the same name. details are those of argparse."""
    name = flag.removeprefix("--").replace("-", "_")
    return Flags(
        lambda parser: parser.add_argument(flag, **details), lambda graph, args, notes: {name: vars(args)[name]}
    )


def work_limit(default: str) -> Flags:
    meaning = f"refuse work that is estimated to take more seconds (default: {default})"
    return option("--work-limit", metavar="S", type=float, help=meaning)


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _add_top(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--top", metavar="K", type=_positive, help="list only the K highest rows, the highest first")


def _add_sampling(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("estimates", "By default the answer is exact where that is affordable.")
    group.add_argument("--samples", metavar="K", type=int, help="estimate from K random solves")
    group.add_argument("--seed", metavar="N", type=int, default=0, help="the seed of an estimate (default: 0)")


def _add_measure(parser: argparse.ArgumentParser) -> None:
    measures = ["closeness", "betweenness", "edge-betweenness"]
    parser.add_argument("--measure", choices=measures, required=True, help="which current-flow centrality")


def _add_pairs_or_edges(parser: argparse.ArgumentParser) -> None:
    circuits.add_pair_arguments(parser).add_argument("--edges", action="store_true", help="the ends of every edge")
    SAMPLING.add(parser)


def _read_pairs_or_edges(graph: Graph, args: argparse.Namespace, notes: list[str]) -> Keywords:
    if args.samples is not None and not args.edges:
        raise InputError("--samples goes with --edges.")
    return (SAMPLING if args.edges else PAIRS).read(graph, args, notes)


def _add_map(parser: argparse.ArgumentParser) -> None:
    circuits.add_pair_arguments(parser, required=False)
    circuits.add_circuit_arguments(parser)
    group = parser.add_argument_group("rows", "By default a row for each node.").add_mutually_exclusive_group()
    group.add_argument("--edges", action="store_true", help="list each edge's summed current")
    group.add_argument("--resistances", action="store_true", help="list each pair's effective resistance")
    group.add_argument("--peak", action="store_true", help="list, rank or map only each node's largest current")


def _read_map(graph: Graph, args: argparse.Namespace, notes: list[str]) -> Keywords:
    focal = circuits.read_selection(graph, args, notes)
    has_pairs, has_circuit = bool(focal), circuits.names_circuit(args)
    if has_pairs == has_circuit and (has_pairs or not graph.has_circuit):
        raise InputError("Give either focal nodes, with --pair, --pairs or --among, or a circuit such as --injections.")
    if args.resistances and not has_pairs:
        raise InputError("--resistances needs focal nodes.")
    return (focal or circuits.read_circuit(graph, args, notes)) | {"edge_currents": args.edges}


def _add_lost_edges(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("outages", "By default every edge is lost in turn.")
    group.add_argument("--edge", nargs=2, metavar=("A", "B"), action="append", help="lose this edge; may be repeated")
    group.add_argument("--edges", metavar="F", type=Path, help="a table of the edges to lose")


def _read_lost_edges(graph: Graph, args: argparse.Namespace, notes: list[str]) -> Keywords:
    if args.edge and args.edges:
        raise InputError("Give --edge or --edges, not both.")
    return {"edges": circuits.read_pairs(args.edges, graph, args, notes) if args.edges else args.edge}


def _add_limits(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--limits", metavar="F", type=Path, help="rows of source, target and the most current")


def _read_limits(graph: Graph, args: argparse.Namespace, notes: list[str]) -> Keywords:
    return {"limits": circuits.read_limits(args.limits, graph, args, notes)} if args.limits else {}


CIRCUIT = Flags(circuits.add_circuit_arguments, circuits.read_circuit)
SOLVER = Flags(circuits.add_solver_arguments, lambda graph, args, notes: circuits.solver_options(args))
PAIRS = Flags(circuits.add_pair_arguments, circuits.read_selection)
SAMPLING = Flags(_add_sampling, lambda graph, args, notes: {"samples": args.samples, "seed": args.seed})
PAIRS_OR_EDGES = Flags(_add_pairs_or_edges, _read_pairs_or_edges)
MEASURE = Flags(_add_measure)
MAP = Flags(_add_map, _read_map)
LOST_EDGES = Flags(_add_lost_edges, _read_lost_edges)
LIMITS = Flags(_add_limits, _read_limits)
TOP = Flags(_add_top)
HOUR = work_limit("3600")
WEEK = work_limit("a week")
