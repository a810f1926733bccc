"""Tables that name a raster's cells by their map coordinates."""

import re
from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import Integers
from minsum_server.errors import InputError
from minsum_server.graph.raster import Grid
from minsum_server.readers.rasters.layer import cells_at, describe_extent
from minsum_server.readers.rules import headings
from minsum_server.readers.rules.cells import Locate, read_numbers
from minsum_server.readers.source import Source
from minsum_server.readers.tables.node_table import report_unused
from minsum_server.readers.tables.table import Table


class Points(NamedTuple):
    cells: list[Integers]  # one column, or two for pairs
    other: Any  # the Arrow column of their ids or values; None if there is none
    heading: str | None  # of that column
    locate: Locate


def find_coordinates(table: Table, per_row: int) -> list[tuple[int, int]]:
    """The columns of x and y, for each of the points in a row. Empty if the table does not go by coordinates."""
    if table.names is None:
        if table.width == (3 if per_row == 1 else 4):  # as Circuitscape has it: an id or a value, then x and y
            return [(1, 2)] if per_row == 1 else [(0, 1), (2, 3)]
        return []
    x, y = (headings.find(table.names, axis) for axis in "xy")
    if len(x) == len(y) == per_row:
        return list(zip(x, y, strict=True))
    # A table of points often has degrees beside its projected coordinates.
    x, y = ([place for place in found if re.search("[xy]|east|north", table.names[place].lower())] for found in (x, y))
    return list(zip(x, y, strict=True)) if len(x) == len(y) == per_row else []


def read_points(
    source: Source,
    table: Table,
    grid: Grid,
    coordinates: list[tuple[int, int]],
    other: int | None,
    has_values: bool = False,
) -> Points:
    """other is the column of the points' values if they have those, and else that of their ids."""
    wanted = [place for pair in coordinates for place in pair]
    used = wanted if other is None else [*wanted, other]
    heading = table.names[other] if table.names and other is not None else None
    report_unused(source, table, used, heading if has_values else None)
    columns, locate = table.read(used)
    cells = []
    for first in range(0, len(wanted), 2):
        x, y = (read_numbers(source, columns[first + k], axis, locate, table.delimiter) for k, axis in enumerate("xy"))
        found, inside = cells_at(grid, x, y)
        if not inside.all():
            row = int(inside.argmin())
            swapped = " Are x and y swapped?" if cells_at(grid, y, x)[1].all() else ""
            raise InputError(
                f"{locate(row)}: the point ({x[row]:.12g}, {y[row]:.12g}) lies outside the raster, which has "
                f"{describe_extent(grid)}.{swapped}"
            )
        cells.append(np.asarray(found))
    return Points(cells, None if other is None else columns[-1], heading, locate)


def choose_other(source: Source, table: Table, role: str) -> int | None:
    """The column beside the coordinates that has a role: the points' values, or their ids. None if there is none."""
    if table.names is None:
        return 0
    names = table.names
    taken = {place for kind in ("x", "y", "index") for place in headings.find(names, kind)}
    free = [place for place in range(table.width) if place not in taken]
    named = [place for place in headings.find(names, role) if place in free]
    if role == "value" and not named:
        free = [place for place in free if place not in headings.find(names, "group")]
    if len(choices := named or free) > 1:
        listed = headings.listed([names[place] for place in choices])
        if role == "value":
            raise source.error(f"the values could be {listed}. Head just one column 'value'.")
        if exact := [place for place in choices if headings.plain(names[place]) == "id"]:
            return exact[0]
        source.notes.append(f"The ids in {source.name} are {names[choices[0]]!r}. Head a column 'id' to choose it.")
    return choices[0] if choices else None
