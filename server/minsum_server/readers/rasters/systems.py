"""Whether two rasters whose grids line up are in one coordinate system. Programs spell a system in many ways."""

from typing import Any

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.readers.rasters.gdal import isolated_rasterio
from minsum_server.readers.source import Source


def differing_system(source: Source, own: str, wanted: str, corners: Floats, slack: float) -> str | None:
    """How the systems differ, if that is certain. If it is in doubt, a note says so."""
    with isolated_rasterio("The graph's raster") as rasterio:
        first, second = (rasterio.crs.CRS.from_wkt(text) for text in (own, wanted))
        if first == second or (first.to_dict() and first.to_dict() == second.to_dict()):
            return None
        codes = first.to_authority(), second.to_authority()
        if (codes[0] and codes[0] == codes[1]) or _largest_shift(first, second, corners) <= slack:
            return None
        names = first.to_string()[:80], second.to_string()[:80]
    if all(codes):
        return f"its coordinate system is {names[0]}, not {names[1]}"
    source.notes.append(
        f"{source.name} lines up with the graph's raster, but may be in another coordinate system: {names[0]}, "
        f"and not {names[1]}. It was read cell by cell."
    )
    return None


def _largest_shift(first: Any, second: Any, points: Floats) -> float:
    """How far points move when they are carried from one system to the other."""
    from rasterio.warp import transform

    try:
        return float(np.abs(np.array(transform(first, second, *points)) - points).max())
    except Exception:  # GDAL's errors come as several unrelated classes
        return np.inf
