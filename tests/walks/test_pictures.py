"""The walk-tv command, the plots, and the scripts that draw and time walks."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from benchmarks import walks as benchmark
from examples import paper_figures
from minsum_server.cli import main, plots
from minsum_server.cli.plots.layout import place_nodes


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


def test_ids_are_drawn_as_plain_text(client, tmp_path):
    ids = [r"$\frac{$", "$x$", "<b>&", "節点\x01"]
    graph = client.upload("walk-odd-ids", ([*ids, ids[0], ids[1]], [*ids[1:], ids[0], ids[1], ids[1]]))
    circuit = {ids[0]: 1, ids[2]: -1}
    solved, flows = graph.solve_voltage(circuit), graph.solve_flow(circuit).flows
    for name in ("solve.svg", "solve.PNG"):
        plots.plot_solve(tmp_path / name, graph, solved.diagnostics, solved.voltages, flows)
    assert {*ids[:3], "節点 ", "voltage", "relative residual"} <= set(texts(tmp_path / "solve.svg"))
    assert imread(tmp_path / "solve.PNG", "png").std() > 0


@pytest.mark.filterwarnings("error")
def test_a_circuit_without_current_or_edges_is_drawn(client, tmp_path):
    graph = client.generate("walk-one-node", "complete:1")
    solved = graph.solve_voltage({0: 0.0})
    plots.plot_solve(tmp_path / "still.svg", graph, solved.diagnostics, solved.voltages, np.empty(0))
    assert any("carries 0" in (text or "") for text in texts(tmp_path / "still.svg"))


def test_a_large_graph_gets_its_history_alone(client, tmp_path):
    graph = client.generate("walk-large-plot", "grid:30x30")
    assert not plots.drawable(graph)
    plots.plot_solve(tmp_path / "history.svg", graph, graph.solve_voltage({0: 1, 899: -1}).diagnostics, None, None)
    assert "relative residual" in texts(tmp_path / "history.svg")
    assert "voltage" not in texts(tmp_path / "history.svg")


def test_a_cycle_is_laid_out_as_a_circle():
    positions = place_nodes(12, np.arange(12), (np.arange(12) + 1) % 12)
    radii = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
    assert radii == pytest.approx(radii.mean(), rel=0.01)


def test_the_papers_figures_are_redrawn(tmp_path, capsys):
    paper_figures.main(["--output", str(tmp_path), "--steps", "12"])
    assert {path.stem for path in tmp_path.glob("*.png")} == {"complete", "connected-cycles", "tori", "error-bounds"}
    assert capsys.readouterr().out.count("| exponential") == 8  # two curves of four complete graphs


def test_the_benchmark_agrees_with_scipy(capsys):
    benchmark.main(["--scale", "0.01", "--repeats", "1"])
    assert capsys.readouterr().out.count("× |") == 4
