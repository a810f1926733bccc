"""Cells without data, however they are marked, and the files beside a raster."""

import numpy as np
import pytest
import rasterio

import minsum_server
from minsum import InvalidInputError
from minsum_server.errors import LimitError
from minsum_server.readers import read_graph
from tests.rasters.writers import write_raster
from tests.support import fresh_name

HEADER = "ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
AUXILIARY = '<PAMDataset><PAMRasterBand band="{}">{}</PAMRasterBand></PAMDataset>'
HIDES_7 = AUXILIARY.format(1, "<NoDataValue>7.00000000000000E+00</NoDataValue>")


@pytest.fixture
def upload(client):
    return lambda path, **options: client.upload(fresh_name(), path, weights="resistance", **options)


@pytest.fixture
def land(tmp_path):
    return write_raster(tmp_path / "land.tif", [[1, 7, 1]], nodata=None)


def write_mask(path):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(path, "r+") as dataset:
        dataset.write_mask(np.array([[True, False, True]]))


@pytest.mark.parametrize(
    ("dtype", "fill"),
    [("float32", 3.4e38), ("float32", 3.4028235e38), ("float32", 9.96921e36), ("uint16", 65535), ("uint8", 255)],
)
def test_a_fill_value_is_noted_and_the_option_settles_it(upload, tmp_path, dtype, fill):
    path = write_raster(tmp_path / "land.tif", [[1, fill, 1]], dtype, nodata=None)
    (note,) = upload(path).notes
    for nodata in (fill, float(note.partition("--nodata=")[2].rstrip("."))):
        graph = upload(path, nodata=nodata)
        assert (graph.resistance([(0, 2)])[0, 2], graph.notes) == (np.inf, [])


def test_the_top_of_a_scale_is_no_fill_value(upload, tmp_path):
    assert upload(write_raster(tmp_path / "land.tif", [[1, 254, 255]], "uint8", nodata=None)).notes == []


def test_minus_9999_is_nodata_unless_another_number_is(upload, tmp_path):
    graph = upload(write_raster(tmp_path / "land.tif", [[1, -9999, 1]], nodata=None))
    assert (graph.nodes.tolist(), "Took -9999 for NODATA" in graph.notes[0]) == ([0, 2], True)
    assert upload(tmp_path / "land.tif", nodata=-9999).notes == []
    with pytest.raises(InvalidInputError, match="--nodata=-9999"):
        upload(write_raster(tmp_path / "land.tif", [[1, -9999, 1]], nodata=0))


def test_the_option_adds_to_the_files_own_mark_and_comes_before_the_scale(upload, tmp_path):
    path = write_raster(tmp_path / "land.tif", [[0, 0.1, np.nan, 4]], "float32")
    with rasterio.open(path, "r+") as dataset:
        dataset.offsets = (1,)
    assert upload(path, nodata=0).nodes.tolist() == [1, 3]
    assert upload(path, nodata=0.1).nodes.tolist() == [0, 3]
    with pytest.raises(InvalidInputError, match="nodata does not apply"):
        upload([(1, 2)], nodata=0)


@pytest.mark.parametrize("mark", ["null", "NULL", "nan", "-nan", "NA", "*"])
def test_a_word_may_be_an_ascii_grids_nodata(upload, tmp_path, mark):
    (tmp_path / "land.asc").write_text(f"{HEADER}NODATA_value {mark}\n{mark} 2 1\n")
    graph = upload(tmp_path / "land.asc")
    assert (graph.nodes.tolist(), graph.notes) == ([1, 2], [])


def test_an_alpha_band_of_any_type_hides_cells(upload, tmp_path):
    path = write_raster(tmp_path / "land.tif", [[[1, 7, 1]], [[1, 0, 1]]], "float32", nodata=None, alpha="yes")
    assert upload(path).nodes.tolist() == [0, 2]


