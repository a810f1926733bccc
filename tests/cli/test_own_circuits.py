"""One command on a file that brings its circuit. tests/rasters/test_commands.py has the like for rasters."""

import csv

import numpy as np
import pytest

from tests.circuits.power_flow import dc_power_flow, parse_case
from tests.support import ROOT

RING, SUPPLY = (ROOT / "examples" / "data" / name for name in ("ring.m", "supply.spice"))


def test_the_worst_outages_of_a_power_case_by_its_ratings(run):
    expected = []
    for lost in range(6):  # the others are out of service, or cut off a load
        case = parse_case(RING.read_text())
        case["branch"][lost, 10] = 0
        ratings = case["branch"][case["branch"][:, 10] == 1, 5]
        expected.append((np.abs(dc_power_flow(case)[1]) / ratings).max())
    result = run("outages", RING, "--top", 10)
    rows = [dict(zip(result.rows[0], row, strict=True)) for row in result.rows[1:]]
    assert [float(row["loading"]) for row in rows[:6]] == pytest.approx(sorted(expected, reverse=True))
    assert (result.status, rows[6]["source"], rows[6]["target"]) == (0, "4", "6")
    assert f"that overload an edge: {sum(loading > 1 for loading in expected)}" in result.err


def test_the_flows_of_a_power_case(run):
    assert [*map(float, run("flow", RING).last)] == pytest.approx(dc_power_flow(parse_case(RING.read_text()))[1])


def test_the_voltages_of_a_netlist(run, tmp_path):
    assert run("voltage", SUPPLY, "-o", "voltages.csv").status == 0
    voltages = dict(csv.reader((tmp_path / "voltages.csv").read_text().splitlines()))
    assert [float(voltages[node]) for node in ("0", "pad1", "low2")] == pytest.approx([0, 1.8, 1.6825])


def test_other_loads_keep_the_supply(run):
    result = run("voltage", SUPPLY, "--injections", "loads.csv", loads="low2,-0.2\n")
    assert float(dict(result.rows)["low2"]) == pytest.approx(1.8 - 0.1 * 2.25)
    assert "Its fixed voltages still apply" in result.err


def test_shorts_and_negative_weights_by_their_options(run):
    line = "resistance g.csv --pair a d --shorts groups.csv --allow-negative"
    result = run(line, g="from,to,resistance\na,b,5\nb,c,7\nc,d,-2\n", groups="b,1\nc,1\n")
    assert [*map(float, result.last)] == pytest.approx([3])
