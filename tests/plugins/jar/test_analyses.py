"""The whole-graph answers arrive at the right nodes and relationships. tests/analyses checks the answers themselves."""

import networkx
import pytest

from examples import neo4j_demo
from tests.plugins.jar.roads import MATCH, call, refused, written
from tests.support import ROOT

BY_NAME = "node, {0} RETURN node.name, {0}"
BY_TAG = "relationship, {0} RETURN relationship.tag, {0}"


def assert_streamed_and_written(database, procedure, configuration, columns, expected):
    streamed = dict(call(database, f"{procedure}.stream", f"{{{configuration}}}", columns))
    assert streamed == pytest.approx(expected)
    call(
        database,
        f"{procedure}.write",
        f"{{{configuration}{',' if configuration else ''} writeProperty: 'out'}}",
        "notes",
    )
    present = {name: value for name, value in streamed.items() if value is not None}
    assert written(database, "out") == present
    stats = call(database, f"{procedure}.stats", f"{{{configuration}}}", "count, max")
    assert stats == [[len(present), max(present.values())]]


@pytest.mark.parametrize("measure", ["closeness", "betweenness"])
def test_centralities_of_nodes_agree_with_networkx(roads, measure):
    path = networkx.Graph([("a", "b", {"weight": 4}), ("b", "c", {"weight": 4}), ("c", "d", {"weight": 1})])
    expected = getattr(networkx, f"current_flow_{measure}_centrality")(path, weight="weight") | {"lone": 0}
    assert_streamed_and_written(roads, measure, "", BY_NAME.format("score"), expected)


def test_edge_betweenness_is_shared_among_parallel_relationships(roads):
    # The links of the path a-b-c-d serve 3, 4 and 3 pairs, and the scale is 1 / 6.
    expected = {"ab": 1 / 8, "ba": 3 / 8, "bc": 1 / 3, "bc2": 1 / 3, "cc": 0, "cd": 1 / 2}
    assert_streamed_and_written(roads, "edgeBetweenness", "", BY_TAG.format("score"), expected)


def test_edge_resistances(roads):
    expected = {"ab": 0.25, "ba": 0.25, "bc": 0.25, "bc2": 0.25, "cc": 0, "cd": 1}
    assert_streamed_and_written(roads, "edgeResistance", "", BY_TAG.format("resistance"), expected)
    ((report,),) = call(roads, "edgeResistance.stats", "{}", "diagnostics")
    assert (report["exact"], report["converged"], report["kirchhoffIndex"]) == (True, True, pytest.approx(4.75))


def test_an_estimate_has_standard_errors_and_follows_its_seed(empty):
    empty.run("UNWIND range(1, 40) AS k CREATE (:Town {k: k})")
    empty.run("MATCH (a), (b) WHERE b.k - a.k IN [1, 2, 5, 11, 17] RETURN minsum.graph.project('band', a, b)")
    ask = "CALL minsum.betweenness.stream('band', $options) YIELD score, standardError RETURN score, standardError"
    first, again, other = (empty.run(ask, options={"samples": 16, "seed": seed}) for seed in (1, 1, 2))
    assert first == again != other
    assert all(error > 0 for _, error in first)
    assert {error for _, error in empty.run(ask, options={})} == {0}


def test_current_maps_of_nodes_and_of_relationships(roads):
    nodes = {"a": 2, "b": 3, "c": 2, "d": 2, "lone": 0}
    assert_streamed_and_written(roads, "currentMap", "among: [a, b, d]", BY_NAME.format("current"), nodes)
    peaks = call(roads, "currentMap.stream", "{pairs: [[a, c], [b, c]]}", BY_NAME.format("peak"))
    assert dict(peaks) == pytest.approx({"a": 1, "b": 1, "c": 1, "d": 0, "lone": 0})
    roads.run("MATCH (n) REMOVE n.out")
    edges = {"ab": 0.25, "ba": 0.75, "bc": 1, "bc2": 1, "cc": 0, "cd": 0}
    assert_streamed_and_written(roads, "edgeCurrentMap", "pairs: [[a, c], [b, c]]", BY_TAG.format("current"), edges)


def test_outages_name_the_relationship_that_is_then_most_loaded(roads):
    roads.run("MATCH ()-[r]->() SET r.out = 99, r.rating = CASE r.tag WHEN 'ab' THEN 0.5 WHEN 'bc' THEN 0.8 END")
    options = "source: a, sink: d, limitProperty: 'rating'"
    loadings = {"ab": 0.625, "ba": 2, "bc": 0.5, "bc2": 1.25, "cc": 0.625, "cd": None}
    assert_streamed_and_written(roads, "outages", options, BY_TAG.format("loading"), loadings)
    columns = (
        "relationship AS r, flow, disconnects, worstRelationship AS w, worstSource, worstFlow, notes "
        "RETURN r.tag, [flow, disconnects, w.tag, worstSource.name, worstFlow, notes[0]]"
    )
    rows = dict(call(roads, "outages.stream", f"{{{options}, pairs: [[c, d], [a, b]]}}", columns))
    note = "4 of the relationships have no 'rating', and were not watched."
    assert rows.keys() == {"cd", "ab", "ba"}
    assert rows["ba"] == [pytest.approx(-0.75), False, "ab", "a", pytest.approx(1), note]
    assert rows["cd"] == [pytest.approx(1), True, None, None, None, note]


def test_an_analysis_refuses_what_it_cannot_use(roads):
    for procedure, configuration, cause in (
        ("outages.stream", "{source: a, sink: d, limitProperty: 'ratnig'}", "No projected relationship has"),
        ("outages.stream", "{source: a, sink: d, limitProperty: 'tag'}", "The limit of the relationship .* positive"),
        ("currentMap.stream", "{}", "pairs or as among"),
        ("closeness.stream", "{samples: 2}", "at least"),
    ):
        with refused(cause):
            call(roads, procedure, configuration, "notes")
    roads.run(MATCH + "RETURN minsum.graph.project('roads', a, b)")
    with refused("not tied to relationships"):
        call(roads, "edgeBetweenness.write", "{writeProperty: 'out'}", "notes")


def test_the_work_limit_reaches_the_service(roads):
    for procedure, configuration in (("betweenness", ""), ("resistance", "among: [a, b, d], ")):
        with refused("the limit is"):
            call(roads, f"{procedure}.stream", f"{{{configuration}workLimit: 1e-12}}", "notes")


def test_the_demo_agrees_with_networkx_and_with_the_manual(empty, capsys):
    neo4j_demo.show_critical_links(empty.driver)
    graph = networkx.Graph((a, b, {"lanes": lanes}) for a, b, lanes in neo4j_demo.ROADS)
    expected = networkx.edge_current_flow_betweenness_centrality(graph, weight="lanes")
    found = empty.run("MATCH (a)-[r]->(b) RETURN [a.name, b.name], r.load")
    assert {frozenset(ends): load for ends, load in found} == pytest.approx(
        {frozenset(ends): load for ends, load in expected.items()}
    )
    assert f"```\n{capsys.readouterr().out}```" in (ROOT / "docs" / "neo4j.md").read_text()
