"""The graphs of NetworkX, igraph and NetworKit."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from minsum._nodes import spell_nodes
from minsum._upload.columns import Column, as_column
from minsum._upload.messages import Upload, checked_edges, is_reordered, send_attributed_edges, send_edges
from minsum._wire import as_ids
from minsum.errors import InvalidInputError
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Ids


def from_networkx(header: pb.UploadHeader, graph: Any) -> Upload:
    places = {node: place for place, node in enumerate(graph.nodes)}
    rows = list(graph.edges(data=True))
    ends = np.array([[places[row[end]] for row in rows] for end in (0, 1)], np.int64)
    return _from_numbered(header, list(places), ends, attribute_columns([row[2] for row in rows]))


def from_igraph(header: pb.UploadHeader, graph: Any) -> Upload:
    """Vertices go by the attribute that source_column names; else by name, as in igraph; else by their indices."""
    known = graph.vs.attributes()
    key = header.options.source_column or ("name" if "name" in known else "id")
    header.options.ClearField("source_column")
    if key not in (*known, "id"):
        raise InvalidInputError(f"source_column is {key!r}, but the vertices have only {['id', *known]}.")
    nodes = list(range(graph.vcount())) if key == "id" else graph.vs[key]
    if None in nodes or len(set(nodes)) < len(nodes):
        raise InvalidInputError(
            f"The vertices do not all have a distinct {key!r}. source_column='id' takes their indices."
        )
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
    return _from_numbered(header, nodes, ends, [as_column(name, graph.es[name]) for name in graph.es.attributes()])


def from_networkit(header: pb.UploadHeader, graph: Any) -> Upload:
    rows = np.fromiter(graph.iterEdgesWeights(), "i8,i8,f8", graph.numberOfEdges())
    if graph.isDirected() and not header.options.duplicates:
        header.options.duplicates = pb.DUPLICATES_AUTO
    header.size = len(rows)
    nodes = send_edges({"nodes": np.fromiter(graph.iterNodes(), np.int64)})
    edges = send_edges({"sources": rows["f0"], "targets": rows["f1"]}, rows["f2"])
    return Upload(chain([pb.UploadGraphRequest(header=header)], nodes, edges))


def attribute_columns(attributes: Sequence[Mapping[Any, Any]]) -> list[Column]:
    """From a dictionary for each edge to a column for each attribute."""
    names = dict.fromkeys(chain.from_iterable(attributes))
    return [as_column(name, [edge.get(name) for edge in attributes]) for name in names]


def from_attributes(header: pb.UploadHeader, nodes: Any, sources: Any, targets: Any, columns: list[Column]) -> Upload:
    nodes, (sources, targets, _) = as_ids(nodes), checked_edges(sources, targets)
    header.size = len(sources)
    messages = chain(
        [pb.UploadGraphRequest(header=header), pb.UploadGraphRequest(attributed_edges=pb.AttributedEdges())],
        send_attributed_edges({"nodes": nodes}),
        send_attributed_edges({"sources": sources, "targets": targets}, columns),
    )
    return Upload(messages, reordered=is_reordered(nodes))


def _from_numbered(header: pb.UploadHeader, nodes: list[Any], ends: Ids, columns: list[Column]) -> Upload:
    """ends has a row of sources and a row of targets, as places in nodes."""
    spellings = None
    try:
        ids = as_ids(nodes)
    except InvalidInputError:
        spellings, header.literal_ids = spell_nodes(nodes), True
        ids = as_ids(list(spellings.values()))
    upload = from_attributes(header, ids, ids[ends[0]], ids[ends[1]], columns)
    upload.spellings = spellings
    return upload
