"""From a raster's file to its graph."""

import gzip
import struct
import sys
import tracemalloc

import numpy as np
import pytest
import rasterio

from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Weights
from minsum_server.graph.raster import Average, grid_of
from minsum_server.readers import ReadOptions, read_graph
from minsum_server.readers.source import NodeGroups
from tests.rasters.writers import PLACE, expected_edges, landscape, write_raster
from tests.readers.damage import count_refusals, damaged_copies

SMALL = "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 20\ncellsize 5\nNODATA_value -9999\n1.5 2 -9999\n4 0 8\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="land.asc", **options):
        if isinstance(content, str | bytes):
            (tmp_path / "spooled").write_bytes(content.encode() if isinstance(content, str) else content)
            content = tmp_path / "spooled"
        return read_graph(content, ReadOptions(**{"weights": Weights.CONDUCTANCE} | options), name=name)

    return read


def edges_of(graph):
    ends = zip(graph.ids.take(graph.source).tolist(), graph.ids.take(graph.target).tolist(), strict=True)
    return dict(zip(ends, graph.conductance.tolist(), strict=True))


@pytest.mark.parametrize("suffix", [".asc", ".tif"])
@pytest.mark.parametrize("seed", range(8))
def test_a_random_landscape_comes_back(read, tmp_path, seed, suffix):
    cells = landscape(seed, [(7, 9), (1, 6), (5, 1), (4, 4)][seed // 2])
    neighbours, average = (4, 8)[seed % 3 > 0], list(Average)[seed % 2]
    weights = Weights.RESISTANCE if seed % 4 > 1 else Weights.CONDUCTANCE
    path = write_raster(tmp_path / f"land{suffix}", 1 / cells if weights is Weights.RESISTANCE else cells)
    graph = read(path, weights=weights, neighbours=neighbours, average_of=average)
    assert graph.ids.values.tolist() == np.flatnonzero(cells > 0).tolist()
    assert edges_of(graph) == pytest.approx(expected_edges(cells, neighbours, average), rel=1e-14)
    assert (grid_of(graph)[:3], graph.notes) == ((*cells.shape, PLACE[:6]), ())


@pytest.mark.parametrize(
    "options",
    [
        {"dtype": "uint8", "nodata": 255, "compress": "lzw"},
        {"dtype": "int16", "nodata": -32768, "compress": "deflate", "predictor": 2, "endianness": "big"},
        {"dtype": "float32", "nodata": -3.4028234663852886e38, "tiled": True, "blockxsize": 16, "blockysize": 16},
        {"dtype": "float32", "nodata": None, "bigtiff": "yes"},
    ],
)
def test_the_kinds_of_geotiff(read, tmp_path, options):
    cells = np.ceil(landscape(0))
    graph = read(write_raster(tmp_path / "land.tif", cells, **options))
    assert edges_of(graph) == pytest.approx(expected_edges(cells))
    assert rasterio.CRS.from_wkt(grid_of(graph).crs).to_epsg() == 32610


def test_a_bands_scale_and_mask_apply_and_one_of_several_must_be_chosen(read, tmp_path):
    path = write_raster(tmp_path / "land.tif", [[[1, 2, 3]], [[10, 20, 30]]], nodata=None)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(path, "r+") as dataset:
        dataset.scales, dataset.offsets, dataset.descriptions = (1, 0.5), (0, 1), ("dry", "wet")
        dataset.write_mask(np.array([[True, True, False]]))
    with pytest.raises(InputError, match=r"it has 2 bands.* --weight-column"):
        read(path)
    assert edges_of(read(path, weight_column="wet")) == edges_of(read(path, weight_column="2")) == {(0, 1): 8.5}


@pytest.mark.parametrize(
    "content",
    [
        SMALL.upper().replace(" ", "\t").replace("\n", "\t\t\r\n"),
        SMALL.replace("1.5", "1,5").replace("size 5", "size 5,0").encode("utf-16"),
        SMALL.replace("xllcorner 10", "xllcenter 12.5").replace("yllcorner 20", "yllcenter 22.5"),
        SMALL.replace("cellsize 5", "dx 5\ndy 5").replace("NODATA_value -9999\n", "\n"),
        SMALL.replace("-9999", "nan").replace(" 8\n", "\n  8"),
        SMALL.replace("value -9999", "value -3.402823466e+38").replace("-9999", "-3.40282e+038"),
        "xllcorner 10\nyllcorner 20\n" + SMALL.replace("xllcorner 10\nyllcorner 20\n", ""),
        gzip.compress(SMALL.encode()),
    ],
    ids=range(8),
)
def test_the_ways_that_programs_write_an_ascii_grid(read, content):
    graph = read(content, "land.txt", neighbours=4)
    assert (graph.ids.values.tolist(), edges_of(graph)) == ([0, 1, 3, 5], {(0, 1): 1.75, (0, 3): 2.75})
    assert grid_of(graph) == (2, 3, (5, 0, 10, 0, -5, 30), "")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4 0 8\n", "", "says 2 rows of 3 cells, but it has 3 cells on 1 lines. Was it cut short"),
        ("-9999\n4 0", "-9999 4\n0", "line 7: the row has 4 cells, but ncols is 3"),
        ("ncols 3\nnrows 2", "ncols 2\nnrows 3", "Are nrows and ncols swapped"),
        ("4 0", "4 O", 'line 8: the cell is "O"'),
        ("4 0", "4 -1", r"row 1 and column 1 .* is -1, and cannot be negative. .* NODATA"),
        ("4 0", "4 inf", "row 1 and column 1 .* out of range"),
        ("cellsize 5\n", "", "must have cellsize or dx"),
        ("cellsize 5", "cellsize 0", "must be positive"),
        ("cellsize 5", "cellsize 5\nbyteorder 1", "line 6: the header's entry 'byteorder' is unknown"),
        ("nrows 2", "nrows 2.5", "positive and whole"),
        ("nrows 2", "nrows 2000000000000", "Was it cut short"),
        ("1.5 2 -9999\n4 0 8", "0 0 -9999\n0 0 0", "none of its cells conducts"),
    ],
)
def test_a_fault_is_refused_with_its_place(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(SMALL.replace(old, new))


def test_what_the_cells_mean(read):
    assert "--weights resistance" in read(SMALL, weights=None).notes[0]
    assert set(edges_of(read(SMALL, weights=Weights.NONE, neighbours=4)).values()) == {1}
    shorted = read(SMALL, weights=Weights.RESISTANCE, neighbours=4)
    assert [pair for pair, value in edges_of(shorted).items() if value == np.inf] == [(1, 4), (3, 4), (4, 5)]
    assert "short circuit of 1 cell" in shorted.notes[0]
    averaged = read(SMALL, weights=Weights.RESISTANCE, neighbours=4, average_of=Average.RESISTANCE)
    assert (edges_of(averaged)[3, 4], len(averaged.shorts)) == (0.5, 0)


def test_a_cell_without_data_joins_a_polygon_that_has_a_live_cell(read):
    graph = read(SMALL, neighbours=4, shorts=NodeGroups(np.array([2, 3, 4]), np.array([7, 7, 9])))
    assert edges_of(graph) == {(0, 1): 1.75, (0, 3): 2.75, (1, 2): 1, (2, 5): 4, (2, 3): np.inf}


def test_the_options_of_rasters_apply_to_nothing_else(read):
    with pytest.raises(InputError, match="--neighbours does not apply"):
        read("1 2\n", "edges.txt", neighbours=4)
    with pytest.raises(InputError, match="have 4 or 8"):
        read(SMALL, neighbours=6)


@pytest.mark.parametrize("suffix", [".asc", ".tif"])
def test_damage_is_refused_or_read_but_never_a_crash(read, tmp_path, suffix):
    options = {"compress": "deflate"} if suffix == ".tif" else {}
    data = write_raster(tmp_path / f"land{suffix}", np.ceil(landscape(1, (4, 5))), "int16", **options).read_bytes()
    kind = "geotiff" if suffix == ".tif" else "asc"
    assert count_refusals(read, damaged_copies(data, 300), "damaged", format=kind) > 150


def test_a_tiff_that_claims_too_many_cells_is_refused_before_it_is_decoded(read, tmp_path):
    options = {"driver": "GTiff", "count": 1, "dtype": "uint8", "transform": PLACE, "tiled": True, "sparse_ok": True}
    rasterio.open(tmp_path / "huge.tif", "w", height=50_000, width=50_000, **options).close()
    with pytest.raises(LimitError, match="claims 50,000 × 50,000 cells"):
        read(tmp_path / "huge.tif")


def test_gdal_sees_nothing_but_the_file(read, tmp_path):
    other = write_raster(tmp_path / "other.tif", [[7, 7]])
    virtual = (
        '<VRTDataset rasterXSize="2" rasterYSize="1"><VRTRasterBand dataType="Float64" band="1"><SimpleSource>'
        f"<SourceFilename>{other}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    ).encode()
    # GDAL takes any file for a VRT that has this tag near its top.
    for content in (virtual, b"II*\0" + struct.pack("<I", 8) + virtual, b"MM\0*" + virtual):
        with pytest.raises(InputError, match=r"does not begin as|damaged TIFF"):
            read(content, "land.tif")
    path = write_raster(tmp_path / "land.tif", [[1, 3]], nodata=None)
    sidecar = '<PAMDataset><PAMRasterBand band="1"><NoDataValue>3</NoDataValue></PAMRasterBand></PAMDataset>'
    (tmp_path / "land.tif.aux.xml").write_text(sidecar)
    assert edges_of(read(path)) == {(0, 1): 2}
    with rasterio.open(path, "r+") as dataset:
        dataset.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(other))
    with pytest.raises(InputError, match="names another file"):
        read(path)


def test_without_rasterio_the_error_names_the_extra(read, tmp_path, monkeypatch):
    path = write_raster(tmp_path / "land.tif", [[1, 2]])
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r"minsum\[raster\]"):
        read(path)
    assert read(SMALL).node_count == 4


@pytest.mark.parametrize("shorts", [None, NodeGroups(np.arange(100), np.zeros(100, int))], ids=["plain", "polygons"])
def test_the_reservation_covers_what_reading_takes(tmp_path, shorts):
    path, reserved = write_raster(tmp_path / "land.tif", landscape(0, (400, 400), gaps=0)), []
    read_graph(path, ReadOptions(shorts=shorts))  # the first reading loads modules and kernels
    tracemalloc.start()
    try:
        read_graph(path, ReadOptions(shorts=shorts), reserve=reserved.append)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < max(reserved) < 1.5 * peak
