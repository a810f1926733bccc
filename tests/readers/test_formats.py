"""The formats that are not plain tables, and the limits."""

import gzip
import io
import re

import networkx
import numpy as np
import pytest
from scipy import sparse

from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Weights
from minsum_server.readers import read_graph, source
from tests.readers import writers
from tests.readers.writers import captured, ids_of, rows_of

PATH = [(0, 1, 0.5), (1, 2, 2.5)]
MTX = "%%MatrixMarket matrix coordinate real general\n"
GRAPHML = '<graphml><key id="k" for="edge" attr.name="{}"><default>4</default></key><graph>\n{}</graph></graphml>'
NODES = '<node id="a"/><node id="b"/>\n'


@pytest.mark.parametrize(
    ("flags", "extra"), [("0", ""), ("10", "7"), ("11 2", "7 8"), ("100", "7"), ("111 2", "7 8 9")]
)
def test_metis_with_every_flag(read, flags, extra):
    graph = read(writers.metis(4, PATH, flags, extra).replace(b"\n", b"\r\n"), "g.graph")
    weights = [0.5, 2.5] if flags.split()[0].endswith("1") else [1, 1]
    assert (ids_of(graph), rows_of(graph)) == ([1, 2, 3, 4], [(1, 2, weights[0]), (2, 3, weights[1])])


def test_metis_keeps_what_networkit_would_drop(read):
    edges = [(0, 1, 2), (0, 1, 3), (1, 2, 0), (2, 3, 1e-40)]
    assert rows_of(read(writers.metis(4, edges), "g.graph")) == [(v + 1, w + 1, c) for v, w, c in edges]


def test_binary_files(read):
    assert rows_of(read(writers.networkit_binary(3, [(2, 0, 0.1), (1, 1, 3)], directed=True))) == [
        (1, 1, 3),
        (2, 0, 0.1),
    ]
    assert rows_of(read(writers.graph_tool(3, PATH, b"resistance", ">"))) == [(0, 1, 2), (1, 2, 0.4)]
    unweighted = read(writers.graph_tool(4, PATH, b"lanes"))
    assert (rows_of(unweighted), unweighted.node_count, "'lanes'" in unweighted.notes[0]) == (
        [(0, 1, 1), (1, 2, 1)],
        4,
        True,
    )


@pytest.mark.parametrize("write", [networkx.write_gml, networkx.write_graphml, networkx.write_gexf])
def test_names_parallel_edges_and_isolated_nodes_survive(read, write):
    graph = networkx.MultiGraph([("Zürich", "a & <b>", {"weight": 2.0}), ("Zürich", "a & <b>", {"weight": 3.0})])
    graph.add_node("007")
    found = read(captured(lambda path: write(graph, path)))
    assert (ids_of(found), found.conductance.tolist()) == (["Zürich", "a & <b>", "007"], [2, 3])


def test_attributes_defaults_and_labels(read):
    edges = NODES + '<edge source="a" target="b"/><edge source="b" target="a"><data key="k"> 2 </data></edge>'
    assert rows_of(read(GRAPHML.format("resistance", edges))) == [("a", "b", 0.25), ("b", "a", 0.5)]
    gml = 'graph [ node [ id 5 label "x" ] node [ id 9 label "y" ] edge [ source 9 target 5 value 3 ] ]'
    assert (rows_of(read(gml)), rows_of(read(gml, source_column="label"))) == ([(9, 5, 3)], [("y", "x", 3)])


