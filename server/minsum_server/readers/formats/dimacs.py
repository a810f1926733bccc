"""DIMACS and PACE files: a line "p KIND nodes edges", then a row for each edge."""

import numpy as np
import pyarrow.compute as pc

from minsum_server.errors import InputError
from minsum_server.graph import Graph, Weights
from minsum_server.readers.rules import cells
from minsum_server.readers.source import Source
from minsum_server.readers.tables.delimited import body_after
from minsum_server.readers.tables.sniffing import leading_lines
from minsum_server.readers.text import flags

_COMMENT = r"\s*(c|n(\s|$))"  # n lines describe nodes


def read(source: Source) -> Graph:
    lines = leading_lines(source.data, _COMMENT, 2)[1]
    words = lines[0].text.split() if lines else []
    if len(words) < 4 or words[0] != "p" or not all(word.isdecimal() and len(word) < 19 for word in words[2:4]):
        problem = "a DIMACS or PACE file begins with 'p KIND NODES EDGES'. For a plain table, set --format edgelist."
        raise source.error(problem, lines[0].number if lines else 1)
    kind, nodes, edges = words[1], int(words[2]), int(words[3])
    source.need(nodes=nodes)
    first = lines[1].text.split() if len(lines) > 1 else []
    tagged = int(first[:1] in (["a"], ["e"]))
    if len(first) > tagged + 3:
        raise source.error(f"edges of the kind {kind!r} have several values. Export one as a table.", lines[1].number)
    width = max(len(first), tagged + 2)
    columns, locate = body_after(source, lines[0], width, _COMMENT, b"cn").read(range(width))
    if tagged and (other := flags(pc.not_equal(columns[0], first[0]))).any():
        raise InputError(f"{locate(int(other.argmax()))}: the line does not begin with {first[0]!r} or 'c'.")
    sources, targets = (cells.read_numbered(source, column, nodes, locate) for column in columns[tagged : tagged + 2])
    # Some files of undirected edges list each twice and count it once.
    if len(sources) != edges and not (first[:1] == ["e"] and len(sources) == 2 * edges):
        raise source.error(f"its header says {edges:,} edges, but it has {len(sources):,}. Was it cut short?")
    values = None
    if width > tagged + 2 and source.options.weights is not Weights.NONE:
        values = cells.read_numbers(source, columns[-1], "weight", locate)
        if kind == "sp" and source.options.weights is None:
            source.notes.append(
                "The arcs' lengths were read as conductances; --weights resistance makes long arcs weak."
            )
    del columns
    source.held = 0
    return source.graph(sources, targets, values, locate, np.arange(1, nodes + 1))
