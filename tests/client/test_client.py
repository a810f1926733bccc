import networkx
import numpy as np
import pytest

import minsum
from minsum import Client, ConvergenceWarning, GraphChangedError, InvalidInputError, NotFoundError
from tests.support import fresh_name


def test_the_catalog_describes_replaces_and_deletes(client):
    name = fresh_name()
    old = client.upload(name, ([1, 2, 5], [2, 3, 5]))
    assert (old.node_count, old.edge_count, old.component_count, old.largest_component) == (4, 3, 2, 3)
    assert (old.min_degree, old.max_degree, old.mean_degree, len(old.notes)) == (0, 2, 1, 1)
    assert name in [graph.name for graph in client.graphs()]
    client.generate(name, "cycle:4")
    with pytest.raises(GraphChangedError):
        old.solve_voltage([1, -1, 0, 0])
    assert client.graph(name).edges().targets.tolist() == [1, 2, 3, 0]
    client.delete(name)
    with pytest.raises(NotFoundError, match=name):
        client.graph(name)


def test_some_nodes_can_be_asked_for_without_disturbing_the_cached_ids(client):
    graph = client.upload(fresh_name(), (["a", "b"], ["b", "c"]))
    for _ in range(2):
        some = graph.solve_voltage({"a": 1, "c": -1}, nodes=["c", "a"])
        assert (some.nodes.tolist(), some.voltages) == (["c", "a"], pytest.approx([-1, 1]))
        assert graph.solve_voltage({"a": 1, "c": -1}).nodes.tolist() == ["a", "b", "c"]
        assert graph.solve_flow({"a": 1, "c": -1}).targets.tolist() == ["b", "c"]


def test_an_unconverged_answer_comes_with_a_warning_and_progress(client):
    seen = []
    with pytest.warns(ConvergenceWarning, match="max_iterations"):
        result = client.generate(fresh_name(), "grid:50x50").solve_voltage(
            {0: 1, 9: -1}, max_iterations=1, progress=seen.append
        )
    assert (result.diagnostics.status, len(result.voltages)) == ("iteration_limit", 2500)
    assert seen[0].stage in ("queued", "setup", "solve")


def test_a_networkx_multigraph_keeps_isolated_nodes_and_reads_resistances(client):
    source = networkx.MultiGraph([("a", "b", {"resistance": 2, "km": 1}), ("a", "b", {"resistance": 2, "km": 3})])
    source.add_node("z")
    assert client.upload(fresh_name(), source).resistance(among=["a", "b", "z"]).resistances[:2] == pytest.approx(
        [1, np.inf]
    )
    assert client.upload(fresh_name(), source, weight_column="km").resistance(
        [("a", "b")]
    ).resistances == pytest.approx([0.25])


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (([1, 2], [2]), "2 sources, 1 targets"),
        (([1, "a"], [2, 3]), "all integers or all text"),
        (([1.5], [2]), "not 1.5"),
        (([2**63], [2]), "64 bits"),
        ((np.array([2**63], np.uint64), [2]), "64 bits"),
        (([1], [2], ["heavy"]), "real numbers"),
        (object(), "Cannot upload"),
        ([(1, 2), (2, 3, 4)], "Item 1 of the list"),
        ([[1, 2, 3, 4], [2, 3, 4, 5]], "Columns go in a tuple"),
        ([(1.5, 2)], "not 1.5"),
        ([(None, 2)], "not None"),
        (iter([(1, 2)]), "single edges in a list"),
        (np.array([[1, 2, 2], [2, 3, 4], [1, 3, 12]]), "may be a matrix or 3 edges"),
        (np.ones((2, 5)), "2 × 5"),
        (np.ones(4), "square matrix or have a row"),
    ],
)
def test_a_bad_upload_is_explained(client, graph, message):
    with pytest.raises(InvalidInputError, match=message):
        client.upload(fresh_name(), graph)


def test_a_failing_source_of_batches_stores_nothing(client):
    def batches():
        yield [1], [2]
        raise ZeroDivisionError

    name = fresh_name()
    with pytest.raises(ZeroDivisionError):
        client.upload(name, batches())
    with pytest.raises(NotFoundError):
        client.graph(name)


@pytest.mark.parametrize(
    "options", [{"method": "fast"}, {"tolerance": "small"}, {"tolerence": 1e-3}, {"average": True}]
)
def test_bad_options_are_our_own_errors(client, options):
    with pytest.raises(InvalidInputError):
        client.generate(fresh_name(), "cycle:3").solve_voltage({0: 1, 1: -1}, **options)


def test_a_misspelt_keyword_gets_the_usual_complaint(client):
    graph = client.generate(fresh_name(), "cycle:3")
    for call, name, hint in (
        (lambda: graph.solve_voltage(tolerence=1), "Graph.solve_voltage", "'tolerence'. Did you mean 'tolerance'?"),
        (lambda: graph.solve_flow(fixd={}), "Graph.solve_flow", "'fixd'. Did you mean 'fixed'?"),
        (lambda: graph.resistance(among=[0], zzz=1), "Graph.resistance", "'zzz'"),
        (
            lambda: client.upload("g", [(0, 1)], weight="km"),
            "Client.upload",
            "'weight'. Did you mean 'weights' or 'weight_column'?",
        ),
        (lambda: client.load("g", "g.csv", headers=True), "Client.load", "'headers'. Did you mean 'header'?"),
    ):
        with pytest.raises(TypeError) as caught:
            call()
        assert str(caught.value) == f"{name}() got an unexpected keyword argument {hint}"
        assert isinstance(caught.value, InvalidInputError)


def test_a_missing_server_is_named(tmp_path):
    with Client(f"unix:{tmp_path}/absent") as client, pytest.raises(minsum.UnavailableError, match="absent"):
        client.graphs()
