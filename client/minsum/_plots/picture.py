"""Values on a graph: at its nodes or on its edges, with the terminals marked and the highest values labelled."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from minsum._plots import scales
from minsum._plots.canvas import FAINT, name, number
from minsum._plots.drawing import Drawing
from minsum._plots.labels import Labels
from minsum._plots.layout import Indices
from minsum._plots.page import Page
from minsum._plots.scene import Scene
from minsum._plots.terminals import Terminals
from minsum._types import Floats

RANKED = 5

_MOST_NAMES, _MOST_VALUES, _MOST_NAMED_TERMINALS = 50, 24, 12
_MOST_GREY_EDGES = 2000  # more edges than these take the colours of their nodes, which alone would be lost among them
_VICINITY = 25  # points
_DENSE = 20_000  # with more nodes, neighbours cannot be told apart on the page
_FIELD_CELLS = 400  # across the coarser image on which contours and streamlines are traced


class Ranking(NamedTuple):
    heading: str
    rows: list[tuple[str, str]]  # a name and a value
    places: Floats
    tied: int  # how many that are not listed have the last row's value


class Picture:
    """Draw the values first, and call finish() last."""

    def __init__(self, page: Page, scene: Scene, terminals: Sequence[Terminals]) -> None:
        self.page, self.scene, self._terminals = page, scene, terminals
        self.drawing = Drawing(page, scene)
        self._labels = Labels(self.drawing)
        self._marked = np.concatenate([np.empty(0, np.int64), *(each.members for each in terminals)])
        self._names_all = len(scene.nodes) <= _MOST_NAMES and not scene.graph.raster
        self._has_dots = False
        self._needs_badges = True  # to find the rows of the ranking in the picture
        self._captions: dict[int, str] = {}  # a second line under a node's name
        self._edge_values: list[tuple[Floats, str]] = []
        self._ranking = Ranking("", [], np.empty((0, 2)), 0)
        self._diameters = np.full(len(scene.nodes), self.drawing.dot)  # which a node's name must clear

    def potentials(self, nodes: Indices, values: Floats, label: str) -> None:
        drawing = self.drawing
        scale = scales.for_potentials(values, None if drawing.is_image else self._has_edge()[nodes])
        levels = self._at_nodes(nodes, scale.levels(values))
        self.page.colour_bar(label, scale, scales.POTENTIAL)
        if drawing.is_image or (self.scene.lattice and len(nodes) == len(levels)):
            self._contours(drawing.image(levels, scales.POTENTIAL))
        else:
            self._edges_under_dots(levels, scales.POTENTIAL, lambda a, b: (a + b) / 2, None)
            size = drawing.dot if len(nodes) == len(levels) else max(drawing.dot, 6 / max(len(nodes), 1) ** 0.1)
            drawing.dots(nodes, levels[nodes], scales.POTENTIAL, (size, size))
            self._has_dots = True
        if len(nodes) <= _MOST_VALUES:
            rounded = np.where(abs(values) < 1e-9 * abs(values).max(initial=0), 0, values)
            self._captions = dict(zip(nodes.tolist(), map(number, rounded.tolist()), strict=True))

    def node_strengths(self, nodes: Indices, values: Floats, label: str, from_zero: bool = True) -> None:
        drawing = self.drawing
        scale = scales.for_magnitudes(values, from_zero, drawing.is_image)
        levels = self._at_nodes(nodes, scale.levels(values))
        if drawing.is_image:
            drawing.image(levels, scales.GLOWING)
        else:
            # Where most nodes are strong, large dots would hide each other.
            growth = 1.5 if drawing.is_small else float(np.clip(0.6 / (np.nanmean(levels**4) + 1e-9) ** 0.5, 1, 4))
            widths = drawing.thin * np.linspace(1, growth, 2)
            self._edges_under_dots(levels, scales.ON_PAPER, np.minimum, widths)
            drawing.dots(nodes, levels[nodes], scales.ON_PAPER, (0.6 * drawing.dot, growth * drawing.dot))
            self._diameters[nodes] *= 0.6 + (growth - 0.6) * np.nan_to_num(levels[nodes]) ** 2
        self.page.colour_bar(label, scale, scales.GLOWING if drawing.is_image else scales.ON_PAPER)

    def edge_strengths(self, source: Indices, target: Indices, values: Floats, label: str, from_zero: bool) -> None:
        """On an image, a cell shows its strongest edge."""
        scale = scales.for_magnitudes(values, from_zero, self.drawing.is_image)
        self.page.colour_bar(label, scale, self.edge_levels(source, target, scale.levels(values)))
        if self.drawing.is_small and not self.drawing.is_image and len(values) <= _MOST_VALUES:
            rounded = np.where(values < 1e-9 * scale.high, 0, values)
            curves = self.drawing.curves(source, target)
            self._edge_values = [(curves[row, 5], number(rounded[row])) for row in np.flatnonzero(source != target)]

    def edge_levels(self, source: Indices, target: Indices, levels: Floats) -> Any:
        """Returns the colour map."""
        drawing = self.drawing
        if drawing.is_image:
            strongest = np.zeros(len(self.scene.nodes))
            for end in (source, target):
                np.maximum.at(strongest, end, np.nan_to_num(levels))
            drawing.image(strongest, scales.GLOWING)
            return scales.GLOWING
        if len(source) != self.scene.graph.edge_count:
            drawing.strokes(drawing.curves(*self.scene.ends), FAINT, drawing.thin)
        drawing.lines(drawing.curves(source, target), levels, scales.ON_PAPER, self._widths(levels))
        drawing.plain_dots(but=self._marked)
        return scales.ON_PAPER

    def flows(self, source: Indices, target: Indices, flows: Floats, label: str) -> None:
        forward, sizes, drawing = flows >= 0, abs(flows), self.drawing
        source, target = np.where(forward, source, target), np.where(forward, target, source)
        self.edge_strengths(source, target, sizes, label, from_zero=True)
        if drawing.is_image:
            self._streamlines(source, target, sizes)
        elif drawing.is_small:
            levels = scales.for_magnitudes(sizes).levels(sizes)
            steps, shown = self._widths(levels), sizes > 0.01 * sizes.max(initial=0)
            widths = np.interp(levels, np.linspace(0, 1, len(steps)), steps)
            drawing.arrows(drawing.curves(source, target)[shown], widths[shown], scales.ON_PAPER(levels[shown]))
        self.rank_edges("Largest flows", source, target, sizes, "→")

    def rank_nodes(self, heading: str, nodes: Indices, values: Floats) -> None:
        top = highest(values)
        rows = [(self.scene.describe(nodes[row]), number(values[row])) for row in top]
        self._ranking = Ranking(heading, rows, self.scene.positions[nodes[top]], _tied(values, top))
        self._needs_badges = not self._names_all

    def rank_pinch_points(self, nodes: Indices, currents: Floats) -> None:
        """The terminals carry the most current as a matter of course, so they are left out.

        On an image or a dense graph, so are the nodes around them and around a pinch point that is already listed.
        """
        positions, left = self.scene.positions[nodes] * self.drawing.points, currents.copy()
        marked = self._marked
        left[np.isin(nodes, marked)] = 0
        if self.drawing.is_image or len(nodes) > _DENSE:
            if len(marked):
                tree = KDTree(self.scene.positions[marked] * self.drawing.points)
                left[np.isfinite(tree.query(positions, distance_upper_bound=_VICINITY)[0])] = 0
            apart = np.zeros(len(nodes))
            for _ in range(RANKED):
                top = left.argmax()
                apart[top] = max(apart[top], left[top])
                left[np.hypot(*(positions - positions[top]).T) < _VICINITY] = 0
            left = apart
        self.rank_nodes("Pinch points", nodes, left)

    def rank_edges(
        self,
        heading: str,
        source: Indices,
        target: Indices,
        values: Floats,
        link: str = "–",
        spell: Callable[[float], str] = number,
    ) -> None:
        top, ids = highest(values), self.scene.nodes
        rows = [(f"{name(ids[source[r]], 14)} {link} {name(ids[target[r]], 14)}", spell(values[r])) for r in top]
        if self.drawing.is_small:
            middles = self.drawing.curves(source, target)[top, 6]
        else:
            middles = (self.scene.positions[source[top]] + self.scene.positions[target[top]]) / 2
        self._ranking = Ranking(heading, rows, middles, _tied(values, top))
        self._needs_badges = not self._edge_values

    def finish(self) -> None:
        drawing, labels, positions = self.drawing, self._labels, self.scene.positions
        names = self._mark_terminals()
        if self._names_all:
            labels.keep_clear(positions, drawing.dot)
            names = {node: self.scene.nodes[node] for node in range(len(positions))} | names
        for position, text in self._edge_values:
            labels.text(position, text, gap=0, size=8.5)
        for node, label in ({node: self.scene.nodes[node] for node in self._captions} | names).items():
            text = "\n".join([name(label), *([self._captions[node]] if node in self._captions else [])])
            labels.text(positions[node], text, gap=max(self._diameters[node], drawing.dot, 12) / 2 + 1)
        heading, rows, places, tied = self._ranking
        if self._needs_badges:
            labels.keep_clear(places, 8)
            for rank, place in enumerate(places, 1):
                labels.badge(place, rank, gap=8 if drawing.is_small else 14)
        self.page.ranking(heading, rows, self._needs_badges, tied)

    def _mark_terminals(self) -> dict[int, Any]:
        """Returns the names to write beside them."""
        names: dict[int, Any] = {}
        total = sum(len(terminals.nodes) for terminals in self._terminals)
        for terminals in self._terminals:
            size = float(np.clip(45 / np.sqrt(total), 3 if terminals.shares is None else 9, 12))
            style = {"marker": terminals.marker, "color": terminals.colour, "markeredgecolor": "white"}
            self.page.key(terminals.kind, markersize=9, **style)
            if self.drawing.is_small and not self.drawing.is_image:  # leave a node's own colour in view
                size = max(8, 0.55 * self.drawing.dot) if self._has_dots else size + 2
            shares = np.ones(len(terminals.nodes)) if terminals.shares is None else terminals.shares
            sizes = np.round(size * (0.55 + 0.45 * np.sqrt(shares)))
            for each in np.unique(sizes):
                nodes = terminals.nodes[sizes == each]
                self.drawing.markers(nodes, markersize=each, markeredgewidth=each / 12, zorder=6, **style)
            if total <= 10 * _MOST_NAMED_TERMINALS:
                self._labels.keep_clear(self.scene.positions[terminals.nodes], size)
            if total <= _MOST_NAMED_TERMINALS:
                names |= {node: self.scene.nodes[node] for node in terminals.nodes.tolist()} | terminals.names
        return names

    def _has_edge(self) -> NDArray[np.bool_]:
        return np.bincount(np.concatenate(self.scene.ends), minlength=len(self.scene.nodes)) > 0

    def _at_nodes(self, nodes: Indices, values: Floats) -> Floats:
        everywhere = np.full(len(self.scene.nodes), np.nan)
        everywhere[nodes] = values
        return everywhere

    def _widths(self, levels: Floats) -> Floats:
        """By level. Where many edges are strong they must be thinner, or they would hide each other."""
        thin, thick = self.drawing.thin, self.drawing.thick
        if self.drawing.is_small:
            return np.asarray(thin + np.linspace(0, 1, 9) ** 1.5 * (thick - thin))
        crowd = max(float(np.nansum(levels**3)), 1)
        darkest = max(int((levels > 0.9).sum()), 1)  # such as all the bridges, which lie on top of everything else
        return np.asarray(thin + np.linspace(0, 1, 9) ** 3 * thick * min(1, 14 / np.sqrt(crowd), 200 / darkest))

    def _edges_under_dots(self, levels: Floats, colours: Any, blend: Any, widths: Floats | None) -> None:
        source, target = self.scene.ends
        curves = self.drawing.curves(source, target)
        if len(source) <= _MOST_GREY_EDGES or np.isnan(levels).any():
            self.drawing.strokes(curves, "#b4bcc8", self.drawing.thin)
        else:
            self.drawing.lines(curves, blend(levels[source], levels[target]), colours, widths)

    def _coarse(self, cells: Floats) -> tuple[Floats, Floats, Floats] | None:
        """Every so many rows and columns of an image, with their x and y; None if too few are left to trace."""
        assert self.scene.lattice
        step = -(-max(cells.shape) // _FIELD_CELLS)
        x, y = np.sort(self.scene.lattice.x)[::step], np.sort(self.scene.lattice.y)[::step]
        return (x, y, cells[::step, ::step]) if min(len(x), len(y)) >= 12 else None

    def _contours(self, cells: Floats) -> None:
        if (coarse := self._coarse(cells)) and len(np.unique(coarse[2])) > 2:
            self.drawing.axes.contour(*coarse, np.linspace(0, 1, 21)[1:-1], colors="white", linewidths=0.5, alpha=0.7)
            self.page.key("white lines: equal voltage", color=FAINT, linewidth=1)

    def _streamlines(self, source: Indices, target: Indices, sizes: Floats) -> None:
        assert self.scene.lattice
        chords, count = self.scene.positions[target] - self.scene.positions[source], len(self.scene.nodes)
        adjacent = (abs(chords) < 1.5 * np.array(self.scene.lattice.cell)).all(axis=1)  # not round a torus, or a short
        field = []
        for part in (chords * (sizes * adjacent)[:, None]).T:
            summed = np.bincount(source, part, count) + np.bincount(target, part, count)
            field.append(self._coarse(self.scene.lattice.image(self.scene.nodes, summed.astype(np.float64))))
        if field[0] and field[1] and sizes.any() and len(sizes) == self.scene.graph.edge_count:
            (x, y, across), up = field[0], field[1][2]
            self.drawing.axes.streamplot(x, y, across, up, density=0.8, color="#ffffff70", linewidth=0.6, arrowsize=0.8)


def highest(values: Floats, count: int = RANKED) -> Indices:
    """The rows of the largest positive values, the largest first. Equal ones keep their order."""
    rows = np.flatnonzero(values > 1e-12 * values[np.isfinite(values)].max(initial=0))
    if len(rows) > count:
        rows = rows[values[rows] >= np.partition(values[rows], -count)[-count]]
    return rows[np.argsort(-values[rows], kind="stable")[:count]]


def _tied(values: Floats, top: Indices) -> int:
    """All bridges of a graph may have one resistance, and a list of five must not suggest that those are special."""
    return int(np.isclose(np.delete(values, top), values[top[-1]], rtol=1e-9, atol=0).sum()) if len(top) else 0
