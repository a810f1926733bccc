"""NetworKit reads ordinary METIS, graph-tool and NetworKit binary files, and nothing that it loses goes unnoticed."""

import re
import struct

import networkit
import numpy as np
import pytest

from minsum_server.errors import InputError
from minsum_server.graph import Weights
from minsum_server.readers.formats import graph_tool, metis, metis_networkit, through_networkit
from tests.readers import writers
from tests.readers.writers import captured, ids_of, rows_of

PATH = [(0, 1, 0.3), (1, 2, 2.5)]
WRITES_DELETED_NODES = not networkit.__version__.startswith("11.2")


def forbid(monkeypatch, module, name):
    monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail(f"{module.__name__}.{name} ran"))


@pytest.fixture
def only_networkit(monkeypatch):
    forbid(monkeypatch, metis, "parse")
    forbid(monkeypatch, graph_tool, "_decode")


@pytest.fixture
def replace_child(monkeypatch, tmp_path):
    def replace(code):
        (script := tmp_path / "child.py").write_text(code)
        monkeypatch.setattr(through_networkit, "_CHILD", script)

    return replace


def written(writer, graph):
    return captured(lambda path: writer.write(graph, path))


def star(leaves):
    return writers.metis(leaves + 1, [(0, leaf + 1, 1) for leaf in range(leaves)], "0")


@pytest.mark.usefixtures("only_networkit")
@pytest.mark.parametrize(
    ("content", "options", "weights"),
    [
        ("4 2\n2\n3 1\n2\n", {}, [1, 1]),
        ("% a\n\n4 2 1\r\n2\t0.3\r\n  % b\r\n 3 2.5  1 0.3 \r\n2 2.5\r\n\r\n\r\n% c", {}, [0.3, 2.5]),
        (writers.metis(4, PATH, "111 2", "7 8 9"), {}, [0.3, 2.5]),
        (writers.metis(4, PATH, "100", "7"), {}, [1, 1]),
        ("4 2 1\n2 4\n1 4 3 2\n2 2\n\n", {"weights": Weights.RESISTANCE}, [0.25, 0.5]),
        ("4 2 1\n2 4\n1 5 3 0\n2 0\n\n", {"weights": Weights.NONE}, [1, 1]),
    ],
    ids=["plain", "untidy", "every flag", "sizes", "resistances", "ignored weights"],
)
def test_ordinary_metis_is_read_by_networkit_alone(read, content, options, weights):
    graph = read(content, "g.graph", **options)
    assert (ids_of(graph), rows_of(graph)) == ([1, 2, 3, 4], [(1, 2, weights[0]), (2, 3, weights[1])])


@pytest.mark.usefixtures("only_networkit")
def test_telling_metis_by_its_content_takes_no_parsing(read):
    edges = [(v, v + 1, 1) for v in range(99)]
    assert rows_of(read(writers.metis(100, edges, "0"), "unnamed")) == [(v + 1, w + 1, 1) for v, w, _ in edges]


@pytest.mark.usefixtures("only_networkit")
def test_short_decimals_are_read_to_the_last_bit(read):
    random, texts = np.random.default_rng(0), ["9" * 15, ".00000000000001", "10.000000000000", "9.9999999999999", "5."]
    for length in random.integers(1, 15, 20_000):
        digits, point = str(random.integers(1, 10**length)).zfill(length), random.integers(length + 1)
        texts.append(f"{digits[:point]}.{digits[point:]}")
    content = writers.metis(len(texts) + 1, [(v, v + 1, text) for v, text in enumerate(texts)])
    assert read(content, "g.graph").conductance.tolist() == [float(text) for text in texts]


@pytest.mark.parametrize("text", ["0.1234567890123456789", "9007199254740993", "1.7e-300", "+3.3"])
def test_other_numbers_never_reach_networkit(read, monkeypatch, text):
    forbid(monkeypatch, metis_networkit, "load")
    assert rows_of(read(writers.metis(2, [(0, 1, text)]), "g.graph")) == [(1, 2, float(text))]


