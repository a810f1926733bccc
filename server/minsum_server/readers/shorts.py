"""The option that shorts groups of nodes together."""

from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import Indices, Integers
from minsum_server.costs import memory
from minsum_server.graph import Graph, NodeIds
from minsum_server.graph.build import rows_bytes
from minsum_server.graph.ids import hash_table_bytes
from minsum_server.graph.raster import Grid, grid_of
from minsum_server.graph.shorts import with_shorted_groups
from minsum_server.readers.source import NodeGroups, ReadOptions, Source


def with_shorts(source: Source, graph: Graph) -> Graph:
    """A raster has its shorts already, because they decide which of its cells are nodes."""
    if source.options.shorts is None or grid_of(graph):
        return graph
    source.notes[:] = graph.notes
    source.held = graph.nbytes
    nodes, groups = read_shorts(source, graph.ids, None)
    edges = graph.edge_count + len(nodes)
    if section := graph.sections.get("edge_ids"):
        source.held += memory.KEEPING_EDGE_IDS(edges, rows_bytes(*section.arrays.values()))
    source.need(memory.ADDING_SHORTS(len(nodes)), nodes=graph.node_count, edges=edges)
    return with_shorted_groups(replace(graph, notes=tuple(source.notes)), nodes, groups)


def read_shorts(source: Source, graph: NodeIds, grid: Grid | None) -> tuple[Indices, Integers]:
    """The nodes and their groups, numbered from 0. source is that of the graph."""
    shorts = source.options.shorts
    assert shorts is not None
    texts = hash_table_bytes(len(graph)) + memory.COPYING(graph.nbytes) if graph.is_text else 0
    held = memory.FINDING_SHORTS(len(graph)) + texts
    if isinstance(shorts, NodeGroups):
        source.need(held + memory.GROUPING_SHORTS(len(shorts.groups)))
        return graph.find(shorts.nodes, "A short"), np.unique(shorts.groups, return_inverse=True)[1]
    from minsum_server.readers.node_files import read_groups  # it loads Arrow

    held += len(source.data) + source.held
    options = ReadOptions(
        encoding=source.options.encoding, decimal=source.options.decimal, nodata=source.options.nodata
    )
    file = Source(shorts.name, options, lambda size: source.reserve(held + size), source.monitor, notes=source.notes)
    file.side_files = shorts.side_files
    groups = read_groups(file.unpack(shorts.data), graph, grid)
    return graph.find(groups.ids), groups.numbers
