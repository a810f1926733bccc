"""Gathers the nodes and edges of the formats that describe each with attributes: GraphML, GEXF and GML."""

import re
import sys
from array import array
from collections.abc import Mapping
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow.compute as pc

from minsum_server.costs import memory
from minsum_server.graph import Graph
from minsum_server.graph.ids import hash_table_bytes, show_id, text_ids
from minsum_server.readers.rules import cells, unused
from minsum_server.readers.rules.attributes import SAMPLE_VALUES, Attribute, read_weights
from minsum_server.readers.rules.edge_ids import take_edge_ids
from minsum_server.readers.source import Source
from minsum_server.readers.text import flags

_OWN_NAMES = ("id", "key", "label")


class Collector:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.nodes: dict[str, dict[str, str]] = {}  # by id, in the file's order: the attributes that could name it
        self.defaults: dict[str, str] = {}  # of edges' attributes
        self._ends: tuple[list[str], list[str]] = [], []
        self._lines = array("q")
        self._attributes: dict[str, dict[int, str]] = {}
        self._own_names: dict[str, dict[int, str]] = {}  # of edges, as attributes are kept
        self._node_attributes: dict[str, None] = {}  # the names of those that are not just the ids again
        source.need(len(source.data))

    def add_node(self, node: str | None, attributes: Mapping[str, str], line: int) -> None:
        if not node:
            raise self.source.error("a node has no id.", line)
        if node in self.nodes:
            raise self.source.error(f"the node {show_id(node)} is declared twice.", line)
        self.nodes[node] = {}
        self.source.hold(memory.LISTED_NODE + sys.getsizeof(node))
        for name, value in attributes.items():
            self.set_node_attribute(node, name, value)

    def set_node_attribute(self, node: str, name: str, value: str) -> None:
        if value != node and name not in self._node_attributes:
            self._node_attributes[name] = None
            self.source.hold(memory.NODE_ATTRIBUTE + sys.getsizeof(name))
        if node in self.nodes and name in ("label", "name", self.source.options.source_column):
            self.nodes[node][name] = value
            self.source.hold(memory.NODE_ATTRIBUTE + sys.getsizeof(name) + sys.getsizeof(value))

    def add_edge(self, source: str | None, target: str | None, fields: Mapping[str, str], line: int) -> None:
        """fields are those of the edge's own element. The ones that name it can only serve as its id."""
        if not source or not target:
            raise self.source.error("an edge has no source or no target.", line)
        self._ends[0].append(source)
        self._ends[1].append(target)
        self._lines.append(line)
        self.source.hold(memory.LISTED_EDGE + sys.getsizeof(source) + sys.getsizeof(target))
        for name in _OWN_NAMES if self.source.options.edge_id_column else ():
            if name in fields:
                self._own_names.setdefault(name, {})[len(self._lines) - 1] = fields[name]
                self.source.hold(memory.EDGE_ATTRIBUTE + sys.getsizeof(fields[name]))

    def set_attribute(self, name: str, value: str) -> None:
        """Of the latest edge. One that is given twice, as over time, has no single value."""
        values, edge = self._attributes.setdefault(name, {}), len(self._lines) - 1
        self.source.hold(memory.EDGE_ATTRIBUTE + sys.getsizeof(value))
        if (value := value.strip()) and values.setdefault(edge, value) != value:
            values[edge] = f"{values[edge][:40]} and {value}"

    def graph(self, by_label: bool = False) -> Graph:
        """by_label says that the nodes go by their labels unless an option says otherwise."""
        source = self.source

        def locate(edge: int) -> str:
            return source.place(self._lines[edge])

        nodes, ends = text_ids(list(self.nodes)), [text_ids(column) for column in self._ends]
        source.hold(nodes.nbytes + sum(column.nbytes + 4 * len(column) for column in ends))
        source.need(hash_table_bytes(len(nodes)) + memory.COPYING(nodes.nbytes))
        places = [pc.index_in(column, nodes) for column in ends]
        for column, found in zip(ends, places, strict=True):
            if found.null_count:
                edge = int(flags(found.is_null()).argmax())
                raise source.error(
                    f"an edge names the undeclared node {show_id(column[edge].as_py())}.", self._lines[edge]
                )
        if (names := self._names(source.options.source_column or ("label" if by_label else None))) is not None:
            nodes = text_ids(names)
        (ids,) = cells.read_ids(source, [nodes])
        if isinstance(ids, np.ndarray) and len(np.unique(ids)) < len(ids):  # such as 1 and 1.0
            ids = nodes

        for name, given in self._own_names.items():  # an attribute of that name comes first
            self._attributes.setdefault(name, given)
        attributes = [
            Attribute(name, self._sample(name), partial(self._column, name))
            for name in dict.fromkeys([*self._attributes, *self.defaults])
        ]
        edge_ids, others = take_edge_ids(source, attributes, len(self._lines), locate, typed=False)
        values, meaning, in_service = read_weights(source, others, locate)
        sources, targets = (ids.take(found.to_numpy()) for found in places)
        return source.graph(sources, targets, values, locate, ids, meaning, in_service, edge_ids=edge_ids)

    def distinct(self, attribute: str) -> list[str] | None:
        """Each node's value of an attribute, if all have one and no two the same. A name serves as a label."""
        other = "name" if attribute == "label" else attribute
        values = [known.get(attribute, known.get(other, "")) for known in self.nodes.values()]
        return values if all(values) and len(set(values)) == len(values) else None

    def _names(self, choice: str | None) -> list[str] | None:
        """What the nodes go by, if not by their ids."""
        are_numbered = choice is None and all(re.fullmatch(r"n?\d+", node) for node in self.nodes)
        unused.node_attributes(self.source, list(self._node_attributes), are_numbered)
        if choice is None or choice == "id":
            return None
        if (names := self.distinct(choice)) is None:
            raise self.source.error(f"--source-column is {choice!r}, but its nodes do not all have a distinct one.")
        return names

    def _column(self, name: str) -> Any:
        given, default = self._attributes.get(name, {}), self.defaults.get(name)
        return text_ids([given.get(edge, default) for edge in range(len(self._lines))])

    def _sample(self, name: str) -> list[str]:
        return list(islice(self._attributes.get(name, {}).values(), SAMPLE_VALUES)) or [self.defaults.get(name, "")]
