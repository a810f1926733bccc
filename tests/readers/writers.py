"""Writes graphs in every format, through other libraries where they can. Edges are (source, target, weight) rows."""

import io
import struct
import tempfile
import zipfile
from collections import Counter
from pathlib import Path

import networkit
import networkx
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import scipy.io
from scipy import sparse


def ids_of(graph):
    return graph.ids.values.to_pylist() if graph.ids.is_text else graph.ids.values.tolist()


def rows_of(graph):
    ids = ids_of(graph)
    return [(ids[v], ids[w], c) for v, w, c in zip(graph.source, graph.target, graph.conductance.tolist(), strict=True)]


def unordered(rows, shift=0):
    return Counter((min(v, w) + shift, max(v, w) + shift, c) for v, w, c in rows)


def captured(write):
    with tempfile.TemporaryDirectory() as folder:
        write(str(path := Path(folder, "file.npz")))
        return path.read_bytes()


def lines(head, pattern, edges, shift=0):
    return (head + "".join(pattern.format(v + shift, w + shift, c) + "\n" for v, w, c in edges)).encode()


def matrix(size, edges):
    v, w, c = zip(*edges, strict=True)
    half = sparse.coo_array((c, (v, w)), (size, size))
    return (half + half.T).tocsr()


def matrix_market(values, **options):
    scipy.io.mmwrite(file := io.BytesIO(), values, **options)
    return file.getvalue()


def through_networkx(write):
    def writer(size, edges):
        graph = networkx.empty_graph(size)
        graph.add_weighted_edges_from(edges)
        return captured(lambda path: write(graph, path))

    return writer


def networkit_binary(size, edges, directed=False):
    graph = networkit.Graph(size, weighted=True, directed=directed)
    for edge in edges:
        graph.addEdge(*edge)
    return captured(lambda path: networkit.graphio.NetworkitBinaryWriter().write(graph, path))


def metis(size, edges, flags="001", extra=""):
    near = [[extra] for _ in range(size)]
    for v, w, c in edges:
        for one, other in ((v, w), (w, v)):
            near[one].append(f"{other + 1} {c}" if flags.split()[0].endswith("1") else str(other + 1))
    return "".join([f"% a comment\n{size} {len(edges)} {flags}\n", *(" ".join(row) + "\n" for row in near)]).encode()


def graph_tool(size, edges, name=b"weight", order="<"):
    def counted(data):
        return struct.pack(order + "Q", len(data)) + data

    edges = sorted(edges, key=lambda edge: edge[0])
    lists = b"".join(counted(bytes(w for v, w, _ in edges if v == node)) for node in range(size))
    labels = b"\1" + counted(b"label") + b"\6" + counted(b"text") * size
    weights = b"\2" + counted(name) + b"\4" + np.array([c for *_, c in edges], order + "f8").tobytes()
    head = "⛾ gt".encode() + bytes([1, order == ">"]) + counted(b"comment") + b"\0" + struct.pack(order + "Q", size)
    return head + lists + struct.pack(order + "Q", 2) + labels + weights


def parquet(**columns):
    return captured(lambda path: pyarrow.parquet.write_table(pa.table(columns), path, write_page_checksum=True))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


# Each format's writer, and the id that it gives to node 0.
WRITERS = {
    "words": (lambda size, edges: lines("", "{} {} {}", edges, 100), 100),
    "csv": (lambda size, edges: lines("Weight,Target,Source\n", "{2},{1},{0}", edges), 0),
    "snap": (lambda size, edges: lines("# A graph\n# FromNodeId\tToNodeId\tWeight\n", "{}\t{}\t{}", edges), 0),
    "konect": (
        lambda size, edges: lines(f"% sym posweighted\n% {len(edges)} {size} {size}\n", "{} {}\t{} 99", edges, 1),
        1,
    ),
    "neo4j": (lambda size, edges: lines(":START_ID,:TYPE,weight:float,:END_ID\n", "{0},ROAD,{2},{1}", edges), 0),
    "networkx": (through_networkx(networkx.write_edgelist), 0),
    "parquet": (
        lambda size, edges: parquet(**dict(zip(("src", "dst", "weight"), zip(*edges, strict=True), strict=True))),
        0,
    ),
    # openpyxl writes only 16 digits of a number, so the weights are text.
    "xlsx": (
        lambda size, edges: workbook(lines=[("from", "to", "weight"), *((v, w, repr(c)) for v, w, c in edges)]),
        0,
    ),
    "zip": (lambda size, edges: zipped({"g.csv": lines("from,to,weight\n", "{},{},{}", edges)}), 0),
    "dimacs": (lambda size, edges: lines(f"c roads\np sp {size} {len(edges)}\n", "a {} {} {}", edges, 1), 1),
    "metis": (metis, 1),
    "mtx": (lambda size, edges: matrix_market(matrix(size, edges), symmetry="symmetric"), 1),
    "mtx-dense": (lambda size, edges: matrix_market(matrix(size, edges).toarray(), symmetry="symmetric"), 1),
    "mtx-laplacian": (
        lambda size, edges: matrix_market(sparse.csgraph.laplacian(matrix(size, edges)), symmetry="general"),
        1,
    ),
    "npz": (lambda size, edges: captured(lambda path: sparse.save_npz(path, matrix(size, edges))), 0),
    "graphml": (through_networkx(networkx.write_graphml), 0),
    "gexf": (through_networkx(networkx.write_gexf), 0),
    "gml": (through_networkx(networkx.write_gml), 0),
    "networkit": (networkit_binary, 0),
    "graph-tool": (graph_tool, 0),
}
