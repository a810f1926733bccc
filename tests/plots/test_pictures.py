"""What the picture of each kind of result shows."""

import copy
import pickle
import subprocess
import sys

import networkx
import numpy as np
import pandas
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import minsum
import minsum_server
from minsum._plots import scales
from tests.support import ROOT, fresh_name

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

DATA = ROOT / "examples/data"
KITE = [("a", "b", 1), ("a", "b", 3), ("c", "b", 2), ("a", "c", 1), ("c", "d", 1), ("d", "d", 1)]
PLACES = {"a": (0, 0), "b": (1, 2), "c": (2, 0), "d": (4, 0)}
THROUGH = {"a": 1, "d": -1}


@pytest.fixture(scope="module")
def kite(client):
    return client.upload(fresh_name(), KITE)


def colour_at(figure, x, y):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    column, row = figure.axes[0].transData.transform((x, y)).astype(int)
    return np.asarray(canvas.buffer_rgba())[::-1][row, column] / 255


@pytest.mark.parametrize(
    ("ask", "expected"),
    [
        (lambda g: g.solve_voltage({"a": 1}, fixed={"d": 0}), {"Voltages", "source", "ground", "1.43"}),
        (lambda g: g.solve_voltage(THROUGH, nodes=["b"]), {"Voltages", "source", "sink"}),
        (lambda g: g.solve_flow(THROUGH), {"c → d", "b → c", "0.571"}),
        (lambda g: g.solve_flow([1, 0, 0, -1], edges=[("d", "c")]), {"c → d", "source", "sink"}),
        (lambda g: g.solve_flow_batch([THROUGH, {"a": -3, "d": 3}]), {"Peak flows", "d → c", "3"}),
        (lambda g: g.solve_voltage_batch([{"a": 1}, {"c": -5}], fixed={"d": 0}), {"Extreme voltages", "−5"}),
        (lambda g: g.resistance(among=["a", "c", "d"]), {"3 pairs", "0.429", "1.43"}),
        (lambda g: g.edge_resistance(), {"Effective resistance across each edge", "c – d"}),
        (lambda g: g.closeness(), {"Current-flow closeness", "Highest scores"}),
        (lambda g: g.betweenness(samples=16), {"4 nodes, 6 edges  ·  estimated from 16 samples"}),
        (lambda g: g.edge_betweenness(), {"Current-flow betweenness of edges"}),
        (lambda g: g.current_map([("a", "d")]), {"focal node", "Pinch points"}),
        (lambda g: g.current_map([("west", "east")], regions={"west": ["a"], "east": ["d"]}), {"west", "east"}),
        (lambda g: g.current_map(regions={"west": ["a", "b"], "east": ["d"]}).edges, {"west", "east"}),
        (lambda g: g.outages(THROUGH, {("a", "c"): 0.8}), {"its loss cuts off a current", "c – b", "125%"}),
        (lambda g: g.edges(), {"Conductances", "3"}),
    ],
)
def test_each_result_shows_its_answer(kite, words, ask, expected):
    shown = words(ask(kite))
    assert expected <= set(shown)
    assert not any("Residual" in text for text in shown)  # these took no iteration


def test_arrows_point_with_the_current_and_nodes_lie_at_their_coordinates(kite, tmp_path):
    table = pandas.DataFrame(PLACES, index=["x", "y"]).T.iloc[::-1, ::-1]
    for coordinates in (PLACES, table, list(PLACES.values())):
        result = kite.solve_flow({"a": -1, "d": 1}, edges=[("c", "d")])
        axes = result.plot(tmp_path / "flow.pdf", coordinates=coordinates).axes[0]
        (arrow,) = (note for note in axes.texts if note.arrow_patch)
        assert 2 < arrow.xy[0] < arrow.xyann[0] < 4
        marked = {line.get_marker(): line.get_xydata().tolist() for line in axes.lines}
        assert (marked["^"], marked["v"]) == ([[4, 0]], [[0, 0]])


@pytest.mark.parametrize(
    ("coordinates", "message"),
    [({"a": (0, 0)}, "lack 3 nodes, such as 'b'"), ([1, 2], "two numbers"), (PLACES | {"c": (0, None)}, "'c'")],
)
def test_bad_coordinates_are_refused(kite, words, coordinates, message):
    with pytest.raises(minsum.InvalidInputError, match=message):
        words(kite.edges(), coordinates=coordinates)


def test_a_ranking_counts_the_ties_that_it_leaves_out(client, words):
    assert "and 3 more at 1" in words(client.generate(fresh_name(), "grid:1x9").edge_resistance())


def test_outages_that_are_all_equally_bad_show_the_flows(kite, words):
    assert {"Flow before it is lost", "the worst is always 1"} <= set(words(kite.outages(THROUGH)))


def test_users_text_stays_text(client, words):
    ids = [r"$\frac{$", "$x$", "<b>&", "節点\x01"]
    graph = client.upload(fresh_name(), (ids, [*ids[1:], ids[0]]))
    for result in (graph.solve_flow({ids[0]: 1, ids[1]: -1}), graph.resistance(among=ids)):
        assert {*ids[:3], "節点 ", "$1 or $2"} <= set(words(result, title="$1 or $2"))


def test_nodes_may_be_tuples_or_integers_that_were_given_as_text(client, words):
    tuples = client.upload(fresh_name(), networkx.grid_2d_graph(1, 2))
    assert "(0, 1) → (0, 0)" in words(tuples.solve_flow({(0, 1): 1, "(0, 0)": -1}))
    assert "source" in words(client.upload(fresh_name(), [(7, 40)]).solve_flow({"40": 1, "7": -1}))


