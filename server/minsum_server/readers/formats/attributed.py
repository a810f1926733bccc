"""Gathers the nodes and edges of the formats that describe each with attributes: GraphML, GEXF and GML."""

from array import array

import numpy as np
import pyarrow.compute as pc

from minsum_server.graph import Graph
from minsum_server.graph.ids import show_id, text_ids
from minsum_server.readers.source import Source
from minsum_server.readers.tables import cells, headings
from minsum_server.readers.text import flags

MAX_NESTING = 100


class Collector:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.labels: dict[str, str | None] = {}  # by node id, in the file's order
        self.defaults: dict[str, str] = {}  # of edges' attributes
        self._ends: tuple[list[str], list[str]] = [], []
        self._lines = array("q")
        self._attributes: dict[str, dict[int, str]] = {}
        source.need(12 * len(source.data))

    def add_node(self, node: str | None, label: str | None, line: int) -> None:
        if not node:
            raise self.source.error("a node has no id.", line)
        if node in self.labels:
            raise self.source.error(f"the node {show_id(node)} is declared twice.", line)
        self.labels[node] = label

    def add_edge(self, source: str | None, target: str | None, line: int) -> None:
        if not source or not target:
            raise self.source.error("an edge has no source or no target.", line)
        self._ends[0].append(source)
        self._ends[1].append(target)
        self._lines.append(line)
        if not len(self._lines) % 20_000:
            self.source.need()

    def set_attribute(self, name: str, value: str) -> None:
        """Of the latest edge. One that is given twice, as over time, has no single value."""
        values, edge = self._attributes.setdefault(name, {}), len(self._lines) - 1
        if (value := value.strip()) and values.setdefault(edge, value) != value:
            values[edge] = f"{values[edge][:40]} and {value}"

    def graph(self, by_label: bool = False) -> Graph:
        source = self.source

        def locate(edge: int) -> str:
            return source.place(self._lines[edge])

        nodes, ends = text_ids(list(self.labels)), [text_ids(column) for column in self._ends]
        places = [pc.index_in(column, nodes) for column in ends]
        for column, found in zip(ends, places, strict=True):
            if found.null_count:
                edge = int(flags(found.is_null()).argmax())
                raise source.error(
                    f"an edge names the undeclared node {show_id(column[edge].as_py())}.", self._lines[edge]
                )
        choice = source.options.source_column
        if choice not in (None, "id", "label"):
            raise source.error(f"--source-column is {choice!r}; here it must be 'id' or 'label'.")
        if choice == "label" or (by_label and choice is None):
            if not self.has_distinct_labels():
                raise source.error("its nodes do not all have distinct labels.")
            nodes = text_ids(list(self.labels.values()))
        elif choice is None and any(label not in (None, node) for node, label in self.labels.items()):
            source.notes.append("Nodes go by their ids; --source-column label takes their labels instead.")
        (ids,) = cells.read_ids([nodes])
        if isinstance(ids, np.ndarray) and len(np.unique(ids)) < len(ids):  # such as 1 and 1.0
            ids = nodes

        names = list(dict.fromkeys([*self._attributes, *self.defaults]))
        numeric = [place for place, name in enumerate(names) if cells.is_number(self._example(name))]
        chosen, meaning = headings.choose_weight(source, names, numeric)
        values = None
        if chosen is not None:
            name, edges = names[chosen], len(self._lines)
            given, default = self._attributes.get(name, {}), self.defaults.get(name)
            if default is None and len(given) < edges:
                source.notes.append(f"{edges - len(given):,} of the edges have no {name!r}, and got 1.")
            column = text_ids([given.get(edge, default or "1") for edge in range(edges)])
            values = cells.read_numbers(source, column, "weight", locate)
        sources, targets = (ids.take(found.to_numpy()) for found in places)
        return source.graph(sources, targets, values, locate, ids, meaning)

    def has_distinct_labels(self) -> bool:
        return all(self.labels.values()) and len(set(self.labels.values())) == len(self.labels)

    def _example(self, name: str) -> str:
        return next(iter(self._attributes.get(name, {}).values()), self.defaults.get(name, ""))
