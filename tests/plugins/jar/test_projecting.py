import pytest

from tests.plugins.jar.roads import CREATE, FLOWS, MATCH, PROJECT, call, refused, resistance


def project(database, configuration, match=MATCH, name="roads"):
    return database.run(f"{match} RETURN minsum.graph.project($name, a, b, {configuration})", name=name)[0][0]


def test_lone_nodes_parallel_relationships_and_loops_are_kept(empty):
    empty.run(CREATE)
    ((graph,),) = empty.run(PROJECT)
    (note,) = [note for note in graph.pop("notes") if "self-loop" in note]
    assert f"minsum, graph 'roads': {note}" in empty.neo4j.log()
    assert graph == {
        "graphName": "roads",
        "nodeCount": 5,
        "relationshipCount": 6,
        "componentCount": 2,
        "weights": "conductance",
    }


def test_the_key_says_what_the_weights_mean(roads):
    for configuration, expected in (("{conductance: r.lanes}", 0.5), ("{resistance: r.lanes}", 1.75), ("{}", 1)):
        project(roads, configuration)
        assert resistance(roads) == pytest.approx(expected)


def test_the_name_of_a_weight_is_read_as_a_heading_is(roads):
    roads.run("MATCH ()-[r]->() SET r.ohms = r.lanes, r.length_km = r.lanes")
    assert project(roads, "{weight: r.ohms}")["weights"] == "resistance"
    assert resistance(roads) == pytest.approx(1.75)
    assert project(roads, "{conductance: r.ohms}")["weights"] == "conductance"
    assert project(roads, "{weight: 1.0 / r.ohms}")["weights"] == "conductance"
    graph = project(roads, "{weight: r.length_km}")
    assert graph["weights"] == "conductance"
    assert any("'length_km'" in note and "use the key resistance" in note for note in graph["notes"])


def test_a_graph_may_have_no_edges(roads):
    graph = project(roads, "{weight: r.lanes, relationship: r}", "MATCH (a) OPTIONAL MATCH (a)-[r:RAIL]->(b)")
    assert (graph["nodeCount"], graph["relationshipCount"], resistance(roads)) == (5, 0, float("inf"))
    assert call(roads, "flow.stats", "{fixed: [[a, 1]]}", "count, max") == [[0, None]]


def test_a_pattern_without_an_arrow_counts_each_relationship_once_in_its_own_direction(roads):
    graph = project(roads, "{weight: r.lanes, relationship: r}", "MATCH (a)-[r]-(b)")
    assert graph["relationshipCount"] == 6
    assert "5 rows repeated a relationship" in graph["notes"][-1]
    flows = call(roads, "flow.stream", "{source: a, sink: c}", "relationship, flow RETURN relationship.tag, flow")
    assert dict(flows) == pytest.approx(FLOWS)


@pytest.mark.parametrize(
    "configuration",
    ["{weight: r.lanes}", "{weight: r.lanes, relationship: r, duplicates: 'once'}"],
)
def test_edges_that_are_not_tied_to_relationships_can_be_streamed_but_not_written(roads, configuration):
    project(roads, configuration)
    columns = "source, target, relationship, flow WHERE source = c AND target = d RETURN relationship, flow"
    assert call(roads, "flow.stream", "{source: a, sink: d}", columns) == [[None, pytest.approx(1)]]
    with refused("not tied to relationships"):
        call(roads, "flow.write", "{source: a, sink: d, writeProperty: 'flow'}", "notes")


