"""METIS files: a header, then a line of neighbours for each node.

NetworKit reads an ordinary file. Our own parser takes over if NetworKit would lose something or a check fails.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Graph
from minsum_server.readers.formats.metis_header import read_header
from minsum_server.readers.formats.metis_networkit import ordinary_lists, read_with_networkit
from minsum_server.readers.formats.metis_parser import parse
from minsum_server.readers.source import Source
from minsum_server.readers.tables.sniffing import leading_lines

_COMMENT = r"\s*%"
_SUFFIXES = (".graph", ".metis", ".mgraph")
_SAMPLED_LINES = 50


def is_meant(source: Source) -> bool:
    """Whether text that no other format has claimed is METIS rather than a table."""
    lines = leading_lines(source.data, _COMMENT, _SAMPLED_LINES)[1]
    header = read_header(lines[0]) if lines else None
    if not header or source.options.header is not None:
        return False
    if source.suffix in _SUFFIXES:
        return True
    if not could_be_metis(source, source.data.count(b"\n"), source.data.count(b"%")):
        return False
    widths, is_short = {len(line.text.split()) for line in lines}, len(lines) < _SAMPLED_LINES
    if len(widths) > 3:  # too ragged for a table
        return True
    if len(widths) > 1 and not is_short and ordinary_lists(source, header) is not None:  # its counts are no accident
        return True
    try:
        parse(replace(source, notes=[]), header)
    except LimitError:
        raise
    except InputError:
        return False
    if len(widths) == 1 and is_short:
        raise source.error("it is valid both as METIS and as an edge list. Set --format metis or --format edgelist.")
    return True


def could_be_metis(source: Source, line_ends: int, comment_marks: int) -> bool:
    """Whether the first line counts about as many nodes as lines follow. The counts are those of the whole file."""
    lines = leading_lines(source.data, _COMMENT, 2)[1]
    if len(lines) < 2 or not (header := read_header(lines[0])):
        return False
    if source.options.header is not None or source.options.weight_column:
        return False
    return header.nodes <= line_ends - (header.line.number - 1) <= header.nodes + 100 + comment_marks


def read(source: Source) -> Graph:
    lines = leading_lines(source.data, _COMMENT, 1)[1]
    if not lines or not (header := read_header(lines[0])):
        raise source.error(
            "a METIS file begins with 'NODES EDGES [FORMAT [CONSTRAINTS]]'.", lines[0].number if lines else 1
        )
    parsed = cache(lambda: parse(source, header))  # on demand, since only the parser knows the line of an edge
    sources, targets, weights = read_with_networkit(source, header) or parsed()[:3]
    nodes = np.arange(1, header.nodes + 1)
    return source.graph(sources, targets, weights, lambda edge: source.place(parsed().lines[edge]), nodes)
