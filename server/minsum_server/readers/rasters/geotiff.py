"""GeoTIFF rasters, read by rasterio from memory."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.costs import memory
from minsum_server.errors import InputError, LimitError
from minsum_server.graph.raster import Grid
from minsum_server.readers.rasters.gdal import isolated_rasterio
from minsum_server.readers.rasters.layer import Layer, reserve_cells
from minsum_server.readers.rasters.nodata import blank_missing
from minsum_server.readers.rasters.side_files import read_side_files
from minsum_server.readers.rules import unused
from minsum_server.readers.source import SentFile, Source


def read_geotiff(source: Source, is_graph: bool) -> Layer:
    with _opened(source, source.data) as dataset:
        return _read_band(source, dataset, is_graph)


def apply_masks(source: Source, masks: Sequence[SentFile], cells: Floats, band: int) -> None:
    """A .msk file is a TIFF with one band for all of its raster's, or with one for each. cells has rows."""
    for mask in masks:
        try:
            with _opened(source, mask.data) as dataset:
                if dataset.shape != cells.shape:
                    raise source.error("it has another size.")
                _reserve(source, dataset)
                cells[dataset.read(min(band, dataset.count)) == 0] = np.nan
        except LimitError:
            raise
        except InputError:
            unused.side_file(source, mask.name, "the mask")


@contextmanager
def _opened(source: Source, data: bytes) -> Iterator[Any]:
    with isolated_rasterio(source.name) as rasterio:
        try:
            # Only this driver: others, such as VRT, open whatever files or addresses a raster names.
            with rasterio.MemoryFile(data) as file, file.open(driver="GTiff") as dataset:
                # This comes first, because GDAL opens such a file as soon as it looks for overviews.
                if dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS") is not None:
                    raise source.error(
                        "it names another file for its overviews, which is not allowed. Save it without overviews."
                    )
                yield dataset
        except InputError:
            raise
        except Exception as error:  # GDAL's errors come as several unrelated classes
            source.need()  # a cancellation is not damage
            cause = str(error.__cause__ or error).rpartition(".tif")[2].lstrip(":, ")
            raise source.error(f"it is a damaged TIFF file, or was cut short ({cause[:200]}).") from None


def _reserve(source: Source, dataset: Any) -> None:
    reserve_cells(source, dataset.height, dataset.width, memory.GEOTIFF_CELL)
    # A tile is decoded whole, with all its bands, however little of it the raster covers.
    tile = int(np.prod(dataset.block_shapes[0], dtype=object)) * dataset.count
    source.need(memory.GEOTIFF_CELL * dataset.height * dataset.width + memory.GEOTIFF_TILE(tile))


def _read_band(source: Source, dataset: Any, is_graph: bool) -> Layer:
    band = _choose_band(source, dataset)
    dtype, nodata, transform = dataset.dtypes[band - 1], dataset.nodatavals[band - 1], dataset.transform
    if "complex" in dtype:
        raise source.error("its cells are complex numbers.")
    _reserve(source, dataset)
    values = dataset.read(band, out_dtype=np.float64)
    values[dataset.read_masks(band) == 0] = np.nan
    for other, use in enumerate(dataset.colorinterp, 1):
        if use.name == "alpha" and other != band:  # GDAL's mask follows only some kinds of alpha band
            values[dataset.read(other) == 0] = np.nan
    beside = read_side_files(source, band, is_placed=not transform.is_identity)
    apply_masks(source, beside.masks, values, band)
    blank_missing(source, values, np.dtype(dtype), [*beside.nodata, *([] if nodata is None else [nodata])], is_graph)
    others = [name or "" for other, name in enumerate(dataset.descriptions, 1) if other != band]
    unused.bands(source, others, later_images=max(0, len(dataset.subdatasets) - 1))
    with np.errstate(all="ignore"):
        values *= dataset.scales[band - 1]
        values += dataset.offsets[band - 1]
    if not np.isfinite(transform[:6]).all() or not transform.determinant:
        raise source.error("its georeferencing is damaged: the cells have no size.")
    if transform.is_identity:
        source.notes.append(f"{source.name} has no georeferencing, so x counts its columns and y its rows.")
    crs = dataset.crs.to_wkt() if dataset.crs else ""
    return Layer(Grid(dataset.height, dataset.width, tuple(transform[:6]), crs), values.ravel())


def _choose_band(source: Source, dataset: Any) -> int:
    wanted = source.options.weight_column
    if wanted is None:
        bands = [band for band, use in enumerate(dataset.colorinterp, 1) if use.name != "alpha"]
    else:
        bands = [band for band, name in enumerate(dataset.descriptions, 1) if wanted in (name, str(band))]
    if len(bands) != 1:
        raise source.error(
            f"it has {dataset.count} band{'' if dataset.count == 1 else 's'}. "
            "For a graph, choose one with --weight-column, by its name or from 1. Other layers must have just one."
        )
    return bands[0]
