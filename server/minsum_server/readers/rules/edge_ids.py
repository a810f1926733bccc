"""The column or attribute that holds the edges' own ids. Only an option chooses it, and it then has no other use."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from minsum_server.graph.given_ids import GivenIds
from minsum_server.readers.rules import cells, headings
from minsum_server.readers.rules.attributes import Attribute
from minsum_server.readers.source import Source

ROLE = "edge id"  # in messages, and in place of the column's name, which another rule could take for its own


def find_edge_ids(source: Source, names: Sequence[str]) -> int | None:
    wanted = source.options.edge_id_column
    return headings.find_named(source, names, wanted, "--edge-id-column") if wanted else None


def without_name(names: Sequence[str], edge_id: int | None) -> list[str]:
    return [ROLE if place == edge_id else name for place, name in enumerate(names)]


def check_stands_for_ids(source: Source, table: Any) -> None:
    """A client sends values such as lists as a mere word, which must not pass for an id."""
    place = find_edge_ids(source, table.column_names) if table.num_rows else None
    if place is not None and (stands_for := (table.field(place).metadata or {}).get(b"stands_for")):
        raise source.error(f"the {ROLE} column holds {stands_for.decode()}; ids must be all integers or all text.")


def take_edge_ids(
    source: Source, attributes: Sequence[Attribute], edges: int, locate: cells.Locate, typed: bool
) -> tuple[GivenIds | None, Sequence[Attribute]]:
    """The ids, and the attributes with a blank in their place. typed says that text is text, whatever it spells."""
    if not edges:  # nor are there attributes, then
        source.columns = source.columns._replace(edge_id=source.options.edge_id_column or "")
        return None, attributes
    if (place := find_edge_ids(source, [attribute.name for attribute in attributes])) is None:
        return None, attributes
    chosen = attributes[place]
    column = chosen.values()
    if pa.types.is_floating(column.type):  # NaN is how igraph marks a missing number
        column = pc.if_else(pc.is_nan(column), None, column)
    cells.require_cells(column, ROLE, locate)
    (ids,) = cells.read_typed_ids(source, {ROLE: column}) if typed else cells.read_ids(source, [column])
    source.columns = source.columns._replace(edge_id=chosen.name or str(place + 1))
    return GivenIds(ids), [*attributes[:place], chosen._replace(name=ROLE, sample=[]), *attributes[place + 1 :]]
