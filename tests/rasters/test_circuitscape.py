"""The raster cases of Circuitscape's own tests, through the command line."""

import configparser

import numpy as np
import pytest

from minsum_server.cli import main
from tests.rasters.writers import read_raster, write_raster

PAIRWISE = [1, 2, 3, 5, 6, 7, 8, 9, 12, 14, 15, 16]
# Case 15 has the inputs of case 1, compressed, and no outputs of its own. Of case 1 there are only the maps.
SAME_AS = {"sgVerify15": "sgVerify1"}
WITHOUT_MAP = 12  # its map is switched off, and so holds only zeros


class Case:
    def __init__(self, public_data, scenario, name, scratch):
        self.folder, self.name, self.scratch = public_data / "circuitscape" / "rasters", name, scratch
        parser = configparser.ConfigParser()
        parser.read(self.folder / "input" / "raster" / scenario / name.partition("Verify")[2] / f"{name}.ini")
        self.settings = {key: value for section in parser.values() for key, value in section.items()}

    def is_set(self, key):
        return self.settings[key] == "True"

    def path(self, key):
        return self.folder / self.settings[key]

    def run(self, command, output, *arguments):
        options = [
            *("--weights", "resistance" if self.is_set("habitat_map_is_resistances") else "conductance"),
            *("--neighbours", 4 if self.is_set("connect_four_neighbors_only") else 8),
            *("--average-of", "resistance" if self.is_set("connect_using_avg_resistances") else "conductance"),
            *(("--shorts", self.path("polygon_file")) if self.is_set("use_polygons") else ()),
        ]
        line = [command, self.path("habitat_file"), *options, *arguments, "-o", self.scratch / output]
        assert main(list(map(str, line))) == 0
        return self.scratch / output

    def expected(self, ending):
        return self.folder / "output_verify" / f"{SAME_AS.get(self.name, self.name)}_{ending}"

    def check_map(self, command, ending, *arguments):
        """Circuitscape writes 0 or NODATA, by an option, where there is no node."""
        found, expected = read_raster(self.run(command, "map.asc", *arguments)), read_raster(self.expected(ending))
        assert found[1]["transform"].almost_equals(expected[1]["transform"], 1e-9)
        assert np.square(np.nan_to_num(found[0]) - np.nan_to_num(expected[0])).sum() < 1e-6


def check_resistances(case, among):
    rows = np.loadtxt(case.run("resistance", "r.csv", *among), delimiter=",", skiprows=1, ndmin=2)
    found = {(min(one, other), max(one, other)): value for one, other, value in rows.tolist()}
    expected = {
        (one, other): value for one, other, value in np.loadtxt(case.expected("resistances_3columns.out"), ndmin=2)
    }
    # Circuitscape writes -1 for a pair that nothing joins.
    assert {pair: value for pair, value in found.items() if value < np.inf} == pytest.approx(
        {pair: value for pair, value in expected.items() if value >= 0}, abs=1e-6
    )


@pytest.mark.parametrize("number", PAIRWISE)
def test_pairwise(public_data, tmp_path, number):
    case = Case(public_data, "pairwise", f"sgVerify{number}", tmp_path)
    among = "--among", case.path("point_file")
    if case.expected("resistances_3columns.out").exists():
        check_resistances(case, among)
    if number != WITHOUT_MAP:
        case.check_map("currents", "cum_curmap.asc", *among)
    if case.expected("max_curmap.asc").exists():
        case.check_map("currents", "max_curmap.asc", *among, "--peak")


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5])
def test_sources_and_grounds(public_data, tmp_path, number):
    case = Case(public_data, "advanced", f"mgVerify{number}", tmp_path)
    grounds = case.path("ground_file")
    if case.is_set("ground_file_is_resistances") != case.is_set("habitat_map_is_resistances"):
        cells, profile = read_raster(grounds)  # leaks have the graph's meaning of weight
        with np.errstate(divide="ignore"):
            grounds = write_raster(tmp_path / "grounds.tif", 1 / cells, transform=profile["transform"], crs=None)
    circuit = "--injections", case.path("source_file"), "--leaks", grounds
    case.check_map("voltage", "voltmap.asc", *circuit)
    case.check_map("currents", "curmap.asc", *circuit)
