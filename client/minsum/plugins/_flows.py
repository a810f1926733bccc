"""Finds a projected graph's edges again among a database's relationships."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from minsum import FlowResult, Graph, InvalidInputError


class EdgeFlows:
    """A graph's flows, to be found again from relationships. Parallel edges of equal weight have equal flows."""

    def __init__(self, graph: Graph, result: FlowResult, weight: str | None) -> None:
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
        self._flows: dict[tuple[Any, Any, float], float] = {}
        self._counts: Counter[tuple[Any, Any, float]] = Counter()
        for source, target, conductance, flow in zip(
            sources, targets, conductances, result.flows.tolist(), strict=True
        ):
            identity = min(source, target), max(source, target), conductance if self.weight else 1.0
            self._counts[identity] += 1
            # Rounding is repaired on one of equal parallel edges, so take their mean.
            self._flows[identity] = self._flows.get(identity, 0.0) + (flow if source <= target else -flow)

    def assign(self, relationships: Iterator[Sequence[Any]], kind: str) -> dict[str, list[Any]]:
        """The rows to write. Relationships that were not projected are left out."""
        rows: dict[tuple[Any, Any, Any], float] = {}
        found: Counter[tuple[Any, Any, float]] = Counter()
        for source, target, weight in relationships:
            try:
                conductance = 1 / float(weight) if self.weight and self._inverted else float(weight)
                identity = min(source, target), max(source, target), conductance
            except (TypeError, ValueError, ZeroDivisionError):  # such a relationship cannot have been projected
                continue
            if identity in self._flows:
                found[identity] += 1
                flow = self._flows[identity] / self._counts[identity]
                rows[source, target, weight] = flow if source <= target else 0.0 - flow
        for identity, count in self._counts.items():
            if found[identity] != count:
                raise InvalidInputError(
                    f"Nothing was written: between {identity[0]!r} and {identity[1]!r} the graph has {count} such "
                    f"edges, but the database has {found[identity]} {kind} relationships that match. Project again."
                )
        columns = zip(("source_key", "target_key", "edge_weight"), zip(*rows, strict=True), strict=False)
        return {name: list(column) for name, column in columns} | {"new_value": list(rows.values())}
