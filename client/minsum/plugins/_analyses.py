"""A method for each question, which writes its answer back to the database."""

from collections.abc import Iterable
from typing import Any

from minsum.analyses import CentralityResult, CurrentMapResult, EdgeCentralityResult, EdgeResistanceResult, OutageResult
from minsum.graph import AtNodes, Graph, Pairs
from minsum.plugins._base import BasePlugin, NodeProperty, RelationshipProperty
from minsum.values import FlowResult, NodeId, VoltageResult


class AnalysisWriter(BasePlugin):
    """Each method takes the arguments of write_voltage or of write_flow, and those of the Graph's own method."""

    def write_voltage(
        self,
        name: str,
        injections: AtNodes | None = None,
        *,
        label: str,
        key: str,
        property: str = "voltage",
        **options: Any,
    ) -> VoltageResult:
        """Solve as Graph.solve_voltage does, and set a property of the nodes of label, which key identifies.

        >>> graph = plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
        >>> round(plugin.write_voltage("roads", {"a": 1}, fixed={"c": 0}, label="Town", key="name")["a"], 6)
        0.5
        """
        return self._write(Graph.solve_voltage, name, NodeProperty(label, key, property), injections, **options)

    def write_flow(
        self,
        name: str,
        injections: AtNodes | None = None,
        *,
        label: str,
        key: str,
        relationship: str,
        property: str = "flow",
        weight: str | None = None,
        **options: Any,
    ) -> FlowResult:
        """Solve as Graph.solve_flow does, and set a property of the relationships, positive in their direction.

        Parallel relationships are told apart by weight: the projection's weight as a Cypher expression in
        (a)-[r]->(b), such as "r.lanes". It may be left out if this plugin projected a plain property.

        >>> graph = plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
        >>> result = plugin.write_flow("roads", {"a": 1, "c": -1}, label="Town", key="name", relationship="Road")
        >>> round(result["a", "b"], 6)
        1.0
        """
        where = RelationshipProperty(label, key, relationship, property, weight)
        return self._write(Graph.solve_flow, name, where, injections, **options)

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
