"""Edges as arrays, as lists, or in batches."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from minsum._nodes import spell_nodes
from minsum._upload.columns import as_column
from minsum._upload.graphs import attribute_columns, from_attributes
from minsum._upload.messages import Messages, Upload, checked_edges, is_reordered, send_attributed_edges, send_edges
from minsum._wire import as_ids
from minsum.errors import InvalidInputError
from minsum.v1 import minsum_pb2 as pb


@dataclass
class NamedBatches:
    """Batches of (nodes, sources, targets[, values]) whose values have a name, as those of a query have."""

    batches: Iterator[tuple[Any, ...]]
    name: str  # of the values, or empty if there are none
    are_weights: bool  # or else they are text, of which the server makes what it would in a table


def from_columns(header: pb.UploadHeader, columns: tuple[Any, ...], nodes: Any) -> Upload:
    notes = []
    if all(isinstance(column, tuple) and len(column) in (2, 3) for column in columns):
        roles = ", ".join(("sources", "targets", "weights")[: len(columns)])
        notes.append(f"The tuple was read as the columns ({roles}). If it holds edges, give them in a list.")
    return _from_arrays(header, columns, nodes, notes)


def from_edge_array(header: pb.UploadHeader, rows: np.typing.NDArray[Any], nodes: Any) -> Upload:
    header.options.duplicates = header.options.duplicates or pb.DUPLICATES_AUTO
    if rows.shape[1] == 3 and rows.dtype.kind in "iu":
        _refuse_keys(header, rows)
    return _from_arrays(header, tuple((rows if np.ma.isMaskedArray(rows) else np.asarray(rows)).T), nodes, [])


def from_edge_list(header: pb.UploadHeader, edges: list[Any], nodes: Any) -> Upload:
    """Each edge is (source, target), (source, target, weight) or (source, target, attributes)."""
    for place, edge in enumerate(edges):
        if not isinstance(edge, tuple | list | np.ndarray) or len(edge) not in (2, 3) or len(edge) != len(edges[0]):
            raise InvalidInputError(
                f"Item {place} of the list is {edge!r:.60}, but its items must be all (source, target) or all (source, "
                "target, weight). Columns go in a tuple (sources, targets[, weights]), and a matrix in a NumPy array."
            )
    header.options.duplicates = header.options.duplicates or pb.DUPLICATES_AUTO
    if edges and len(edges[0]) == 3:
        _refuse_keys(header, edges)
    sources, targets, *rest = ([edge[k] for edge in edges] for k in range(len(edges[0]) if edges else 2))
    listed = [] if nodes is None else list(nodes)
    spellings = None
    if _has_other_nodes([*listed, *sources, *targets]):
        spellings, header.literal_ids = spell_nodes(chain(listed, sources, targets)), True
        listed, sources, targets = ([spellings[node] for node in column] for column in (listed, sources, targets))
    if rest and all(isinstance(attributes, Mapping) for attributes in rest[0]):
        upload = from_attributes(header, listed, sources, targets, attribute_columns(rest[0]))
    else:
        is_small = len(edges) in (2, 3) and not any(isinstance(edge, tuple) for edge in edges)
        doubt = f"The list was read as {len(edges)} edges. Columns go in a tuple, and a matrix in a NumPy array."
        upload = _from_arrays(header, (sources, targets, *rest), listed, [doubt] if is_small else [])
    upload.spellings = spellings
    return upload


def _refuse_keys(header: pb.UploadHeader, edges: Any) -> None:
    """A multigraph lists its edges as (source, target, key), where the keys of each pair count from 0."""
    if header.options.weights or len(edges) < 2:
        return
    seen: Counter[tuple[str, str]] = Counter()
    for source, target, third in edges:
        pair = repr(source), repr(target)
        if not isinstance(third, int | np.integer) or isinstance(third, bool) or third != seen[pair]:
            return
        seen[pair] += 1
    raise InvalidInputError(
        "The edges' third items look like the keys of a NetworkX multigraph, and not like weights. Upload the graph "
        "itself, or set weights='none'. If they are weights, set weights='conductance'."
    )


def _has_other_nodes(nodes: list[Any]) -> bool:
    """Whether nodes are tuples or mixed. Anything else that is no id, such as 0.5 or None, is more likely a slip."""
    kinds = set(map(type, nodes))
    groups = {group for kind in kinds for group in (int | np.integer, str, tuple) if issubclass(kind, group)}
    return all(issubclass(kind, int | np.integer | str | tuple) for kind in kinds) and (
        tuple in groups or len(groups) > 1
    )


def from_batches(header: pb.UploadHeader, batches: Iterator[Any]) -> Upload:
    def messages() -> Messages:
        yield pb.UploadGraphRequest(header=header)
        masked = 0
        for batch in batches:
            if not isinstance(batch, tuple | list) or len(batch) not in (2, 3) or np.isscalar(batch[0]):
                raise InvalidInputError(
                    "Each batch must be (sources, targets[, weights]). Give single edges in a list."
                )
            columns, ends, dropped = _unmasked(tuple(batch))
            sources, targets, weights = checked_edges(*columns)
            yield from send_edges({"nodes": as_ids(ends)})
            yield from send_edges({"sources": sources, "targets": targets}, weights)
            masked += dropped
        if masked:
            yield pb.UploadGraphRequest(edges=pb.Edges(), notes=[masked_note(masked)])

    return Upload(messages())


def from_named_batches(header: pb.UploadHeader, named: NamedBatches) -> Upload:
    def messages() -> Messages:
        yield pb.UploadGraphRequest(header=header)
        for nodes, sources, targets, *values in named.batches:
            yield from send_attributed_edges({"nodes": as_ids(nodes)})
            sources, targets, weights = checked_edges(sources, targets, *(values if named.are_weights else ()))
            attributes = [as_column(named.name, column if weights is None else weights) for column in values]
            yield from send_attributed_edges({"sources": sources, "targets": targets}, attributes)

    header.options.weight_column = named.name if named.are_weights else ""
    return Upload(messages())


def masked_note(count: int) -> str:
    return f"Left out {count:,} masked {'entry' if count == 1 else 'entries'}; there is no edge there."


def _from_arrays(header: pb.UploadHeader, columns: tuple[Any, ...], nodes: Any, notes: list[str]) -> Upload:
    columns, ends, masked = _unmasked(columns)
    nodes, (sources, targets, weights) = as_ids([] if nodes is None else nodes), checked_edges(*columns)
    header.size = len(sources)
    messages = chain(
        [pb.UploadGraphRequest(header=header, notes=[*notes, *([masked_note(masked)] if masked else [])])],
        send_edges({"nodes": nodes}),
        send_edges({"nodes": as_ids(ends)}),
        send_edges({"sources": sources, "targets": targets}, weights),
    )
    return Upload(messages, reordered=is_reordered(nodes))


def _unmasked(columns: tuple[Any, ...]) -> tuple[tuple[Any, ...], list[Any], int]:
    """The rows with nothing masked; the ends of the others, which are still nodes; and the number of those rows."""
    if not any(map(np.ma.is_masked, columns)):
        return columns, [], 0
    arrays = [np.ma.asarray(column) for column in columns if column is not None]
    if len({len(array) for array in arrays}) > 1:
        raise InvalidInputError(f"The lengths of the columns differ: {[len(array) for array in arrays]}.")
    masked = np.any([np.ma.getmaskarray(array).ravel() for array in arrays], axis=0)
    ends = [node for array in arrays[:2] for node in array[masked].compressed().tolist()]
    return tuple(array.data[~masked] for array in arrays), ends, int(masked.sum())