def test_a_band_that_is_a_mask_and_a_later_image_are_named(upload, tmp_path):
    path = write_raster(tmp_path / "land.tif", [[[1, 7, 1]], [[1, 0, 1]], [[2, 2, 2]]])
    with rasterio.open(path, "r+") as dataset:
        dataset.descriptions = "dry", "land mask", "wet"
    assert upload(path, weight_column="dry").notes == ["Not used: the band 'land mask' of land.tif."]
    pages = write_raster(tmp_path / "pages.tif", [[1, 7, 1]])
    write_raster(pages, [[2, 2, 2]], append_subdataset="yes")
    assert "not 1 later one" in upload(pages).notes[0]


@pytest.mark.parametrize(
    ("name", "content", "nodes", "noted"),
    [
        ("land.tif.aux.xml", HIDES_7, [0, 2], False),
        ("land.tif.aux.xml", HIDES_7.replace('"1"', '"2"'), [0, 1, 2], False),
        (
            "land.tif.aux.xml",
            AUXILIARY.format(1, '<Metadata><MDI key="STATISTICS_MEAN">3</MDI></Metadata>'),
            [0, 1, 2],
            False,
        ),
        ("land.tif.aux.xml", AUXILIARY.format(1, "<Scale>2</Scale>"), [0, 1, 2], True),
        ("land.tif.aux.xml", HIDES_7[:-5], [0, 1, 2], True),
        ("land.tif.aux.xml", HIDES_7 + " " * 600_000, [0, 1, 2], True),
        ("land.tif.msk", None, [0, 2], False),
        ("land.tif.msk", "damaged", [0, 1, 2], True),
        ("land.tfw", "1 0 0 -1 0 0", [0, 1, 2], False),
    ],
    ids=range(9),
)
def test_a_side_file_is_used_or_named_however_the_raster_arrives(upload, land, name, content, nodes, noted):
    if content is None:
        write_mask(land)
    else:
        land.with_name(name).write_text(content)
    with minsum_server.embedded(import_dir=land.parent) as importer:
        graphs = upload(land), importer.load("land", land.name, weights="resistance")
        for graph in graphs:
            assert (graph.nodes.tolist(), [name in note for note in graph.notes]) == (nodes, [True] * noted)


def test_a_world_file_matters_to_a_raster_with_no_position(upload, tmp_path):
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning):
        path = write_raster(tmp_path / "land.tif", [[1, 7, 1]], transform=None, crs=None)
    (tmp_path / "land.tfw").write_text("1 0 0 -1 0 0")
    assert "Not used: the position in land.tfw" in upload(path).notes[0]


def test_a_side_file_is_no_way_out_of_the_import_folder(tmp_path):
    (folder := tmp_path / "import").mkdir()
    write_raster(folder / "land.tif", [[1, 7, 1]], nodata=None)
    (tmp_path / "private.xml").write_text(HIDES_7)
    (folder / "land.tif.aux.xml").symlink_to(tmp_path / "private.xml")
    with minsum_server.embedded(import_dir=folder) as client:
        graph = client.load("land", "land.tif", weights="resistance")
        assert (graph.node_count, "land.tif.aux.xml" in graph.notes[0]) == (3, True)


def test_polygons_have_side_files_too(upload, land):
    polygons = write_raster(land.with_name("polygons.tif"), [[7, 0, 7]], nodata=None)
    assert upload(land, shorts=polygons).resistance([(0, 2)])[0, 2] == 0
    land.with_name("polygons.tif.aux.xml").write_text(HIDES_7)
    assert upload(land, shorts=polygons).resistance([(0, 2)])[0, 2] == pytest.approx(3.5)


def test_memory_goes_by_the_cells_that_conduct(tmp_path):
    """This is a hundredth of 6000 × 6000 cells with a block of 200 × 200, in a hundredth of 5 GiB."""

    def reserve(size):
        if size > (5 << 30) / 100:
            raise LimitError("Too much.")

    cells = np.zeros((600, 600))
    cells[:20, :20] = 1
    assert read_graph(write_raster(tmp_path / "land.tif", cells, "uint8", None), reserve=reserve).node_count == 400
