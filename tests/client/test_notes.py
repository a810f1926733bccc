"""Notes reach the user unasked, and come with the errors that they could explain."""

import subprocess
import sys

import networkx
import pytest

from benchmarks.processes import serving
from minsum import InvalidInputError, NotFoundError
from tests.support import fresh_name


def test_each_note_is_logged_once_and_a_clean_input_gives_none(client, caplog):
    client.upload(fresh_name(), networkx.path_graph(3)).solve_voltage({0: 1, 2: -1})
    assert caplog.records == []
    graph = client.upload(fresh_name(), [(0, 1), (2, 2)])
    notes = [*graph.notes, *client.graph(graph.name).solve_voltage({0: 1}, fixed={1: 0}).diagnostics.notes]
    assert [(record.name, record.levelname) for record in caplog.records] == [("minsum", "WARNING")] * 2
    assert all(note in message for note, message in zip(notes, caplog.messages, strict=True))


def test_a_program_that_sets_up_no_logging_shows_them():
    code = "import minsum, sys; minsum.Client(sys.argv[1]).upload('g', [(0, 0)])"
    with serving() as server:
        done = subprocess.run([sys.executable, "-c", code, server.address], capture_output=True, text=True, check=True)
    assert done.stderr.count("self-loop") == 1


def test_a_later_error_brings_the_notes(client, tmp_path):
    (file := tmp_path / "g.csv").write_text("kind,von,nach\ncable,1,2\ncable,2,3\n")
    graph = client.graph(client.upload(fresh_name(), file).name)
    for error, call in (
        (NotFoundError, lambda: graph.resistance([(1, 3)])),
        (NotFoundError, lambda: graph.walk_tv(2, edges=[(1, 3)])),
        (InvalidInputError, lambda: graph.solve_flow({1: 1})),
    ):
        with pytest.raises(error) as caught:
            call()
        assert "\nnote: The edges' ends are 'kind' and 'von'" in str(caught.value)


def test_outages_without_any_current_say_so(client):
    result = client.upload(fresh_name(), networkx.cycle_graph(3)).outages()
    assert not result.worst_flows.any()
    assert result.diagnostics.notes[0].startswith("No current flows")


def test_a_newcomers_mistakes_are_explained(client):
    graph = client.upload(fresh_name(), [("a", "b"), ("x", "y")])
    with pytest.raises(InvalidInputError, match=r"unbalanced.*No path joins separate components"):
        graph.solve_flow({"a": 1, "x": -1})
    with pytest.raises(InvalidInputError, match="give a dict"):
        graph.solve_voltage({"a": 1}, fixed=["b"])
