"""Rasters of our own, written and read back by GDAL."""

import numpy as np
import rasterio

PLACE = rasterio.Affine(30, 0, 500_000, 0, -30, 4_200_000)


def landscape(seed, shape=(7, 9), gaps=0.15):
    """NaN stands for NODATA."""
    random = np.random.default_rng(seed)
    return np.where(random.random(shape) < gaps, np.nan, 10 ** random.uniform(-1, 2, shape))


def write_raster(path, cells, dtype="float64", nodata=-9999, transform=PLACE, crs="EPSG:32610", **options):
    cells = np.asarray(cells, float)
    bands = np.where(np.isnan(cells), np.nan if nodata is None else nodata, cells).reshape(-1, *cells.shape[-2:])
    driver = {"driver": "AAIGrid", "significant_digits": 17} if path.suffix == ".asc" else {"driver": "GTiff"}
    size = {"count": len(bands), "height": bands.shape[1], "width": bands.shape[2]}
    place = {"transform": transform, "crs": None if path.suffix == ".asc" else crs}
    with rasterio.open(path, "w", dtype=dtype, nodata=nodata, **driver, **size, **place, **options) as dataset:
        dataset.write(bands.astype(dtype))
    return path


def read_raster(path):
    """The cells, with NaN for NODATA, and the dataset's profile."""
    with rasterio.Env(AAIGRID_DATATYPE="Float64"), rasterio.open(path) as dataset:
        return dataset.read(1, masked=True).astype(float).filled(np.nan), dataset.profile


def expected_edges(conductance, neighbours=8, average_of="conductance"):
    """The definition, cell by cell: a conductance for each pair of ids, the lower first."""
    cells = [tuple(cell) for cell in np.argwhere(conductance > 0).tolist()]
    edges = {}
    for one in cells:
        for other in cells:
            distance = np.hypot(one[0] - other[0], one[1] - other[1])
            if one < other and distance < (1.1 if neighbours == 4 else 1.5):
                g, h = conductance[one], conductance[other]
                mean = (g + h) / 2 if average_of == "conductance" else 2 / (1 / g + 1 / h)
                ids = (row * conductance.shape[1] + column for row, column in (one, other))
                edges[tuple(ids)] = mean / distance
    return edges
