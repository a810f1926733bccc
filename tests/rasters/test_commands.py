"""Rasters on the command line: layers and points in, maps out."""

from itertools import combinations

import numpy as np
import pytest
import rasterio

from minsum_server.cli import main
from tests.rasters.writers import PLACE, expected_edges, landscape, read_raster, write_raster

CELLS = landscape(3)  # resistances
SITES = {"marsh": 1, "wood": 17, "heath": 60}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line beside landscape.tif. Returns the status, the rows and the messages."""
    monkeypatch.chdir(tmp_path)
    write_raster(tmp_path / "landscape.tif", CELLS)
    (tmp_path / "sites.csv").write_text("id,x,y\n" + "".join(f"{name},{point(cell)}\n" for name, cell in SITES.items()))

    def run(line, **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        status = main(line.split())
        out, err = capsys.readouterr()
        return status, [row.split(",") for row in out.splitlines()[1:]], err

    return run


def point(cell):
    return "{},{}".format(*rasterio.transform.xy(PLACE, *divmod(cell, CELLS.shape[1])))


def layer(values):
    cells = np.full(CELLS.size, np.nan)
    cells[list(values)] = list(values.values())
    return cells.reshape(CELLS.shape)


def dense_pair(one, other):
    """The resistance between two lists of cells, and the map of its current."""
    label = np.arange(CELLS.size)
    label[one], label[other] = one[0], other[0]
    conductance = np.zeros((CELLS.size, CELLS.size))
    for (v, w), value in expected_edges(1 / CELLS).items():
        conductance[label[v], label[w]] += value
    conductance += conductance.T
    inverse = np.linalg.pinv(np.diag(conductance.sum(axis=1)) - conductance, hermitian=True, rcond=1e-12)
    voltages = inverse[one[0]] - inverse[other[0]]
    currents = (conductance * np.abs(voltages[:, None] - voltages)).sum(axis=1) / 2
    currents[[one[0], other[0]]] = 1
    return voltages[one[0]] - voltages[other[0]], currents[label].reshape(CELLS.shape) + 0 * CELLS


@pytest.mark.parametrize("output", ["corridors.tif", "corridors.asc"])
def test_corridors_between_sites(run, output):
    status, _, messages = run(f"currents landscape.tif --weights resistance --among sites.csv -o {output}")
    assert (status, "note:" in messages) == (0, False)
    found, profile = read_raster(output)
    np.testing.assert_allclose(found, sum(dense_pair([a], [b])[1] for a, b in combinations(SITES.values(), 2)), 0, 1e-9)
    assert (profile["transform"], profile["crs"].to_epsg(), profile["nodata"]) == (PLACE, 32610, -9999)


def test_a_region_is_merged_only_while_it_is_one_of_the_pair(run, tmp_path):
    regions = {2: [1, 60, 61], 5: [17], 7: [30, 31], 9: [45]}
    write_raster(tmp_path / "focal.asc", layer({cell: name for name, cells in regions.items() for cell in cells}))
    expected = {(a, b): dense_pair(regions[a], regions[b]) for a, b in combinations(regions, 2)}
    given = "landscape.tif --weights resistance --among focal.asc"
    for line in (f"resistance {given}", f"currents {given} --resistances"):
        found = {(int(a), int(b)): float(value) for a, b, value in run(line)[1]}
        assert found == pytest.approx({pair: value for pair, (value, _) in expected.items()})
    for option, combine in (("", np.sum), ("--peak", np.max)):
        assert run(f"currents {given} {option} -o map.tif")[0] == 0
        maps = [cells for _, cells in expected.values()]
        np.testing.assert_allclose(read_raster("map.tif")[0], combine(maps, axis=0), 0, 1e-8)


@pytest.mark.parametrize(
    ("table", "names"),
    [
        (f"4,{point(1)}\n8,{point(17)}\n".replace(",", "\t"), ["4", "8"]),
        (f"Ash,{point(1)}\nElm,{point(17)}\n", ["Ash", "Elm"]),
        (f"Easting,Northing\n{point(1)}\n{point(17)}\n", ["1", "2"]),
        (f"POINT_X,POINT_Y,lon,lat,Site,area\n{point(1)},9,9,Ash,3\n{point(17)},9,9,Elm,3\n", ["Ash", "Elm"]),
        (f",id,x,y\n0,4,{point(1)}\n1,8,{point(17)}\n".replace(",", ";").replace(".", ","), ["4", "8"]),
        ("node\n1\n17\n", ["1", "17"]),
    ],
    ids=range(6),
)
def test_the_forms_of_a_list_of_sites(run, table, names):
    _, ((*found, value),), messages = run("resistance landscape.tif --weights resistance --among f.csv", f=table)
    assert (found, float(value), "note:" in messages) == (names, pytest.approx(dense_pair([1], [17])[0]), False)


def test_pairs_and_circuits_by_coordinates_by_cell_and_as_layers(run, tmp_path):
    resistance, currents = dense_pair([1], [17])
    given = "landscape.tif --weights resistance"
    for table in (f"x1,y1,x2,y2\n{point(1)},{point(17)}\n", f"{point(1)},{point(17)}\n", "1,17\n"):
        assert float(run(f"resistance {given} --pairs f.csv", f=table)[1][0][2]) == pytest.approx(resistance)
    write_raster(tmp_path / "in.tif", np.nan_to_num(layer({1: 1})))
    write_raster(tmp_path / "out.tif", layer({17: 0}))
    tables = {"in": f"1,{point(1)}\n", "out": f"id,x,y,value\n7,{point(17)},0\n"}
    for circuit in (
        "--injections in.tif --leaks out.tif",
        "--injections in.csv --fixed out.csv",
        "--source 1 --ground 17",
    ):
        assert "note:" not in run(f"voltage {given} {circuit} -o map.asc", **tables)[2]
        assert read_raster("map.asc")[0][0, 1] == pytest.approx(resistance)
        assert run(f"currents {given} {circuit} -o map.tif")[0] == 0
        np.testing.assert_allclose(read_raster("map.tif")[0], currents, 0, 1e-9)


def test_a_site_without_data_is_left_out_with_a_note(run):
    table = f"id,x,y\na,{point(1)}\nlake,{point(int(np.isnan(CELLS).argmax()))}\nb,{point(17)}\n"
    _, rows, messages = run("resistance landscape.tif --weights resistance --among f.csv", f=table)
    assert [row[:2] for row in rows] == [["a", "b"]]
    assert "first at f.csv, line 3" in messages
    assert 'no cell for 1 of the focal ids, such as "lake"' in messages


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cells": np.ones((9, 7))}, "it has 9 rows and 7 columns, not 7 and 9"),
        ({"transform": PLACE @ PLACE.translation(0.5, 0)}, "corner is at (500015, 4200000), not (500000, 4200000)"),
        ({"transform": PLACE @ PLACE.scale(1.01)}, "its cells are 30.3 by 30.3, not 30 by 30"),
        ({"transform": PLACE @ PLACE.scale(1, -1)}, "turned or flipped"),
        ({"crs": "EPSG:32611"}, "its coordinate system is EPSG:32611, not EPSG:32610"),
    ],
)
@pytest.mark.parametrize("options", ["--among other.tif", "--among sites.csv --shorts other.tif"])
def test_a_layer_that_does_not_line_up_is_refused(run, tmp_path, options, change, message):
    write_raster(tmp_path / "other.tif", **{"cells": np.ones(CELLS.shape)} | change)
    status, _, messages = run(f"resistance landscape.tif {options}")
    assert (status, "other.tif: it does not line up" in messages, message in messages) == (2, True, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("resistance landscape.tif --among swapped.csv", "line 2: the point (4199985, 500045) lies outside"),
        ("resistance landscape.tif --among swapped.csv", "Are x and y swapped?"),
        ("resistance landscape.tif --among bare.csv", "whether it lists cells or coordinates"),
        ("resistance landscape.tif --among landscape.tif", "is not a whole number"),
        ("resistance cycle:4 --among landscape.tif", "it is a raster, but the graph is not"),
        ("flow landscape.tif --source 1 --sink 17 -o map.tif", "a map needs a row for each node"),
        ("currents landscape.tif --among sites.csv --top 3 -o map.tif", "a map needs a row for each node"),
        ("voltage cycle:4 --source 0 --sink 1 -o map.asc", "only a graph that was read from a raster"),
        ("currents landscape.tif --among sites.csv -o landscape.tif", "it is one of the inputs"),
        ("currents landscape.tif --among sites.csv --source 1", "Give either focal nodes"),
        ("currents landscape.tif", "Give either focal nodes"),
    ],
)
def test_refusals(run, line, message):
    status, _, messages = run(line, swapped=f"id,y,x\na,{point(1)}\n", bare="1,17\n2,30\n")
    assert (status, message in messages) == (2, True)


def test_a_turned_raster_keeps_its_place_in_a_geotiff_only(run, tmp_path):
    turned = PLACE @ PLACE.rotation(30)
    write_raster(tmp_path / "turned.tif", CELLS, transform=turned)
    table = "".join("{},{},{}\n".format(cell, *rasterio.transform.xy(turned, *divmod(cell, 9))) for cell in (1, 17))
    line = "currents turned.tif --weights resistance --among f.csv -o map"
    assert "north at the top" in run(f"{line}.asc", f=table)[2]
    assert run(f"{line}.tif")[0] == 0
    found, profile = read_raster("map.tif")
    np.testing.assert_allclose(found, dense_pair([1], [17])[1], 0, 1e-9)
    assert profile["transform"] == turned


def test_a_map_takes_the_projection_beside_an_ascii_grid_and_a_nodata_that_is_free(run, tmp_path):
    write_raster(tmp_path / "land.asc", CELLS)
    (tmp_path / "land.prj").write_text(rasterio.CRS.from_epsg(32610).to_wkt(version="WKT1_ESRI"))
    assert run("voltage land.asc --fixed f.csv -o map.tif", f="1,-9999\n")[0] == 0
    found, profile = read_raster("map.tif")
    assert (found[0, 1], profile["nodata"], profile["crs"].to_epsg()) == (-9999, -99999, 32610)


def test_points_on_the_borders_of_cells(run, tmp_path, client):
    degrees = rasterio.Affine(0.1, 0, 10, 0, -0.1, 50)
    path = write_raster(tmp_path / "row.tif", [[1, 1, 1, 1]], transform=degrees, crs="EPSG:4326")
    points = [(10.0, 50), (10.1, 49.95), (10.2, 49.9), (10.4, 49.9)]
    table = "x,y\n" + "".join(f"{x},{y}\n" for x, y in points)
    rows = run("resistance row.tif --weights resistance --among f.csv", f=table)[1]
    assert [float(row[2]) for row in rows[:3]] == pytest.approx([1, 2, 3])
    raster = client.upload("row", path).raster
    assert [raster.cell(x, y) for x, y in points] == [0, 1, 2, 3]
    assert "lies outside" in run("resistance row.tif --among f.csv", f="x,y\n10.401,50\n")[2]
    assert "1 site of f.csv fell into" in run("resistance row.tif --among f.csv", f="x,y\n10.01,50\n10.02,50\n")[2]


@pytest.mark.parametrize("code", [2193, 3006, 31467])
def test_one_system_in_two_spellings(run, tmp_path, code):
    esri = rasterio.CRS.from_wkt(rasterio.CRS.from_epsg(code).to_wkt(version="WKT1_ESRI"))
    write_raster(tmp_path / "land.tif", CELLS, crs=f"EPSG:{code}")
    write_raster(tmp_path / "focal.tif", layer({1: 1, 17: 2}), crs=esri)
    _, rows, messages = run("resistance land.tif --weights resistance --among focal.tif")
    assert (float(rows[0][2]), "note:" in messages) == (pytest.approx(dense_pair([1], [17])[0]), False)


def test_a_system_in_doubt_is_noted(run, tmp_path):
    write_raster(tmp_path / "focal.tif", layer({1: 1, 17: 2}), crs='LOCAL_CS["survey",UNIT["metre",1]]')
    status, _, messages = run("resistance landscape.tif --among focal.tif")
    assert (status, "may be in another coordinate system" in messages) == (0, True)


def test_nodata_settles_another_layers_fill_value_but_takes_none_of_its_zeros(run, tmp_path):
    write_raster(tmp_path / "focal.tif", np.nan_to_num(layer({1: 1, 17: 2}), nan=65535), "uint16", None)
    line = "resistance landscape.tif --weights resistance --among focal.tif"
    assert "focal.tif has 65535 in 61 cells" in run(line)[2]
    assert [row[:2] for row in run(f"{line} --nodata 65535")[1]] == [["1", "2"]]
    (tmp_path / "focal.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>65535</NoDataValue></PAMRasterBand></PAMDataset>'
    )
    assert [row[:2] for row in run(line)[1]] == [["1", "2"]]
    write_raster(tmp_path / "grounds.tif", layer({17: 0}))
    rows = run("voltage landscape.tif --weights resistance --nodata 0 --source 1 --leaks grounds.tif")[1]
    assert float(dict(rows)["1"]) == pytest.approx(dense_pair([1], [17])[0])


def test_a_file_with_no_sites_is_noted(run, tmp_path):
    for header in ("id,x,y\n", "node\n"):
        assert "f.csv has a header but no rows" in run("resistance landscape.tif --among f.csv", f=header)[2]
    for background in (0, np.nan):
        write_raster(tmp_path / "focal.tif", np.full(CELLS.shape, background))
        assert "in any cell" in run("resistance landscape.tif --among focal.tif")[2]


def test_circuitscapes_lists_of_pairs_on_a_network(run):
    tables = {"path": "1,2\n2,3\n", "all": "1\n2\n3\n", "out": "mode exclude\n1 2\n", "only": "mode\tinclude\n3\t1\n"}
    status, _, messages = run("resistance path.csv --pairs out.csv", **tables)
    assert (status, "Circuitscape's list of pairs to exclude" in messages) == (2, True)
    assert [row[:2] for row in run("resistance path.csv --pairs out.csv --among all.csv")[1]] == [
        ["1", "3"],
        ["2", "3"],
    ]
    assert [row[:2] for row in run("resistance path.csv --pairs only.csv")[1]] == [["3", "1"]]
    assert (
        "Circuitscape's matrix" in run("resistance path.csv --pairs f.csv", f="min 1\nmax 2\n0 1 2\n1 0 1\n2 1 0\n")[2]
    )


def test_pairs_choose_among_the_sites_of_a_raster(run, tmp_path):
    write_raster(tmp_path / "focal.tif", layer({17: 1, 60: 2, 61: 2, 1: 3, 45: 4}))
    line = "resistance landscape.tif --weights resistance --pairs f.csv"
    assert "Give their sites too, with --among" in run(line, f="mode include\n1 2\n")[2]
    ((*sites, value),) = run(f"{line} --among focal.tif")[1]
    assert (sites, float(value)) == (["1", "2"], pytest.approx(dense_pair([17], [60, 61])[0]))
    _, rows, messages = run(f"{line} --among focal.tif", f="mode include\n1 3\n3 4\n4 3\n4 9\n")
    assert [float(row[2]) for row in rows] == pytest.approx([dense_pair([17], [1])[0], dense_pair([1], [45])[0]])
    assert [row[:2] for row in rows] == [["1", "3"], ["3", "4"]]
    assert "Passed over 1 of the pairs" in messages
    rows = run(f"{line} --among focal.tif", f="mode exclude\n1 3\n1 4\n3 2\n")[1]
    assert [row[:2] for row in rows] == [["1", "2"], ["2", "4"], ["3", "4"]]
    expected = [dense_pair(*ends)[0] for ends in (([17], [60, 61]), ([60, 61], [45]), ([1], [45]))]
    assert [float(row[2]) for row in rows] == pytest.approx(expected)
    assert [row[:2] for row in run(f"{line} --among sites.csv", f="from,to\nwood,heath\n")[1]] == [["wood", "heath"]]
