"""Opens delimited text as a table, and reads the columns of ids of any table."""

from collections.abc import Callable
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from minsum_server.errors import InputError
from minsum_server.graph import IdArray
from minsum_server.graph.ids import show_id
from minsum_server.readers.rules import cells
from minsum_server.readers.rules.cells import Locate
from minsum_server.readers.source import Source
from minsum_server.readers.tables.delimited import DelimitedTable
from minsum_server.readers.tables.sniffing import sniff
from minsum_server.readers.tables.table import Table
from minsum_server.readers.text import check_line_lengths, flags, matches


def open_table(source: Source, ids: int, values: int, is_id: Callable[[str], bool] = lambda cell: False) -> Table:
    """Text must have been decoded."""
    check_line_lengths(source)
    return DelimitedTable(source, sniff(source, ids, values, is_id))


def read_id_columns(
    source: Source, table: Table, columns: dict[str, Any], locate: Locate, as_text: bool = False
) -> list[IdArray]:
    """columns are by their role, as messages name it."""
    for role, column in columns.items():
        cells.require_cells(column, role, locate)
    if table.typed:
        return cells.read_typed_ids(source, columns, as_text)
    arrays = list(columns.values())
    ids = cells.read_ids(source, arrays, as_text)
    for column in arrays if b"+" in source.data and b"E+1" in source.data else ():
        if (rounded := matches(column, r"^\d[.,]\d{1,5}E\+1\d$")).any():
            row = int(rounded.argmax())
            source.notes.append(
                f"{locate(row)}: the id {column[row].as_py()} looks rounded by a spreadsheet, which merges nodes."
            )
            break
    if isinstance(table, DelimitedTable) and table.doubtful_comment:
        source.notes.append(f"{source.place(table.doubtful_comment)} looks like a row, but was skipped as a comment.")
    if isinstance(table, DelimitedTable) and isinstance(ids[0], pa.Array):
        if table.doubtful_comment:
            problem = "this may be a comment or a row. Put a space after a comment's mark, or quote such an id."
            raise source.error(problem, table.doubtful_comment)
        for column in ids if b'"' in source.data else ():
            if (broken := flags(pc.match_substring(column, "\n"))).any():
                row = int(broken.argmax())
                raise InputError(
                    f"{locate(row)}: the id {show_id(column[row].as_py())} spans lines. Is a quote unclosed?"
                )
    return ids
