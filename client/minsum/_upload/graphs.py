"""The graphs of NetworkX, igraph and NetworKit."""

import re
from collections.abc import Hashable, Mapping, Sequence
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

_INTEGER = r"(0|-?[1-9][0-9]{0,17})(\.0)?"
_LONGEST_KEY = 4096  # bytes, which the server allows an id


def from_networkx(header: pb.UploadHeader, graph: Any) -> Upload:
    places = {node: place for place, node in enumerate(graph.nodes)}
    header.node_attributes.unused.extend({str(name): None for _, known in graph.nodes(data=True) for name in known})
    rows = list(graph.edges(data=True))
    ends = np.array([[places[row[end]] for row in rows] for end in (0, 1)], np.int64)
    keys, notes = None, []
    if graph.is_multigraph() and not header.options.edge_id_column:
        keys = _as_keys([key for _, _, key in graph.edges(keys=True)])
        if keys is None:
            notes.append("The keys are not all integers or all short texts, so the edges go by their numbers.")
    return _from_numbered(header, list(places), ends, attribute_columns([row[2] for row in rows]), notes, keys)


def _as_keys(keys: list[Any]) -> Ids | None:
    """None if they cannot be ids. Any hashable value is a key to NetworkX."""
    try:
        ids = as_ids(keys)
        are_short = ids.dtype != object or all(len(key.encode()) <= _LONGEST_KEY for key in ids)
    except (InvalidInputError, UnicodeError):
        return None
    return ids if are_short else None


def from_igraph(header: pb.UploadHeader, graph: Any) -> Upload:
    """Vertices go by the attribute that source_column names; else by name; else by the ids that they came with."""
    indices = list(range(graph.vcount()))
    known = {name: graph.vs[name] for name in graph.vs.attributes()}
    key = header.options.source_column or ("name" if "name" in known else "")
    header.options.ClearField("source_column")
    notes = []
    if key == "id":
        key, nodes = "", indices
    elif key not in (*known, ""):
        raise InvalidInputError(f"source_column is {key!r}, but the vertices have only {['id', *known]}.")
    elif key:
        nodes = known[key]
        if nodes and not _are_distinct(nodes):
            raise InvalidInputError(
                f"The vertices do not all have a distinct {key!r}. source_column='id' takes their indices."
            )
    else:
        key, nodes = _imported_ids(known) or ("", indices)
        if nodes != indices:
            notes.append(f"Vertices go by their attribute {key!r}; source_column='id' takes their indices.")
    header.node_attributes.numbered = not key
    header.node_attributes.unused.extend(
        str(name) for name, values in known.items() if name != key and _as_written(values) != indices
    )
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
    columns = [as_column(name, graph.es[name]) for name in graph.es.attributes()]
    return _from_numbered(header, nodes, ends, columns, notes)


def _imported_ids(attributes: dict[str, list[Any]]) -> tuple[str, list[Any]] | None:
    """The attribute in which igraph keeps the nodes of a NetworkX graph or the ids of a file, and those."""
    if _are_distinct(nodes := attributes.get("_nx_name", [])):
        return "_nx_name", nodes
    ids = _as_written(attributes.get("id", []))
    return ("id", ids) if _are_distinct(ids) and ids != list(range(len(ids))) else None


def _as_written(ids: list[Any]) -> list[Any]:
    """igraph reads a file's integers as text or as floats, and writes its own indices as n0, n1 and so on."""
    if all(isinstance(node, str) and node == f"n{place}" for place, node in enumerate(ids)):
        return list(range(len(ids)))
    if all(isinstance(node, str | float | int) and re.fullmatch(_INTEGER, str(node)) for node in ids):
        return [int(str(node).removesuffix(".0")) for node in ids]
    return ids


def _are_distinct(nodes: list[Any]) -> bool:
    """NaN is how igraph marks a missing number."""
    are_ids = all(isinstance(node, Hashable) and node is not None and node == node for node in nodes)
    return bool(nodes) and are_ids and len(set(nodes)) == len(nodes)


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


def from_attributes(
    header: pb.UploadHeader,
    nodes: Any,
    sources: Any,
    targets: Any,
    columns: list[Column],
    notes: Sequence[str] = (),
    keys: Ids | None = None,
) -> Upload:
    nodes, (sources, targets, _) = as_ids(nodes), checked_edges(sources, targets)
    header.size = len(sources)
    messages = chain(
        [
            pb.UploadGraphRequest(header=header, notes=notes),
            pb.UploadGraphRequest(attributed_edges=pb.AttributedEdges()),
        ],
        send_attributed_edges({"nodes": nodes}),
        send_attributed_edges({"sources": sources, "targets": targets}, columns, keys),
    )
    return Upload(messages, reordered=is_reordered(nodes))


def _from_numbered(
    header: pb.UploadHeader,
    nodes: list[Any],
    ends: Ids,
    columns: list[Column],
    notes: Sequence[str] = (),
    keys: Ids | None = None,
) -> Upload:
    """ends has a row of sources and a row of targets, as places in nodes."""
    spellings = None
    try:
        ids = as_ids(nodes)
    except InvalidInputError:
        spellings, header.literal_ids = spell_nodes(nodes), True
        ids = as_ids(list(spellings.values()))
    upload = from_attributes(header, ids, ids[ends[0]], ids[ends[1]], columns, notes, keys)
    upload.spellings = spellings
    return upload
