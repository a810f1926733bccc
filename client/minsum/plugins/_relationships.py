"""Finds a projected graph's edges again among a database's relationships."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from minsum import Graph, InvalidInputError
from minsum.values import Floats


class RelationshipValues:
    """A value for each edge, to be found again from relationships. Signed values turn with their relationship."""

    def __init__(self, graph: Graph, values: Floats, weight: str | None, signed: bool) -> None:
        edges = graph.edges()
        sources, targets, conductances = edges.sources.tolist(), edges.targets.tolist(), edges.conductances.tolist()
        by_pair: dict[tuple[Any, Any], float] = {}
        self.weight, self._inverted = None, graph.weights == "resistance"
        for source, target, conductance in zip(sources, targets, conductances, strict=True):
            if by_pair.setdefault((min(source, target), max(source, target)), conductance) != conductance:
                if weight is None:
                    raise InvalidInputError(
                        f"The relationships between {source!r} and {target!r} differ in weight. To tell them apart, "
                        "give the projection's weight as an expression in r, such as r.lanes."
                    )
                self.weight = weight
                break
        self._turned = -1.0 if signed else 1.0
        self._sums: dict[tuple[Any, Any, float], float] = {}
        self._counts: Counter[tuple[Any, Any, float]] = Counter()
        for source, target, conductance, value in zip(sources, targets, conductances, values.tolist(), strict=True):
            identity = min(source, target), max(source, target), conductance if self.weight else 1.0
            count, total = self._counts[identity], self._sums.get(identity, 0.0)
            if (
                count
                and not signed
                and not math.isclose(total / count, value, rel_tol=1e-4, abs_tol=1e-12)
                and not math.isnan(value)
            ):
                raise InvalidInputError(
                    f"Nothing was written: the relationships between {source!r} and {target!r} have equal weights, so "
                    "they cannot be told apart, but their values differ. Give them equal limits."
                )
            self._counts[identity] += 1
            # Rounding is repaired on one of equal parallel edges, so take their mean.
            self._sums[identity] = total + (value if source <= target else self._turned * value)

    def assign(self, relationships: Iterator[Sequence[Any]], kind: str) -> dict[str, list[Any]]:
        """The rows to write. Relationships that were not projected are left out."""
        rows: dict[tuple[Any, Any, Any], float] = {}
        found: Counter[tuple[Any, Any, float]] = Counter()
        for source, target, weight in relationships:
            try:
                conductance = float(weight)
                if self.weight and self._inverted:
                    conductance = 1 / conductance if conductance else math.inf
                identity = min(source, target), max(source, target), conductance
            except (TypeError, ValueError):  # such a relationship cannot have been projected
                continue
            if identity in self._sums:
                found[identity] += 1
                value = self._sums[identity] / self._counts[identity]
                rows[source, target, weight] = value if source <= target else 0.0 + self._turned * value
        for identity, count in self._counts.items():
            if found[identity] != count:
                raise InvalidInputError(
                    f"Nothing was written: between {identity[0]!r} and {identity[1]!r} the graph has {count} such "
                    f"edges, but the database has {found[identity]} {kind} relationships that match. Project again."
                )
        columns = zip(("source_key", "target_key", "edge_weight"), zip(*rows, strict=True), strict=False)
        return {name: list(column) for name, column in columns} | {"new_value": list(rows.values())}
