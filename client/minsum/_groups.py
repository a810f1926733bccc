"""Groups of nodes on the wire: those that are shorted together, and focal regions."""

import os
from collections.abc import Hashable, Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from minsum._connection import read_file
from minsum._nodes import NodeCodec, split_pairs
from minsum._types import FilePath
from minsum.errors import InvalidInputError
from minsum.protocol import write_packed
from minsum.v1 import minsum_pb2 as pb
from minsum.values import Ids, NodeId

# A file, a list of groups, or a mapping from each node to the name of its group.
Shorts = FilePath | Iterable[Iterable[NodeId]] | Mapping[Any, Any]
# A mapping from a name to the nodes of that region.
Regions = Mapping[Any, Iterable[NodeId]]


def shorts_message(codec: NodeCodec, shorts: Any) -> pb.Shorts:
    if isinstance(shorts, str | os.PathLike):
        return pb.Shorts(data=read_file(shorts), filename=Path(shorts).name)
    if hasattr(shorts, "items"):
        members: dict[Any, list[Any]] = {}
        for node, group in shorts.items():
            if isinstance(group, list | set | np.ndarray):
                raise InvalidInputError("A mapping of shorts goes from node to group. Or give a list of groups.")
            if group is None or str(group) in ("nan", "<NA>"):  # or all the nodes that have none would be joined
                raise InvalidInputError(f"The group of node {node!r} is missing. Leave out the nodes that have none.")
            members.setdefault(group, []).append(node)
        shorts = members.values()
    elif isinstance(shorts, np.ndarray) and shorts.shape[1:] != (2,):
        raise InvalidInputError("An array of shorts must have a row for each pair. Give polygons as a raster file.")
    message = pb.Shorts()
    write_groups(codec, message.groups, shorts)
    return message


def write_groups(codec: NodeCodec, message: pb.NodeGroups, groups: Iterable[Any]) -> None:
    listed = []
    for group in groups:
        if isinstance(group, str) or not isinstance(group, Iterable):
            raise InvalidInputError(f"Expected a group of nodes such as ['a', 'b'], but found {group!r}.")
        listed.append(group.tolist() if isinstance(group, np.ndarray) else list(group))
    codec.write(message.nodes, [node for group in listed for node in group])
    write_packed(message, "groups", np.repeat(np.arange(len(listed)), [len(group) for group in listed]))


def write_regions(codec: NodeCodec, message: pb.NodeGroups, regions: Regions) -> tuple[Any, ...]:
    """Returns their names, which the server does not know."""
    named = _named(regions)
    names = tuple(name for name, _ in named)
    write_groups(codec, message, (nodes for _, nodes in named))
    if empty := set(range(len(names))).difference(message.groups):
        raise InvalidInputError(f"The region {names[min(empty)]!r} has no nodes.")
    return names


def write_region_pairs(codec: NodeCodec, message: pb.RegionPairs, regions: Regions, pairs: Any) -> tuple[Any, ...]:
    """The pairs are of names. Only the regions that they name are sent, and the names of those are returned."""
    regions = dict(named := _named(regions))
    if len(regions) < len(named):
        raise InvalidInputError("Two of the regions have the same name, so pairs cannot tell them apart.")
    sources, targets = split_pairs(pairs)
    for name in chain(sources, targets):
        if not isinstance(name, Hashable) or name not in regions:
            raise InvalidInputError(f"With regions, pairs go by their names, but no region has the name {name!r}.")
    wanted = {*sources, *targets}
    names = write_regions(codec, message.regions, {name: regions[name] for name in regions if name in wanted})
    numbers = {name: number for number, name in enumerate(names)}
    message.sources.extend(numbers[name] for name in sources)
    message.targets.extend(numbers[name] for name in targets)
    return names


def _named(regions: Regions) -> list[tuple[Any, Any]]:
    """By items, since a pandas Series would iterate over its values."""
    if not hasattr(regions, "items"):
        raise InvalidInputError("regions must map each region's name to its nodes, as in {'wood': [3, 4]}.")
    return list(regions.items())


def pairs_of_regions(request: Any, names: tuple[Any, ...]) -> dict[str, Ids]:
    """If a request has regions, the sources and targets of its answer by their names."""
    if request.HasField("region_pairs"):
        first, second = np.array([request.region_pairs.sources, request.region_pairs.targets], np.int64)
    elif request.HasField("regions"):
        first, second = np.triu_indices(len(names), 1)
    else:
        return {}
    are_integers = all(isinstance(name, int | np.integer) for name in names)
    labels = np.fromiter(names, np.int64 if are_integers else object, len(names))
    return {"sources": labels[first], "targets": labels[second]}