def test_a_grid_is_an_upright_image_with_its_convergence(client, tmp_path):
    graph = client.graph(client.generate(fresh_name(), "grid:20x30").name)
    fixed = dict.fromkeys(range(10), 1) | dict.fromkeys(range(570, 600), 0)
    with pytest.warns(minsum.ConvergenceWarning):
        result = graph.solve_voltage(fixed=fixed, method="plain", max_iterations=3)
    figure = result.plot(tmp_path / "grid.png")
    assert colour_at(figure, 4.4, 0.35) == pytest.approx(scales.POTENTIAL(1.0), abs=0.05)  # the top left
    level = scales.for_potentials(result.voltages).levels(result[3 * 30 + 25])
    assert level < 0.6
    assert colour_at(figure, 25, -3) == pytest.approx(scales.POTENTIAL(level), abs=0.05)
    assert {"NOT converged (iteration limit)", "Residual over 3 iterations"} <= {t.get_text() for t in figure.texts}


def test_a_raster_lies_on_its_map(client, tmp_path):
    graph = client.upload(fresh_name(), DATA / "valley.asc", weights="resistance")
    result = graph.current_map([(0, 47)])
    figure = result.plot(tmp_path / "map.png")
    assert colour_at(figure, 5250, 2050).tolist() == [1, 1, 1, 1]  # NODATA
    expected = scales.GLOWING(result[graph.raster.cell(5130, 2030)])
    assert colour_at(figure, 5130, 2030) == pytest.approx(expected, abs=0.02)


def test_a_power_case_shows_its_own_plants_and_ratings(client, words):
    shown = words(client.upload(fresh_name(), DATA / "ring.m").outages())
    assert {"source", "sink", "Worst loading if it is lost"} <= set(shown)


def test_a_large_graph_is_drawn_into_a_small_file(client, words, tmp_path):
    result = client.generate(fresh_name(), "regular:8000,6").solve_flow({0: 1, 1: -1})
    top = abs(result.flows).argmax()
    ends = [result.sources[top], result.targets[top]][:: int(np.sign(result.flows[top]))]
    assert f"{ends[0]} → {ends[1]}" in words(result)
    assert (tmp_path / "picture.svg").stat().st_size < 3e6


def test_graphs_without_current_or_edges_are_drawn(client, words):
    lone, apart = client.generate(fresh_name(), "complete:1"), client.upload(fresh_name(), [(0, 1)], nodes=[2])
    for result in (lone.solve_voltage({0: 0}), lone.solve_flow({0: 0}), lone.outages({0: 0}), lone.betweenness()):
        assert any(text.startswith("1 node, 0 edges") for text in words(result))
    assert {"∞", "not connected"} <= set(words(apart.resistance(among=[0, 1, 2])))
    assert "0 pairs" in words(apart.resistance([]))


@pytest.mark.parametrize(("generator", "steps", "doubtful"), [("torus:90x90", 40, True), ("complete:6", 40, False)])
def test_a_far_forecast_is_shown_as_doubtful(client, words, generator, steps, doubtful):
    shown = words(client.generate(fresh_name(), generator).walk_tv(steps, edges=[(0, 1)]))
    assert any(text.startswith("doubtful forecast") for text in shown) == ("?" in shown) == doubtful


def test_results_can_still_be_pickled_and_say_when_they_cannot_be_drawn(kite, words):
    result = kite.solve_voltage(THROUGH)
    with minsum_server.embedded() as other:
        late = other.generate("ring", "cycle:3").edges()
    assert pickle.loads(pickle.dumps(result))["b"] == result["b"]
    for undrawable in (copy.deepcopy(result), late):
        with pytest.raises(minsum.InvalidInputError, match="while the client is open"):
            words(undrawable)


def test_without_matplotlib_the_error_names_the_extra():
    program = "import sys, minsum; sys.modules['matplotlib'] = None; minsum.Edges([], [], []).plot()"
    assert "minsum-client[plot]" in subprocess.run([sys.executable, "-c", program], capture_output=True).stderr.decode()


def test_a_netlist_s_lone_ground_leaves_the_colours_to_the_supply_rail(client, words):
    shown = words(client.upload(fresh_name(), DATA / "supply.spice").solve_voltage())
    assert {"1.7", "1.75", "cut off at the low end"} <= set(shown)


def test_pinch_points_on_a_map_go_by_their_coordinates(client, words):
    graph = client.upload(fresh_name(), DATA / "valley.asc", weights="resistance")
    result = graph.current_map([(0, 47)])
    first = next(text for text in words(result) if text.startswith("at "))
    cell = graph.raster.cell(*map(float, first.removeprefix("at ").split(",")))
    assert result[cell] == np.sort(result.currents)[-3]  # after the two terminals


def test_thousands_of_bridges_are_drawn_thin(client, tmp_path):
    graph = client.upload(fresh_name(), [(0, 1), (1, 2), (2, 0), *((node // 3, node) for node in range(3, 4000))])
    for result in (graph.edge_resistance(), graph.outages([-3999] + [1] * 3999)):
        bridges = result.plot(tmp_path / "tree.png").axes[0].collections
        widths = [width for lines in bridges if lines.zorder >= 2 for width in lines.get_linewidths()]
        assert widths[-1] < 0.6  # the last is drawn on top
