"""Rasters as graphs: each cell that conducts is a node, and is joined to its neighbours."""

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Integers
from minsum_server.costs import memory
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Graph, NodeIds, Weights
from minsum_server.graph.build import MAX_EDGES, assemble_graph
from minsum_server.graph.duplicates import count
from minsum_server.graph.raster import Average, Grid, join_cells, with_grid
from minsum_server.graph.shorts import group_shorts
from minsum_server.readers.rasters.layer import Layer
from minsum_server.readers.rasters.opening import read_layer
from minsum_server.readers.shorts import read_shorts
from minsum_server.readers.source import Source


def read(source: Source) -> Graph:
    options = source.options
    source.refuse_options("a raster", "duplicates")
    if options.allow_negative:
        raise source.error("--allow-negative does not apply to a raster.")
    layer = read_layer(source, is_graph=True)
    grid, neighbours, weights = layer.grid, options.neighbours or 8, options.weights or Weights.CONDUCTANCE
    source.need(memory.RASTER_GRAPH(len(layer.values), 0, 0, 0))
    conductance = _conductances(source, layer, weights)
    is_node = conductance > 0
    if not is_node.any():
        raise source.error("none of its cells conducts: all are NODATA, or have a conductance of 0.")
    if options.weights is None:
        source.notes.append("The cells were read as conductances. If they are resistances, set --weights resistance.")

    polygon_cells, polygons = _live_polygons(source, grid, is_node)
    is_node[polygon_cells] = True
    _reserve(source, is_node, neighbours)
    cells, shape = np.flatnonzero(is_node), grid[:2]
    average = options.average_of or Average.CONDUCTANCE
    edges = join_cells(conductance.reshape(shape), is_node.reshape(shape), neighbours, average)
    if len(polygons):
        sources, targets = group_shorts(np.searchsorted(cells, polygon_cells).astype(np.uint32), polygons)
        shorts = sources, targets, np.full(len(sources), np.inf)
        edges = np.append(edges[0], shorts[0]), np.append(edges[1], shorts[1]), np.append(edges[2], shorts[2])
    graph = assemble_graph(NodeIds(cells), *edges, weights, tuple(source.notes))
    return with_grid(graph, grid)


def _reserve(source: Source, is_node: Flags, neighbours: int) -> None:
    has_shorts = source.options.shorts is not None
    nodes = int(np.count_nonzero(is_node))
    edges = neighbours // 2 * nodes
    if edges > MAX_EDGES:
        raise LimitError(f"{source.name} would have up to {edges:,} edges; the limit is {MAX_EDGES:,}.")
    source.need(memory.RASTER_GRAPH(len(is_node), nodes, edges, has_shorts * edges))


def _conductances(source: Source, layer: Layer, weights: Weights) -> Floats:
    """0 for a cell without data, and infinite for one of no resistance."""
    values, has_data = layer.values, ~np.isnan(layer.values)
    if weights is Weights.NONE:
        return has_data.astype(np.float64)
    with np.errstate(divide="ignore", over="ignore"):
        conductance = np.where(has_data, 1 / np.abs(values) if weights is Weights.RESISTANCE else values, 0)
    if (bad := (values < 0) | (np.isinf(conductance) & (values != 0))).any():
        cell = int(bad.argmax())
        problem = "cannot be negative" if values[cell] < 0 else "is out of range"
        raise InputError(
            f"{layer.place(source, cell)}: the {weights} is {values[cell]:g}, and {problem}. "
            f"If that value marks missing data, declare it as NODATA with --nodata={values[cell]:.10g}."
        )
    if (shorted := np.isinf(conductance)).any():
        source.notes.append(
            f"Zero resistance makes a short circuit of {count(shorted, 'cell')}. "
            "If 0 marks missing data, set --nodata 0."
        )
    return conductance


def _live_polygons(source: Source, grid: Grid, conducts: Flags) -> tuple[Integers, Integers]:
    """The cells of the polygons that have a cell which conducts, and their polygons' numbers."""
    if source.options.shorts is None:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    cells, polygons = read_shorts(source, NodeIds(np.arange(len(conducts))), grid)
    live = np.isin(polygons, polygons[conducts[cells]])
    return cells[live].astype(np.int64), polygons[live]
