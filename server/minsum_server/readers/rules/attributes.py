"""The weights of edges that carry attributes, in a file, in a library's graph or in a projection."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from minsum_server.compute.arrays import Flags, Floats
from minsum_server.graph import Weights
from minsum_server.readers.rules import cells
from minsum_server.readers.rules.states import find_switch, read_live_weights
from minsum_server.readers.rules.weights import choose_weights
from minsum_server.readers.source import Source

SAMPLE_VALUES = 100

# Graph libraries give "weight" a meaning of its own, so it comes first.
_BY_RANK = ("weight", "conductance", "resistance")


class Attribute(NamedTuple):
    name: str
    sample: list[str]  # its first values, as text
    values: Callable[[], Any]  # makes an Arrow array, with nulls for the edges that lack the attribute

    @classmethod
    def of(cls, name: str, column: Any) -> "Attribute":
        present = column.drop_null() if column.null_count else column
        return cls(name, list(map(str, present[:SAMPLE_VALUES].to_pylist())), lambda: column)


class Weighting(NamedTuple):
    values: Floats | None = None
    meaning: Weights | None = None  # what the name of the values says that they are
    in_service: Flags | None = None  # None if nothing says


def read_weights(source: Source, attributes: Sequence[Attribute], locate: cells.Locate) -> Weighting:
    source.columns = source.columns._replace(source="source", target="target")
    names = [attribute.name for attribute in attributes]
    samples: dict[int, Sequence[str]] = {place: attribute.sample for place, attribute in enumerate(attributes)}
    in_service = None
    if switch := find_switch(source, names, samples):
        del samples[switch.place]
        in_service = switch.read(attributes[switch.place].values())
    chosen, meaning = choose_weights(source, names, samples, _BY_RANK)
    values = None
    if chosen is not None:
        column = fill_missing(source, names[chosen], attributes[chosen].values())
        values = read_live_weights(source, column, in_service, locate)
    if switch:
        switch.add_notes(source)
    return Weighting(values, meaning, in_service)


def fill_missing(source: Source, name: str, column: Any) -> Any:
    """An edge without a weight has weight 1, as in NetworkX."""
    if not column.null_count:
        return column
    source.notes.append(f"{column.null_count:,} of the edges have no {name!r}, and got 1.")
    return column.fill_null("1" if cells.is_text(column) else 1)
