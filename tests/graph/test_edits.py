"""Edits against a plain list of edges, in memory and through the stored log."""

import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import gallery
from minsum_server.errors import DamagedError, InputError
from minsum_server.graph import Weights, adjacency, build_graph
from minsum_server.graph.changes import Changes, EdgeNames, NewEdges, check_changes
from minsum_server.graph.edge_ids import edge_ids, with_edge_ids
from minsum_server.graph.edits import apply_edit
from minsum_server.graph.ids import text_ids
from minsum_server.graph.own_circuit import OwnCircuit, own_circuit, own_limits, with_circuit, with_limits
from minsum_server.graph.storage import append_edit, open_graph, read_summary, summarise, write_graph


def column(values):
    values = list(values)
    return text_ids(values) if values and isinstance(values[0], str) else np.array(values, np.int64)


def listed(ids):
    return np.asarray(ids).tolist()


def graph_of(edges, nodes=None, **options):
    sources, targets, weights = zip(*edges, strict=True)
    nodes = None if nodes is None else column(nodes)
    return build_graph(column(sources), column(targets), np.array(weights, float), nodes=nodes, **options)


def edges_of(graph):
    """As the model keeps them: a row for each id."""
    ends = (listed(graph.ids.take(end)) for end in (graph.source, graph.target))
    rows = zip(*ends, graph.conductance.tolist(), strict=True)
    return dict(zip(listed(edge_ids(graph).all()), rows, strict=True))


def neighbours_of(graph):
    start, neighbour, conductance = graph.adjacency
    return sorted(zip(np.repeat(np.arange(graph.node_count), np.diff(start)), neighbour, conductance, strict=True))


def by_id(*ids):
    return [EdgeNames(column(ids))]


def by_pair(*pairs):
    return [EdgeNames(pairs=tuple(map(column, zip(*pairs, strict=True))))]


def new_edges(*edges, ids=None):
    sources, targets, weights = zip(*edges, strict=True)
    return NewEdges(column(sources), column(targets), np.array(weights, float), ids and column(ids))


def edited(graph, **changes):
    return apply_edit(graph, check_changes(graph, Changes(**changes))).graph


