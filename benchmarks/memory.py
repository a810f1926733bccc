"""What calls reserve from the memory budget, as a multiple of the real peak of a server's resident memory."""

import logging
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import minsum
from benchmarks import gallery
from benchmarks.gauge import Gauge, Usage, gauged
from benchmarks.loads import LOADS, LOADS_ON_DISK, Load
from benchmarks.measuring import heading, parser, row
from minsum_server.graph import Graph, Weights, build_graph

EDGES = 150_000
ON_DISK_BUDGET = "512M"  # with which a graph is built on disk from 540,000 edges on


def mostly_isolated(nodes: int) -> Graph:
    """A small grid among lone nodes."""
    small = gallery.grid(nodes // 100)
    return build_graph(small.source.astype(np.int64), small.target.astype(np.int64), nodes=np.arange(nodes))


def triangles(edges: int) -> Graph:
    """Each a component of its own."""
    corners = np.arange(edges // 3 * 3)
    return build_graph(corners, corners - corners % 3 + (corners + 1) % 3)


def star(edges: int) -> Graph:
    return build_graph(np.zeros(edges, np.int64), np.arange(1, edges + 1))


def parallel(edges: int) -> Graph:
    """A small grid with each edge fifty times."""
    small = gallery.grid(edges // 50)
    return build_graph(*(np.tile(ends.astype(np.int64), 50) for ends in (small.source, small.target)))


def with_resistance(edges: int, resistance: float, every: int) -> Graph:
    """A grid in which some edges, though not those at the first nodes, have another resistance than 1."""
    grid = gallery.grid(edges)
    resistances = np.ones(grid.edge_count)
    resistances[100::every] = resistance
    ends = grid.source.astype(np.int64), grid.target.astype(np.int64)
    return build_graph(*ends, resistances, weights=Weights.RESISTANCE, allow_negative=True)


SHAPES = {
    **{name: gallery.FAMILIES[name] for name in ("grid-2d", "eight-decades-3d", "regular", "power-law", "roads")},
    **{name: gallery.FAMILIES[name] for name in ("path", "star-of-cliques")},
    "mostly isolated": lambda edges: mostly_isolated(edges // 3),
    "triangles": triangles,
    "star": star,
    "parallel": parallel,
    "shorts": lambda edges: with_resistance(edges, 0, 7),
    "negative": lambda edges: with_resistance(edges, -10, edges // 4),
}

_DRIVE = {0: 1, 1: -1}
_CYCLES = {"max_iterations": 500}  # which rules out the exact method
_SWEEPS = {"method": "plain", "iterations": 3}


def _first_edges(graph: minsum.Graph) -> list[tuple[int, int]]:
    edges = graph.edges()
    return list(zip(edges.sources[:8], edges.targets[:8], strict=True))


CALLS: dict[str, Callable[[minsum.Graph], object]] = {
    "default voltages": lambda graph: graph.solve_voltage(_DRIVE),
    "cycles, voltages": lambda graph: graph.solve_voltage(_DRIVE, **_CYCLES),
    "cycles, grounded flows": lambda graph: graph.solve_flow({1: 1}, fixed={0: 1}, **_CYCLES),
    "cycles, resistances": lambda graph: graph.resistance(among=range(9), **_CYCLES),
    "plain, voltages": lambda graph: graph.solve_voltage(_DRIVE, **_SWEEPS),
    "plain, averaged flows": lambda graph: graph.solve_flow({1: 1}, fixed={0: 1}, average=True, **_SWEEPS),
    "exact, flows": lambda graph: graph.solve_flow(_DRIVE, method="exact"),
    "exact, resistances": lambda graph: graph.resistance(among=range(9), method="exact"),
    "WalkTV, near": lambda graph: graph.walk_tv(3, sample=16),
    "WalkTV, far": lambda graph: graph.walk_tv(30, sample=16),
    "WalkTV, all edges": lambda graph: graph.walk_tv(2, edges="all"),
    "batch of flows": lambda graph: graph.solve_flow_batch([_DRIVE] * 12),
    "edge resistances": lambda graph: graph.edge_resistance(samples=8),
    "exact, edge resistances": lambda graph: graph.edge_resistance(method="exact"),
    "closeness": lambda graph: graph.closeness(samples=8),
    "betweenness": lambda graph: graph.betweenness(samples=8),
    "edge betweenness": lambda graph: graph.edge_betweenness(samples=8),
    "current map": lambda graph: graph.current_map(among=range(5)),
    "outages": lambda graph: graph.outages(_DRIVE, edges=_first_edges(graph)),
    "what-if, flows": lambda graph: graph.what_if(reweight={1: 0.25}, add=[(0, 1, 3.0)]).solve_flow(_DRIVE),
}
_NOISE = 4e6  # bytes
_FILLING = "eight-decades-3d", "regular", "power-law"  # too costly to eliminate
_ESTIMATES = "edge resistances", "closeness", "betweenness", "edge betweenness"
_REFUSED = {
    "shorts": ("WalkTV", *_ESTIMATES),
    "negative": ("WalkTV", "plain", "exact, edge", "current map", *_ESTIMATES),
}


def applies(call: str, shape: str) -> bool:
    if call == "WalkTV, all edges" and shape in ("power-law", "star-of-cliques"):  # every ball would hold a hub's
        return False
    return not (call.startswith("exact") and shape in _FILLING) and not call.startswith(_REFUSED.get(shape, ()))


def measure_call(gauge: Gauge, call: str, graph: Graph) -> list[Usage]:
    """On a fresh graph, and then once more with the set-up that it has left."""
    if call.startswith("what-if"):  # the module that the first one imports belongs to the program
        small = gauge.client.generate("small", "grid:40x40")
        small.what_if(reweight={1: 2.0}).solve_voltage(_DRIVE, **_CYCLES)
    stored = gauge.upload(graph)
    return [gauge.measure(lambda: CALLS[call](stored)) for _ in range(2)]


def measure_load(gauge: Gauge, load: Load, folder: Path, scale: float = 1, on_disk: bool = False) -> Usage:
    load.prepare(folder, 600)(gauge.client)  # the modules that a first reading imports belong to the program
    send = load.prepare(folder, int(load.edges * scale))
    return gauge.measure(lambda: send(gauge.client), maps_files=on_disk, starts_child=load.starts_child)


def _figures(usage: Usage) -> tuple[str, ...]:
    return f"{usage.peak / 1e6:.0f}", f"{usage.reserved / 1e6:.0f}", f"{usage.ratio:.2f}"


def main(argv: list[str]) -> None:
    logging.getLogger("minsum").setLevel(logging.ERROR)  # the notes on odd graphs
    scale = parser().parse_args(argv).scale
    print("Each cell has the reserved memory as a multiple of the peak: on a fresh graph, and then once more.")
    print(f"A dash stands for a peak of under {_NOISE / 1e6:g} MB, which messages in transit would blur.")
    heading("call", *SHAPES)
    graphs = {name: build(int(EDGES * scale)) for name, build in SHAPES.items()}
    with gauged() as gauge:
        for call in CALLS:
            cells = (measure_call(gauge, call, graphs[shape]) if applies(call, shape) else [] for shape in SHAPES)
            row(
                call,
                *(
                    ", ".join(f"{usage.ratio:.1f}" if usage.peak > _NOISE else "-" for usage in usages)
                    for usages in cells
                ),
            )
        heading("call on 500,000 mostly isolated nodes", "peak, MB", "reserved, MB", "ratio")
        for call in ("default voltages", "plain, voltages", "exact, flows"):
            row(call, *_figures(measure_call(gauge, call, mostly_isolated(int(500_000 * scale)))[0]))
    heading("load", "peak, MB", "reserved, MB", "ratio")
    with tempfile.TemporaryDirectory() as name:
        on_disk = "--data-dir", Path(name, "data"), "--memory", ON_DISK_BUDGET
        for loads, flags in ((LOADS, ()), (LOADS_ON_DISK, on_disk)):
            with gauged(*flags) as gauge:
                for title, load in loads.items():
                    usage = measure_load(gauge, load, Path(name), scale, on_disk=bool(flags))
                    row(title, *_figures(usage))