def test_a_decimal_comma_makes_the_dot_mark_thousands(read):
    assert rows_of(read("2 1 1\n2 1.234\n1 1.234\n", "g.graph", decimal=",")) == [(1, 2, 1234)]


def test_a_huge_hub_never_reaches_networkit(read, monkeypatch):
    forbid(monkeypatch, metis_networkit, "load")
    assert read(star(100_000), "g.graph").edge_count == 100_000


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("2 2\n2 2\n1 1\n", [(1, 2, 1), (1, 2, 1)]),
        ("2 2\n1 2\n2 1\n", [(1, 2, 1), (1, 1, 1), (2, 2, 1)]),
        ("2 2\n1 1 2\n1\n", [(1, 2, 1), (1, 1, 1), (1, 1, 1)]),
        ("2 1 1\n2 0.3\n1 0.30000\n", [(1, 2, 0.3)]),
        ("2 0\n\n\n", []),
    ],
)
def test_unusual_metis_loses_nothing(read, content, rows):
    assert rows_of(read(content, "g.graph")) == rows


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("4 2\n3\n4\n2\n1\n", "line 2: node 1 lists 3 more often"),  # with every degree right
        ("3 2 1\n2 5\n1 6 3 6\n2 5\n", "line 2: the edge between 1 and 2 has the weight 5, but 6 on line 3"),
        ("2 1\n3\n1\n", "line 2: node 3 is outside"),
        ("2 2\n2 0\n1 0\n", "line 2: node 0 is outside"),
        ("2 1\n2.5\n1\n", 'line 2: the node is "2.5"'),
        ("2 1 1\n2.5 7\n1.5 7\n", 'line 2: the node is "2.5"'),
        ("2 1 1\n2 .\n1 .\n", 'line 2: the weight is "."'),
        ("2 1 1\n2 1.2.3\n1 1.2.3\n", 'line 2: the weight is "1.2.3"'),
        ("2 1 1\n2\n1 1 1\n", "line 2: 1 numbers do not fit"),
        ("2 2\n2\n1\n1 2\n", "line 4: this is one line more"),
        ("9 1\n2\n1\n", "says 9 nodes, but it has 2"),
    ],
)
def test_damaged_metis_with_the_right_number_of_words_is_refused(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content, "g.graph")


def test_changed_metis_means_what_our_own_parser_says(read, monkeypatch):
    def outcome(content):
        try:
            return rows_of(read(content, "g.graph"))
        except InputError as error:
            return str(error)

    random, whole = np.random.default_rng(0), writers.metis(5, [*PATH, (3, 0, 7), (3, 2, 12)], "11", "4")
    changed = []
    for start, length in zip(random.integers(len(whole), size=60), random.integers(2, size=60), strict=True):
        changed.append(whole[:start] + random.choice(list("0123. \n%")).encode() + whole[start + length :])
    outcomes = list(map(outcome, changed))
    assert set(map(type, outcomes)) == {list, str}
    monkeypatch.setattr(metis, "read_with_networkit", lambda source, header: None)
    assert outcomes == list(map(outcome, changed))


@pytest.mark.usefixtures("only_networkit")
@pytest.mark.parametrize(("nodes", "little_endian"), [(255, True), (256, False), (65536, True)])
def test_graph_tool_at_the_sizes_where_a_node_takes_more_bytes(read, nodes, little_endian):
    graph = networkit.Graph(nodes, directed=True)
    for edge in ((nodes - 1, 0), (3, nodes - 1), (3, 3)):
        graph.addEdge(*edge)
    found = read(written(networkit.graphio.GraphToolBinaryWriter(little_endian), graph))
    assert (found.node_count, rows_of(found)) == (nodes, [(3, nodes - 1, 1), (3, 3, 1), (nodes - 1, 0, 1)])


def test_graph_tool_with_parallel_edges_keeps_them_and_networkits_order(read):
    edges = [(1, 3, 9), (2, 1, 9), (3, 0, 9)]
    rows = [(0, 3, 1), (1, 3, 1), (1, 2, 1)]
    assert rows_of(read(writers.graph_tool(4, edges, b"year"))) == rows
    assert rows_of(read(writers.graph_tool(4, [*edges, (3, 1, 9)], b"year"))) == [*rows, (1, 3, 1)]


