"""The immutable graph that readers produce and solvers consume."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from minsum_server.compute.arrays import Flags, Floats, Indices, Integers
from minsum_server.errors import InputError, NotFoundError
from minsum_server.graph.adjacency import Adjacency
from minsum_server.graph.ids import NodeIds


class Weights(StrEnum):
    """What the user's weights mean."""

    CONDUCTANCE = "conductance"
    RESISTANCE = "resistance"
    NONE = "none"


class Columns(NamedTuple):
    """The names of the columns or attributes that a graph was read from; empty where there was none."""

    source: str = ""
    target: str = ""
    weight: str = ""
    edge_id: str = ""


class Section(NamedTuple):
    """Something optional that is stored with a graph. The feature that names a section defines its content."""

    facts: dict[str, Any]  # whatever JSON can hold
    arrays: dict[str, np.typing.NDArray[Any]]  # flat, and of numbers


class Stored(NamedTuple):
    """Where other processes find a graph. The file may since have been replaced, hence the version."""

    path: Path
    version: str


@dataclass(frozen=True, eq=False)
class Graph:
    """An undirected graph on the dense indices 0 to node_count - 1. Nothing writes to its arrays."""

    ids: NodeIds
    source: Indices  # edges in the user's order and direction, with loops and zero conductances
    target: Indices
    conductance: Floats  # infinite for a short, and negative only where that was allowed
    adjacency: Adjacency
    component: Indices  # under edges that conduct
    component_count: int
    weights: Weights = Weights.CONDUCTANCE
    notes: tuple[str, ...] = ()
    stored: Stored | None = None
    columns: Columns = field(default_factory=Columns)
    literal_ids: bool = False  # whether the text ids spell Python values; only the client reads them so
    allows_negative: bool = False  # whether it was loaded so, in which case edits may bring negative weights too
    sections: Mapping[str, Section] = field(default_factory=dict)
    slot_edges: Indices | None = None  # the edge of each slot of the adjacency, kept only by new weights for many edges

    @property
    def node_count(self) -> int:
        return len(self.ids)

    @property
    def edge_count(self) -> int:
        return len(self.source)

    @property
    def nbytes(self) -> int:
        arrays: list[np.typing.NDArray[Any]] = [self.source, self.target, self.conductance, self.component]
        arrays += (array for section in self.sections.values() for array in section.arrays.values())
        arrays += [] if self.slot_edges is None else [self.slot_edges]
        return self.ids.nbytes + self.adjacency.nbytes + sum(array.nbytes for array in arrays)

    @cached_property
    def shorts(self) -> Integers:
        """The edges of zero resistance."""
        if self.conductance.max(initial=0) < np.inf:  # which takes no memory, however many edges are mapped
            return np.empty(0, np.int64)
        return np.flatnonzero(self.conductance == np.inf)

    @cached_property
    def negative_edges(self) -> Integers:
        return np.flatnonzero(self.conductance < 0) if self.conductance.min(initial=0) < 0 else np.empty(0, np.int64)

    def has_pattern_of(self, other: "Graph") -> bool:
        """Whether edits that changed only weights, and none of them from or to 0, have made one of the other."""
        return self.source is other.source and self.adjacency.neighbour is other.adjacency.neighbour

    def refuse_shorts(self, what: str) -> None:
        self._refuse(self.shorts, f"{what} cannot take a graph with shorts", "is a short")

    def refuse_negative_edges(self, what: str) -> None:
        self._refuse(self.negative_edges, f"{what} needs positive conductances", "is negative")

    def _refuse(self, edges: Integers, rule: str, fault: str) -> None:
        if len(edges):
            ends = (self.ids.show(end[edges[0]]) for end in (self.source, self.target))
            raise InputError(f"{rule}, but the edge between {' and '.join(ends)} {fault}.")

    def find_edges(self, sources: Indices, targets: Indices) -> tuple[Integers, Flags]:
        """The edges that join each pair, pair by pair with all parallel ones, and which point against their pair."""
        edges, pairs = self.edges_between(sources, targets)
        if not (counts := np.bincount(pairs, minlength=len(sources))).all():
            pair = int(counts.argmin())
            raise NotFoundError(f"No edge joins {self.ids.show(sources[pair])} and {self.ids.show(targets[pair])}.")
        return edges, self.source[edges] != sources[pairs]

    def edges_between(self, sources: Indices, targets: Indices) -> tuple[Integers, Integers]:
        """As find_edges, but with the pair that each edge joins. A pair may have none."""
        asked = np.zeros(self.node_count, np.bool_)
        asked[sources] = asked[targets] = True
        candidates = np.flatnonzero(asked[self.source])
        candidates = candidates[asked[self.target[candidates]]]
        keys = pair_keys(self.source[candidates], self.target[candidates])
        places, pairs = matches(keys, pair_keys(sources, targets))
        return candidates[places], pairs


def matches(keys: np.typing.NDArray[Any], wanted: np.typing.NDArray[Any]) -> tuple[Integers, Integers]:
    """Every place in keys that holds one of the wanted, and which that is. They are listed wanted by wanted."""
    order = np.argsort(keys, kind="stable")
    first = np.searchsorted(keys[order], wanted)
    counts = np.searchsorted(keys[order], wanted, side="right") - first
    rows = np.repeat(np.arange(len(wanted)), counts)
    return order[np.arange(len(rows)) + (first - (np.cumsum(counts) - counts))[rows]], rows


def pair_keys(source: Indices, target: Indices) -> np.typing.NDArray[np.uint64]:
    """One number for each unordered pair of nodes."""
    return np.minimum(source, target).astype(np.uint64) << np.uint64(32) | np.maximum(source, target)
