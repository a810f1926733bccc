"""The walk-tv command."""

import argparse
from dataclasses import asdict
from typing import Any

from minsum import Graph
from minsum.walks import CURVES, WalkFit, WalkTVResult
from minsum_server.cli.flags import Flags, Keywords
from minsum_server.cli.report import Report


def _add(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("walks", "By default all edges of a small graph, and a sample of a large one.")
    group.add_argument("--steps", metavar="T", type=int, required=True, help="how many steps to walk")
    edges = group.add_mutually_exclusive_group()
    edges.add_argument("--all-edges", action="store_true", help="take the exact maximum over all edges")
    edges.add_argument("--sample", metavar="K", type=int, help="take it over K edges drawn at random")
    edges.add_argument("--edge", nargs=2, metavar=("A", "B"), action="append", help="over this edge; may be repeated")
    group.add_argument("--seed", metavar="N", type=int, default=0, help="the seed of the sample (default 0)")
    group.add_argument("--target", metavar="X", type=float, help="the distance that forecasts aim at (default 1e-3)")


def _read(graph: Graph, args: argparse.Namespace, notes: list[str]) -> Keywords:
    edges = "all" if args.all_edges else args.edge
    return {"steps": args.steps, "edges": edges, "sample": args.sample, "seed": args.seed, "target": args.target}


WALKS = Flags(_add, _read)


def report(result: WalkTVResult, args: argparse.Namespace) -> Report:
    return Report(
        result._columns(),
        _diagnostics(result),
        [_coverage(result), *(_describe(result, name) for name in CURVES if result.measured_edge_count)],
        result.notes,
        plot=result.plot,
    )


def _diagnostics(result: WalkTVResult) -> dict[str, Any]:
    return {name: value for name, value in vars(result).items() if name not in CURVES} | {
        "fits": {name: asdict(fit) for name, fit in result.fits.items()},
        "attaining_edges": {name: edges.tolist() for name, edges in result.attaining_edges.items()},
        "bound_factors": {name: factors.tolist() for name, factors in result.bound_factors.items()},
    }


def _coverage(result: WalkTVResult) -> str:
    if result.exact:
        return f"exact maximum over all {result.core_edge_count:,} edges of the 2-core"
    return f"lower bound from {result.measured_edge_count:,} of the {result.core_edge_count:,} edges of the 2-core"


def _describe(result: WalkTVResult, name: str) -> str:
    fit, steps = result.fits[name], len(result.gamma)
    source, target = result.attaining_edges[name][-1].tolist()
    parts = [f"{name + ':':<15} {result.curves[name][-1]:.3g} at step {steps:,}, on edge ({source!r}, {target!r})"]
    parts += [_law(fit), result._forecast(name)]
    if result.theorem_applies:
        parts.append(f"bound factor {result.bound_factors[name][-1]:.3g}")
    return "; ".join(parts)


def _law(fit: WalkFit) -> str:
    if fit.decay == "none":
        return "no decay fitted"
    law = f"exp(-{fit.rate:.3g} t)" if fit.decay == "exponential" else f"t^-{fit.rate:.3g}"
    return f"{fit.decay} decay as {law}, fit {fit.quality:.3f}"
