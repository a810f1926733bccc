"""From the message that says how to read an input to the readers' own options."""

from collections.abc import Sequence

from minsum.v1 import minsum_pb2 as pb
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Duplicates, Weights
from minsum_server.graph.raster import Average
from minsum_server.readers import ReadOptions
from minsum_server.readers.source import NodeGroups, SentFile
from minsum_server.service.wire import checked_enum_name, read_groups

_MOST_SIDE_FILES = 10


def read_read_options(message: pb.ReadOptions) -> ReadOptions:
    given = {field.name: value for field, value in message.ListFields()}
    if "weights" in given:
        given["weights"] = Weights(checked_enum_name(pb.Weights, message.weights))
    if "duplicates" in given:
        given["duplicates"] = Duplicates(checked_enum_name(pb.Duplicates, message.duplicates).replace("_", "-"))
    if "average_of" in given:
        given["average_of"] = _read_average(message.average_of)
    if "shorts" in given:
        given["shorts"] = _read_shorts(message.shorts)
    return ReadOptions(**given)


def read_side_files(messages: Sequence[pb.SideFile]) -> list[SentFile]:
    if len(messages) > _MOST_SIDE_FILES:
        raise LimitError(f"There are {len(messages):,} side files; the limit is {_MOST_SIDE_FILES}.")
    return [SentFile(message.filename[-200:], message.data) for message in messages]


def _read_average(value: int) -> Average:
    if (name := checked_enum_name(pb.Weights, value)) == "none":
        raise InputError("average_of must be conductance or resistance.")
    return Average(name)


def _read_shorts(message: pb.Shorts) -> NodeGroups | SentFile:
    if message.HasField("data"):
        return SentFile(
            message.filename[-200:] or "The file of shorts", message.data, read_side_files(message.side_files)
        )
    return read_groups(message.groups)
