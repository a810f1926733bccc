"""Lines, dots and images at a scene's positions, quickly at any size. Levels run from 0 to 1 along a colour map."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.path import Path

from minsum._plots.canvas import INK, MUTED
from minsum._plots.layout import SMALL, Indices
from minsum._plots.page import PICTURE, Page
from minsum._plots.scene import Scene
from minsum._types import Floats

_SHADES = 64  # Matplotlib is quick only if many lines or dots share one colour
_LINES_IN_A_PATH = 5000
_MOST_VECTORS = 20_000  # an SVG file holds more than these as an image
_MOST_INK = 4e6  # points of line, which cover the picture many times over
_MAP_MARGIN = 0.55  # inches, for the labels of map coordinates


class Drawing:
    def __init__(self, page: Page, scene: Scene) -> None:
        self.scene, self.positions = scene, scene.positions
        count = max(len(self.positions), 1)
        self.is_small = count <= SMALL and scene.graph.edge_count <= 2 * SMALL  # it then gets arrows and outlines
        self.is_image = bool(scene.graph.raster and scene.lattice) or bool(scene.lattice and not self.is_small)
        self.dot = float(np.clip(110 / np.sqrt(count), 1.0, 17))  # a node's diameter; sizes are in points
        self.thin = float(np.clip(22 / np.sqrt(count), 0.3, 1.2))  # the weakest line's width
        self.thick = float(np.clip(22 / count**0.2, 2.2, 7))
        self._frame(page)

    def _frame(self, page: Page) -> None:
        left, bottom, width, height = PICTURE
        lattice = self.scene.lattice
        if lattice and self.is_image:
            low, high = np.reshape(lattice.extent, (2, 2)).T
            left, width = left + _MAP_MARGIN * lattice.is_map, width - _MAP_MARGIN * lattice.is_map
            bottom, height = bottom + 0.1, height - 0.1
            inches = min(np.array([width, height]) / (high - low))
            used = np.maximum((high - low) * inches, 0.4)  # a strip of a few cells is widened until it shows
            self.axes = page.axes(left + (width - used[0]) / 2, bottom + height - used[1], *used)
            self.points = 72 * used / (high - low)
        else:
            corners = self.positions if len(self.positions) else np.zeros((1, 2))
            low, high = corners.min(axis=0), corners.max(axis=0)
            room = np.array([width, height]) - (0.9 if self.is_small else 0.3)
            inches = 1 / (max((high - low) / room) or 1)
            low, high = ((low + high + side * np.array([width, height]) / inches) / 2 for side in (-1, 1))
            self.axes = page.axes(*PICTURE)
            self.points = np.full(2, 72 * inches)  # to one unit of x and of y
        self.corner, self.size = low, (high - low) * self.points
        self.axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), autoscale_on=False, frame_on=False)
        if lattice and lattice.is_map:
            self.axes.ticklabel_format(style="plain", useOffset=False)
            self.axes.locator_params(nbins=5)
            self.axes.tick_params(labelsize=7.5, length=2)
        else:
            self.axes.set_axis_off()

    def curves(self, source: Indices, target: Indices) -> Floats:
        """The points along each edge. In a small graph parallel edges bow apart, since each has its own value."""
        start, end = self.positions[source], self.positions[target]
        if not self.is_small:
            return np.stack([start, end], axis=1)
        pair = np.minimum(source, target) * len(self.positions) + np.maximum(source, target)
        same = pair[:, None] == pair
        offset = np.tril(same, -1).sum(axis=1) - (same.sum(axis=1) - 1) / 2
        bow = np.where(source < target, 1, -1) * offset * 1.4 / np.maximum(same.sum(axis=1), 2)
        along, chord = np.linspace(0, 1, 13)[:, None], (end - start)[:, None]
        sideways = bow[:, None, None] * chord[..., ::-1] * [-1, 1]
        return np.asarray(start[:, None] + along * chord + along * (1 - along) * sideways)

    def strokes(self, curves: Floats, colour: Any, width: float, zorder: float = 1, **style: Any) -> None:
        """Lines of one colour."""
        curves = curves[self._within_ink(curves, np.zeros(len(curves)))]
        self._add_paths([(curves, colour, width)], zorder, **style)

    def lines(self, curves: Floats, levels: Floats, colours: Any, widths: Floats | None = None) -> None:
        """widths are those of the levels from 0 to 1 in even steps."""
        kept = self._within_ink(curves, np.zeros(len(curves)) if widths is None else levels)
        widths = np.array([self.thin]) if widths is None else widths
        steps = np.linspace(0, 1, len(widths))
        groups = [
            (curves[kept[rows]], colours(level), float(np.interp(level, steps, widths)))
            for level, rows in _by_shade(levels[kept], colours)
        ]
        self._add_paths(groups, 2, capstyle="round")

    def arrows(self, curves: Floats, widths: Floats, colours: Any) -> None:
        """A head on each curve of a small graph, past its middle."""
        for curve, width, colour in zip(curves, widths, colours, strict=True):
            length = float(np.linalg.norm((curve[-1] - curve[0]) * self.points))
            size = min(13 + 3 * width, 0.8 * length)
            head = {"arrowstyle": "-|>", "facecolor": colour, "edgecolor": "white", "linewidth": 0.4}
            shape = {"mutation_scale": size, "shrinkA": 0, "shrinkB": 0}
            tail = curve[9] - (curve[9] - curve[8]) * 0.01
            self.axes.annotate("", curve[9], tail, arrowprops=head | shape, zorder=3)

    def dots(self, nodes: Indices, levels: Floats, colours: Any, sizes: tuple[float, float]) -> None:
        """The diameters grow from the first of sizes to the second."""
        outline = {"markeredgecolor": INK, "markeredgewidth": 0.6 if self.is_small else 0}
        for level, rows in _by_shade(levels, colours):
            size = sizes[0] + (sizes[1] - sizes[0]) * level**2
            self.markers(nodes[rows], marker="o", color=colours(level), markersize=size, zorder=4, **outline)

    def plain_dots(self, but: Indices) -> None:
        """Nodes that have no value. In a large graph the edges show where they are."""
        if self.is_small and not self.is_image:
            style = {"color": "white", "markeredgecolor": MUTED, "markersize": 0.6 * self.dot}
            self.markers(np.setdiff1d(np.arange(len(self.positions)), but), marker="o", zorder=3.5, **style)

    def markers(self, nodes: Indices, **style: Any) -> None:
        as_image = len(self.positions) > _MOST_VECTORS and style["zorder"] < 5
        self.axes.plot(*self.positions[nodes].T, linestyle="", clip_on=False, rasterized=as_image, **style)

    def image(self, levels: Floats, colours: Any) -> Floats:
        """levels has one for each node. Returns them as rows of cells."""
        assert self.scene.lattice
        cells = self.scene.lattice.image(self.scene.nodes, levels)
        placed = {"extent": self.scene.lattice.extent, "origin": "lower", "aspect": "auto"}
        self.axes.imshow(cells, cmap=colours, vmin=0, vmax=1, interpolation_stage="data", **placed)
        return cells

    def _within_ink(self, curves: Floats, priority: Floats) -> Indices:
        """All lines, unless they would bury each other; then those of the highest priority, and by lot among equals."""
        lengths = np.hypot(*((curves[:, -1] - curves[:, 0]) * self.points).T)
        if lengths.sum() <= _MOST_INK:
            return np.arange(len(curves))
        order = np.argsort(np.random.default_rng(0).random(len(curves)) / _SHADES - priority)
        return order[np.cumsum(lengths[order]) <= _MOST_INK]

    def _add_paths(self, groups: list[tuple[Floats, Any, float]], zorder: float, **style: Any) -> None:
        paths, colours, widths = [], [], []
        for curves, colour, width in groups:
            codes = np.array([Path.MOVETO] + [Path.LINETO] * (curves.shape[1] - 1))
            for first in range(0, len(curves), _LINES_IN_A_PATH):
                part = curves[first : first + _LINES_IN_A_PATH]
                paths.append(Path(part.reshape(-1, 2), np.tile(codes, len(part))))
                colours.append(colour)
                widths.append(width)
        if paths:
            lines = PathCollection(paths, facecolors="none", edgecolors=colours, linewidths=widths, **style)
            lines.set(zorder=zorder, snap=False, rasterized=self.scene.graph.edge_count > _MOST_VECTORS)
            self.axes.add_collection(lines, autolim=False)


def _by_shade(levels: Floats, colours: Any) -> Iterator[tuple[float, Indices]]:
    """Each shade that occurs with its rows, from light to dark so that the extremes lie on top. NaN has none."""
    shades = np.where(np.isnan(levels), -1, np.rint(levels * _SHADES)).astype(np.int8)
    for shade in np.argsort(-colours(np.linspace(0, 1, _SHADES + 1)).sum(axis=1)).tolist():
        if len(rows := np.flatnonzero(shades == shade)):
            yield shade / _SHADES, rows
