"""From files, tables and attributes to graphs. Arrow and the formats' modules are imported on first use."""

from minsum_server.readers.reading import read_attributed_edges, read_graph, read_table
from minsum_server.readers.source import ReadOptions

__all__ = ["ReadOptions", "read_attributed_edges", "read_graph", "read_table"]
