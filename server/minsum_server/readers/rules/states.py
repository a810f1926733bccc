"""The column or attribute that takes edges out of service.

Such an edge stays in the graph with no conductance. So the edges are still the input's rows, one for one, and a node
that has no other edge is still a node.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from minsum_server.compute.arrays import Flags, Floats
from minsum_server.costs import memory
from minsum_server.graph.duplicates import count
from minsum_server.readers.rules import cells, headings
from minsum_server.readers.source import Source
from minsum_server.readers.text import flags, matches

# Only these leave no doubt. A closed switch conducts but a closed road does not, and a status may mean anything.
_SWITCH = re.compile("(is)?(inservice|active|enabled)|brstatus")
_ON = r"(?i:true|t|yes|y|on|1([.,]0*)?|nan|)"  # also where nothing is said
_OFF = r"(?i:false|f|no|n|off|0([.,]0*)?)"
_OTHER_STATES = "(?i:open|closed|in|out|up|down|(in)?active|(en|dis)abled|(in|out.of).service|wahr|falsch)"


def is_switch(name: str) -> bool:
    return bool(_SWITCH.fullmatch(headings.plain(name)))


def is_state(cell: str) -> bool:
    """Whether a cell says yes or no in any words."""
    return cell.lower() != "nan" and bool(re.fullmatch(f"{_ON}|{_OFF}|{_OTHER_STATES}", cell))


@dataclass
class Switch:
    """It may read its column in pieces."""

    place: int
    name: str
    out_of_service: int = 0
    unclear: int = 0

    def read(self, column: Any) -> Flags:
        """Which rows are in service."""
        distinct = pc.unique(column.drop_null())
        words = pc.utf8_trim_whitespace(distinct.cast(pa.large_string()))
        says_off, says_on = matches(words, f"^{_OFF}$"), matches(words, f"^{_ON}$")
        is_off, is_unclear = (
            flags(pc.is_in(column, distinct.filter(some))) for some in (says_off, ~says_off & ~says_on)
        )
        self.out_of_service += int(np.count_nonzero(is_off))
        self.unclear += int(np.count_nonzero(is_unclear))
        return ~is_off

    def add_notes(self, source: Source) -> None:
        if self.out_of_service:
            source.notes.append(
                f"{self.name!r} takes {count(self.out_of_service, 'edge')} out of service. "
                "Such an edge keeps its place among the edges, and conducts nothing."
            )
        if self.unclear:
            source.notes.append(
                f"{self.name!r} is neither true nor false for {count(self.unclear, 'edge')}, which stayed in service."
            )


def find_switch(source: Source, names: Sequence[str], samples: dict[int, Sequence[str]]) -> Switch | None:
    """samples has the first cells of each column that is free to serve, by its place among the names."""
    for place, sample in samples.items():
        if not is_switch(names[place]) or not all(re.fullmatch(f"{_ON}|{_OFF}", cell) for cell in sample):
            continue
        weight = source.options.weight_column or ""
        if weight != str(place + 1) and headings.plain(weight) != headings.plain(names[place]):
            return Switch(place, names[place])
    return None


def read_live_weights(
    source: Source, column: Any, in_service: Flags | None, locate: cells.Locate, delimiter: str | None = None
) -> Floats:
    """An edge out of service needs no weight, so its cell is not read."""
    if in_service is None or in_service.all():
        return cells.read_numbers(source, column, "weight", locate, delimiter)
    source.need(memory.WEIGHTS_IN_SERVICE(column.nbytes, len(column)))
    rows = np.flatnonzero(in_service)
    weights = np.ones(len(column))
    weights[rows] = cells.read_numbers(source, column.take(rows), "weight", lambda row: locate(rows[row]), delimiter)
    return weights
