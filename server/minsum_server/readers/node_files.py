"""Files that name some of a known graph's nodes. On a raster they may be rasters too, or have map coordinates."""

from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Integers
from minsum_server.errors import InputError
from minsum_server.graph import IdArray, NodeIds
from minsum_server.graph.duplicates import count
from minsum_server.graph.ids import text_ids
from minsum_server.graph.raster import Grid
from minsum_server.readers.kinds import Kind
from minsum_server.readers.rasters.layer import Layer, check_lined_up
from minsum_server.readers.rasters.opening import read_layer
from minsum_server.readers.rasters.points import choose_other, find_coordinates, read_points
from minsum_server.readers.rules import cells, headings
from minsum_server.readers.rules.cells import Locate
from minsum_server.readers.site_pairs import take_mode
from minsum_server.readers.source import Source
from minsum_server.readers.tables import node_table
from minsum_server.readers.tables.node_table import NodeTable
from minsum_server.readers.tables.opening import read_id_columns
from minsum_server.readers.tables.table import Table


class Groups(NamedTuple):
    ids: IdArray  # of the members
    numbers: Integers  # of each member's group, from 0
    labels: IdArray  # by group: its name in the file


def read_values(
    source: Source, graph: NodeIds, grid: Grid | None, infinite: bool = False, skip_zeros: bool = False
) -> NodeTable:
    """With skip_zeros, a raster's cells of 0 are left out as its NODATA is."""
    opened = _open(source, graph, grid, 1, 1)
    if isinstance(opened, Layer):
        at = np.flatnonzero(~np.isnan(opened.values) & ((opened.values != 0) | (not skip_zeros)))
        values, heading, locate = opened.values[at], None, _cell_locator(source, opened, at)
    elif grid and (coordinates := find_coordinates(opened, 1)):
        if (other := choose_other(source, opened, "value")) is None:
            raise source.error("it has coordinates but no values. Add a column 'value'.")
        (at,), column, heading, locate = read_points(source, opened, grid, coordinates, other, has_values=True)
        values = cells.read_numbers(source, column, "value", locate, opened.delimiter)
    else:
        return node_table.values_of(source, opened, graph, infinite)
    node_table.check_finite(values, locate, infinite)
    kept = np.flatnonzero(_are_nodes(source, graph, at, locate))
    return NodeTable([at[kept]], values[kept], heading, lambda row: locate(int(kept[row])), source.notes)


def read_pairs(source: Source, graph: NodeIds, grid: Grid | None) -> list[IdArray]:
    kind = node_table.identify(source)
    if (mode := take_mode(source)) == "exclude" or (mode and grid):
        raise source.error(f"it is Circuitscape's list of pairs to {mode}. Give their sites too, with --among.")
    opened = _open_as(kind, source, graph, grid, 2, 0)
    if isinstance(opened, Layer):
        raise source.error("a raster cannot list pairs. Give it to --among, for all pairs of its focal nodes.")
    if not (grid and (coordinates := find_coordinates(opened, 2))):
        _refuse_unclear(source, opened, grid, 2, "'source' and 'target' for cell ids, or x1, y1, x2 and y2")
        return node_table.nodes_of(source, opened, graph, ("source", "target")).ids
    ends, _, _, locate = read_points(source, opened, grid, coordinates, None)
    kept = _are_nodes(source, graph, ends[0], locate) & _are_nodes(source, graph, ends[1], locate)
    return [column[kept] for column in ends]


def read_limits(source: Source, graph: NodeIds, grid: Grid | None) -> NodeTable:
    opened = _open(source, graph, grid, 2, 1)
    if isinstance(opened, Layer):
        raise source.error("a raster cannot hold the limits of edges. Give a table.")
    return node_table.limits_of(source, opened, graph)


def read_focal(source: Source, graph: NodeIds, grid: Grid | None) -> Groups | IdArray:
    """A plain list of nodes, or else focal points and regions with ids of their own."""
    opened = _open(source, graph, grid, 1, 0)
    if placed := _placed_groups(source, opened, grid):
        (at, numbers, labels), locate = placed
        kept = _are_nodes(source, graph, at, locate)
        remaining, numbers = np.unique(numbers[kept], return_inverse=True)
        if lost := len(labels) - len(remaining):
            example = NodeIds(labels).show(np.setdiff1d(np.arange(len(labels)), remaining)[0])
            source.notes.append(f"That leaves no cell for {lost:,} of the focal ids, such as {example}.")
        if not isinstance(opened, Layer) and (shared := _count_sharing(at[kept], numbers)):
            source.notes.append(f"{count(shared, 'site')} of {source.name} fell into the cell of another.")
        return Groups(at[kept], numbers, labels.take(remaining))
    assert not isinstance(opened, Layer)
    _refuse_unclear(source, opened, grid, 1, "'node' for cell ids, or 'id', 'x' and 'y'")
    return node_table.nodes_of(source, opened, graph, ("node",)).ids[0]


