import pytest

from minsum import InvalidInputError
from minsum.plugins.ladybug import Plugin

MATCH = "MATCH (a:Town)-[r:Road]->(b:Town) "


def test_resistances_voltages_and_flows(on_ladybug):
    run = on_ladybug.run
    on_ladybug.plugin.project("roads", MATCH + "RETURN a.name, b.name, r.lanes")
    assert run("RETURN minsum_resistance('roads', 'a', 'c')") == [[pytest.approx(0.5)]]
    voltages = dict(run("UNWIND minsum_voltage('roads', 'a', 'c') AS r RETURN r.node, r.voltage"))
    assert voltages["a"] - voltages["c"] == pytest.approx(0.5)
    flows = (
        "UNWIND minsum_flow_from('roads', ['a', 'b', 'c'], [1, 1, -2]) AS r WITH r WHERE r.source = 'b' RETURN r.flow"
    )
    assert sorted(flow for (flow,) in run(flows)) == pytest.approx([-0.75, 1, 1])
    assert run("UNWIND minsum_flow('roads', 'a', 'c') AS r RETURN count(*)") == [[6]]
    (report,) = run("RETURN minsum_diagnostics('roads', 'a', 'c')")[0]
    assert (report["converged"], report["energy"], report["notes"]) == (True, pytest.approx(0.5), [])


def test_integer_keys_come_back_as_integers(on_ladybug):
    run = on_ladybug.run
    on_ladybug.plugin.project("numbered", MATCH + "RETURN a.number, b.number, r.lanes")
    nodes = "UNWIND minsum_voltage_from('numbered', [7, 40], [1, -1]) AS r RETURN r.node"
    assert run(nodes) == [[-1], [7], [40], [9_000_000_000]]
    by_town = run("MATCH (t:Town) RETURN t.name, minsum_resistance('numbered', 7, t.number)")
    assert dict(by_town) == pytest.approx({"a": 0, "b": 0.25, "c": 0.5, "O'Neil `x`": 1.5})
    on_ladybug.plugin.project("named", MATCH + "RETURN a.name, b.name")
    assert run(nodes + " LIMIT 1") == [["-1"]]


def test_a_new_projection_is_not_answered_from_memory(on_ladybug):
    for weight, expected in (("r.lanes", 0.5), ("2 * r.lanes", 0.25)):
        on_ladybug.plugin.project("roads", f"{MATCH} RETURN a.name, b.name, {weight}")
        assert on_ladybug.run("RETURN minsum_resistance('roads', 'a', 'c')") == [[pytest.approx(expected)]]


def test_notes_reach_a_query_unasked(on_ladybug, client, caplog):
    (note,) = client.upload("looped", [("a", "b"), ("c", "c")]).notes
    caplog.clear()
    for _ in range(2):
        on_ladybug.run("RETURN minsum_resistance('looped', 'a', 'c')")
    assert [note in caplog.messages[0], "different components" in caplog.messages[1], len(caplog.messages)] == [1, 1, 2]
    (report,) = on_ladybug.run("RETURN minsum_diagnostics('looped', 'a', 'b')")[0]
    bound = client.graph("looped").solve_voltage({"a": 1, "b": -1}).diagnostics.voltage_error
    assert (report["graph_notes"], report["voltage_error"]) == ([note], bound)
    with pytest.raises(RuntimeError, match="self-loop"):
        on_ladybug.run("RETURN minsum_resistance('looped', 'a', 'z')")


def test_walk_distances(on_ladybug, client):
    client.generate("six", "complete:6")
    rows = on_ladybug.run("UNWIND minsum_walk_tv('six', 4) AS r RETURN r.step, r.gamma, r.gamma_flow_ave")
    assert rows[-1] == pytest.approx([4, 0.025, 0.0546875])


def test_an_unconverged_answer_or_an_unknown_node_raises_in_the_query(on_ladybug, client):
    client.generate("plate", "grid:40x40")
    Plugin(on_ladybug.connection, client, max_iterations=1)
    for function in ("resistance", "voltage", "flow"):
        with pytest.raises(RuntimeError, match="not converged"):
            on_ladybug.run(f"RETURN minsum_{function}('plate', 0, 5)")
    assert on_ladybug.run("RETURN minsum_diagnostics('plate', 0, 5).status") == [["iteration_limit"]]
    with pytest.raises(RuntimeError, match="nowhere"):
        on_ladybug.run("RETURN minsum_resistance('plate', 0, 'nowhere')")


def test_a_column_that_would_round_the_answer_is_refused(on_ladybug):
    on_ladybug.plugin.project("roads", MATCH + "RETURN a.name, b.name")
    with pytest.raises(InvalidInputError, match="INT64"):
        on_ladybug.plugin.write_voltage("roads", {"a": 1, "c": -1}, label="Town", key="name", property="number")
