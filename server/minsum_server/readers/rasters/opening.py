"""Opens a raster in either format."""

from minsum_server.readers.rasters.ascii_grid import read_ascii_grid
from minsum_server.readers.rasters.geotiff import read_geotiff
from minsum_server.readers.rasters.layer import Layer
from minsum_server.readers.source import Source


def read_layer(source: Source, is_graph: bool) -> Layer:
    """The file is known to be a raster. Text must have been decoded."""
    read = read_geotiff if source.data.startswith((b"II", b"MM")) else read_ascii_grid
    return read(source, is_graph)