@pytest.mark.parametrize("name", [b"weight", b"year"])
def test_damaged_graph_tool_is_refused(read, name):
    with pytest.raises(InputError, match="an edge leads to node 200, of 3"):
        read(writers.graph_tool(3, [(0, 200, 1)], name))
    whole = writers.graph_tool(3, PATH, name)
    for length in range(8, len(whole)):
        with pytest.raises(InputError, match="cut short"):
            read(whole[:length])


def as_version(content, version, flags):
    (start,) = struct.unpack_from("<Q", content, 40)
    return b"nkbg00%d" % version + content[7:start] + bytes(flags) + content[start + len(flags) :]


@pytest.mark.parametrize(("version", "flags"), [(2, [1, 1, 1, 0]), (3, [1, 1, 1, 0]), (4, [0, 0, 0, 1])])
def test_every_version_of_networkit_binary_with_a_deleted_node(read, version, flags):
    graph = read(as_version(writers.networkit_binary(4, PATH), version, flags))
    assert (ids_of(graph), rows_of(graph)) == ([0, 1, 2], PATH)


@pytest.mark.skipif(not WRITES_DELETED_NODES, reason="NetworKit 11.2 cannot write a graph with deleted nodes")
def test_networkit_binary_with_a_gap_in_its_nodes(read):
    graph = networkit.Graph(4)
    graph.addEdge(3, 0)
    graph.removeNode(1)
    found = read(written(networkit.graphio.NetworkitBinaryWriter(), graph))
    assert (ids_of(found), rows_of(found)) == ([0, 2, 3], [(0, 3, 1)])


@pytest.mark.parametrize("directed", [False, True])
def test_damaged_networkit_binary_is_refused(read, directed):
    whole = writers.networkit_binary(50, [(45, 41, 0.3)], directed)

    def with_neighbour(node):  # a small number n is stored as the byte 2n + 1
        (start,) = struct.unpack_from("<Q", whole, 48)
        place = whole.index(bytes([2 * 1 + 1, 2 * 41 + 1]), start) + 1
        return whole[:place] + bytes([2 * node + 1]) + whole[place + 1 :]

    for content, message in (
        (with_neighbour(40), "two copies of the edges disagree"),
        (with_neighbour(60), "an edge leads to node 60, of 50"),
        (whole.replace(struct.pack("<d", 0.3), struct.pack("<d", 0.4), 1), "two copies of the weights disagree"),
        (as_version(whole, 4, [node == 41 for node in range(50)]), "marked as deleted"),
        (as_version(whole, 5, []), "only versions 2 to 4"),
    ):
        with pytest.raises(InputError, match=message):
            read(content)


@pytest.mark.parametrize(
    ("child", "message"),
    [
        ("import os, signal; os.kill(os.getpid(), signal.SIGKILL)", "it crashed"),
        ("import os; print('no such module'); raise SystemExit(os.EX_UNAVAILABLE)", "cannot import .no such module"),
    ],
)
def test_a_failure_of_networkit_stays_in_its_process(read, replace_child, child, message):
    replace_child(child)
    with pytest.raises(InputError, match=message):
        read(writers.networkit_binary(3, PATH))
    assert rows_of(read(writers.metis(3, PATH), "g.graph")) == [(1, 2, 0.3), (2, 3, 2.5)]
    assert rows_of(read(writers.graph_tool(3, PATH, b"year"))) == [(0, 1, 1), (1, 2, 1)]


@pytest.mark.usefixtures("only_networkit")
def test_the_public_files_are_ordinary(read, public_data):
    files = [path for pattern in ("*.graph", "*.mgraph", "*.gt") for path in public_data.rglob(pattern)]
    assert len(files) > 10
    for path in files:
        if path.name != "jazz2double.graph":  # which is damaged
            assert read(path.read_bytes(), path.name).edge_count
