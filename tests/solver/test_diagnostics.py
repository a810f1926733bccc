"""The diagnostics of a stream cover all its circuits, in whichever batch they fall."""

import numpy as np
import pytest

from benchmarks import gallery
from minsum_server.graph import Weights
from minsum_server.solver import Options, Solver
from minsum_server.solver.problem import MOST_NOTES
from tests.solver.oracles import at, circuit, graph_of

BALANCED, UNBALANCED = {0: 1, 2: -1}, {0: 1}


def diagnostics_of(graph, injections, options=None, flows=False):
    given = [at(each) for each in injections]
    stream = Solver(graph).solve_many(
        circuit(balance=True), given, len(given), options or Options(), flows=flows, name_circuits=True
    )
    return list(stream)[-1].diagnostics


def named_circuits(notes, words):
    return [int(note.split()[1]) for note in notes if words in note]


@pytest.mark.parametrize("flows", [False, True])
@pytest.mark.parametrize("last_edge", [1.0, -3.0, 0.0])
@pytest.mark.parametrize("unbalanced", [[0, 299], [3, 4, 150]])
def test_every_circuit_that_needed_balancing_is_named(unbalanced, last_edge, flows):
    graph = graph_of((0, 1, 1), (1, 2, 1), (0, 2, last_edge), weights=Weights.RESISTANCE, allow_negative=True)
    injections = [UNBALANCED if number in unbalanced else BALANCED for number in range(300)]
    assert named_circuits(diagnostics_of(graph, injections, flows=flows).notes, "Subtracted") == unbalanced


def test_many_notes_on_the_input_are_cut_short_and_leave_room_for_a_doubt():
    graph = gallery.grid(3000)
    even = np.ones(graph.node_count)  # nothing is left of it once it is balanced
    injections = [even] * 30 + [BALANCED] + [even] * 30
    report = diagnostics_of(graph, injections, Options(max_iterations=1))
    assert not report.converged
    assert named_circuits(report.notes, "Subtracted") == list(range(MOST_NOTES))
    assert "left out" in report.notes[MOST_NOTES]
    assert named_circuits(report.notes, "iterations ran out") == [30]


def test_every_circuit_that_has_not_converged_is_named():
    injections = [BALANCED if number in (1, 2, 9) else {} for number in range(12)]
    report = diagnostics_of(gallery.grid(3000), injections, Options(max_iterations=1))
    assert sorted(named_circuits(report.notes, "iterations ran out")) == [1, 2, 9]


def test_unnamed_circuits_that_fail_alike_share_one_note():
    given = [at({0: 1, node: -1}) for node in range(1, 13)]
    *_, last = Solver(gallery.grid(3000)).solve_many(circuit(), given, len(given), Options(max_iterations=1))
    (note,) = last.diagnostics.notes
    assert f"{last.diagnostics.relative_residual:.1e}" in note
