"""A graph as it is drawn: its nodes, its edges between their indices, and where they lie."""

from functools import cached_property
from typing import Any

import numpy as np

from minsum._plots import lattice
from minsum._plots.canvas import counted, name
from minsum._plots.coordinates import in_node_order
from minsum._plots.layout import Indices, place_nodes
from minsum._types import Floats, Ids


class Scene:
    """Edges are fetched only if they are needed, which for values at a raster's cells they are not."""

    def __init__(self, graph: Any, coordinates: Any) -> None:
        self.graph, self.nodes = graph, graph.nodes
        self._given = None if coordinates is None else in_node_order(coordinates, self.nodes)

    @property
    def size(self) -> str:
        changes = ", with changes" if self.graph._is_what_if else ""
        if raster := self.graph.raster:
            return f"{raster.rows:,} × {raster.columns:,} cells{changes}"
        return f"{counted(self.graph.node_count, 'node')}, {counted(self.graph.edge_count, 'edge')}{changes}"

    def describe(self, node: int) -> str:
        """A cell of a map goes by its coordinates, since its number would tell the reader nothing."""
        if not (self.graph.raster and self.lattice and self.lattice.is_map):
            return name(self.nodes[node])
        decimals = max(0, int(np.ceil(-np.log10(min(self.lattice.cell) / 2))))
        return "at {:.{d}f}, {:.{d}f}".format(*self.positions[node], d=decimals)

    def index(self, ids: Ids) -> Indices:
        """The ids are those of an answer or of its request, which may spell an integer as text or the reverse."""
        if self.nodes.dtype != object:
            numbers = ids.astype(np.int64, copy=False)
            is_range = len(self.nodes) and int(self.nodes[-1]) - int(self.nodes[0]) == len(self.nodes) - 1
            return numbers - self.nodes[0] if is_range else np.searchsorted(self.nodes, numbers)
        spelt = ids.tolist() if ids.dtype == object else map(str, ids.tolist())
        return np.fromiter(map(self._places.__getitem__, spelt), np.int64, len(ids))

    @cached_property
    def _places(self) -> dict[Any, int]:
        return {node: place for place, node in enumerate(self.nodes.tolist())}

    @cached_property
    def ends(self) -> tuple[Indices, Indices]:
        edges = self.graph.edges()
        return self.index(edges.sources), self.index(edges.targets)

    @cached_property
    def lattice(self) -> lattice.Lattice | None:
        if self._given is not None:
            return None
        return lattice.of_raster(self.graph.raster) if self.graph.raster else lattice.of_grid(self.nodes, *self.ends)

    @cached_property
    def positions(self) -> Floats:
        if self._given is not None:
            return self._given
        return self.lattice.positions(self.nodes) if self.lattice else place_nodes(len(self.nodes), *self.ends)
