import math

import pytest

from tests.plugins.jar.roads import CREATE, ENDS, FLOWS, MATCH, PROJECT, VOLTAGES, call, refused, written

BY_NAME = "node, voltage RETURN node.name, voltage"
UNCONVERGED = "source: a, ground: c, method: 'plain', tolerance: 1e-30, maxIterations: 1"


def test_voltages_come_with_real_nodes(roads):
    assert dict(call(roads, "voltage.stream", "{source: a, ground: c}", BY_NAME)) == pytest.approx(VOLTAGES)
    labels = call(roads, "voltage.stream", "{source: a, sink: c, nodes: [d, a]}", "node RETURN labels(node)")
    assert labels == [[["Port"]], [["Town"]]]


def test_every_part_of_a_circuit_reaches_the_service(roads):
    for circuit, expected in (
        ("source: a, current: 4, ground: [c, lone]", [2, 1, 0]),
        ("injections: [[a, 1], [b, 1.0]], fixed: [[c, 10]]", [10.75, 10.5, 10]),
        ("source: a, leaks: [[c, 0.5]]", [2.5, 2.25, 2]),
        ("fixed: [[a, 1]], ground: c", [1, 0.5, 0]),
        ("injections: [[a, 2], [b, 1], [c, 0], [d, 1]], balance: true", [0.3125, 0.0625, -0.1875]),
    ):
        voltages = call(roads, "voltage.stream", f"{{{circuit}, nodes: [a, b, c]}}", "voltage")
        assert [voltage for (voltage,) in voltages] == pytest.approx(expected), circuit


def test_each_relationship_gets_its_own_signed_flow(roads):
    columns = "source, target, relationship AS r, flow WHERE [source, target] = [startNode(r), endNode(r)]"
    flows = call(roads, "flow.stream", "{source: a, sink: c}", columns + " RETURN r.tag, flow")
    assert dict(flows) == pytest.approx(FLOWS)


def test_resistances_of_pairs_and_among_nodes(roads):
    columns = "source, target, resistance RETURN source.name + target.name, resistance"
    pairs = call(roads, "resistance.stream", "{pairs: [[d, a], [a, a], [a, lone]]}", columns)
    assert dict(pairs) == pytest.approx({"da": 1.5, "aa": 0, "alone": math.inf})
    among = call(roads, "resistance.stream", "{among: [a, b, d]}", columns)
    assert dict(among) == pytest.approx({"ab": 0.25, "ad": 1.5, "bd": 1.25})


def test_walk_distances(empty):
    empty.run("UNWIND range(1, 6) AS k CREATE (:Town {k: k})")
    empty.run("MATCH (a), (b) WHERE a.k < b.k RETURN minsum.graph.project('six', a, b)")
    rows = empty.run("CALL minsum.walkTV.stream('six', {steps: 4}) YIELD step, gamma, gammaFlowAve, exact RETURN *")
    assert rows[-1] == [True, pytest.approx(0.025), pytest.approx(0.0546875), 4]
    ((diagnostics,),) = empty.run("CALL minsum.walkTV.stats('six', {steps: 30}) YIELD diagnostics RETURN *")
    assert (diagnostics["theoremApplies"], diagnostics["gamma"]["decay"]) == (True, "exponential")


def test_stats_give_the_range_the_diagnostics_and_the_notes(roads):
    columns = "count, min, max, mean, diagnostics, notes"
    ((*figures, diagnostics, notes),) = call(roads, "voltage.stats", "{source: a, ground: c}", columns)
    assert figures == pytest.approx([5, 0, 0.5, 0.15])
    assert (diagnostics["status"], diagnostics["method"]) == ("converged", "multilevel")
    assert diagnostics["energy"] == pytest.approx(0.5)
    assert 0 <= diagnostics["errorBound"] < 1e-8
    assert "float" in notes[0]
    assert call(roads, "voltage.stream", "{source: a, ground: c}", "notes")[0] == [notes]
    ((least, uncertified),) = call(roads, "flow.stats", "{source: a, sink: c, certify: false}", "min, diagnostics")
    assert (least, uncertified["errorBound"]) == (pytest.approx(-0.75), None)
    assert call(roads, "resistance.stats", "{among: [a, b, d]}", "max") == [[pytest.approx(1.5)]]


def test_writes_reach_every_label_and_type_under_any_property_name(roads):
    key = "volts `v` $x"
    nodes = call(roads, "voltage.write", f"{{source: a, ground: c, writeProperty: '{key}'}}", "nodePropertiesWritten")
    links = call(roads, "flow.write", "{source: a, sink: c, writeProperty: 'flow'}", "relationshipPropertiesWritten")
    assert (nodes, written(roads, key)) == ([[5]], pytest.approx(VOLTAGES))
    assert (links, written(roads, "flow")) == ([[6]], pytest.approx(FLOWS))


