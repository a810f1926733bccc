"""What requests, uploads and responses share: lists of ids, enums, and messages from plain values."""

from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np
from google.protobuf.message import Message

from minsum.protocol import enum_name, enum_value, write_packed
from minsum.v1 import minsum_pb2 as pb
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Graph, IdArray, NodeIds
from minsum_server.graph.edge_ids import edge_ids
from minsum_server.graph.ids import text_ids
from minsum_server.graph.storage import Summary
from minsum_server.readers.source import NodeGroups
from minsum_server.service.limits import MAX_ID_BYTES, MAX_NOTES, shorten

Kind = TypeVar("Kind", bound=Message)


def read_ids(message: pb.NodeIds) -> IdArray:
    if message.integers and message.texts:
        raise InputError("A list of node ids holds both integers and texts; fill only one.")
    return text_ids(message.texts[:]) if message.texts else np.array(message.integers, np.int64)


def write_ids(message: pb.NodeIds, ids: IdArray) -> None:
    if isinstance(ids, np.ndarray):
        write_packed(message, "integers", ids)
    else:
        message.texts.extend(ids.to_pylist())


def id_bytes(ids: IdArray) -> Any:
    """The length of each text id in UTF-8."""
    return np.diff(np.frombuffer(ids.buffers()[1], np.int64, len(ids) + 1, 8 * ids.offset))


def check_ids(graph: Graph) -> Graph:
    check_id_lengths(graph.ids.values)
    if (listed := edge_ids(graph).listed) is not None:
        check_id_lengths(listed)
    return graph


def check_id_lengths(ids: IdArray) -> None:
    if not isinstance(ids, np.ndarray) and len(ids) and (lengths := id_bytes(ids)).max() > MAX_ID_BYTES:
        longest = NodeIds(ids).show(lengths.argmax())
        raise LimitError(f"The id {longest} has {lengths.max():,} bytes; the limit is {MAX_ID_BYTES:,}.")


def read_groups(message: pb.NodeGroups) -> NodeGroups:
    nodes, groups = read_ids(message.nodes), np.array(message.groups, np.int64)
    if len(nodes) != len(groups):
        raise InputError(f"The lengths differ: there are {len(nodes):,} nodes, but groups for {len(groups):,}.")
    return NodeGroups(nodes, groups)


def checked_enum_name(enum: Any, value: int) -> Any:
    if value not in enum.values():
        raise InputError(f"{value} is not a value of {enum.DESCRIPTOR.name}.")
    return enum_name(enum, value)


def message(kind: type[Kind], values: dict[str, Any]) -> Kind:
    """A message of some class from plain values. Enums go by their names in lower case, and notes are cut to size."""
    return kind(**_fields(kind.DESCRIPTOR, values))


def _fields(descriptor: Any, values: dict[str, Any]) -> dict[str, Any]:
    fields = dict(values)
    for name, value in values.items():
        field = descriptor.fields_by_name[name]
        if name == "notes":
            fields[name] = [shorten(note) for note in value[:MAX_NOTES]]
        elif field.enum_type:
            fields[name] = enum_value(getattr(pb, field.enum_type.name), value)
        elif isinstance(value, dict):
            fields[name] = _fields(field.message_type, value)
    return fields


def graph_info(summary: Summary) -> pb.GraphInfo:
    return message(pb.GraphInfo, asdict(summary))
