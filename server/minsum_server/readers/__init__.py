"""From files to graphs and to tables of nodes. Arrow and the formats' modules are imported on first use."""

from minsum_server.readers.identify import FORMATS, read_graph
from minsum_server.readers.source import ReadOptions

__all__ = ["FORMATS", "ReadOptions", "read_graph"]
