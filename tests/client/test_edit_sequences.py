"""Edits and what-ifs through a socket, against fresh uploads of the same edges and against PYPOWER."""

import numpy as np
import pytest

from minsum.v1 import minsum_pb2 as pb
from tests.circuits.power_flow import dc_power_flow, write_case
from tests.circuits.test_matpower import random_case
from tests.client.editing import Model, assert_answers_alike
from tests.support import ROOT, fresh_name

METHODS = pb.DESCRIPTOR.services_by_name["MinSumService"].methods
QUESTIONS = {method.name for method in METHODS if method.server_streaming}
SPELLINGS = {"integers": int, "text": "n{}".format, "tuples": lambda node: divmod(node, 7)}


@pytest.mark.parametrize(
    ("side", "ids", "steps"),
    [(4, "integers", 20), (4, "tuples", 10), (18, "integers", 10), (18, "text", 10)],  # only large graphs lend a set-up
)
def test_a_sequence_answers_every_question_as_fresh_uploads_do(client, side, ids, steps):
    model = Model(side, SPELLINGS[ids], seed=side + steps)
    graph, trial = model.upload(client), model.upload(client)
    assert_answers_alike([graph], trial, model, ["SolveVoltage", "SolveFlow"])  # which makes the set-ups
    answered, components = set(), set()
    for step in range(steps):
        changes = model.change(step)
        fresh = model.upload(client)
        trial = trial.what_if(**changes)
        graph = graph.edit(**changes)
        # Flows are checked at every step. The others take turns, so that they meet other changes in each sequence.
        rpcs = {"SolveFlow", *sorted(QUESTIONS)[(step + side + len(ids)) % 2 :: 2]}
        answered |= assert_answers_alike([trial, graph], fresh, model, sorted(rpcs))
        if step % 3:  # otherwise the next what-if is chained to this one
            trial = graph.edit(name=f"{graph.name}-copy")
        components.add(fresh.component_count)
        client.delete(fresh.name)
    assert answered == QUESTIONS
    assert len(components) > 1


@pytest.fixture
def case(client, tmp_path):
    """With phase shifters, a rating for each branch, and two branches out of service."""
    case = random_case(3)
    case["branch"][:, 5] = 100 + np.arange(len(case["branch"]))
    case["branch"][[0, 2], 9] = 5, -3
    (tmp_path / "case.m").write_text(write_case(case))
    return case, client.upload(fresh_name(), tmp_path / "case.m")


def test_a_case_keeps_its_loads_limits_and_phase_shifters(case):
    case, graph = case
    branch = case["branch"]
    branch[2, 10] = 0  # a shifter goes, and the other gets a new reactance
    branch[0, 3] *= 2
    new = np.zeros(13)
    new[[0, 1, 3, 10]] = branch[6, 0], branch[9, 0], 0.07, 1
    case["branch"] = np.vstack([branch, new])
    changes = {
        "remove": [3],
        "reweight": {1: 2 / graph.edges().conductances[0]},
        "add": [(int(new[0]), int(new[1]), 0.07 / case["baseMVA"])],
    }
    _, flows, angles = dc_power_flow(case)
    for change in (graph.what_if, graph.edit):
        changed = change(**changes)
        result = changed.solve_flow()
        assert result.flows == pytest.approx(flows, abs=1e-6)
        assert changed.solve_voltage().voltages == pytest.approx(angles, abs=1e-8)
        assert result.edge_ids[:3].tolist() == [1, 2, 4]
        limits = np.append(99 + result.edge_ids[:-1], np.inf)
        assert changed.circuit.limits.tolist() == limits.tolist()
        outages = changed.outages()
        assert outages.loadings == pytest.approx(abs(outages.worst_flows) / limits[outages.worst_edges], nan_ok=True)


def test_a_circuit_can_be_passed_back_as_it_is_or_changed(case):
    case, graph = case
    own = graph.circuit
    assert graph.solve_flow(own.injections, fixed=own.fixed).flows == pytest.approx(dc_power_flow(case)[1], abs=1e-6)
    again = graph.outages(own.injections, own.limits, fixed=own.fixed, leaks=own.leaks)
    assert again.loadings == pytest.approx(graph.outages().loadings, nan_ok=True)

    row = np.flatnonzero(case["bus"][:, 1] == 1)[0]
    bus = int(case["bus"][row, 0])
    case["bus"][row, 2] += 25
    more_load = own.injections | {bus: own.injections[bus] - 25}
    assert graph.solve_flow(more_load).flows == pytest.approx(dc_power_flow(case)[1], abs=1e-6)
    assert "injections and phase shifts" in " ".join(graph.solve_flow(dict(more_load)).diagnostics.notes)


def test_a_netlist_gives_its_circuit_under_its_own_names(client, tmp_path):
    (tmp_path / "a.cir").write_text("title\nV1 a 0 10\nR1 a b 1\nR2 b 0 3\nI1 0 b 2\nI2 0 b 1\n.end\n")
    graph = client.upload(fresh_name(), tmp_path / "a.cir")
    own = graph.circuit
    assert (own.fixed["a"], own.injections["b"], own.limits) == (10, 3, None)
    assert graph.solve_voltage(own.injections, fixed=own.fixed, leaks=own.leaks)["b"] == pytest.approx(9.75)
    assert client.generate(fresh_name(), "cycle:3").circuit is None


def test_a_raster_stays_a_raster(client):
    graph = client.upload(fresh_name(), ROOT / "examples" / "data" / "valley.asc")
    edges, (first, last) = graph.edges(), graph.nodes[[0, -1]].tolist()
    columns = [
        np.append(column[1:], new) for column, new in zip(edges._columns().values(), (first, last, 1), strict=True)
    ]
    expected = client.upload(fresh_name(), tuple(columns)).current_map([(first, last)]).currents
    for change in (graph.what_if, graph.edit):
        changed = change(add=[(first, last, 1)], remove=[1])
        assert changed.raster == graph.raster
        assert changed.current_map([(first, last)]).currents == pytest.approx(expected, abs=1e-6)
