"""The walk-tv command, and the scripts that draw and time walks."""

import json
from xml.etree import ElementTree

import pytest

from benchmarks import walks as benchmark
from minsum_server.cli import main
from scripts import paper_figures


def texts(path):
    return [element.text for element in ElementTree.parse(path).findall(".//{*}text")]


def test_the_command_prints_the_curves(capsys):
    assert main(["walk-tv", "complete:6", "--steps", "4"]) == 0
    printed = capsys.readouterr()
    header, *rows = printed.out.splitlines()
    assert header == "step,gamma,gamma_ave,gamma_flow,gamma_flow_ave"
    assert [float(cell) for cell in rows[3].split(",")] == pytest.approx([4, 0.025, 0.0625, 0.046875, 0.0546875])
    assert "exact maximum over all 15 edges" in printed.err


def test_the_command_reports_and_plots_its_fits(capsys, tmp_path):
    path = tmp_path / "walks.svg"
    assert main(["walk-tv", "torus:90x90", "--steps", "40", "--edge", "1", "0", "--json", "--plot", str(path)]) == 0
    diagnostics = json.loads(capsys.readouterr().out)["diagnostics"]
    assert (diagnostics["exact"], diagnostics["bipartite"]) == (False, True)
    assert diagnostics["attaining_edges"]["gamma"][-1] == [0, 1]
    assert "gamma: no decay" in texts(path)
    assert any(f"t^−{diagnostics['fits']['gamma_ave']['rate']:.3g}" in (text or "") for text in texts(path))


def test_the_papers_figures_are_redrawn(tmp_path, capsys):
    paper_figures.main(["--output", str(tmp_path), "--steps", "12"])
    assert {path.stem for path in tmp_path.glob("*.png")} == {"complete", "connected-cycles", "tori", "error-bounds"}
    assert capsys.readouterr().out.count("| exponential") == 8  # two curves of four complete graphs


def test_the_benchmark_agrees_with_scipy(capsys):
    benchmark.main(["--scale", "0.01", "--repeats", "1"])
    assert capsys.readouterr().out.count("× |") == 4
