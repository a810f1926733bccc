"""The index of a pandas Series is used, or named in a note, or refused, whichever argument it is."""

import pandas as pd
import pytest

import minsum

LINES = pd.DataFrame({"source": [0, 0, 1], "target": [1, 2, 2], "limit": [16.0, 5.0, 10.0]})
THROUGH = {0: 6, 2: -6}
LOADINGS = [1.2, 0.6, 1.2]  # all 6 A take 0–2, unless that is lost


@pytest.fixture
def graph(client):
    return client.upload("lines", LINES[["source", "target"]])


def test_limits_in_the_order_of_the_table_or_by_pairs_need_no_note(graph):
    by_pair = LINES.set_index(["source", "target"]).limit.sort_values()
    by_tuple = by_pair.set_axis(by_pair.index.to_flat_index())
    for limits in (LINES.limit, LINES.limit.set_axis([1, 5, 7]), by_pair, by_pair.to_frame(), by_tuple):
        result = graph.outages(THROUGH, limits)
        assert (result.loadings.tolist(), result.diagnostics.notes) == (pytest.approx(LOADINGS), [])


@pytest.mark.parametrize("limits", [LINES.limit.sort_values(), LINES[["limit"]].sort_values("limit")])
def test_sorted_limits_are_refused_with_both_readings(graph, limits):
    with pytest.raises(minsum.InvalidInputError, match=r"limits\.sort_index\(\).*limits\.to_numpy\(\)"):
        graph.outages(THROUGH, limits)
    assert graph.outages(THROUGH, limits.sort_index()).loadings == pytest.approx(LOADINGS)


@pytest.mark.parametrize("index", [["north", "east", "south"], [70, 10, 30], [(0, 1, 0), (0, 2, 0), (1, 2, 0)]])
def test_an_index_that_names_no_edges_gets_a_note(graph, index):
    result = graph.outages(THROUGH, LINES.limit.set_axis(pd.Index(index)))
    assert result.loadings == pytest.approx(LOADINGS)
    assert "their index was not used" in result.diagnostics.notes[0]


def test_columns_that_are_sorted_apart_are_refused():
    with pytest.raises(minsum.InvalidInputError, match="sources and the values have the same index in different"):
        minsum.EdgeValues(LINES.source, LINES.target, LINES.limit.sort_values())
    with pytest.raises(minsum.InvalidInputError, match="nodes and the values"):
        minsum.NodeValues(LINES.source, LINES.limit.sort_values())


@pytest.mark.parametrize("argument", ["injections", "fixed", "leaks", "initial"])
def test_values_at_nodes_go_by_their_index(graph, argument):
    values = {2: 3.0, 0: 1.0, 1: 2.0}
    circuit = {"injections": {0: 1}, "leaks": {1: 1}, "method": "plain", "iterations": 1}
    by_series, by_dict = (graph.solve_voltage(**circuit | {argument: each}) for each in (pd.Series(values), values))
    assert by_series.voltages.tolist() == by_dict.voltages.tolist()


def test_regions_go_by_their_index(graph):
    regions = pd.Series([2, 0, 1]).groupby(["wood", "marsh", "marsh"]).agg(list)
    assert graph.resistance(regions=regions)["wood", "marsh"] == pytest.approx(0.5)
    assert graph.current_map(regions=regions).pairs["marsh", "wood"] == pytest.approx(0.5)


def test_columns_of_an_upload_in_different_orders_are_refused(client):
    with pytest.raises(minsum.InvalidInputError, match="sources and the weights have the same index in different"):
        client.upload("lines", (LINES.source, LINES.target, LINES.limit.sort_values()))
