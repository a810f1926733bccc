"""GeoTIFF rasters, read by rasterio from memory."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from minsum_server.errors import InputError
from minsum_server.graph.raster import Grid
from minsum_server.readers.rasters.layer import Layer, reserve_cells
from minsum_server.readers.source import Source

# GDAL must see nothing but the bytes that it is given: no files beside them, and no network.
_ISOLATED = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_GEOREF_SOURCES": "INTERNAL",
    "PROJ_NETWORK": "OFF",
    "GDAL_CACHEMAX": 64,  # MiB
}


@contextmanager
def isolated_rasterio(name: str) -> Iterator[Any]:
    """The module. name is the file that needs it."""
    try:
        import rasterio
    except ImportError:
        raise InputError(
            f"{name} is a GeoTIFF, which needs the extra 'raster': pip install 'minsum[raster]'. "
            "ESRI .asc rasters need nothing more."
        ) from None
    warnings.filterwarnings("ignore", category=rasterio.errors.NotGeoreferencedWarning)  # a note says so
    with rasterio.Env(**_ISOLATED):
        yield rasterio


def read_geotiff(source: Source) -> Layer:
    with isolated_rasterio(source.name) as rasterio:
        try:
            # Only this driver: others, such as VRT, open whatever files or addresses a raster names.
            with rasterio.MemoryFile(source.data) as file, file.open(driver="GTiff") as dataset:
                return _read_band(source, dataset)
        except InputError:
            raise
        except Exception as error:  # GDAL's errors come as several unrelated classes
            source.need()  # a cancellation is not damage
            cause = str(error.__cause__ or error).rpartition(".tif")[2].lstrip(":, ")
            raise source.error(f"it is a damaged TIFF file, or was cut short ({cause[:200]}).") from None


def _read_band(source: Source, dataset: Any) -> Layer:
    # This comes first, because GDAL opens such a file as soon as it looks for overviews.
    if dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS") is not None:
        raise source.error("it names another file for its overviews, which is not allowed. Save it without overviews.")
    band = _choose_band(source, dataset)
    if "complex" in dataset.dtypes[band - 1]:
        raise source.error("its cells are complex numbers.")
    reserve_cells(source, dataset.height, dataset.width, 20)
    # A tile is decoded whole, with all its bands, however little of it the raster covers.
    tile = int(np.prod(dataset.block_shapes[band - 1], dtype=object)) * dataset.count * 16
    source.need(20 * dataset.height * dataset.width + tile)
    values = dataset.read(band, out_dtype=np.float64)
    values[dataset.read_masks(band) == 0] = np.nan
    with np.errstate(all="ignore"):
        values *= dataset.scales[band - 1]
        values += dataset.offsets[band - 1]
    transform = dataset.transform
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


def differing_systems(one: str, other: str) -> tuple[str, str] | None:
    """Short names for two coordinate reference systems, unless they are the same in other words."""
    with isolated_rasterio("The graph's raster") as rasterio:
        first, second = (rasterio.crs.CRS.from_wkt(text) for text in (one, other))
        if first == second or (first.to_dict() and first.to_dict() == second.to_dict()):
            return None
        return first.to_string()[:80], second.to_string()[:80]
