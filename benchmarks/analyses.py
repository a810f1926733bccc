"""Whole-graph answers beside their peers, through the client and with the set-up.

The graph is stored afresh before each timing. Storing it is not timed, and nor is converting it for a peer.
"""

import math
import multiprocessing
import statistics
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import minsum_server
from benchmarks import analysis_peers as peers
from benchmarks import gallery
from benchmarks.measuring import heading, medians, parser, row, timed
from benchmarks.processes import MINSUM
from minsum import Client
from minsum_server.graph import Graph
from minsum_server.readers import read_graph
from minsum_server.service.warm_up import warm_up

PARTS = ["exact", "estimate", "power", "command"]
_CHECKED_EDGES = 256
_SAMPLES = 64
_PATIENCE = 60  # seconds


def store(client: Client, graph: Graph) -> Any:
    ends = graph.source.astype(np.int64), graph.target.astype(np.int64)
    return client.upload("measured", (*ends, graph.conductance))


def ours(client: Client, graph: Graph, ask: Callable[[Any], Any], repeats: int = 3) -> tuple[float, Any]:
    """The median time, and the answer."""
    answers: list[Any] = []
    times = []
    for _ in range(repeats):
        stored = store(client, graph)
        times.append(timed(lambda stored=stored: answers.append(ask(stored))))
    return statistics.median(times), answers[-1]


def within(seconds: float, work: Callable[..., Any], *arguments: Any) -> Any:
    """The result, or else how the work failed. It runs in a process of its own, since nothing else can stop it."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(work, arguments).get(seconds)
        except multiprocessing.TimeoutError:
            return f"stopped at {seconds}"
        except MemoryError:
            return "out of memory"


def show(work: str, seconds: float, peer: str, peer_seconds: float) -> None:
    row(work, f"{seconds:.3f}", peer, f"{peer_seconds:,.2f}", f"{peer_seconds / seconds:,.1f}×")


def exact(client: Client, name: str, graph: Graph, with_sampling: bool) -> None:
    (factorisation,) = medians(peers.cholmod_factorisation(graph), repeats=3)
    sampling = peers.spanning_trees(graph, 12) if with_sampling else None
    for question in ("edge_resistance", "closeness"):
        seconds, answer = ours(client, graph, lambda stored, question=question: getattr(stored, question)())
        assert answer.exact
        work = f"`{question}`, {name}"
        show(work, seconds, "One CHOLMOD factorisation", factorisation)
        if sampling:
            trees = peers.trees_for(graph, 0.1)
            show(
                work, seconds, f"NetworKit at ε = 0.1: {trees:,} trees, from {sampling.count}", sampling.seconds(trees)
            )


def estimate(client: Client, graph: Graph) -> None:
    """Errors are root mean squares over some random edges. A peer's error falls as the root of its samples."""
    edges = np.random.default_rng(0).choice(graph.edge_count, _CHECKED_EDGES, replace=False)
    truth = store(client, graph).resistance(np.column_stack([graph.source, graph.target])[edges], tolerance=1e-6)

    def error(resistances: Any) -> float:
        return float(np.sqrt(np.mean((resistances[edges] - truth.resistances) ** 2)))

    seconds, answer = ours(client, graph, lambda stored: stored.edge_resistance(samples=_SAMPLES), repeats=1)
    work = f"`edge_resistance`, power law, {_SAMPLES} samples, error {error(answer.resistances):.4f}"
    methods = {"trees": peers.spanning_trees(graph, 66), "projections": within(_PATIENCE, peers.projections, graph, 8)}
    for name, sampled in methods.items():
        if isinstance(sampled, str):
            row(work, f"{seconds:.3f}", f"NetworKit, 8 {name}", sampled, "")
            continue
        needed = math.ceil(sampled.count * (error(sampled.resistances) / error(answer.resistances)) ** 2)
        show(
            work, seconds, f"NetworKit at that error: {needed:,} {name}, from {sampled.count}", sampled.seconds(needed)
        )


def power(client: Client, name: str, graph: Graph) -> None:
    for question in ("closeness", "betweenness"):
        seconds, answer = ours(client, graph, lambda stored, question=question: getattr(stored, question)(), 7)
        peer_seconds, scores = peers.networkx_centrality(graph, question)
        assert np.allclose(answer.scores, scores, rtol=1e-6, atol=1e-10)
        show(f"`{question}`, {name}", seconds, "NetworkX", peer_seconds)
    injections = gallery.random_injections(graph)
    seconds, answer = ours(client, graph, lambda stored: stored.outages(injections), 7)
    peer = partial(peers.splu_outages, graph, injections)
    assert np.allclose(answer.loadings, peer(), rtol=1e-6, equal_nan=True)
    show(f"`outages`, {name}", seconds, "SciPy's `splu`", *medians(peer, repeats=3))


def command(path: Path) -> None:
    def run(*arguments: Any) -> Callable[[], Any]:
        return partial(subprocess.run, [*MINSUM, *map(str, arguments)], check=True, capture_output=True)

    whole, start_up = medians(
        run("centrality", path, "--measure", "edge-betweenness", "--top", 10),
        run("resistance", "grid:2", "--pair", 0, 1),
    )
    print(
        f"\nThe ten most critical edges of {path.name}: {whole:.2f} s. One resistance of two nodes: {start_up:.2f} s."
    )


def main(argv: list[str]) -> None:
    arguments = parser()
    arguments.add_argument("--roads", type=Path, help="a road network; by default a generated one")
    arguments.add_argument("--power", type=Path, help="a small connected grid; by default a generated one")
    arguments.add_argument("--part", action="append", choices=PARTS, help="run this part; may be repeated")
    args = arguments.parse_args(argv)
    edges, parts = int(2e6 * args.scale), args.part or PARTS
    warm_up()
    heading("work", "seconds", "peer", "its seconds", "speed-up")
    with minsum_server.embedded() as client:
        if "exact" in parts:
            roads = (args.roads.name, read_graph(args.roads)) if args.roads else ("road-like", gallery.roads(edges))
            exact(client, *roads, with_sampling=True)
            exact(client, "2-D grid", gallery.grid(edges), with_sampling=False)
        if "estimate" in parts:
            estimate(client, gallery.power_law(edges))
        if "power" in parts:
            small = (
                (args.power.name, read_graph(args.power)) if args.power else ("road-like", gallery.roads(edges // 300))
            )
            power(client, *small)
    if "command" in parts and args.power:
        command(args.power)
