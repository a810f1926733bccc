"""Writes the answers about a whole graph back to its database."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from minsum import (
    CentralityResult,
    CurrentMapResult,
    EdgeCentralityResult,
    EdgeResistanceResult,
    Graph,
    OutageResult,
)
from minsum._reply import Result
from minsum.graph import AtNodes, Pairs
from minsum.values import NodeId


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


class AnalysisWriter(ABC):
    """Each method takes the arguments of write_voltage or of write_flow, and those of the Graph's own method."""

    @abstractmethod
    def _write(
        self,
        question: Callable[..., Result],
        name: str,
        where: NodeProperty | RelationshipProperty,
        /,
        *arguments: Any,
        **options: Any,
    ) -> Result:
        """Ask a method of Graph about the graph of that name, and write the main column of its result."""

    def write_closeness(
        self, name: str, *, label: str, key: str, property: str = "closeness", **options: Any
    ) -> CentralityResult:
        """Set a property of the nodes to their current-flow closeness.

        >>> graph = plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
        >>> plugin.write_closeness("roads", label="Town", key="name").exact
        True
        """
        return self._write(Graph.closeness, name, NodeProperty(label, key, property), **options)

    def write_betweenness(
        self, name: str, *, label: str, key: str, property: str = "betweenness", **options: Any
    ) -> CentralityResult:
        """Set a property of the nodes to their current-flow betweenness.

        >>> graph = plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
        >>> plugin.write_betweenness("roads", label="Town", key="name", property="traffic").exact
        True
        """
        return self._write(Graph.betweenness, name, NodeProperty(label, key, property), **options)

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
        return self._write(Graph.current_map, name, NodeProperty(label, key, property), pairs, among=among, **options)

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
        return self._write(Graph.edge_resistance, name, where, **options)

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
        return self._write(Graph.edge_betweenness, name, where, **options)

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
        where = RelationshipProperty(label, key, relationship, property, weight)
        return self._write(Graph.outages, name, where, injections, **options)
