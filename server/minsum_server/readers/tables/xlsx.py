"""Excel workbooks. A sheet becomes delimited text, so that titles, headers and ids follow the rules of tables."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from minsum_server.costs import memory
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Graph
from minsum_server.readers.rules import headings, unused
from minsum_server.readers.source import Source
from minsum_server.readers.tables import edge_table
from minsum_server.readers.tables.faulty_cells import FAULTS, UNSAVED, spell_fault
from minsum_server.readers.tables.first_rows import TITLE_LINES, is_heading

MAX_ROWS = 1 << 20  # Excel's own limit
_STYLED_ROW = re.compile(rb"<(\w+:)?row [^>]*\b(ht|s|hidden|customFormat|outlineLevel)=")
_BARE_FORMULA = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)\s*(?:</|<(?:\w+:)?v\s*(?:/>|></))")


def read(source: Source) -> Graph:
    open_sheet(source, 2)
    return edge_table.read(source)


def open_sheet(source: Source, ids: int) -> None:
    """Replace the source's data by the text of its sheet, whose rows have so many ids."""
    try:
        import openpyxl
    except ImportError:
        raise source.error(
            "reading a workbook needs the extra minsum[xlsx] on the server. Or save it as CSV."
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            source.check_size(size, len(source.data))
            shared_bytes, row_bytes = _reading_bytes(archive)
            lacks_values = _may_lack_values(source, archive)
        shared_bytes *= 1 + lacks_values
        source.need(shared_bytes)
        # These are about styles and extensions, which hold no cells. catch_warnings() is not safe among threads.
        warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")
        load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
        sheet = _choose_sheet(source, load(io.BytesIO(source.data), data_only=True).worksheets, ids)
        rows = sheet.iter_rows(values_only=True)
        if lacks_values:
            rows = _with_unsaved_formulas(sheet, load(io.BytesIO(source.data))[sheet.title])
        text = _as_text(source, rows, shared_bytes, row_bytes * (1 + lacks_values))
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have several kinds
        source.need()  # a cancellation is not damage
        raise source.error(f"it is not a sound .xlsx workbook ({str(error)[:200]}).") from None
    source.data, source.from_sheet = text.encode(errors="replace"), True


def _reading_bytes(archive: zipfile.ZipFile) -> tuple[int, int]:
    """The memory of the parts that are read whole, such as the shared strings, and that of each row of a sheet."""
    shared_bytes, row_bytes = 0, memory.SHEET_ROW
    for member in archive.infolist():
        if "worksheets/" in member.filename:
            with archive.open(member) as sheet:
                if len(_STYLED_ROW.findall(sheet.read(1 << 16))) > TITLE_LINES:
                    row_bytes = memory.STYLED_SHEET_ROW
        elif member.filename.endswith(".xml"):
            shared_bytes += memory.WORKBOOK(member.file_size)
    return shared_bytes, row_bytes


def _may_lack_values(source: Source, archive: zipfile.ZipFile) -> bool:
    """Whether some formula has no saved value. To find out which, the sheet has to be parsed twice."""
    for name in archive.namelist():
        if "worksheets/" in name:
            with archive.open(name) as sheet:
                text = b""
                while more := sheet.read(1 << 20):
                    source.need()
                    text = text[-100:] + more
                    if _BARE_FORMULA.search(text):
                        return True
    return False


def _with_unsaved_formulas(values: Any, formulas: Any) -> Iterator[list[Any]]:
    """The rows of a sheet that was opened in both ways. A formula that gave empty text has the type str."""
    formulas.reset_dimensions()
    for saved, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            UNSAVED if cell.value is None and cell.data_type != "str" and formula.data_type == "f" else cell.value
            for cell, formula in zip(saved, written, strict=True)
        ]


def _choose_sheet(source: Source, sheets: list[Any], ids: int) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state a size that would hide cells
    if source.options.sheet:
        return sheets[headings.find_named(source, [sheet.title for sheet in sheets], source.options.sheet, "--sheet")]
    tops = {sheet: list(sheet.iter_rows(max_row=TITLE_LINES, values_only=True)) for sheet in sheets}
    filled = [sheet for sheet, rows in tops.items() if any(cell is not None for row in rows for cell in row)] or sheets
    if len(filled) == 1:
        return filled[0]
    headed = [
        sheet
        for sheet in filled
        if any(is_heading([str(cell) for cell in row if cell is not None], ids) for row in tops[sheet])
    ]
    if len(headed) != 1:
        titles = headings.listed([sheet.title for sheet in headed or filled])
        raise source.error(f"the table could be on the sheets {titles}. Choose a graph's with --sheet, or keep one.")
    unused.sheets(source, [sheet.title for sheet in filled if sheet is not headed[0]], headed[0].title)
    return headed[0]


def _as_text(source: Source, rows: Iterable[Sequence[Any]], shared_bytes: int, row_bytes: int) -> str:
    from openpyxl.utils import get_column_letter

    lines, size = [], 0
    for number, row in enumerate(rows, 1):
        if number > MAX_ROWS:
            raise LimitError(f"{source.name} has over {MAX_ROWS:,} rows, which is the limit of a sheet.")
        words = [_spelt(cell, source.options.decimal or ".") for cell in row]
        if not FAULTS.isdisjoint(row):
            words = [
                spell_fault(cell, f"{get_column_letter(column)}{number}") if cell in FAULTS else word
                for column, (cell, word) in enumerate(zip(row, words, strict=True), 1)
            ]
        lines.append("\t".join(words).rstrip("\t"))
        size += len(lines[-1])
        if not number % 100:  # cells can share one long text, so the file's size does not bound this
            source.need(shared_bytes + row_bytes * number + memory.SHEET_TEXT(size))
    margin = min((len(line) - len(line.lstrip("\t")) for line in lines if line), default=0)
    return "".join(line[margin:] + "\n" for line in lines)


def _spelt(cell: Any, decimal: str) -> str:
    if isinstance(cell, int | float):
        return repr(cell).replace(".", decimal)
    text = "" if cell is None else re.sub(r"[\t\r\n]", " ", str(cell)).strip()
    return '"' + text.replace('"', '""') + '"' if re.search('^[#%/]|"', text) else text
