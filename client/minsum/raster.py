"""Where the cells of a graph that was read from a raster lie on the map."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from minsum.errors import NotFoundError
from minsum.values import Floats

_ON_BORDER = 1e-6  # of a cell, as on the server. A point this near to a border is on it.


@dataclass(frozen=True)
class Raster:
    """A cell's node id is row × columns + column, from 0 at the top left. See the proto file for the fields.

    >>> raster = client.load("valley", "valley.asc", weights="resistance").raster
    >>> raster.rows, raster.columns, raster.transform
    (6, 8, (100.0, 0.0, 5000.0, 0.0, -100.0, 2600.0))
    """

    rows: int
    columns: int
    transform: tuple[float, ...]
    crs: str = field(repr=False)

    def cell(self, x: float, y: float) -> int:
        """The id of the cell that holds a point. A border belongs to the later row or column, if there is one.

        >>> client.load("valley", "valley.asc", weights="resistance").raster.cell(5250, 2450)
        10
        """
        a, b, c, d, e, f = self.transform
        column = (e * (x - c) - b * (y - f)) / (a * e - b * d)
        row = (a * (y - f) - d * (x - c)) / (a * e - b * d)
        if not (-_ON_BORDER <= column <= self.columns + _ON_BORDER and -_ON_BORDER <= row <= self.rows + _ON_BORDER):
            raise NotFoundError(f"The point ({x}, {y}) lies outside the raster.")
        row = min(math.floor(row + _ON_BORDER), self.rows - 1)
        column = min(math.floor(column + _ON_BORDER), self.columns - 1)
        return row * self.columns + column

    def to_array(self, nodes: ArrayLike, values: ArrayLike) -> Floats:
        """Values at cells as an array of rows, with NaN at all other cells.

        >>> graph = client.load("valley", "valley.asc", weights="resistance")
        >>> result = graph.solve_voltage({0: 1}, fixed={47: 0})
        >>> graph.raster.to_array(result.nodes, result.voltages).shape
        (6, 8)
        """
        cells = np.full(self.rows * self.columns, np.nan)
        cells[np.asarray(nodes, np.int64)] = values
        return cells.reshape(self.rows, self.columns)
