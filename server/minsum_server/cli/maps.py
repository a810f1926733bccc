"""Writes values at a raster's cells as a map, placed as that raster was."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from minsum import Graph, Raster
from minsum.values import Floats
from minsum_server.errors import InputError

SUFFIXES = (".asc", ".tif", ".tiff")

_CELLS_AT_ONCE = 1 << 20


def is_map(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() in SUFFIXES


def check_map(args: argparse.Namespace, graph: Graph, result: Any) -> None:
    """Refuse before the work what could not be written after it. result is the class of the answer."""
    path, given = args.output, vars(args)
    lists_other_rows = any(given.get(name) for name in ("edges", "resistances", "top"))
    if result._headings[0] != "node" or lists_other_rows:
        raise InputError(f"Cannot write {path}: a map needs a row for each node. Write these rows to a .csv file.")
    if graph.raster is None:
        raise InputError(f"Cannot write {path}: only a graph that was read from a raster has a map.")
    width, turn, _, shear, height, _ = graph.raster.transform
    if path.suffix.lower() != ".asc":
        from minsum_server.readers.rasters.gdal import isolated_rasterio

        with isolated_rasterio(str(path)):
            return
    if turn or shear or width < 0 or height > 0:
        raise InputError(f"Cannot write {path}: that format holds only rasters with north at the top. Write a .tif.")


def write_map(path: Path, raster: Raster, cells: Floats, name: str) -> None:
    """cells has a row for each of the raster's, with NaN for NODATA."""
    nodata = -9999.0
    while (cells == nodata).any():
        nodata = 10 * nodata - 9
    filled = np.where(np.isnan(cells), nodata, cells)
    if path.suffix.lower() == ".asc":
        _write_ascii(path, raster, filled, nodata)
    else:
        _write_geotiff(path, raster, filled, nodata, name)


def _write_ascii(path: Path, raster: Raster, cells: Floats, nodata: float) -> None:
    import pyarrow as pa
    import pyarrow.compute as pc

    width, _, left, _, height, top = raster.transform
    header = {
        "ncols": raster.columns,
        "nrows": raster.rows,
        "xllcorner": left,
        "yllcorner": f"{top + height * raster.rows:.15g}",
        **({"cellsize": width} if np.isclose(width, -height, rtol=1e-9, atol=0) else {"dx": width, "dy": -height}),
        # GDAL takes a grid for whole numbers unless it sees a decimal point, and then cuts off what has an exponent.
        "NODATA_value": f"{nodata:.1f}",
    }
    with path.open("w", encoding="ascii", newline="") as file:
        file.writelines(f"{key} {value}\n" for key, value in header.items())
        step = max(1, _CELLS_AT_ONCE // raster.columns)
        for first in range(0, raster.rows, step):
            words = pa.array(cells[first : first + step].ravel()).cast(pa.string())
            rows = pa.ListArray.from_arrays(np.arange(0, len(words) + 1, raster.columns, dtype=np.int32), words)
            file.writelines(f"{row}\n" for row in pc.binary_join(rows, " ").to_pylist())


def _write_geotiff(path: Path, raster: Raster, cells: Floats, nodata: float, name: str) -> None:
    """Through memory, so that GDAL never takes the path for an address of its own."""
    from minsum_server.readers.rasters.gdal import isolated_rasterio

    with isolated_rasterio(str(path)) as rasterio, rasterio.MemoryFile() as file:
        profile = {"height": raster.rows, "width": raster.columns, "count": 1, "dtype": "float64", "nodata": nodata}
        place = {"transform": rasterio.Affine(*raster.transform), "crs": raster.crs or None}
        packing = {"compress": "deflate", "zlevel": 1, "predictor": 3, "tiled": True, "bigtiff": "if_safer"}
        with file.open(driver="GTiff", **profile, **place, **packing) as dataset:
            dataset.write(cells, 1)
            dataset.set_band_description(1, name)
        path.write_bytes(file.getbuffer())


def projection_beside(graph_file: Path) -> str:
    """An .asc raster keeps its coordinate system in a .prj file, which is not uploaded with it."""
    beside = graph_file.with_suffix(".prj")
    if graph_file.suffix.lower() != ".asc" or not beside.is_file():
        return ""
    text = beside.read_text("utf-8-sig", "replace").strip()
    return text if text.startswith(("PROJCS[", "GEOGCS[", "PROJCRS[", "GEOGCRS[")) else ""
