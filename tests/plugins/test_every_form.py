"""A graph gives the same edges, meaning and notes as a file, as an object and as a projection."""

import igraph
import networkx
import numpy as np
import pandas
import polars
import pyarrow as pa
import pytest
from scipy import sparse

from minsum import InvalidInputError
from tests.readers.writers import unordered, workbook, zipped
from tests.support import fresh_name

NAMES = ["weight", "Weight", "value", "resistance", "r_ohm", "reactance", "conductance", "length_km", "capacity", "x"]


def random_case(seed):
    """Rows of source, target and weight, with loops and repeats; the weight's name; and options of reading."""
    random = np.random.default_rng(seed)
    ends = random.integers(6, size=(random.integers(4, 10), 2)).tolist()
    rows = [(v, w, float(random.choice([0.5, 2, 3.25]))) for v, w in ends]
    rows += [(w, v, c) for v, w, c in rows[: random.choice([0, 2, len(rows)])] if v != w]
    name = NAMES[seed % len(NAMES)]
    options = {
        "weights": random.choice([None, None, "conductance", "resistance", "none"]),
        "weight_column": random.choice([None, name]),
        "duplicates": str(random.choice(["auto", "sum", "two-way"])),
    }
    # NetworkX groups edges by their sources, so let every form have its order.
    graph = networkx.empty_graph(6, networkx.MultiDiGraph)
    graph.add_weighted_edges_from(rows, name)
    return list(graph.edges(data=name)), name, options


def outcome(store, *arguments, **options):
    try:
        graph = store(*arguments, **options)
    except InvalidInputError as error:
        return str(error).partition(": ")[2]  # without the name of the input
    edges = graph.edges()
    rows = zip(edges.sources.tolist(), edges.targets.tolist(), edges.conductances.tolist(), strict=True)
    return unordered(rows), graph.weights, graph.weight_column, graph.notes


def forms(rows, name, folder):
    frame = pandas.DataFrame(rows, columns=["bus0", "bus1", name])
    graph = networkx.empty_graph(6, networkx.MultiDiGraph)
    graph.add_weighted_edges_from(rows, name)
    writers = {
        "csv": lambda path: frame.to_csv(path, index=False),
        "parquet": frame.to_parquet,
        "xlsx": lambda path: path.write_bytes(workbook(lines=[list(frame), *rows])),
        "zip": lambda path: path.write_bytes(zipped({"g.csv": frame.to_csv()})),
        "edgelist": lambda path: networkx.write_edgelist(graph, path),
        "graphml": lambda path: networkx.write_graphml(graph, path),
        "gexf": lambda path: networkx.write_gexf(graph, path),
        "gml": lambda path: networkx.write_gml(graph, path),
    }
    for suffix, write in writers.items():
        write(path := folder / f"g.{suffix}")
        yield suffix, path
    yield "pandas", frame
    yield "Polars", polars.from_pandas(frame)
    yield "Arrow", pa.Table.from_pandas(frame)
    yield "NetworkX", graph
    yield "igraph", igraph.Graph(6, [row[:2] for row in rows], True, edge_attrs={name: frame[name].tolist()})
    yield "list", [(v, w, {name: c}) for v, w, c in rows]


@pytest.mark.parametrize("seed", range(30))
def test_files_and_objects(client, tmp_path, seed):
    rows, name, options = random_case(seed)
    found = {kind: outcome(client.upload, "every form", form, **options) for kind, form in forms(rows, name, tmp_path)}
    assert found == dict.fromkeys(found, found["csv"])


def test_projections(database, client):
    """A query names its weight by returning it."""
    for seed in range(30):
        rows, name, options = random_case(seed)
        options.pop("weight_column")
        listed = ", ".join(f"{{v: {v}, w: {w}, c: {c}}}" for v, w, c in rows)
        query = f"UNWIND [{listed}] AS r RETURN r.v, r.w, r.c AS {name}"
        frame = pandas.DataFrame(rows, columns=["from", "to", name])
        projected = outcome(database.plugin.project, "projected", query, **options)
        assert projected == outcome(client.upload, "frame", frame, weight_column=name, **options)


@pytest.mark.parametrize("seed", range(10))
def test_matrices(client, seed):
    random = np.random.default_rng(seed)
    half = np.triu(random.random((8, 8)) * (random.random((8, 8)) < 0.5), 1)
    matrix, (sources, targets) = half + half.T, np.nonzero(half)
    entries = sparse.coo_array(matrix)
    split = sparse.coo_array((np.tile(entries.data / 2, 2), np.tile(entries.coords, 2)), matrix.shape)
    expected = unordered(zip(sources.tolist(), targets.tolist(), half[sources, targets].tolist(), strict=True))
    laplacian = np.diag(matrix.sum(axis=1)) - matrix
    for form in (matrix, half, split, sparse.csc_array(matrix), laplacian, networkx.from_numpy_array(matrix)):
        edges, weights, _, notes = outcome(client.upload, fresh_name(), form)
        assert (edges, weights, notes) == (expected, "conductance", [])