class Model:
    """Edges by id, and the random changes that can be made to them."""

    def __init__(self, random, size, node, edge):
        self.random, self.size, self.node, self.edge = random, size, node, edge
        self.nodes = {node(v) for v in range(0, 2 * size, 2)}
        self.edges = {edge(number): self.random_edge(False) for number in range(1, 2 * size)}
        self.next_number = 2 * size

    def weight(self):
        return float(self.random.choice([0, 1, 1, 2, self.random.uniform(0.1, 9)]))

    def random_edge(self, may_be_new):
        ends = self.random.integers(self.size, size=2) * 2 + may_be_new * (self.random.random(2) < 0.2)
        return (*(self.node(int(v)) for v in ends), self.weight())

    def change(self):
        ids = list(self.edges)
        counts = self.random.choice([0, 0, 1, 2, self.size // 2], 3)
        chosen = [ids[k] for k in self.random.permutation(len(ids))[: min(counts[0] + counts[1], len(ids) - 1)]]
        gone, reweighted = chosen[: counts[0]], {each: self.weight() for each in chosen[counts[0] :]}
        added = [self.random_edge(True) for _ in range(counts[2])]
        for each, weight in reweighted.items():
            self.edges[each] = (*self.edges[each][:2], weight)
        for each in gone:
            del self.edges[each]
        for edge in added:
            self.edges[self.edge(self.next_number)] = edge
            self.next_number += 1
            self.nodes |= set(edge[:2])
        changes = Changes(remove=by_id(*gone), reweight=by_id(*reweighted), weights=np.array([*reweighted.values()]))
        return changes._replace(add=new_edges(*added)) if added else changes

    def assert_is(self, graph):
        assert list(edges_of(graph).items()) == list(self.edges.items())
        assert set(listed(graph.ids.values)) == self.nodes
        assert listed(edge_ids(graph).take(np.arange(graph.edge_count))) == list(self.edges)
        fresh = graph_of(self.edges.values(), listed(graph.ids.values), duplicates=None)
        assert neighbours_of(graph) == neighbours_of(fresh)
        assert (listed(graph.component), graph.component_count) == (listed(fresh.component), fresh.component_count)
        assert graph.notes == fresh.notes


def store(path, graph):
    summary = summarise(graph, "g", "0")
    with path.open("wb") as file:
        write_graph(file, graph, summary)
    return summary


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from([3, 9, 600]), st.sampled_from([int, str]), st.sampled_from([int, str]))
def test_a_sequence_of_edits_agrees_with_a_list_of_edges_and_so_does_its_log(tmp_path_factory, seed, size, node, edge):
    model, path = Model(np.random.default_rng(seed), size, node, edge), tmp_path_factory.mktemp("log") / "g"
    graph = graph_of(model.edges.values(), sorted(model.nodes), duplicates=None)
    if edge is str:
        graph = with_edge_ids(graph, column(model.edges))
    summary, log_bytes = store(path, graph), 0
    for version in range(1, 4 if size > 100 else 12):
        before, earlier, rows = graph, summary, edges_of(graph)
        edit = check_changes(graph, model.change())
        graph = apply_edit(graph, edit).graph
        summary = summarise(graph, "g", str(version))
        log_bytes = append_edit(path, log_bytes, edit, earlier, summary, insist=True)
        model.assert_is(graph)
        assert edges_of(before) == rows
    model.assert_is(open_graph(path))
    assert edge_ids(open_graph(path)).next_number == edge_ids(graph).next_number
    assert read_summary(path) == summary


PATH = [("a", "b", 1), ("b", "c", 2), ("b", "c", 3)]


def test_one_removal_from_a_large_graph_splits_it_only_at_a_bridge(monkeypatch):
    """The search near the edge is meant for far larger graphs."""
    monkeypatch.setattr(adjacency, "_SLOTS_FOR_A_HOP", 100)
    monkeypatch.setattr(adjacency, "_SEARCHED_SHARE", 0.05)
    graph = gallery.roads(1500)
    network = networkx.MultiGraph(list(zip(graph.source.tolist(), graph.target.tolist(), strict=True)))
    bridges = set(map(frozenset, networkx.bridges(network)))
    for edge in range(0, graph.edge_count, 7):
        is_bridge = {graph.source[edge], graph.target[edge]} in bridges
        assert edited(graph, remove=by_id(edge + 1)).component_count == graph.component_count + is_bridge


def test_new_weights_for_all_edges_after_any_edit_give_the_adjacency_of_a_fresh_graph():
    """Taking an edge out of service and back moves its slots to the end of their rows."""
    random, graph = np.random.default_rng(0), gallery.grid(1000)
    for weight in (None, None, 0.0, 1.0, None, None, 0.0, None):
        if weight is None:
            weights = graph.conductance * random.uniform(0.5, 2, graph.edge_count)
            graph = edited(graph, weights=weights)
            fresh = adjacency.build_adjacency(graph.node_count, graph.source, graph.target, weights)
            assert list(map(listed, graph.adjacency)) == list(map(listed, fresh))
        else:
            graph = edited(graph, reweight=by_id(50), weights=np.array([weight]))


def test_numbered_edges_take_no_memory_and_a_removed_id_never_returns():
    graph = graph_of([(v, v + 1, 1) for v in range(1000)])
    assert not graph.sections
    shorter = edited(graph, remove=by_id(500, 1000))
    assert sum(array.nbytes for array in shorter.sections["edge_ids"].arrays.values()) < 100
    assert listed(edge_ids(edited(shorter, add=new_edges((0, 9, 1)))).all())[-3:] == [998, 999, 1001]


def test_a_pair_names_all_its_edges_in_either_direction():
    assert edges_of(edited(graph_of(PATH), remove=by_pair(("c", "b")))) == {1: PATH[0]}
    assert listed(edited(graph_of(PATH), reweight=by_pair(("c", "b")), weights=np.array([5.0])).conductance) == [
        1,
        5,
        5,
    ]


def test_keys_need_only_differ_among_parallel_edges():
    graph = with_edge_ids(graph_of(PATH), column([0, 0, 1]), are_keys=True)
    with pytest.raises(InputError, match="2 edges have the key 0"):
        edited(graph, remove=by_id(0))
    one = by_pair(("b", "c"))[0]._replace(ids=column([0]))
    assert listed(edited(graph, remove=[one]).conductance) == [1, 3]
    assert listed(edge_ids(edited(graph, add=new_edges(("a", "c", 1), ids=[0]))).all()) == [0, 0, 1, 0]
    with pytest.raises(InputError, match='"b" and "c" has the id 1 already'):
        edited(graph, add=new_edges(("c", "b", 1), ids=[1]))


def test_a_key_that_both_directions_have_names_the_direction_that_is_given():
    graph = with_edge_ids(graph_of([("a", "b", 1), ("b", "a", 2)]), column([0, 0]), are_keys=True)
    one = by_pair(("b", "a"))[0]._replace(ids=column([0]))
    assert listed(edited(graph, remove=[one]).conductance) == [1]


def test_weights_mean_what_they_mean_for_the_graph():
    graph = edited(graph_of(PATH, weights=Weights.RESISTANCE), weights=np.array([4, 0, np.inf]))
    assert listed(graph.conductance) == [0.25, np.inf, 0]
    assert [note for note in graph.notes if "1 edge of zero resistance" in note]
    assert not [note for note in edited(graph, weights=np.ones(3)).notes if "zero" in note]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"remove": by_id(1, 9)}, "Row 1 of remove .* no edge has the id 9"),
        ({"remove": by_id(1) + by_pair(("a", "b"), ("a", "c"))}, 'Row 2 of remove .* no edge between "a" and "c"'),
        ({"remove": by_pair(("a", "x"))}, 'Row 0 of remove .* node "x" is not in the graph'),
        ({"reweight": by_id(1, 2), "weights": np.array([1, np.nan])}, "Row 1 of reweight .* not a number"),
        (
            {"reweight": by_id(2) + by_pair(("b", "c")), "weights": np.array([1.0, 2])},
            "Row 1 .* another weight in row 0",
        ),
        ({"reweight": by_id(1), "weights": np.ones(1), "remove": by_id(1)}, "Row 0 of reweight .* also to be removed"),
        ({"reweight": by_id(1), "weights": np.ones(2)}, "names 1 edges but has 2 weights"),
        ({"weights": np.ones(2)}, "has 2 weights, but the graph has 3 edges"),
        ({"weights": np.array([1.0, 1, -1])}, 'Row 2 of reweight .* "b" and "c" is -1'),
        ({"add": new_edges(("a", "c", 1), ("c", "d", np.inf))}, 'Row 1 of add .* "c" and "d" is infinite'),
        ({"add": new_edges(("a", "c", 1), ids=[2])}, "Row 0 of add .* has the id 2 already"),
        ({"add": new_edges(("a", "c", 1), ("a", "d", 1), ids=[7, 7])}, "Row 1 of add .* row 0 has the id 7 too"),
        ({"add": new_edges(("a", "c", 1), ids=["x"])}, 'Row 0 of add .* "x" is no integer'),
    ],
)
def test_a_bad_edit_names_its_row(changes, words):
    with pytest.raises(InputError, match=words):
        edited(graph_of(PATH), **changes)


