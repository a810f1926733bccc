"""The coordinates that a user gives. A data frame means what its file would on the command line."""

import re
from typing import Any

import numpy as np

from minsum._plots.canvas import counted
from minsum._types import Floats, Ids
from minsum.errors import InvalidInputError

# The server has the same headings in readers/rules/headings.py, and a test holds the two together.
_NODE = "(node|vertex|bus)(s|id|name|key)?|id|name|key"
_PROJECTED = "(point|coord|utm)?x(coord|coordinate)?|east(ing)?", "(point|coord|utm)?y(coord|coordinate)?|north(ing)?"
_DEGREES = "lon|long|lng|longitude", "lat|latitude"


def in_node_order(coordinates: Any, nodes: Ids) -> Floats:
    """A row of x and y for each node."""
    if not hasattr(coordinates, "columns"):
        return _positions(coordinates, nodes)
    projected, degrees = _axes(coordinates, _PROJECTED), _axes(coordinates, _DEGREES)
    table = coordinates[projected or degrees or coordinates.columns]
    positions = _positions(dict(zip(_nodes_of(coordinates, nodes), table.to_numpy(), strict=True)), nodes)
    if degrees and not projected and len(positions) and abs(positions[:, 1]).max() <= 90:
        positions[:, 0] *= np.cos(np.radians(positions[:, 1].mean()))  # a degree of longitude is the shorter one
    return positions


def _headed(frame: Any, pattern: str) -> list[Any]:
    """The columns whose names match, whatever their case, punctuation and units in brackets."""
    return [
        name for name in frame.columns if re.fullmatch(pattern, re.sub(r"\(.*\)|\[.*\]|[\W_]", "", str(name).lower()))
    ]


def _axes(frame: Any, patterns: tuple[str, str]) -> list[Any]:
    """The columns of x and y. Empty unless there is one of each."""
    if {"x", "y"} <= set(frame.columns) and patterns is _PROJECTED:
        return ["x", "y"]
    x, y = (_headed(frame, pattern) for pattern in patterns)
    return x + y if len(x) == len(y) == 1 else []


def _nodes_of(frame: Any, nodes: Ids) -> Any:
    """The frame's index, unless that has no name and a column such as 'node' lists the graph's nodes."""
    if not any(frame.index.names):
        for name in _headed(frame, _NODE):
            if set(nodes.tolist()) <= set(frame[name]):
                return frame[name]
    return frame.index


def _positions(coordinates: Any, nodes: Ids) -> Floats:
    if hasattr(coordinates, "keys"):
        if missing := [node for node in nodes.tolist() if node not in coordinates]:
            raise InvalidInputError(f"The coordinates lack {counted(len(missing), 'node')}, such as {missing[0]!r}.")
        coordinates = [coordinates[node] for node in nodes.tolist()]
    try:
        positions = np.array(coordinates, np.float64)
    except (TypeError, ValueError):
        positions = np.empty(0)
    if positions.shape != (len(nodes), 2):
        raise InvalidInputError(f"The coordinates must be two numbers, x and y, for each of {len(nodes):,} nodes.")
    if not (finite := np.isfinite(positions).all(axis=1)).all():
        raise InvalidInputError(f"The coordinates of the node {nodes.tolist()[finite.argmin()]!r} are not finite.")
    return positions
