"""Graphs whose nodes are the cells of an image: rasters, and grids that are numbered row by row."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from minsum._plots.layout import Indices
from minsum._types import Floats, Ids


@dataclass(frozen=True)
class Lattice:
    x: Floats  # of the centre of each column
    y: Floats  # of each row
    cell: tuple[float, float]  # width and height
    is_map: bool = False  # whether x and y are the user's map coordinates

    @property
    def extent(self) -> tuple[float, float, float, float]:
        width, height = self.cell
        return self.x.min() - width / 2, self.x.max() + width / 2, self.y.min() - height / 2, self.y.max() + height / 2

    def positions(self, cells: Ids) -> Floats:
        rows, columns = np.divmod(cells, len(self.x))
        return np.column_stack([self.x[columns], self.y[rows]])

    def image(self, cells: Ids, values: Floats) -> Floats:
        """With x and y ascending along its axes, and NaN where there is no node."""
        image = np.full(len(self.y) * len(self.x), np.nan)
        image[cells] = values
        return image.reshape(len(self.y), -1)[np.argsort(self.y)][:, np.argsort(self.x)]


def of_raster(raster: Any) -> Lattice:
    width, turn, left, shear, height, top = raster.transform
    if turn or shear:
        return _numbered(raster.rows, raster.columns)
    x = left + width * np.arange(0.5, raster.columns, dtype=np.float64)
    y = top + height * np.arange(0.5, raster.rows, dtype=np.float64)
    return Lattice(x, y, (abs(width), abs(height)), is_map=True)


def of_grid(nodes: Ids, source: Indices, target: Indices) -> Lattice | None:
    """The lattice of a two-dimensional grid or torus as the generators number it; None for any other graph."""
    count = len(nodes)
    if nodes.dtype == object or count < 4 or (nodes[0], nodes[-1]) != (0, count - 1):
        return None
    low, high = np.minimum(source, target), np.maximum(source, target)
    below = high[low == 1]  # node 1 has the neighbours 2 and 1 + columns, and on a torus one in the last row
    columns = int(below[below > 2].min(initial=count + 1)) - 1
    rows = count // columns
    if rows < 2 or rows * columns != count or len(low) not in (2 * count - rows - columns, 2 * count):
        return None
    step = high - low
    across = (low // columns == high // columns) & ((step == 1) | (step == columns - 1))
    return _numbered(rows, columns) if (across | (step == columns) | (step == count - columns)).all() else None


def _numbered(rows: int, columns: int) -> Lattice:
    return Lattice(np.arange(columns, dtype=np.float64), -np.arange(rows, dtype=np.float64), (1, 1))
