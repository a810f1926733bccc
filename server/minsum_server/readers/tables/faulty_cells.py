"""A workbook's cells that hold an error, or a formula with no saved value.

In the text of its sheet, such a cell says what it is and where. It is refused only if its column is read.
"""

import re
from collections.abc import Iterable
from typing import Any

from minsum_server.graph.doubts import SPREADSHEET_ERRORS
from minsum_server.readers.source import Source
from minsum_server.readers.text import matches

UNSAVED = "=?"
FAULTS = frozenset((*SPREADSHEET_ERRORS, UNSAVED))
FAULTY_CELL = r"^<cell ([A-Z]+\d+): ([#=]\S+)>$"
UNSAVED_CELL = r"^<cell [A-Z]+\d+: =\?>$"


def spell_fault(fault: str, cell: str) -> str:
    return f"<cell {cell}: {fault}>"


def refuse_faults(source: Source, columns: Iterable[Any]) -> None:
    for column in columns:
        if (faulty := matches(column, FAULTY_CELL)).any():
            cell, fault = re.findall(FAULTY_CELL, column[int(faulty.argmax())].as_py())[0]
            if fault == UNSAVED:
                raise source.error(
                    f"the formula in cell {cell} has no saved value. Open the workbook in a spreadsheet, and save it."
                )
            raise source.error(f"cell {cell} holds the error {fault}. Correct it, or remove its row.")