def read_groups(source: Source, graph: NodeIds, grid: Grid | None) -> Groups:
    """Polygons, or rows of node and group."""
    opened = _open(source, graph, grid, 1, 1)
    if placed := _placed_groups(source, opened, grid):
        return placed[0]
    assert not isinstance(opened, Layer)
    names, free = node_table.free_columns(opened, 2)
    nodes, groups = ([place for place in headings.find(names, role) if place in free] for role in ("node", "group"))
    groups = [place for place in groups if place not in nodes] or groups
    nodes = [place for place in nodes or free if place not in groups[:1]]
    groups = groups or [place for place in free if place not in nodes[:1]]
    if not nodes or len(groups) != 1 or headings.find(names, "source") or headings.find(names, "target"):
        raise source.error("it must have two columns: 'node', and the 'group' that the node is shorted with.")
    node_table.report_unused(source, opened, [nodes[0], groups[0]], None)
    (members, labels), locate = opened.read([nodes[0], groups[0]])
    (ids,) = node_table.known_ids(source, opened, {"node": members}, locate, graph)
    found = Groups(ids, *_numbered(source, opened, labels, locate))
    _refuse_missing_groups(found, locate)
    return found


def _refuse_missing_groups(groups: Groups, locate: Locate) -> None:
    """Taken as a name, R's NA would short together all the nodes that have no group."""
    _, numbers, labels = groups
    for number, label in enumerate(text_ids(labels).to_pylist()):
        if label.lower() in ("na", "n/a", "#n/a", "nan", "null", "none"):
            raise InputError(
                f'{locate(int((numbers == number).argmax()))}: the group "{label}" marks a missing value. '
                "Leave out the nodes that have no group, or rename it."
            )


def _open(source: Source, graph: NodeIds, grid: Grid | None, ids: int, values: int) -> Layer | Table:
    return _open_as(node_table.identify(source), source, graph, grid, ids, values)


def _open_as(
    kind: Kind | None, source: Source, graph: NodeIds, grid: Grid | None, ids: int, values: int
) -> Layer | Table:
    if not (kind and kind.module == "formats.raster"):
        return node_table.open_node_table(source, kind, graph, ids, values)
    if not grid:
        raise source.error("it is a raster, but the graph is not. Give a table of nodes.")
    layer = read_layer(source, is_graph=False)
    check_lined_up(source, layer.grid, grid)
    if np.isnan(layer.values).all():
        source.notes.append(f"{source.name} has no data in any cell.")
    return layer


def _placed_groups(source: Source, opened: Layer | Table, grid: Grid | None) -> tuple[Groups, Locate] | None:
    """The groups of a raster or of points, whose members are cells. None for any other table."""
    if isinstance(opened, Layer):
        if (negative := opened.values < 0).any():
            first = opened.place(source, int(negative.argmax()))
            source.notes.append(f"Took {count(negative, 'negative cell')} for background, first at {first}.")
        at = np.flatnonzero(opened.values > 0)
        if not len(at) and not np.isnan(opened.values).all():
            source.notes.append(f"{source.name} has no positive id in any cell.")
        values, locate = opened.values[at], _cell_locator(source, opened, at)
        if (bad := (values > 2**53) | (values != np.floor(values))).any():
            raise InputError(
                f"{locate(int(bad.argmax()))}: the id {values[bad.argmax()]:g} is not a whole number. "
                "Was the layer resampled by anything but the nearest neighbour?"
            )
        labels, numbers = np.unique(values.astype(np.int64), return_inverse=True)
        return Groups(at, numbers, labels), locate
    if not (grid and (coordinates := find_coordinates(opened, 1))):
        return None
    (at,), column, _, locate = read_points(source, opened, grid, coordinates, choose_other(source, opened, "group"))
    if column is None:
        return Groups(at, np.arange(len(at)), np.arange(1, len(at) + 1)), locate
    return Groups(at, *_numbered(source, opened, column, locate)), locate


def _numbered(source: Source, table: Table, column: Any, locate: Locate) -> tuple[Integers, IdArray]:
    """Each row's group, and the groups' labels in order of first appearance."""
    (labels,) = read_id_columns(source, table, {"id": column}, locate)
    encoded = text_ids(labels).dictionary_encode()
    numbers = encoded.indices.to_numpy().astype(np.int64)
    return numbers, labels.take(np.unique(numbers, return_index=True)[1])


def _are_nodes(source: Source, graph: NodeIds, at: Integers, locate: Locate) -> Flags:
    known = graph.search(at)[1]
    if not known.all():
        source.notes.append(
            f"Left out {count(~known, 'cell')} where the graph's raster has no data or does not conduct, "
            f"first at {locate(int(known.argmin()))}."
        )
    return known


def _count_sharing(cells: Integers, groups: Integers) -> int:
    """How many points lie in a cell that an earlier group has too."""
    return len(set(zip(cells.tolist(), groups.tolist(), strict=True))) - len(np.unique(cells))


def _refuse_unclear(source: Source, table: Table, grid: Grid | None, width: int, advice: str) -> None:
    """On a raster, coordinates that went unrecognised could pass for the ids of cells."""
    names, free = node_table.free_columns(table, width)
    named = headings.find(names, "source") if width == 2 else [name for name in names if headings.plain(name) == "node"]
    if grid and len(free) > width and not named:
        raise source.error(f"it is not clear whether it lists cells or coordinates. Head its columns {advice}.")


def _cell_locator(source: Source, layer: Layer, at: Integers) -> Locate:
    return lambda row: layer.place(source, int(at[row]))
