"""A table of node, x and y, which says where to draw a known graph's nodes."""

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.errors import InputError
from minsum_server.graph import NodeIds
from minsum_server.readers.rasters.points import find_coordinates
from minsum_server.readers.rules import cells, headings
from minsum_server.readers.source import Source
from minsum_server.readers.tables import node_table
from minsum_server.readers.tables.opening import read_id_columns


def read_coordinates(source: Source, graph: NodeIds) -> Floats:
    """A row of x and y for each node, in node order. The table may list other nodes too."""
    table = node_table.open_node_table(source, node_table.identify(source), graph, 1, 2)
    names, free = node_table.free_columns(table, 3)
    axes = next(iter(find_coordinates(table, 1)), ())
    others = [place for place in [*headings.find(names, "node"), *free] if place not in axes]
    if not axes or not others:
        raise source.error("it must have the columns 'node', 'x' and 'y', or 'node', 'longitude' and 'latitude'.")
    (column, *numbers), locate = table.read([others[0], *axes])
    places = np.column_stack(
        [cells.read_numbers(source, numbers[k], axis, locate, table.delimiter) for k, axis in enumerate("xy")]
    )
    (ids,) = read_id_columns(source, table, {"node": column}, locate, as_text=graph.is_text)
    indices, known = node_table.search_ids(graph, ids)
    if (bad := known & ~np.isfinite(places).all(axis=1)).any():
        raise InputError(f"{locate(int(bad.argmax()))}: the coordinates must be finite.")

    positions = np.full((len(graph), 2), np.nan)
    positions[indices[known]] = places[known]
    if (missing := np.isnan(positions[:, 0])).any():
        raise source.error(
            f"its column {names[others[0]]!r} lacks {missing.sum():,} of the graph's {len(graph):,} nodes, "
            f"such as {graph.show(int(missing.argmax()))}."
        )
    if (moved := np.flatnonzero(known)[(positions[indices[known]] != places[known]).any(axis=1)]).size:
        raise InputError(f"{locate(int(moved[0]))}: this node is listed again, at another place.")
    if "lat" in names[axes[1]].lower() and len(positions) and abs(positions[:, 1]).max() <= 90:
        positions[:, 0] *= np.cos(np.radians(positions[:, 1].mean()))  # a degree of longitude is the shorter one
    return positions
