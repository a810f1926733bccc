"""Matrix Market files. They are read as tables, which keeps their entries' order and lines."""

import re

import numpy as np

from minsum_server.costs import memory
from minsum_server.graph import Graph
from minsum_server.readers.rules import cells
from minsum_server.readers.rules.matrix import check_square, matrix_graph
from minsum_server.readers.source import Source
from minsum_server.readers.tables.delimited import body_after
from minsum_server.readers.tables.sniffing import leading_lines

_COMMENT = r"\s*%"


def read(source: Source) -> Graph:
    comments, lines = leading_lines(source.data, _COMMENT, 1)
    banner = (
        re.fullmatch(r"\s*%%?matrixmarket\s+matrix\s+(\S+)\s+(\S+)\s+(\S+)\s*", comments[0].text.lower())
        if comments
        else None
    )
    if not banner or banner[1] not in ("coordinate", "array"):
        raise source.error("a Matrix Market file begins like '%%MatrixMarket matrix coordinate real general'.", 1)
    layout, field, symmetry = banner.groups()
    if field not in ("real", "double", "integer", "unsigned-integer", "pattern") or symmetry not in (
        "general",
        "symmetric",
    ):
        raise source.error(f"a {field} {symmetry} matrix is neither an adjacency matrix nor a Laplacian.", 1)
    dense, half = layout == "array", symmetry == "symmetric"
    if not lines or not re.fullmatch(
        r"\s*" + r"\s+".join(["[0-9]{1,18}"] * (2 if dense else 3)) + r"\s*", lines[0].text
    ):
        raise source.error(
            "the line with the matrix's size is missing or malformed.", lines[0].number if lines else None
        )
    size, across, *entries = map(int, lines[0].text.split())
    check_square(source, size, across)
    expected = entries[0] if entries else size * (size + 1) // 2 if half else size * size
    width = 1 if dense else 2 if field == "pattern" else 3
    columns, locate = body_after(source, lines[0], width, _COMMENT, b"%").read(range(width))
    if len(columns[0]) != expected:
        raise source.error(f"its header says {expected:,} entries, but it has {len(columns[0]):,}. Was it cut short?")
    ids = np.arange(1, size + 1)
    if not dense:
        rows, across_ids = (cells.read_numbered(source, column, size, locate) for column in columns[:2])
        values = cells.read_numbers(source, columns[2], "value", locate) if width == 3 else None
        del columns
        source.held = 0
        return matrix_graph(source, ids, rows, across_ids, values, locate, half)
    source.need(memory.DENSE_VALUES(expected))
    values = cells.read_numbers(source, columns[0], "value", locate)
    source.hold(values.nbytes + values.itemsize * int(np.count_nonzero(values)))
    kept = np.flatnonzero(values)
    source.need(memory.MATRIX(len(kept)) + half * memory.DENSE_TRIANGLE(expected))
    across_ids, rows = (
        (place[kept] + 1 for place in np.triu_indices(size)) if half else (place + 1 for place in np.divmod(kept, size))
    )
    return matrix_graph(source, ids, rows, across_ids, values[kept], lambda entry: locate(int(kept[entry])), half)
