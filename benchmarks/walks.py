"""WalkTV against the same recursion in SciPy sparse products: python -m benchmarks.walks"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from minsum_server import walks
from minsum_server.compute.arrays import Floats, Integers
from minsum_server.compute.threads import thread_count
from minsum_server.graph import Graph
from minsum_server.graph.generators import generate
from minsum_server.progress import unmonitored

BLOCK = 32  # edges that SciPy steps at once; larger blocks fall out of the cache


def scipy_curves(graph: Graph, edges: Integers, steps: int, dense: bool) -> Floats:
    """The kernel's own recursion, with one vector an edge. The vectors are sparse rows while balls stay small, and
    dense columns where they cover the graph."""
    size, d = graph.node_count, int(graph.adjacency.degrees[0])
    adjacency = sparse.csr_array(
        (
            graph.adjacency.conductance,
            graph.adjacency.neighbour.astype(np.int32),
            graph.adjacency.start.astype(np.int32),
        )
    )
    curves = np.zeros((4, steps))
    for block in np.array_split(edges, -(-len(edges) // BLOCK)):
        ends = np.column_stack([graph.source[block], graph.target[block]]).ravel().astype(np.int32)
        rows = np.arange(0, len(ends) + 1, 2, dtype=np.int32)
        flow = sparse.csr_array((np.tile([1.0, -1.0], len(block)), ends, rows), shape=(len(block), size))
        if dense:
            flow = flow.T.toarray(order="C")
        earlier, free = -flow, flow
        for step in range(steps):
            unscaled = (adjacency @ flow if dense else flow @ adjacency) - earlier
            next_flow, next_free = unscaled / (d - 1), (unscaled - flow) / d
            differences = next_free, next_free + free, next_flow, next_flow + flow
            largest = [_norms(difference).max() for difference in differences]
            curves[:, step] = np.maximum(curves[:, step], np.divide(largest, [2, 4, 2, 4]))
            earlier, flow, free = flow, next_flow, next_free
    return curves


def _norms(vectors: Floats | sparse.csr_array) -> Floats:
    if isinstance(vectors, np.ndarray):
        return np.abs(vectors).sum(axis=0)
    # abs() of a sparse array would first sort its indices. No row is empty on these graphs.
    return np.add.reduceat(np.abs(vectors.data), vectors.indptr[:-1])


def kernel_curves(graph: Graph, edges: Integers, steps: int) -> Floats:
    return walks.measure(graph, edges, steps, unmonitored).maxima


def best_time(work: Callable[[], Floats], repeats: int) -> tuple[float, Floats]:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        curves = work()
        times.append(time.perf_counter() - began)
    return min(times), curves


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="shrink the graphs by this factor, for a smoke run")
    parser.add_argument("--repeats", type=int, default=2, help="take the best of so many runs")
    args = parser.parse_args(argv)
    side, nodes = max(10, round(1000 * args.scale**0.5)), max(50, round(5000 * args.scale))
    cases = [(f"torus:{side}x{side}", 64, side // 10, 10), (f"regular:{nodes},4", None, 30, 3)]

    walks.warm_up()
    print(f"WalkTV on {thread_count()} threads, finding the 2-core included; SciPy on one.\n")
    print("| graph | edges | steps | WalkTV (s) | SciPy (s) | ratio | target | largest difference |")
    print("|---|---|---|---|---|---|---|---|")
    for description, sample, steps, target in cases:
        graph = generate(description)
        edges = np.arange(graph.edge_count)
        if sample:
            edges = np.sort(np.random.default_rng(0).choice(edges, sample, replace=False))
        ours, curves = best_time(partial(kernel_curves, graph, edges, steps), args.repeats)
        theirs, expected = best_time(partial(scipy_curves, graph, edges, steps, dense=not sample), args.repeats)
        difference = np.abs(curves - expected).max()
        if not difference < 1e-12:
            sys.exit(f"On {description} the curves differ from SciPy's by {difference:.1e}.")
        figures = f"{ours:.3f} | {theirs:.3f} | {theirs / ours:.1f}× | {target}× | {difference:.0e}"
        print(f"| `{description}` | {len(edges):,} | {steps} | {figures} |")


if __name__ == "__main__":
    main(sys.argv[1:])
