"""One band of a raster, and whether it lines up with another."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Integers
from minsum_server.errors import LimitError
from minsum_server.graph.ids import MAX_NODES
from minsum_server.graph.raster import Grid
from minsum_server.readers.rasters.systems import differing_system
from minsum_server.readers.source import Source

_SLACK = 0.01  # of a cell: programs round the corners and cell sizes that they write
_ON_BORDER = 1e-6  # of a cell. A point this near to a border is on it: 10.1 - 10 is a little less than 0.1.


class Layer(NamedTuple):
    grid: Grid
    values: Floats  # by cell id; NaN where there is no data

    def place(self, source: Source, cell: int) -> str:
        row, column = divmod(cell, self.grid.columns)
        return f"{source.name}, row {row} and column {column} (counting from 0)"


def reserve_cells(source: Source, rows: int, columns: int, bytes_each: int) -> None:
    if rows * columns > MAX_NODES:
        raise LimitError(f"{source.name} claims {rows:,} × {columns:,} cells; the limit is {MAX_NODES:,}.")
    source.need(rows * columns * bytes_each)


def check_lined_up(source: Source, layer: Grid, graph: Grid) -> None:
    if fault := _misfit(source, layer, graph):
        raise source.error(f"it does not line up with the graph's raster: {fault}. Resample it onto that grid.")


def _misfit(source: Source, layer: Grid, graph: Grid) -> str | None:
    if layer[:2] != graph[:2]:
        return f"it has {layer.rows:,} rows and {layer.columns:,} columns, not {graph.rows:,} and {graph.columns:,}"
    own, wanted = (np.reshape(grid.transform, (2, 3)) for grid in (layer, graph))
    slack = _SLACK * np.hypot(*wanted[:, :2]).min()
    # How far the cells drift apart over a whole row, and over a whole column.
    if (np.hypot(*(own - wanted)[:, :2]) * [graph.columns, graph.rows] > slack).any():
        sizes = ["{:.12g} by {:.12g}".format(*np.hypot(*each[:, :2])) for each in (own, wanted)]
        return "it is turned or flipped" if sizes[0] == sizes[1] else f"its cells are {sizes[0]}, not {sizes[1]}"
    if np.hypot(*(own - wanted)[:, 2]) > slack:
        corners = ["({:.12g}, {:.12g})".format(*each[:, 2]) for each in (own, wanted)]
        return f"its top left corner is at {corners[0]}, not {corners[1]}"
    if layer.crs and graph.crs and layer.crs != graph.crs:
        return differing_system(source, layer.crs, graph.crs, _corners(graph), slack)
    return None


def cells_at(grid: Grid, x: Floats, y: Floats) -> tuple[Integers, Flags]:
    """The cells that hold some points, and which of the points lie on the raster at all."""
    a, b, c, d, e, f = grid.transform
    with np.errstate(all="ignore"):
        column = _step_at((e * (x - c) - b * (y - f)) / (a * e - b * d), grid.columns)
        row = _step_at((a * (y - f) - d * (x - c)) / (a * e - b * d), grid.rows)
        inside = ~np.isnan(column + row)
        return np.where(inside, row * grid.columns + column, 0).astype(np.int64), inside


def _step_at(position: Floats, steps: int) -> Floats:
    """A border belongs to the row or column after it, and the last border to the last of those. NaN is outside."""
    is_inside = (position >= -_ON_BORDER) & (position <= steps + _ON_BORDER)
    return np.where(is_inside, np.minimum(np.floor(position + _ON_BORDER), steps - 1), np.nan)


def _corners(grid: Grid) -> Floats:
    """A row of their x, and one of their y."""
    corners = [[0, grid.columns] * 2, [0, 0, grid.rows, grid.rows], [1] * 4]
    return np.asarray(np.reshape(grid.transform, (2, 3)) @ corners)


def describe_extent(grid: Grid) -> str:
    x, y = _corners(grid)
    return f"x from {x.min():.12g} to {x.max():.12g} and y from {y.min():.12g} to {y.max():.12g}"
