"""One sweep of plain Min-Sum, against vectorised NumPy and against one SciPy product with L."""

import statistics
from functools import partial

import numpy as np

from benchmarks import gallery
from benchmarks.measuring import SEVEN, heading, medians, parser, row
from benchmarks.numpy_sweep import NumpySweep
from minsum_server.graph import Graph, build_graph
from minsum_server.solver.partition.blocks import split_into_blocks
from minsum_server.solver.partition.ranks import Ranks
from minsum_server.solver.partition.rows import Rows
from minsum_server.solver.partition.subdomain import Subdomain
from minsum_server.solver.plain.core import find_core
from minsum_server.solver.plain.messages import Messages
from minsum_server.solver.system.system import build_system

SWEEPS = 200


def measure(graph: Graph) -> tuple[int, float, float, float, float]:
    """All sweep the 2-core. Returns the sweeps until W settles, and the seconds of each kind of pass."""
    adjacency = find_core(build_system(graph))[1]
    owner = np.repeat(np.arange(adjacency.node_count), adjacency.degrees)
    once = owner < adjacency.neighbour
    core = build_graph(owner[once], adjacency.neighbour[once].astype(np.int64), adjacency.conductance[once])
    subdomain = Subdomain.localise(Rows.of(adjacency, np.zeros(core.node_count)), Ranks())
    b, blocks = gallery.random_injections(core), split_into_blocks(subdomain)
    moving, settled = (Messages(blocks, subdomain.halo, subdomain.ranks, b, None) for _ in range(2))
    reference, count = NumpySweep(core, b), 0
    while not settled.settled and count < SWEEPS:
        settled.sweep()
        settled.try_settling()
        count += 1
    times = medians(moving.sweep, settled.sweep, reference.sweep, partial(gallery.laplacian(core).dot, b), repeats=15)
    voltages = moving.voltages()
    np.testing.assert_allclose(voltages - voltages.mean(), reference.voltages(), atol=1e-7 * np.abs(voltages).max())
    return count, *times


def main(argv: list[str]) -> None:
    edges = int(2e6 * parser().parse_args(argv).scale)
    heading(
        "graph",
        "NumPy, ms",
        "W moving, ms",
        "lead",
        "products with L",
        "W settles after",
        "then, ms",
        "lead",
        "products with L",
    )
    leads = []
    for name in ("random 8-regular", "power law", "2-D grid"):
        count, moving, settled, numpy, product = measure(SEVEN[name](edges))
        cells = [(f"{1e3 * t:.1f}", f"{numpy / t:.1f}×", f"{t / product:.1f}") for t in (moving, settled)]
        row(name, f"{1e3 * numpy:.0f}", *cells[0], count, *cells[1])
        leads.append((numpy / moving, numpy / settled))
    moving, settled = (f"**{statistics.geometric_mean(column):.1f}×**" for column in zip(*leads, strict=True))
    row("geometric mean", "", "", moving, "", "", "", settled, "")
