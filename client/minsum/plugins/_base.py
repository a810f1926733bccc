"""The workflow that all databases share: project a graph, solve, write back."""

import math
import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from itertools import chain
from typing import Any, Literal, NamedTuple, Protocol

from minsum import Client, ConvergenceWarning, Graph, InvalidInputError, NotConvergedError
from minsum._notes import log_notes
from minsum._reply import Result
from minsum._upload import NamedBatches
from minsum.plugins._change import Change
from minsum.plugins._relationships import RelationshipValues
from minsum.plugins._rows import Batch, checked_batches

# Only such queries can return a node that has no relationship. Elsewhere a null target is a missing key.
_KEEPS_LONE_NODES = re.compile(r"\bOPTIONAL\s+MATCH\b|\bUNION\b", re.IGNORECASE)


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


class Transaction(Protocol):
    def read(self, query: str) -> Iterator[Sequence[Any]]: ...

    def declare(self, table: str, property: str) -> None:
        """Make sure that a node label or relationship type can hold a float property."""

    def write(self, change: Change) -> None:
        """Make the change if it passes its own check, and otherwise leave nothing of it."""


def quote(name: str) -> str:
    """A label or property name as Cypher. Some databases read backslash escapes even inside backticks."""
    if not name or "\\" in name or not name.isprintable():
        raise InvalidInputError(f"{name!r} cannot be a label or property name.")
    return "`" + name.replace("`", "``") + "`"


def trusted(result: Result) -> Result:
    """A database has no room for diagnostics, so it gets only answers that need none."""
    diagnostics = vars(result).get("diagnostics")
    if diagnostics and not diagnostics.converged:
        raise NotConvergedError(" ".join(["The answer has not converged, so it was not used.", *diagnostics.notes]))
    if diagnostics and "in_doubt" in result._columns():
        raise NotConvergedError(" ".join(["The answer is in doubt, so it was not used.", *diagnostics.notes]))
    return result


def result_kind(question: Callable[..., Result]) -> type[Result]:
    """What a method of Graph returns."""
    kind: type[Result] = question.__annotations__["return"]
    return kind


class BasePlugin(ABC):
    def __init__(self, client: Client) -> None:
        self._client = client
        self._weights: dict[str, str] = {}  # by graph version: the weight of r, where the projection made it plain
        self._noted: set[str] = set()  # the versions of the graphs whose notes have been logged

    @abstractmethod
    def _export(
        self, query: str, parameters: dict[str, Any]
    ) -> AbstractContextManager[tuple[list[str], Iterator[Batch]]]:
        """A query's column names, and its rows in batches."""

    @abstractmethod
    def _transaction(self) -> AbstractContextManager[Transaction]:
        """The steps of one write-back."""

    def project(
        self,
        name: str,
        query: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        weights: Literal["conductance", "resistance", "none"] | None = None,
        duplicates: Literal["auto", "sum", "once", "two-way"] | None = None,
    ) -> Graph:
        """Store the rows of a query, each a source key, a target key and optionally a weight, as a graph.

        Every row is an edge, so match relationships in one direction. The name of the weight says what it means,
        as a heading does in a file. After OPTIONAL MATCH or in a UNION, a row with a null target adds just its source.

        >>> graph = plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
        >>> graph.node_count, graph.weight_column, graph.weights
        (4, 'lanes', 'conductance')
        """
        with self._export(query, dict(parameters or {})) as (columns, batches):
            if len(columns) not in (0, 2, 3):  # some databases name no columns when there are no rows
                raise InvalidInputError(
                    f"The query must return a source key, a target key and optionally a weight, not {columns}."
                )
            third = columns[2] if len(columns) == 3 else ""
            weighted = bool(third) and weights != "none"
            edges = checked_batches(batches, weighted, bool(_KEEPS_LONE_NODES.search(query)))
            if (first := next(edges, None)) is None:
                raise InvalidInputError("The query returned no rows, so nothing was projected.")
            # "r.lanes" names the property lanes. Any other expression is passed on as it is.
            plain = re.fullmatch(r"\w+\.(\w+)", third)
            rows = NamedBatches(chain([first], edges), plain[1] if plain else third, weighted)
            graph = self._client.upload(name, rows, weights=weights, duplicates=duplicates or "sum")
        self._noted.add(graph.version)
        if plain and weighted:
            self._weights[graph.version] = f"r.{quote(plain[1])}"
        return graph

    def _graph(self, name: str) -> Graph:
        """A stored graph. Whoever did not project it has not seen its notes, so they are logged at its first use."""
        graph = self._client.graph(name)
        if graph.version not in self._noted:
            self._noted.add(graph.version)
            log_notes(name, graph.notes)
        return graph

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

        def ask(graph: Graph) -> Result:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                return trusted(question(graph, *arguments, **options))

        kind = result_kind(question)
        field = kind._field(kind._main)
        if isinstance(where, NodeProperty):
            return self._write_nodes(name, ask, field, where)
        if options.get("edges") is not None:
            raise InvalidInputError(f"The {field} are written to every edge; that cannot be limited to some.")
        return self._write_relationships(name, ask, field, where)

    def _write_nodes(self, name: str, ask: Callable[[Graph], Result], field: str, where: NodeProperty) -> Result:
        label, key, property = where
        match = f"MATCH (n:{quote(label)} {{{quote(key)}: node_key}})"
        assignment = f"n.{quote(property)} = new_value"
        if property.lower() == key.lower():
            raise InvalidInputError(f"Writing {field} to {property!r} would overwrite the keys.")
        result = ask(self._graph(name))
        keys, values = (getattr(result, each).tolist() for each in ("nodes", field))
        with self._transaction() as transaction:
            transaction.declare(label, property)
            columns = {"node_key": keys, "new_value": values}
            transaction.write(Change(match, assignment, columns, len(keys), f"{label} nodes"))
        return result

    def _write_relationships(
        self, name: str, ask: Callable[[Graph], Result], field: str, where: RelationshipProperty
    ) -> Result:
        label, key, relationship, property, weight = where
        node, link, key = quote(label), f"[r:{quote(relationship)}]", quote(key)
        graph = self._graph(name)
        projected = weight or self._weights.get(graph.version)
        if projected and re.search(rf"\br\.`?{re.escape(property)}\b", projected, re.IGNORECASE):
            raise InvalidInputError(f"Writing {field} to {property!r} would overwrite the weights.")
        result = ask(graph)
        edges = RelationshipValues(graph, getattr(result, field), projected, signed=field == "flows")
        told_by = edges.weight or "1"
        with self._transaction() as transaction:
            found = transaction.read(f"MATCH (a:{node})-{link}->(b:{node}) RETURN a.{key}, b.{key}, {told_by}")
            rows = edges.assign(found, relationship)
            # Not every database takes a null in a column of numbers, so NaN stands for it on the way.
            assignment = f"r.{quote(property)} = CASE WHEN is_null THEN NULL ELSE new_value END"
            rows["is_null"] = list(map(math.isnan, rows["new_value"]))
            match = (
                f"MATCH (a:{node} {{{key}: source_key}})-{link}->(b:{node} {{{key}: target_key}}) "
                f"WHERE ({told_by}) = edge_weight"
            )
            transaction.declare(relationship, property)
            transaction.write(Change(match, assignment, rows, graph.edge_count, f"{relationship} relationships"))
        return result
