"""GDAL, through rasterio, kept from all files and addresses."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from minsum_server.errors import InputError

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
