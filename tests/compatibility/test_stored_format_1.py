"""Graphs that release 1.0.0 stored open whole."""

import json
import math
import shutil
from dataclasses import dataclass
from functools import partial

import networkx
import numpy as np
import pytest

import minsum_server
from minsum_server.graph.storage import open_graph, read_summary
from tests.compatibility.running import PROGRAMS, run_python
from tests.support import ROOT


@dataclass
class Upload:
    nodes: list  # all of them, in node order
    rows: list  # of source, target and weight
    weights: str = "conductance"

    @property
    def edges(self):
        """Rows of source, target and conductance."""
        convert = {"conductance": float, "resistance": lambda ohms: 1 / ohms, "none": lambda _: 1.0}[self.weights]
        return [(v, w, convert(weight)) for v, w, weight in self.rows]

    @property
    def conducting(self):
        graph = networkx.empty_graph(self.nodes, networkx.MultiGraph)
        graph.add_weighted_edges_from((v, w, c) for v, w, c in self.edges if v != w and c > 0)
        return graph

    @property
    def components(self):
        """In order of their first nodes, and each in node order."""
        return [sorted(part, key=self.nodes.index) for part in networkx.connected_components(self.conducting)]


def tangle():
    """Random rows, so with loops, parallel edges and lone nodes."""
    random = np.random.default_rng(1)
    ends, weights = 7 * random.integers(300, size=(2, 700)), 10 ** random.uniform(-2, 2, 700)
    return Upload(list(range(0, 2100, 7)), list(zip(*ends.tolist(), weights.tolist(), strict=True)))


# What the files in tests/service/format-1 hold.
COMMITTED = {
    "numbers": Upload([-5, 7, 40, 9_000_000_000], [(7, 40, 0.5), (40, 9_000_000_000, 2.5)]),
    "towns": Upload(
        ["Århus", "007", "mill"],
        [("Århus", "007", 2), ("007", "Århus", 4), ("007", "mill", 1), ("mill", "mill", 8)],
        "resistance",
    ),
}
TOWNS_NOTES = [
    "Kept 1 repeated row (1 in the opposite direction) as parallel edges, whose conductances add. "
    "Set duplicates to 'once' to keep only the first row of each pair.",
    "Kept 1 self-loop; a loop carries no flow.",
]
TEXTS = ["7", "007", " padded ", "=1+1", 'a "b",\nc', "é", "e\u0301", "🔌", "x" * 1000]
AWKWARD = {
    "no nodes": Upload([], []),
    "no edges": Upload([3, 4], []),
    "only a loop": Upload(["a"], [("a", "a", 2)]),
    "extreme ids": Upload([-(2**63), 0, 2**63 - 1], [(2**63 - 1, 0, 0.1), (-(2**63), 0, 1 / 3)]),
    "Straße 東京 2": Upload(TEXTS, [(v, w, 3) for v, w in zip(TEXTS[2:], TEXTS, strict=False)], "resistance"),
    "ignored weights": Upload([0, 1, 2], [(0, 1, 5), (2, 1, 0), (1, 2, 7)], "none"),
    "open edges": Upload([0, 1, 2, 3], [(0, 2, 1), (2, 1, 0), (3, 1, 4), (1, 3, 4)]),
    "tiny weights": Upload([0, 1, 2], [(0, 1, 1e-100), (1, 2, 3e-100)]),
    "tangle": tangle(),
}


@dataclass
class Folder:
    """A data folder of release 1.0.0 under today's server."""

    client: object
    files: dict  # by the graph's name
    said: dict  # by the graph's name: its version and notes when it was stored


def serve(path, said):
    before = {file: file.read_bytes() for file in path.glob("*.minsum")}
    assert {content[:12] for content in before.values()} == {b"MINSUMGR\1\0\0\0"}
    with minsum_server.embedded(data_dir=path) as client:
        assert [graph.name for graph in client.graphs()] == sorted(said)
        yield Folder(client, {read_summary(file).name: file for file in before}, said)
    assert {file: file.read_bytes() for file in before} == before, "using a graph must not rewrite its file"


@pytest.fixture(scope="module")
def committed(tmp_path_factory):
    path = shutil.copytree(ROOT / "tests" / "service" / "format-1", tmp_path_factory.mktemp("committed") / "data")
    said = {
        "numbers": {"version": "694457df678b4759b1b77815c53e7744", "notes": []},
        "towns": {"version": "da97060fb5844d749a4d438dd848eec8", "notes": TOWNS_NOTES},
    }
    yield from serve(path, said)


