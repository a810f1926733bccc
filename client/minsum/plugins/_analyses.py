"""Writes the answers about a whole graph back to its database."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

from minsum import (
    CentralityResult,
    CurrentMapResult,
    EdgeCentralityResult,
    EdgeResistanceResult,
    Graph,
    InvalidInputError,
    NotConvergedError,
    OutageResult,
)
from minsum.graph import AtNodes, Pairs
from minsum.values import NodeId

Result = TypeVar("Result")


class NodeProperty(NamedTuple):
    label: str
    key: str
    name: str


class RelationshipProperty(NamedTuple):
    label: str
    key: str
    relationship: str
    name: str
    weight: str | None


def free_of_doubt(result: OutageResult) -> OutageResult:
    if result.in_doubt.any():
        raise NotConvergedError(" ".join(["The answer is in doubt, so it was not used.", *result.diagnostics.notes]))
    return result


class AnalysisWriter(ABC):
    """Each method takes the arguments of write_voltage or of write_flow, and those of the Graph's own method."""

    @abstractmethod
    def _write_nodes(self, name: str, ask: Callable[[Graph], Result], field: str, where: NodeProperty) -> Result:
        """Write one field of an answer about the graph of that name."""

    @abstractmethod
    def _write_relationships(
        self, name: str, ask: Callable[[Graph], Result], field: str, where: RelationshipProperty
    ) -> Result: ...

    def write_closeness(
        self, name: str, *, label: str, key: str, property: str = "closeness", **options: Any
    ) -> CentralityResult:
        """Set a property of the nodes to their current-flow closeness.

        >>> graph = plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
        >>> plugin.write_closeness("roads", label="Town", key="name").exact
        True
        """
        where = NodeProperty(label, key, property)
        return self._write_nodes(name, lambda graph: graph.closeness(**options), "scores", where)

    def write_betweenness(
        self, name: str, *, label: str, key: str, property: str = "betweenness", **options: Any
    ) -> CentralityResult:
        """Set a property of the nodes to their current-flow betweenness.

        >>> graph = plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
        >>> plugin.write_betweenness("roads", label="Town", key="name", property="traffic").exact
        True
        """
        where = NodeProperty(label, key, property)
        return self._write_nodes(name, lambda graph: graph.betweenness(**options), "scores", where)

    def write_current_map(
        self,
        name: str,
        pairs: Pairs | None = None,
        *,
        among: Iterable[NodeId] | None = None,
        label: str,
        key: str,
        property: str = "current",
        **options: Any,
    ) -> CurrentMapResult:
        """Set a property of the nodes to their current, summed over the focal pairs.

        >>> graph = plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
        >>> plugin.write_current_map("roads", among=["a", "c"], label="Town", key="name")["a"]
        1.0
        """
        where = NodeProperty(label, key, property)
        return self._write_nodes(
            name, lambda graph: graph.current_map(pairs, among=among, **options), "currents", where
        )

    def write_edge_resistance(
        self,
        name: str,
        *,
        label: str,
        key: str,
        relationship: str,
        property: str = "effective_resistance",
        weight: str | None = None,
        **options: Any,
    ) -> EdgeResistanceResult:
        """Set a property of the relationships to the effective resistance between their ends.

        >>> graph = plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
        >>> plugin.write_edge_resistance("roads", label="Town", key="name", relationship="Road").exact
        True
        """
        where = RelationshipProperty(label, key, relationship, property, weight)
        return self._write_relationships(name, lambda graph: graph.edge_resistance(**options), "resistances", where)

    def write_edge_betweenness(
        self,
        name: str,
        *,
        label: str,
        key: str,
        relationship: str,
        property: str = "betweenness",
        weight: str | None = None,
        **options: Any,
    ) -> EdgeCentralityResult:
        """Set a property of the relationships to their current-flow betweenness.

        >>> graph = plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
        >>> plugin.write_edge_betweenness("roads", label="Town", key="name", relationship="Road").exact
        True
        """
        where = RelationshipProperty(label, key, relationship, property, weight)
        return self._write_relationships(name, lambda graph: graph.edge_betweenness(**options), "scores", where)

    def write_outages(
        self,
        name: str,
        injections: AtNodes | None = None,
        *,
        label: str,
        key: str,
        relationship: str,
        property: str = "outage_loading",
        weight: str | None = None,
        **options: Any,
    ) -> OutageResult:
        """Set a property of the relationships to the worst loading after their loss; null if that cuts off a current.

        >>> graph = plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
        >>> result = plugin.write_outages("roads", {"a": 1, "c": -1}, label="Town", key="name", relationship="Road")
        >>> len(result.loadings)
        6
        """
        if options.get("edges") is not None:
            raise InvalidInputError("write_outages writes every edge; it cannot be limited to some.")
        where = RelationshipProperty(label, key, relationship, property, weight)
        return self._write_relationships(
            name, lambda graph: free_of_doubt(graph.outages(injections, **options)), "loadings", where
        )
