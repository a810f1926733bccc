"""The weights of edges that carry attributes, in a file, in a library's graph or in a projection."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from minsum_server.compute.arrays import Floats
from minsum_server.graph import Weights
from minsum_server.readers.rules.weights import choose_attribute
from minsum_server.readers.source import Source
from minsum_server.readers.tables import cells
from minsum_server.readers.tables.sample import mostly_numbers

SAMPLE_VALUES = 100


class Attribute(NamedTuple):
    name: str
    sample: list[str]  # its first values, as text
    values: Callable[[], Any]  # makes an Arrow array, with nulls for the edges that lack the attribute

    @classmethod
    def of(cls, name: str, column: Any) -> "Attribute":
        present = column.drop_null() if column.null_count else column
        return cls(name, list(map(str, present[:SAMPLE_VALUES].to_pylist())), lambda: column)


def read_weights(
    source: Source, attributes: Sequence[Attribute], locate: cells.Locate
) -> tuple[Floats | None, Weights | None]:
    """The weights, if an attribute holds them, and what its name says that they are."""
    numeric = [place for place, attribute in enumerate(attributes) if _is_numeric(attribute.sample)]
    chosen, meaning = choose_attribute(source, [attribute.name for attribute in attributes], numeric)
    if chosen is None:
        return None, None
    column = fill_missing(source, attributes[chosen].name, attributes[chosen].values())
    return cells.read_numbers(source, column, "weight", locate), meaning


def _is_numeric(sample: list[str]) -> bool:
    """As for a table's column. NaN is how a data frame marks a gap, so it counts neither way."""
    return mostly_numbers([[value] for value in sample if value.lower() != "nan"], 0)


def fill_missing(source: Source, name: str, column: Any) -> Any:
    """An edge without a weight has weight 1, as in NetworkX."""
    if not column.null_count:
        return column
    source.notes.append(f"{column.null_count:,} of the edges have no {name!r}, and got 1.")
    return column.fill_null("1" if cells.is_text(column) else 1)