def npz(**arrays):
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.graph", "4 3\n2\n1 3\n", "says 4 nodes, but it has 2"),
        ("g.graph", "2 1\n2\n1\n1\n", "line 4: this is one line more"),
        ("g.graph", "3 2\n2\n1\n\n", "says 2 edges, but it lists 1"),
        ("g.graph", "3 1\n2\n\n1\n", "line 2: node 1 lists 2 more often"),
        ("g.graph", "2 1\n0\n1\n", "line 2: node 0 is outside"),
        ("g.graph", "2 1 1\n2 5\n1 6\n", "line 2: the edge between 1 and 2 has the weight 5, but 6 on line 3"),
        ("g.graph", "2 1 1\n2 -5\n1 -5\n", "line 2: the conductance between 1 and 2 is -5"),
        ("g.txt", "3 3\n2 3\n1 3\n1 2\n", "--format metis"),
        ("g.gr", "p tw 3 2\n1 2\n", "says 2 edges, but it has 1"),
        ("g.gr", "p sp 3 2\na 1 2 1\nc\na 1 4 1\n", "line 4: node 4 is outside"),
        ("g.mtx", MTX + "2 3 1\n1 2 1\n", "2 × 3"),
        ("g.mtx", MTX.replace("real", "complex") + "1 1 0\n", "complex"),
        ("g.mtx", MTX + "2 2 4\n1 1 3\n1 2 -1\n2 1 -1\n2 2 0.5\n", "row 2 sums to -0.5"),
        ("g.mtx", MTX + "2 2 4\n1 1 1\n1 2 -1\n2 1 -2\n2 2 2\n", "not symmetric"),
        ("g.mtx", MTX + "3 3 2\n1 2 -1\n1 3 1\n", "line 3: the entry (1, 2) is -1"),
        ("g.npz", npz(x=[1]), "no SciPy sparse matrix"),
        ("g.npz", npz(format=b"csr", shape=[2, 2], data=[1], indices=[99], indptr=[0, 1, 1]), "not a sound"),
        ("g.npz", npz(format=b"coo", shape=[2, 2], data=np.array([{}]), row=[0], col=[1]), "not a sound"),
        (
            "g.xml",
            GRAPHML.format("weight", NODES + '<edge source="a" target="z"/>'),
            'line 3: an edge names the undeclared node "z"',
        ),
        ("g.xml", GRAPHML.format("weight", NODES + NODES), "declared twice"),
        ("g.xml", GRAPHML.format("weight", "<hyperedge/>"), "hyperedges"),
        ("g.xml", '<!DOCTYPE g [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>', "entity 'a'"),
        ("g.xml", '<!DOCTYPE g [<!ENTITY x SYSTEM "other.txt">]><gexf>&x;</gexf>', "entity 'x'"),
        ("g.xml", '<!DOCTYPE g SYSTEM "g.dtd"><graphml><graph><node id="a&x;"/></graph></graphml>', "entity 'x'"),
        ("g.gml", "graph [\n node [ id 1 ]\n edge [ source 1 target 1 weight -2 ] ]", "line 3: the conductance"),
        ("g.nkbg", writers.networkit_binary(2, [(0, 1, 1), (0, 1, 2)]), "parallel edges"),
        ("g.nkbg", "1 2\n", "does not begin"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "binary",
)
def test_a_faulty_file_is_refused_with_the_reason(read, name, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content, name)


def test_a_laplacian_is_never_read_as_resistances(read):
    laplacian = captured(lambda path: sparse.save_npz(path, sparse.csgraph.laplacian(writers.matrix(3, PATH)).todia()))
    assert rows_of(read(laplacian)) == PATH
    with pytest.raises(InputError, match="conductances"):
        read(laplacian, weights=Weights.RESISTANCE)


@pytest.mark.parametrize(
    "content",
    [
        "p tw 999999999999 1\n1 2\n",
        MTX + "99999999999 99999999999 1\n1 2 1\n",
        npz(format=b"coo", shape=[10**12] * 2, data=[1], row=[0], col=[1]),
        "<graphml>" + "<a>" * 200,
        "graph [ " + "a [ " * 200,
    ],
    ids=range(5),
)
def test_a_file_past_a_limit_is_refused(read, content):
    with pytest.raises(LimitError):
        read(content)


def test_a_header_that_claims_more_than_memory_holds_is_refused(tmp_path):
    def reserve(size):
        if size > 1 << 30:
            raise LimitError("Too much.")

    (tmp_path / "g.graph").write_text("2000000000 1\n2\n1\n")
    with pytest.raises(LimitError, match="2,000,000,000 nodes"):
        read_graph(tmp_path / "g.graph", reserve=reserve)


def test_a_compression_bomb_is_refused(read, monkeypatch):
    monkeypatch.setattr(source, "ALWAYS_EXPANDED", 1 << 20)
    with pytest.raises(LimitError, match="expands"):
        read(gzip.compress(b"\n" * 20_000_000))


REFUSED = {
    "weighted.gml": "negative",
    "LFAT5.mtx": "nor is it a Laplacian",
    "jazz2double.graph": "5.21231, but 2.21231",
}


def test_the_public_files_have_their_published_counts(public_data):
    cells = [
        [cell.strip() for cell in line.split("|")[1:]] for line in (public_data / "README.md").read_text().splitlines()
    ]
    rows = [row for row in cells if row and row[0].startswith(("graphs/", "formats/"))]
    assert len(rows) > 40
    for name, _, _, _, nodes, pairs, _, connected, *_ in rows:
        path = public_data / name
        if path.name in REFUSED:
            with pytest.raises(InputError, match=REFUSED[path.name]):
                read_graph(path)
            continue
        graph = read_graph(path)
        ends = np.sort([graph.source, graph.target], axis=0)[:, graph.source != graph.target]
        links = sparse.coo_array((np.ones(ends.shape[1]), ends), (graph.node_count,) * 2).tocsr()
        components = int(connected.split()[1]) if connected.startswith("no") else 1
        found = graph.node_count, links.nnz, sparse.csgraph.connected_components(links, directed=False)[0]
        assert found == (int(nodes or 128), int(pairs or 2106), components), name