def test_a_write_is_part_of_the_callers_transaction(roads):
    write = ENDS + "CALL minsum.flow.write('roads', {source: a, sink: c, writeProperty: 'flow'}) YIELD notes RETURN 1"
    with roads.driver.session() as session, session.begin_transaction() as transaction:
        transaction.run(write).consume()
        assert transaction.run("MATCH ()-[r]->() RETURN count(r.flow)").value() == [6]
        assert written(roads, "flow") == {}
        transaction.rollback()
    with roads.driver.session(default_access_mode="READ") as session, refused("(?i)read access mode"):
        session.run(write).consume()
    assert written(roads, "flow") == {}


def test_one_query_can_create_project_and_write(empty):
    empty.run(
        f"{CREATE} WITH 1 AS done {MATCH} "
        f"WITH minsum.graph.project('roads', a, b, {{weight: r.lanes, relationship: r}}) AS graph {ENDS} "
        "CALL minsum.flow.write(graph.graphName, {source: a, sink: c, writeProperty: 'flow'}) "
        "YIELD notes MATCH ()-[road]->() RETURN road.flow"
    )
    assert written(empty, "flow") == pytest.approx(FLOWS)
    assert dict(call(empty, "voltage.stream", "{source: a, ground: c}", BY_NAME)) == pytest.approx(VOLTAGES)


def test_an_unconverged_answer_raises_unless_it_is_asked_for(roads):
    roads.run("MATCH (a {name: 'a'}), (d {name: 'd'}), (b {name: 'b'}) CREATE (a)-[:ROAD]->(d), (b)-[:ROAD]->(d)")
    roads.run(MATCH + "RETURN minsum.graph.project('roads', a, b, {relationship: r})")
    with refused("has not converged"):
        call(roads, "voltage.stream", f"{{{UNCONVERGED}}}", "voltage RETURN voltage LIMIT 1")
    with refused("has not converged"):
        call(roads, "flow.write", f"{{{UNCONVERGED}, writeProperty: 'flow'}}", "notes")
    assert written(roads, "flow") == {}
    ((report, notes),) = call(
        roads, "voltage.stats", f"{{{UNCONVERGED}, allowUnconverged: true}}", "diagnostics, notes"
    )
    assert (report["converged"], report["iterations"]) == (False, 1)
    assert notes


def test_a_bad_configuration_names_its_cause(roads):
    roads.run("CREATE (:Village {name: 'far'})")
    for procedure, configuration, cause in (
        ("voltage.stream", "{sorce: a}", "'sorce' is unknown. The known keys are allowStale, .* sink, source"),
        ("voltage.stream", "{source: a, sink: c, address: 'x'}", "'address' is unknown"),
        ("voltage.stream", "{source: a, sink: c, writeProperty: 'v'}", "'writeProperty' is unknown"),
        ("voltage.stream", "{}", "Nothing drives the circuit"),
        ("voltage.stream", "{source: 'a', sink: c}", "source is 'a'; it must be a node"),
        ("voltage.stream", "{source: a, ground: null}", "ground is null"),
        ("voltage.stream", "{source: a, ground: COLLECT {MATCH (v:Village) RETURN v}}", "'far'.* not in the proj"),
        ("voltage.stream", "{injections: [a, 1]}", r"must be \[node, number\]"),
        ("voltage.stream", "{injections: [[a, a.demand]]}", "the value of the node .*'a'.* is null"),
        ("voltage.stream", "{source: a}", "(?i)sum|balance"),
        ("voltage.stream", "{source: a, sink: c, method: 'fast'}", "one of multilevel, plain"),
        ("voltage.stream", "{source: a, sink: c, maxIterations: 2.5}", "maxIterations is 2.5; it must be an integer"),
        ("voltage.stream", "{source: a, sink: c, tolerance: 7}", "tolerance"),
        ("voltage.write", "{source: a, sink: c}", "writeProperty"),
        ("flow.write", "{source: a, sink: c, writeProperty: 'lanes'}", "would overwrite"),
        ("resistance.stream", "{source: a}", "target is missing"),
        ("resistance.stream", "{source: a, among: [b, c]}", "only one of source and among"),
        ("walkTV.stream", "{}", "steps"),
    ):
        with refused(cause):
            call(roads, procedure, configuration, "notes")


def test_the_procedures_work_inside_batched_transactions(roads):
    roads.run(
        f"CALL () {{{PROJECT} AS graph}} IN TRANSACTIONS {ENDS} CALL (a, c) {{"
        "CALL minsum.flow.write('roads', {source: a, sink: c, writeProperty: 'flow'}) YIELD notes RETURN notes"
        "} IN TRANSACTIONS RETURN notes"
    )
    assert written(roads, "flow") == pytest.approx(FLOWS)