def test_a_bad_projection_names_its_cause_and_keeps_the_earlier_graph(roads):
    ((element_id,),) = roads.run("MATCH ()-[r {tag: 'cd'}]->() RETURN elementId(r)")
    ferry = rf"\(:Town {{name: 'c'}}\)-\[:FERRY\]->\(:Port {{name: 'd'}}\) with the element id '{element_id}'"
    odd = "{weight: CASE r.tag WHEN 'cd' THEN %s ELSE 1 END, relationship: r}"
    for configuration, cause in (
        (odd % "null", ferry + " is null.* coalesce"),
        (odd % "'3'", ferry + " is '3'; it must be a number"),
        (odd % "true", ferry + " is true"),
        (odd % "-1", ferry + " is -1"),
        (odd % "0.0 / 0.0", ferry + " is NaN"),
        (odd % "1.0 / 0.0", "infinite"),
        ("{weight: r.width}", "the edge from the node .* is null"),
        ("{wieght: r.lanes}", "'wieght' is unknown. The known keys are conductance, duplicates, relationship"),
        ("{weight: 1, resistance: 1}", "only one of weight and resistance"),
        ("{relationship: a}", "it must be a relationship"),
        ("{relationship: head([(a)<-[other]-() | other] + [r])}", "does not join|is null"),
        ("{duplicates: 'twice'}", "one of auto, sum, once"),
        ("CASE r.tag WHEN 'cd' THEN {} ELSE {weight: 2} END", "the same keys"),
    ):
        with refused(cause):
            project(roads, configuration)
    with refused("nothing was projected"):
        project(roads, "{}", "MATCH (a:Village)-->(b)")
    with refused("/ by zero"):
        project(roads, "{weight: 1 / (r.lanes - 5) ^ 2 + 1 / (r.lanes - 5) * 0 + 9}")
    assert resistance(roads) == pytest.approx(0.5)


def test_rows_that_are_grouped_by_name_make_several_projections(roads):
    roads.run("MATCH (a)-[r]->(b) RETURN type(r), minsum.graph.project(type(r), a, b, {weight: r.lanes})")
    listed = roads.run("CALL minsum.graph.list() YIELD graphName, relationshipCount RETURN *")
    assert listed == [["FERRY", 2], ["ROAD", 4], ["roads", 6]]
    assert resistance(roads, graph="ROAD") == pytest.approx(0.75)


def test_any_text_can_name_a_projection_and_dropping_it_frees_the_service(roads):
    name = "../O'Neil `x` %s {0} 道/" + "n" * 200
    before = len(roads.client.graphs())
    project(roads, "{}", name=name)
    assert len(roads.client.graphs()) == before + 1
    assert roads.run("CALL minsum.graph.list($name) YIELD graphName RETURN *", name=name) == [[name]]
    assert roads.run("CALL minsum.graph.drop($name) YIELD nodeCount RETURN *", name=name) == [[5]]
    assert len(roads.client.graphs()) == before
    with refused(r"no projection named .* Yours in this database are \[roads\]"):
        roads.run("CALL minsum.graph.drop($name)", name=name)
    assert roads.run("CALL minsum.graph.drop($name, false)", name=name) == []


def test_users_do_not_see_each_others_projections(roads):
    user = "CREATE OR REPLACE USER ada SET PASSWORD $password CHANGE NOT REQUIRED"
    roads.run(user, password=roads.neo4j.password)
    with roads.neo4j.driver("ada") as driver, driver.session() as ada:
        assert ada.run("CALL minsum.graph.list()").values() == []
        with refused("no projection named 'roads'"):
            ada.run("CALL minsum.graph.drop('roads')").consume()
        ada.run(MATCH + "RETURN minsum.graph.project('roads', a, b)").consume()
        assert resistance(roads) == pytest.approx(0.5)
        ada.run("CALL minsum.graph.drop('roads')").consume()
    assert resistance(roads) == pytest.approx(0.5)


def test_a_graph_that_spills_to_disk_and_spans_many_messages_keeps_its_order(empty):
    # Parallel edges share the current in proportion to their weights, so that each flow tells its own row.
    count = 70_000
    empty.run(
        "CREATE (a:Town), (b:Port) WITH a, b UNWIND range(1, $count) AS k "
        "RETURN minsum.graph.project('wide', a, b, {weight: k})",
        count=count,
    )
    ((flows,),) = empty.run(
        "MATCH (a:Town), (b:Port) CALL minsum.flow.stream('wide', {source: a, sink: b, current: $total}) YIELD flow "
        "RETURN collect(flow)",
        total=count * (count + 1) // 2,
    )
    assert [round(flow) for flow in flows] == list(range(1, count + 1))
