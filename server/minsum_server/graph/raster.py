"""Where a raster's cells lie on the map, and the graph that joins them."""

import math
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import NONE, Flags, Floats, Indices
from minsum_server.compute.kernels import exact_kernel
from minsum_server.graph.graph import Graph, Section


class Average(StrEnum):
    """What an edge takes the mean of, over its two cells."""

    CONDUCTANCE = "conductance"
    RESISTANCE = "resistance"


class Grid(NamedTuple):
    """A cell's id is row × columns + column, from 0 at the top left."""

    rows: int
    columns: int
    # (a, b, c, d, e, f): the corner before a cell is at x = a·column + b·row + c, y = d·column + e·row + f.
    transform: tuple[float, ...]
    crs: str = ""  # the coordinate reference system as well-known text; empty if it is unknown


def with_grid(graph: Graph, grid: Grid) -> Graph:
    return replace(graph, sections={**graph.sections, "raster": Section(grid._asdict(), {})})


def grid_of(graph: Graph) -> Grid | None:
    if not (section := graph.sections.get("raster")):
        return None
    return Grid(**section.facts)._replace(transform=tuple(section.facts["transform"]))


def join_cells(
    conductance: Floats, is_node: Flags, neighbours: int, average: Average
) -> tuple[Indices, Indices, Floats]:
    """The sources, targets and conductances of the edges between the cells that are nodes. Both arrays have rows.

    Edges go cell by cell: east, then south-west, south and south-east.
    """
    node = np.where(is_node, np.cumsum(is_node, dtype=np.uint32).reshape(is_node.shape) - np.uint32(1), NONE)
    steps = np.array([(0, 1), (1, 0)] if neighbours == 4 else [(0, 1), (1, -1), (1, 0), (1, 1)])
    most = len(steps) * np.count_nonzero(is_node)
    source, target, values = np.empty(most, np.uint32), np.empty(most, np.uint32), np.empty(most)
    count = _join(conductance, node, steps, average is Average.RESISTANCE, source, target, values)
    return source[:count], target[:count], values[:count]


@exact_kernel
def _join(
    conductance: Floats,
    node: Indices,
    steps: np.typing.NDArray[np.int64],
    averages_resistance: bool,
    source: Indices,
    target: Indices,
    out: Floats,
) -> int:
    rows, columns = node.shape
    count = 0
    for row in range(rows):
        for column in range(columns):
            if node[row, column] == NONE:
                continue
            for step in range(len(steps)):
                down, across = row + steps[step, 0], column + steps[step, 1]
                if down == rows or not 0 <= across < columns or node[down, across] == NONE:
                    continue
                low = min(conductance[row, column], conductance[down, across])
                high = max(conductance[row, column], conductance[down, across])
                if low == high:  # also where both are 0 or infinite
                    mean = low
                elif averages_resistance:
                    mean = low * (2 / (1 + low / high))  # 2·low·high/(low + high), safe from overflow
                else:
                    mean = low / 2 + high / 2
                if mean > 0:
                    source[count], target[count] = node[row, column], node[down, across]
                    out[count] = mean / math.sqrt(2) if down != row and across != column else mean
                    count += 1
    return count
