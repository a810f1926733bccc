"""What a table that is read whole shares with one that is read in pieces: its chosen columns, and their rows."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from minsum_server.compute.arrays import Flags
from minsum_server.graph import IdArray
from minsum_server.graph.given_ids import GivenIds
from minsum_server.readers.rules.attributes import Weighting
from minsum_server.readers.rules.cells import Locate
from minsum_server.readers.rules.states import Switch
from minsum_server.readers.tables.table import Table
from minsum_server.readers.text import flags


class EdgeRows(NamedTuple):
    sources: IdArray
    targets: IdArray
    weighting: Weighting
    locate: Locate
    edge_ids: GivenIds | None = None


class EdgeCells(NamedTuple):
    ends: dict[str, Any]  # Arrow arrays, by their role
    weights: Any  # None if there are none
    edge_ids: Any  # likewise
    in_service: Flags | None
    locate: Locate


class EdgeColumns(NamedTuple):
    ends: list[int]
    weight: int | None
    edge_id: int | None
    switch: Switch | None

    @property
    def places(self) -> list[int]:
        optional = self.weight, self.edge_id, self.switch.place if self.switch else None
        return [*self.ends, *(place for place in optional if place is not None)]

    def split(self, table: Table, columns: list[Any], locate: Locate) -> EdgeCells:
        """columns are those at self.places."""
        if self.switch and not table.typed:
            columns, locate = _without_bare_switches(columns, locate)
        ends = {"source": columns[0], "target": columns[1]}
        weights = None if self.weight is None else columns[2]
        edge_ids = None if self.edge_id is None else columns[self.places.index(self.edge_id)]
        return EdgeCells(ends, weights, edge_ids, self.switch.read(columns[-1]) if self.switch else None, locate)


def _without_bare_switches(columns: list[Any], locate: Locate) -> tuple[list[Any], Locate]:
    """A spreadsheet's check boxes often go on below its last edge."""
    is_filled = np.any([flags(pc.not_equal(column, "")) for column in columns[:-1]], axis=0)
    if is_filled.all():
        return columns, locate
    rows = np.flatnonzero(is_filled)
    return [column.take(rows) for column in columns], lambda row: locate(int(rows[row]))
