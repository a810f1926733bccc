import networkx
import pytest

from minsum_server.errors import InputError
from minsum_server.graph.generators import generate, parse_generator


def as_networkx(text):
    graph, promised = generate(text), parse_generator(text)
    assert (graph.node_count, graph.edge_count) == (promised.node_count, promised.edge_count)
    simple = networkx.empty_graph(graph.node_count)
    simple.add_edges_from(zip(graph.source.tolist(), graph.target.tolist(), strict=True))
    assert (simple.number_of_edges(), networkx.number_of_selfloops(simple)) == (graph.edge_count, 0)
    return simple


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("complete:6", networkx.complete_graph(6)),
        ("cycle:3", networkx.cycle_graph(3)),
        ("connected-cycle:9,2", networkx.circulant_graph(9, [1, 2])),
        ("torus:3x5", networkx.grid_graph([3, 5], periodic=True)),
        ("grid:2x1x3x2", networkx.grid_graph([2, 3, 2])),
        ("grid:1", networkx.empty_graph(1)),
    ],
)
def test_generators_match_networkx(text, expected):
    assert networkx.is_isomorphic(as_networkx(text), expected)


@pytest.mark.parametrize(("nodes", "degree"), [(2, 1), (5, 2), (6, 3), (7, 6), (9, 4), (60, 29), (60, 45), (2000, 7)])
def test_random_regular_graphs_are_simple_and_regular(nodes, degree):
    for seed in range(3):
        assert {count for _, count in as_networkx(f"regular:{nodes},{degree},{seed}").degree} == {degree}


@pytest.mark.parametrize(
    "text", ["cube:3", "cycle:2", "torus:2x9", "grid:0", "grid:3,3", "regular:5,3", "complete:99999999"]
)
def test_impossible_graphs_are_refused(text):
    with pytest.raises(InputError, match=text):
        generate(text)
