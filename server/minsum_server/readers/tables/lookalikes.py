"""Refuses text that parses as a table of edges but means something else."""

import re

import pyarrow.compute as pc

from minsum_server.errors import InputError
from minsum_server.graph import IdArray
from minsum_server.readers.rules import headings
from minsum_server.readers.rules.cells import Locate, is_number
from minsum_server.readers.rules.ends import names_ends
from minsum_server.readers.source import Source
from minsum_server.readers.tables.first_rows import SAMPLE_LINES
from minsum_server.readers.tables.table import Table
from minsum_server.readers.text import flags


def check_layout(source: Source, table: Table) -> None:
    if source.options.format or source.options.source_column or not table.sample or names_ends(table.names or []):
        return
    if table.typed:
        if not source.data and _is_matrix(table):
            raise source.error(
                "it looks like a square matrix. Upload that as an array. If its rows are edges, set --source-column."
            )
        return
    advice = "If it does have a row for each edge, set --format edgelist."
    if source.suffix in (".adjlist", ".multiline_adjlist"):
        raise source.error(f"by its name it lists each node's neighbours. Export an edge list. {advice}")
    if _is_matrix(table):
        raise source.error(f"it looks like a square matrix. Save it as Matrix Market or as an edge list. {advice}")
    if table.delimiter == "," and all(
        re.fullmatch(r"\([^()]*", row[0]) and ")" in "".join(row) for row in table.sample
    ):
        raise source.error(f"its ids look like tuples, which their commas would split. Quote or rename them. {advice}")


def check_repeated_header(table: Table, ends: list[int], sources: IdArray, targets: IdArray, locate: Locate) -> None:
    """Files that were joined end to end keep a header each."""
    if table.names and not table.typed and hasattr(sources, "type"):
        first, second = (table.names[end] for end in ends)
        if (repeats := flags(pc.and_(pc.equal(sources, first), pc.equal(targets, second)))).any():
            raise InputError(f"{locate(int(repeats.argmax()))}: the header is repeated. Remove it.")


def _is_matrix(table: Table) -> bool:
    """Whether rows and columns bear the same labels, or numbers fill a square that is symmetric or has no diagonal."""
    rows, names = table.sample, table.names
    labelled = names is not None and names[1 : len(rows) + 1] == [row[0] for row in rows]
    levels = [place for place in headings.find(names or [], "index") if table.typed and place >= len(rows)]
    size = table.width - labelled - len(levels)  # a frame's unnamed index follows its columns
    if size < 3 - labelled or not (len(rows) == size or size > len(rows) > SAMPLE_LINES // 2):
        return False
    square = [row[labelled : labelled + len(rows)] for row in rows]
    if not all(is_number(cell) or (labelled and not cell) for row in square for cell in row):
        return False
    hollow = all(re.fullmatch(r"[0.,]+(e\+00)?", row[place]) for place, row in enumerate(square))
    symmetric = square == [list(column) for column in zip(*square, strict=True)]
    # Three edges such as "1 2 3", "2 3 4", "3 4 5" are symmetric by chance; a Laplacian also has negative entries.
    signed = any(cell.startswith("-") for row in square for cell in row)
    return labelled or hollow or (symmetric and (signed or size > 3))
