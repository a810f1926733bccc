"""The residual history of a solve and, if it is small, the graph with its voltages and flows."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from minsum import Diagnostics, Graph
from minsum.values import Floats
from minsum_server.cli.plots.canvas import canvas
from minsum_server.cli.plots.layout import place_nodes
from minsum_server.compute.arrays import Integers

_MAX_NODES, _MAX_EDGES = 400, 1200
_MAX_LABELS, _LABEL_LENGTH, _MAX_ARROWS = 50, 20, 120
_WIDEST = 7.0  # points, for the largest flow


def drawable(graph: Graph) -> bool:
    """Whether the graph is small enough to read in a picture."""
    return 0 < graph.node_count <= _MAX_NODES and graph.edge_count <= _MAX_EDGES


def plot_solve(
    path: Path, graph: Graph, diagnostics: Diagnostics, voltages: Floats | None, flows: Floats | None
) -> None:
    if voltages is None or flows is None:
        with canvas(path, 6.5, 4.5) as figure:
            _draw_history(figure.subplots(), diagnostics)
        return
    with canvas(path, 12, 5.5) as figure:
        history, circuit = figure.subplots(1, 2, width_ratios=(2, 3))
        _draw_history(history, diagnostics)
        _draw_circuit(circuit, graph, voltages, flows)


def _draw_history(axes: Any, diagnostics: Diagnostics) -> None:
    iterations, residuals = np.array(diagnostics.history_iterations), np.array(diagnostics.residual_history)
    positive, zero = np.isfinite(residuals) & (residuals > 0), residuals == 0
    axes.plot(iterations[positive], residuals[positive], ".-" if len(residuals) <= 100 else "-")
    if positive.any():
        axes.set_yscale("log")
    else:
        axes.set_yticks([])
    if zero.any():  # a logarithmic axis has no place for these, so they sit on its lower edge
        edge = axes.get_xaxis_transform()
        axes.plot(iterations[zero], residuals[zero], "v", transform=edge, clip_on=False, label="exactly 0")
        axes.legend()
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    outcome = f"{diagnostics.status.replace('_', ' ')} at iteration {diagnostics.iterations:,}"
    axes.set(title=f"{diagnostics.method}: {outcome}", xlabel="iteration", ylabel="relative residual")


def _draw_circuit(axes: Any, graph: Graph, voltages: Floats, flows: Floats) -> None:
    ids, edges = graph.nodes.tolist(), graph.edges()
    index = {node: place for place, node in enumerate(ids)}
    source, target = (
        np.array([index[node] for node in ends.tolist()], np.int64) for ends in (edges.sources, edges.targets)
    )
    positions = place_nodes(len(ids), source, target)
    largest = float(np.abs(flows).max(initial=0))
    _draw_edges(axes, positions, source, target, flows / (largest or 1))
    area = float(np.clip(6000 / len(ids), 25, 260))
    dots = axes.scatter(*positions.T, s=area, c=voltages, cmap="coolwarm", edgecolors="0.2", linewidths=0.5, zorder=3)
    axes.figure.colorbar(dots, ax=axes, label="voltage", shrink=0.8)
    if len(ids) <= _MAX_LABELS:
        beside = {"xytext": (0, area**0.5 / 2 + 3), "textcoords": "offset points", "ha": "center"}
        backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
        for node, position in zip(ids, positions, strict=True):
            axes.annotate(_label(node), position, parse_math=False, bbox=backing, zorder=4, **beside)
    axes.set_title(f"Edges are as wide as their flow; the widest carries {largest:.3g}")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set_axis_off()


def _draw_edges(axes: Any, positions: Floats, source: Integers, target: Integers, shares: Floats) -> None:
    """Parallel edges bow apart, since each has its own flow. Loops carry none, and are left out."""
    from matplotlib.collections import LineCollection

    drawn: Counter[tuple[int, int]] = Counter()
    along = np.linspace(0, 1, 13)[:, None]
    lines, widths = [], []
    for v, w, share in zip(source.tolist(), target.tolist(), shares.tolist(), strict=True):
        if v == w:
            continue
        if v > w:
            v, w, share = w, v, -share
        rank, chord = drawn[v, w], positions[w] - positions[v]
        drawn[v, w] += 1
        bow = (-1) ** rank * 0.5 * np.sqrt((rank + 1) // 2) * np.array([-chord[1], chord[0]])
        line = (positions[v] + along * chord + along * (1 - along) * bow)[:: 1 if share >= 0 else -1]
        lines.append(line if rank else line[[0, -1]])
        widths.append(_WIDEST * abs(share))
        if len(source) <= _MAX_ARROWS and abs(share) > 0.01:
            head = {"arrowstyle": "-|>", "color": "0.15", "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", line[7], line[6], arrowprops=head | {"mutation_scale": 10 + 2.5 * widths[-1]}, zorder=2)
    axes.add_collection(LineCollection(lines, colors="0.6", linewidths=0.7, linestyles=":", zorder=0))
    axes.add_collection(LineCollection(lines, colors="0.45", linewidths=widths, zorder=1))


def _label(node: int | str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(node))
    return text if len(text) <= _LABEL_LENGTH else text[: _LABEL_LENGTH - 1] + "…"
