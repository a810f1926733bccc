"""The first line of a METIS file: "nodes edges [format [constraints]]"."""

import re
from typing import NamedTuple

from minsum_server.readers.tables.sniffing import Line

_PATTERN = re.compile(r"\s*([0-9]{1,18})\s+([0-9]{1,18})(?:\s+(0*[01]{1,3})(?:\s+([0-9]{1,6}))?)?\s*")


class Header(NamedTuple):
    line: Line
    nodes: int
    edges: int
    flags: str  # three digits: whether nodes have sizes, nodes have weights, and edges have weights
    skipped: int  # how many numbers come before a node's neighbours: its size and its weights
    stride: int  # how many numbers each neighbour takes: 2 with a weight, else 1


def read_header(line: Line) -> Header | None:
    if not (match := _PATTERN.fullmatch(line.text)):
        return None
    flags = (match[3] or "").zfill(3)[-3:]
    skipped = int(flags[0]) + int(flags[1]) * max(1, int(match[4] or 1))
    return Header(line, int(match[1]), int(match[2]), flags, skipped, 1 + int(flags[2]))