@pytest.fixture(scope="module")
def awkward(unpacked, tmp_path_factory):
    path = tmp_path_factory.mktemp("awkward")
    uploads = {
        name: {"columns": [[row[k] for row in upload.rows] for k in range(3)], **vars(upload)}
        for name, upload in AWKWARD.items()
    }
    (path / "uploads.json").write_text(json.dumps(uploads))
    # The release's kernels run as plain Python, which on small graphs is far quicker than compiling them.
    program = PROGRAMS / "store_graphs.py", path / "uploads.json", path
    said = run_python(unpacked("1.0.0"), *program, NUMBA_DISABLE_JIT="1")
    yield from serve(path, json.loads(said))


@pytest.fixture(params=[*COMMITTED, *AWKWARD])
def stored(request):
    """A folder, the name of a graph in it, and what was uploaded under that name."""
    folder = request.getfixturevalue("committed" if request.param in COMMITTED else "awkward")
    return folder, request.param, (COMMITTED | AWKWARD)[request.param]


def test_ids_edges_and_description(stored):
    folder, name, upload = stored
    graph = folder.client.graph(name)
    edges = graph.edges()
    assert graph.nodes.tolist() == upload.nodes
    assert list(zip(edges.sources, edges.targets, edges.conductances, strict=True)) == upload.edges
    assert {"version": graph.version, "notes": graph.notes} == folder.said[name]
    assert (graph.weights, graph.text_ids) == (upload.weights, str in map(type, upload.nodes))
    assert (graph.node_count, graph.edge_count) == (len(upload.nodes), len(upload.rows))
    sizes, degrees = list(map(len, upload.components)), [degree for _, degree in upload.conducting.degree] or [0]
    assert (graph.component_count, graph.largest_component) == (len(sizes), max(sizes, default=0))
    assert (graph.min_degree, graph.max_degree, graph.mean_degree) == (min(degrees), max(degrees), np.mean(degrees))


def test_adjacency_and_components(stored):
    folder, name, upload = stored
    graph, links = open_graph(folder.files[name]), [(v, w, c) for v, w, c in upload.edges if v != w and c > 0]
    adjacency, components = graph.adjacency, upload.components
    assert (len(adjacency.start), graph.component_count) == (len(upload.nodes) + 1, len(components))
    assert list(graph.notes) == folder.said[name]["notes"]
    for index, node in enumerate(upload.nodes):
        slots = range(adjacency.start[index], adjacency.start[index + 1])
        found = [(upload.nodes[adjacency.neighbour[slot]], adjacency.conductance[slot]) for slot in slots]
        assert found == [(w if v == node else v, c) for v, w, c in links if node in (v, w)]
        assert node in components[graph.component[index]]


def test_solves_agree_with_a_dense_solver(stored):
    """In each component, 1 A enters at the last node and leaves through a leak at the first."""
    folder, name, upload = stored
    graph, components, place = folder.client.graph(name), upload.components, upload.nodes.index
    if not components:
        assert graph.solve_voltage().voltages.tolist() == []
        return
    # A leak is in the graph's own meaning of weight, and here of about the size of its weights.
    leak = 4 * max((weight for *_, weight in upload.rows), default=1)
    earth = 1 / leak if upload.weights == "resistance" else leak
    matrix, currents = networkx.laplacian_matrix(upload.conducting).toarray().astype(float), np.zeros(len(upload.nodes))
    for part in components:
        matrix[place(part[0]), place(part[0])] += earth
        currents[place(part[-1])] = 1
    voltages = np.linalg.solve(matrix, currents)
    near = partial(pytest.approx, rel=1e-7, abs=1e-9)
    circuit = {"injections": currents, "leaks": {part[0]: leak for part in components}, "tolerance": 1e-11}
    assert graph.solve_voltage(**circuit).voltages == near(voltages)
    flows = [c * (voltages[place(v)] - voltages[place(w)]) for v, w, c in upload.edges]
    assert graph.solve_flow(**circuit).flows == near(flows)
    pairs = [(part[-1], part[0]) for part in components]
    resistances = [voltages[place(v)] - voltages[place(w)] for v, w in pairs]
    assert graph.resistance(pairs).resistances == near(resistances)
    if len(components) > 1:
        assert graph.resistance([(components[0][0], components[1][0])]).resistances.tolist() == [math.inf]
