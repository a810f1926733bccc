"""Graphs that release 1.1.0 stored open whole, and give the answers that it gave."""

import json
import shutil

import pytest

import minsum_server
from tests.compatibility.recordings import RECORDED, differences

RELEASED = json.loads((RECORDED / "format-2" / "answers.json").read_text())


def table(result):
    return result.to_pandas().to_dict("list")


def describe(graph, facts):
    """All that a user can learn of a stored graph. Its own circuit and its limits show in the answers."""
    found = {fact: getattr(graph, fact) for fact in facts}
    found |= {"nodes": graph.nodes.tolist(), "raster": graph.raster and vars(graph.raster)}
    answers = {"edges": table(graph.edges())}
    if graph.node_count:
        drive = {} if graph.has_circuit else {"fixed": {graph.nodes[0]: 1, graph.nodes[-1]: 0}}
        answers |= {"voltages": table(graph.solve_voltage(**drive)), "flows": table(graph.solve_flow(**drive))}
        if graph.has_circuit:  # since leaks alone drive nothing
            answers["driven"] = table(graph.solve_voltage({graph.nodes[-1]: 1}))
    if graph.has_limits:
        answers["loadings"] = graph.outages().loadings.tolist()
    return json.loads(json.dumps({"facts": found, "answers": answers}))


@pytest.fixture(scope="module")
def restored(tmp_path_factory):
    folder = shutil.copytree(RECORDED / "format-2", tmp_path_factory.mktemp("restored") / "data")
    before = {file: file.read_bytes() for file in folder.glob("*.minsum")}
    assert {content[:12] for content in before.values()} == {b"MINSUMGR\2\0\0\0"}
    with minsum_server.embedded(data_dir=folder) as client:
        assert [graph.name for graph in client.graphs()] == sorted(RELEASED)
        yield client
    assert {file: file.read_bytes() for file in before} == before, "using a graph must not rewrite its file"


@pytest.mark.parametrize("name", RELEASED)
def test_a_graph_opens_whole(restored, name):
    released = RELEASED[name]
    today = describe(restored.graph(name), released["facts"])
    assert list(differences(released, today)) == []
    assert today["answers"]["edges"] == released["answers"]["edges"]  # to the last bit