def test_integer_nodes_may_be_spelt_as_text_but_stay_integers():
    graph = graph_of([(1, 5, 1)])
    assert listed(edited(graph, add=new_edges(("5", "3", 1))).ids.values) == [1, 3, 5]
    with pytest.raises(InputError, match=r'Row 0 of add .* "x" cannot be added'):
        edited(graph, add=new_edges(("5", "x", 1)))


def test_the_circuit_and_the_limits_follow_their_nodes_and_edges():
    def at(*places):
        return np.array(places, np.uint32)

    circuit = OwnCircuit(at(2), np.ones(1), at(0), np.zeros(1), driven_edges=at(2), driven_flows=np.array([6.0]))
    graph = graph_of([(10, 20, 1), (20, 30, 2), (10, 30, 3)], weights=Weights.CONDUCTANCE)
    graph = with_limits(with_circuit(graph, circuit), np.array([7, np.inf, 9]))
    graph = edited(graph, add=new_edges((5, 10, 1)), remove=by_id(1), reweight=by_id(3), weights=np.zeros(1))
    graph = edited(graph, reweight=by_id(3), weights=np.array([1.5]))
    own = own_circuit(graph)
    assert (listed(graph.ids.take(own.injection_nodes)), listed(graph.ids.take(own.fixed_nodes))) == ([30], [10])
    assert (listed(own.driven_edges), listed(own.driven_flows)) == ([1], [3])
    assert listed(own_limits(graph)) == [np.inf, 9, np.inf]


@pytest.fixture
def logged(tmp_path):
    """A file with one edit, and its size before that."""
    graph, path = graph_of(PATH), tmp_path / "g"
    summary = store(path, graph)
    size, edit = path.stat().st_size, check_changes(graph, Changes(remove=by_id(2)))
    append_edit(path, 0, edit, summary, summarise(apply_edit(graph, edit).graph, "g", "1"), insist=False)
    return path, size


def test_what_follows_the_committed_log_is_ignored(logged):
    path, _ = logged
    path.write_bytes(path.read_bytes() + b"half a record")
    assert list(edges_of(open_graph(path))) == [1, 3]


def test_no_damage_to_the_log_passes_for_an_earlier_version(logged):
    path, size = logged
    whole = path.read_bytes()
    flipped = [
        whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in [*range(20, 32), *range(size, len(whole))]
    ]
    for damaged in [*flipped, whole[:size], whole[:-1]]:
        path.write_bytes(damaged)
        with pytest.raises(DamagedError):
            open_graph(path)
