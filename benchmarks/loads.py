"""Every way in which a graph reaches a server, at sizes and in shapes for measuring its memory."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet
from scipy import sparse
from scipy.io import savemat

import minsum
from benchmarks import gallery
from minsum_server.compute.arrays import Floats, Integers

Send = Callable[[minsum.Client], object]

_READ_BY_NETWORKIT = "metis", "networkit", "graph-tool"


class Load(NamedTuple):
    prepare: Callable[[Path, int], Send]  # takes a folder for files, and a rough edge count
    edges: int
    format: str = ""  # of a file
    starts_child: bool = False  # whether a process of its own reads it


class Rows(NamedTuple):
    """Nodes count from 1."""

    sources: Integers
    targets: Integers
    weights: Floats

    @property
    def nodes(self) -> Integers:
        return np.arange(1, max(self.sources.max(), self.targets.max()) + 1)


def _weighted(sources: Any, targets: Any) -> Rows:
    weights = np.random.default_rng(0).integers(8, 999, len(sources)) / 8
    return Rows(sources.astype(np.int64) + 1, targets.astype(np.int64) + 1, weights)


def grid(edges: int) -> Rows:
    graph = gallery.grid(edges)
    return _weighted(graph.source, graph.target)


def matching(edges: int) -> Rows:
    """The most nodes that so many edges can have."""
    return _weighted(np.arange(0, 2 * edges, 2), np.arange(1, 2 * edges, 2))


def clique(edges: int) -> Rows:
    return _weighted(*np.triu_indices(int(np.sqrt(2 * edges)), 1))


def isolated(edges: int) -> Rows:
    """For formats that number their nodes: all but a few of those have no edge."""
    sources, targets, weights = grid(max(100, edges // 100))
    return Rows(sources, np.append(targets[:-1], edges), weights)


def both_ways(edges: int) -> Rows:
    sources, targets, weights = grid(edges // 2)
    return Rows(np.append(sources, targets), np.append(targets, sources), np.tile(weights, 2))


def scattered(edges: int) -> Rows:
    """Ids that are too far apart for a table."""
    sources, targets, weights = matching(edges)
    return Rows(sources * 1_000_003, targets * 1_000_003, weights)


def _spelt(form: str, *columns: Any) -> Any:
    """As str.format with {0} to {9}, for whole columns at once."""
    head, *rest = form.split("{")
    parts = [head]
    for part in rest:
        is_field = part[:1].isdecimal()
        parts += [pa.array(columns[int(part[0])]).cast(pa.string()), part[2:]] if is_field else ["{" + part]
    return pc.binary_join_element_wise(*parts, "")


def _lines(form: str, *columns: Any) -> bytes:
    lines = _spelt(form + "\n", *columns)
    return lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()].to_pybytes()


def table(form: str, head: str = "") -> Callable[[Rows], bytes]:
    return lambda rows: head.encode() + _lines(form, *rows)


def with_nodes(head: str, node: str, middle: str, edge: str, foot: str) -> Callable[[Rows], bytes]:
    return lambda rows: head.encode() + _lines(node, rows.nodes) + table(edge, middle)(rows) + foot.encode()


csv = table("{0},{1},{2}", "source,target,weight\n")
named_csv = table("station {0},station {1},{2}", "source,target,weight\n")
graphml = with_nodes(
    '<graphml><key id="w" for="edge" attr.name="weight"/><graph>',
    '<node id="n{0}"/>',
    "",
    '<edge source="n{0}" target="n{1}"><data key="w">{2}</data></edge>',
    "</graph></graphml>",
)
gexf = with_nodes(
    "<gexf><graph><nodes>",
    '<node id="{0}" label="station {0}"/>',
    "</nodes><edges>",
    '<edge source="{0}" target="{1}"/>',
    "</edges></graph></gexf>",
)
gml = with_nodes("graph [\n", "node [ id {0} ]", "", "edge [ source {0} target {1} weight {2} ]", "]")
matpower = with_nodes(
    "mpc.baseMVA = 100;\nmpc.gen = [1 0 0 0 0 1 100 1 0 0];\nmpc.bus = [\n",
    "{0} 1 1.5 0 0 0 1 1 0 230 1 1.1 0.9;",
    "];\nmpc.branch = [\n",
    "{0} {1} 0.01 {2} 0 250 250 250 0 0 1 -360 360;",
    "];\n",
)
spice = with_nodes("* mesh\nv1 n1 0 1\n", "i{0} n{0} 0 1m", "", "r{0}_{1} n{0} n{1} {2}", ".end\n")


def saved_case(rows: Rows, compressed: bool = False) -> bytes:
    """The case of matpower, as a .mat file."""
    buses = np.tile([0, 1, 1.5, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9], (len(rows.nodes), 1))
    buses[:, 0] = rows.nodes
    branches = np.tile([0, 0, 0.01, 0, 0, 250, 250, 250, 0, 0, 1, -360, 360], (len(rows.sources), 1))
    branches[:, [0, 1, 3]] = np.transpose(rows)
    case = {"baseMVA": 100, "gen": [[1, 0, 0, 0, 0, 1, 100, 1, 0, 0]], "bus": buses, "branch": branches}
    savemat(file := io.BytesIO(), {"mpc": case}, do_compression=compressed)
    return file.getvalue()


def zipped(members: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(rows: Rows, row_attributes: str = "") -> bytes:
    """The sheet is written here, since openpyxl would take longer than the measurement."""
    import openpyxl

    openpyxl.Workbook().save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    head = members["xl/worksheets/sheet1.xml"].partition(b"<sheetData")[0]
    cells = _lines(f"<row{row_attributes}>" + "<c><v>{0}</v></c><c><v>{1}</v></c><c><v>{2}</v></c></row>", *rows)
    return zipped(members | {"xl/worksheets/sheet1.xml": head + b"<sheetData>" + cells + b"</sheetData></worksheet>"})


def arrow_table(rows: Rows, form: str = "") -> Any:
    ends = [_spelt(form, ids) if form else ids for ids in rows[:2]]
    return pa.table([*ends, rows.weights], ["source", "target", "weight"])


def parquet(rows: Rows, form: str = "") -> bytes:
    pyarrow.parquet.write_table(arrow_table(rows, form), file := io.BytesIO())
    return file.getvalue()


def adjacency(rows: Rows) -> Any:
    half = sparse.coo_array((rows.weights, (rows.sources - 1, rows.targets - 1)), (len(rows.nodes),) * 2)
    return (half + half.T).tocsr()


def laplacian(rows: Rows) -> Any:
    return (sparse.diags_array(adjacency(rows).sum(axis=1)) - adjacency(rows)).tocsr()


def npz(matrix: Any) -> bytes:
    sparse.save_npz(file := io.BytesIO(), matrix, compressed=False)
    return file.getvalue()


def matrix_market(matrix: Any) -> bytes:
    half, size = sparse.tril(matrix).tocoo(), matrix.shape[0]
    head = f"%%MatrixMarket matrix coordinate real symmetric\n{size} {size} {half.nnz}\n"
    return head.encode() + _lines("{0} {1} {2}", half.row + 1, half.col + 1, half.data)


def dense_matrix_market(rows: Rows) -> bytes:
    head = f"%%MatrixMarket matrix array real general\n{len(rows.nodes)} {len(rows.nodes)}\n"
    return head.encode() + _lines("{0}", adjacency(rows).toarray().ravel())


def dimacs(rows: Rows) -> bytes:
    return table("a {0} {1} {2}", f"p sp {len(rows.nodes)} {len(rows.sources)}\n")(rows)


def metis(rows: Rows, entry: str = "{0}") -> bytes:
    matrix = adjacency(rows)
    entries = pa.ListArray.from_arrays(matrix.indptr, _spelt(entry, matrix.indices + 1, matrix.data))
    head = f"{len(rows.nodes)} {len(rows.sources)} {int('{1}' in entry)}\n"
    return head.encode() + _lines("{0}", pc.binary_join(entries, " "))


def networkit_binary(rows: Rows) -> bytes:
    import tempfile

    from networkit import GraphFromCoo, graphio

    graph = GraphFromCoo((rows.weights, (rows.sources - 1, rows.targets - 1)), len(rows.nodes), weighted=True)
    with tempfile.NamedTemporaryFile() as file:
        graphio.NetworkitBinaryWriter().write(graph, file.name)
        return file.read()


def graph_tool(rows: Rows, weighted: bool = False) -> bytes:
    """The rows are in the order of their sources."""
    nodes = len(rows.nodes)
    word = np.dtype(next(f"<u{size}" for size in (1, 2, 4) if nodes < 256**size))
    degrees, words_a_count = np.bincount(rows.sources - 1, minlength=nodes), 8 // word.itemsize
    places = np.repeat(np.cumsum(degrees) - degrees, words_a_count)
    lists = np.insert((rows.targets - 1).astype(word), places, degrees.astype("<u8").view(word))
    weights = struct.pack("<QBQ6sB", 1, 2, 6, b"weight", 4) + rows.weights.tobytes()
    return "⛾ gt".encode() + struct.pack("<BBQBQ", 1, 0, 0, 0, nodes) + lists.tobytes() + weights * weighted


def cells(edges: int, gaps: float = 0) -> Floats:
    random, side = np.random.default_rng(0), int(np.sqrt(edges / 4))
    return np.where(random.random((side, side)) < gaps, -9999, random.integers(8, 999, (side, side)) / 8)


def ascii_grid(values: Floats) -> bytes:
    head = f"ncols {len(values)}\nnrows {len(values)}\nxllcorner 0\nyllcorner 0\ncellsize 30\n"
    rows = pa.ListArray.from_arrays(np.arange(len(values) + 1) * len(values), _spelt("{0}", values.ravel()))
    return head.encode() + _lines("{0}", pc.binary_join(rows, " "))


def geotiff(values: Floats) -> bytes:
    import rasterio

    size = {"count": 1, "height": len(values), "width": len(values), "transform": rasterio.Affine(30, 0, 0, 0, -30, 0)}
    with rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", dtype="float32", nodata=-9999, compress="deflate", **size) as dataset:
            dataset.write(values.astype(np.float32), 1)
        return file.read()


def file(format: str, write: Callable[[Any], bytes], shape: Callable[[int], Any], edges: int, **options: Any) -> Load:
    def prepare(folder: Path, edges: int) -> Send:
        (path := folder / "graph").write_bytes(write(shape(edges)))
        return lambda client: client.upload("measured", path, format=format, **options)

    return Load(prepare, edges, format, starts_child=format in _READ_BY_NETWORKIT)


def mat_file(compressed: bool) -> Load:
    return file("matpower", partial(saved_case, compressed=compressed), grid, _SOME)._replace(starts_child=True)


def sent(convert: Callable[[Rows], Any], shape: Callable[[int], Rows], edges: int, **options: Any) -> Load:
    def prepare(folder: Path, edges: int) -> Send:
        rows = shape(edges)
        graph, given = convert(rows), {name: make(rows) for name, make in options.items()}
        return lambda client: client.upload("measured", graph, **given)

    return Load(prepare, edges)


def generated(describe: Callable[[int], str], edges: int) -> Load:
    return Load(lambda folder, edges: lambda client: client.generate("measured", describe(edges)), edges)


def named_arrays(rows: Rows) -> Any:
    return tuple(np.asarray(column) for column in arrow_table(rows, "station {0}").columns)


def networkx_graph(rows: Rows) -> Any:
    import networkx

    graph = networkx.Graph()
    graph.add_weighted_edges_from(zip(*(column.tolist() for column in rows), strict=True))
    return graph


_MANY, _SOME, _FEW = 400_000, 200_000, 50_000  # the slower a reader, the more memory an edge takes too
_STYLED = ' ht="12.8" customFormat="false" hidden="false" customHeight="false" outlineLevel="0" collapsed="false"'

LOADS = {
    "edge list": file("edgelist", table("{0} {1}"), grid, _MANY),
    "edge list, clique": file("edgelist", table("{0} {1}"), clique, _MANY),
    "edge list, scattered ids": file("edgelist", table("{0} {1}"), scattered, _SOME),
    "edge list, padded": file("edgelist", table("  {0}   {1}  {2}"), grid, _SOME),
    "edge list, dictionaries": file("edgelist", table("{0} {1} {'weight': {2}}"), grid, _SOME // 2),
    "CSV": file("csv", csv, grid, _MANY),
    "CSV, no shared nodes": file("csv", csv, matching, _MANY),
    "CSV, text ids": file("csv", named_csv, grid, _SOME),
    "CSV, text ids, clique": file("csv", named_csv, clique, _SOME),
    "CSV, text ids, no shared nodes": file("csv", named_csv, matching, _SOME),
    "CSV, edge ids": file("csv", table("{0},{1},street {0}-{1}", "from,to,way\n"), grid, _SOME, edge_id_column="way"),
    "CSV, ids as floats": file("csv", table("{0}.0,{1}.0"), grid, _SOME),
    "CSV, many columns": file(
        "csv", table("{0},{1}" + ",a,remark {2}" * 6, "from,to" + ",," * 5 + ",x,y\n"), grid, _SOME
    ),
    "CSV, quotes and accents": file("csv", table('"Zürich {0}", "Zürich {1}", "{2}"'), grid, _SOME // 2),
    "CSV, decimal commas": file("csv", lambda rows: table("{0};{1};{2}")(rows).replace(b".", b","), grid, _SOME),
    "CSV, UTF-16": file("csv", lambda rows: csv(rows).decode().replace("\n", "\r\n").encode("utf-16"), grid, _SOME),
    "CSV, negative": file("csv", table("{0},{1},-{2}"), grid, _SOME, allow_negative=True),
    "CSV, gzip": file("csv", lambda rows: gzip.compress(csv(rows), 1), grid, _SOME),
    "CSV, bzip2": file("csv", lambda rows: bz2.compress(csv(rows)), grid, _SOME),
    "CSV, xz": file("csv", lambda rows: lzma.compress(csv(rows), preset=0), grid, _SOME),
    "CSV, zstd": file("csv", lambda rows: pa.compress(csv(rows), "zstd", asbytes=True), grid, _SOME),
    "CSV, zip": file("csv", lambda rows: zipped({"edges.csv": csv(rows)}), grid, _SOME),
    "TSV": file("tsv", table("{0}\t{1}\t{2}"), clique, _MANY),
    "SNAP, both directions": file("snap", table("{0}\t{1}", "# FromNodeId\tToNodeId\n"), both_ways, _MANY),
    "KONECT": file("konect", table("{0} {1} {2} 99", "% sym posweighted\n"), grid, _SOME),
    "Neo4j": file("neo4j", table("{0},ROAD,{2},{1}", ":START_ID,:TYPE,weight:float,:END_ID\n"), grid, _SOME),
    "Parquet": file("parquet", parquet, grid, _MANY),
    "Parquet, text ids, clique": file("parquet", partial(parquet, form="a station on the line {0}"), clique, _SOME),
    "Excel": file("xlsx", workbook, grid, _FEW),
    "Excel, styled rows": file("xlsx", partial(workbook, row_attributes=_STYLED), grid, _FEW // 2),
    "npz": file("npz", lambda rows: npz(adjacency(rows)), grid, _SOME),
    "npz, Laplacian": file("npz", lambda rows: npz(laplacian(rows)), grid, _SOME),
    "npz, isolated nodes": file("npz", lambda rows: npz(adjacency(rows)), isolated, 500_000),
    "Matrix Market": file("mtx", lambda rows: matrix_market(adjacency(rows)), grid, _MANY),
    "Matrix Market, Laplacian": file("mtx", lambda rows: matrix_market(laplacian(rows)), grid, _SOME),
    "Matrix Market, dense": file("mtx", dense_matrix_market, clique, _SOME),
    "GraphML": file("graphml", graphml, grid, _FEW),
    "GraphML, isolated nodes": file("graphml", graphml, isolated, 2 * _FEW),
    "GEXF": file("gexf", gexf, grid, _FEW),
    "GML": file("gml", gml, clique, _FEW),
    "DIMACS": file("dimacs", dimacs, grid, _MANY),
    "DIMACS, isolated nodes": file("dimacs", dimacs, isolated, 500_000),
    "METIS": file("metis", metis, grid, _MANY),
    "METIS, isolated nodes": file("metis", metis, isolated, 500_000),
    "METIS, weights": file("metis", partial(metis, entry="{0} {1}"), clique, _MANY),
    "METIS, by our own parser": file("metis", partial(metis, entry="{0} {1}e0"), grid, _SOME),
    "NetworKit": file("networkit", networkit_binary, grid, _MANY),
    "graph-tool": file("graph-tool", graph_tool, grid, _MANY),
    "graph-tool, weights": file("graph-tool", partial(graph_tool, weighted=True), grid, _MANY),
    "MATPOWER": file("matpower", matpower, grid, _FEW),
    "MATPOWER, .mat": mat_file(compressed=False),
    "MATPOWER, compressed .mat": mat_file(compressed=True),
    "SPICE": file("spice", spice, grid, _FEW),
    "SPICE, resistors only": file("spice", table("r{0} n{0} n{1} {2}", "* pairs\n"), matching, _FEW),
    "ASCII raster": file("asc", ascii_grid, cells, 2 * _MANY),
    "ASCII raster, mostly gaps": file("asc", ascii_grid, partial(cells, gaps=0.95), 4 * _MANY),
    "GeoTIFF": file("geotiff", geotiff, cells, 2 * _MANY, neighbours=4),
    "GeoTIFF, mostly gaps": file("geotiff", geotiff, partial(cells, gaps=0.95), 8 * _MANY),
    "GeoTIFF, polygons": file("geotiff", geotiff, cells, 2 * _MANY, shorts=[range(100)]),
    "arrays": sent(tuple, grid, _MANY),
    "arrays, both directions": sent(tuple, both_ways, _MANY),
    "arrays, scattered ids": sent(tuple, scattered, _MANY),
    "arrays, isolated nodes": sent(tuple, isolated, 500_000, nodes=lambda rows: rows.nodes),
    "arrays, text ids": sent(named_arrays, grid, _SOME),
    "arrays, shorts": sent(tuple, grid, _MANY, shorts=lambda rows: [rows.nodes[::2]]),
    "batches of arrays": sent(lambda rows: iter([tuple(rows)]), clique, _MANY),
    "table": sent(arrow_table, grid, _MANY),
    "table, text ids": sent(partial(arrow_table, form="station {0}"), matching, _SOME),
    "NetworkX": sent(networkx_graph, grid, _SOME),
    "generated path": generated(lambda edges: f"grid:1x{edges}", _MANY),
    "generated torus": generated(lambda edges: f"torus:4x5x{edges // 60}", 2 * _MANY),
    "generated clique": generated(lambda edges: f"complete:{int(np.sqrt(2 * edges))}", 2 * _MANY),
    "generated cycle": generated(lambda edges: f"connected-cycle:{edges // 5},5", 2 * _MANY),
    "generated regular": generated(lambda edges: f"regular:{edges // 4},8", 2 * _MANY),
}

_LARGE = 700_000

LOADS_ON_DISK = {
    "on disk: CSV": file("csv", csv, grid, _LARGE),
    "on disk: edge list, clique": file("edgelist", table("{0} {1}"), clique, 2 * _LARGE),
    "on disk: gzip, both directions": file("csv", lambda rows: gzip.compress(csv(rows), 1), both_ways, _LARGE),
    "on disk: Parquet, scattered ids": file("parquet", parquet, scattered, _LARGE),
    "on disk: arrays": sent(tuple, matching, _LARGE),
    "on disk: table": sent(arrow_table, grid, _LARGE),
}
