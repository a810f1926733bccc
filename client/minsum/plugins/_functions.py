"""The functions that Cypher calls in an embedded database."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minsum import ConvergenceWarning, Graph, InvalidInputError, NodeValues
from minsum.graph import SolverOptions
from minsum.plugins._base import result_kind, trusted
from minsum.values import Floats, Ids

Rows = list[dict[str, Any]]
Signature = tuple[str, Callable[..., Any], list[str], str]  # a name, the function, and the types that go in and out


class _Form(NamedTuple):
    """One way to call a question from Cypher."""

    suffix: str  # of the function's name
    types: list[str]  # of the arguments after the graph's name
    # From a function of the graph's name and the question's keywords, to one of those arguments. It is a lambda, since
    # Ladybug counts the parameters and refuses annotations.
    adapt: Callable[[Callable[..., Any]], Callable[..., Any]]


def _among(**fixed: Any) -> list[_Form]:
    return [_Form("", ["STRING[]"], lambda ask: lambda name, nodes: ask(name, among=tuple(nodes), **fixed))]


_GRAPH_ONLY = [_Form("", [], lambda ask: lambda name: ask(name))]
_STEPS = [_Form("", ["INT64"], lambda ask: lambda name, steps: ask(name, steps=steps))]
_CIRCUIT = [
    _Form("", ["STRING"] * 2, lambda ask: lambda name, a, b: ask(name, injections=NodeValues((a, b), (1.0, -1.0)))),
    _Form(
        "_from",
        ["STRING[]", "DOUBLE[]"],
        lambda ask: lambda name, nodes, currents: ask(name, injections=NodeValues(tuple(nodes), tuple(currents))),
    ),
]

# The functions that return a list with a struct for each row of a result.
_TABLES: dict[str, tuple[Callable[..., Any], list[_Form]]] = {
    "voltage": (Graph.solve_voltage, _CIRCUIT),
    "flow": (Graph.solve_flow, _CIRCUIT),
    "walk_tv": (Graph.walk_tv, _STEPS),
    "edge_resistance": (Graph.edge_resistance, _GRAPH_ONLY),
    "closeness": (Graph.closeness, _GRAPH_ONLY),
    "betweenness": (Graph.betweenness, _GRAPH_ONLY),
    "edge_betweenness": (Graph.edge_betweenness, _GRAPH_ONLY),
    "current_map": (Graph.current_map, _among(edge_currents=False)),
    "outages": (Graph.outages, _CIRCUIT),
}
_LEFT_OUT = {"in_doubt", "loading"}  # an answer in doubt is refused, and without limits a loading is just a flow
_DIAGNOSTICS = {
    "status": "STRING",
    "converged": "BOOL",
    "method": "STRING",
    "iterations": "INT64",
    "relative_residual": "DOUBLE",
    "error_bound": "DOUBLE",
    "convergence_rate": "DOUBLE",
    "energy": "DOUBLE",
    "levels": "INT64",
    "setup_seconds": "DOUBLE",
    "solve_seconds": "DOUBLE",
    "notes": "STRING[]",
    "voltage_error": "DOUBLE",
}


class Functions:
    """Node arguments are text, to which Cypher casts integers; the service reads them back as the graph's own."""

    def __init__(self, find_graph: Callable[[str], Graph], options: SolverOptions) -> None:
        self.key_type = "STRING"
        self._find_graph, self._options = find_graph, options
        # A query may evaluate one call several times. Keys hold the graph's version, so no answer is stale.
        self._handle = lru_cache(8)(lambda name, version: find_graph(name))
        self._remembered = lru_cache(4)(self._ask)

    def signatures(self) -> Iterator[Signature]:
        for name, (question, forms) in _TABLES.items():
            yield from _signatures(name, forms, partial(self._rows, question), f"{_struct(self._types(question))}[]")
        yield from _signatures(
            "diagnostics", _CIRCUIT, self._diagnostics, _struct(_DIAGNOSTICS | {"graph_notes": "STRING[]"})
        )
        yield from _signatures("kirchhoff_index", _GRAPH_ONLY, self._kirchhoff_index, "DOUBLE")
        yield "minsum_resistance", lambda name, a, b: self._resistance(name, a, b), ["STRING"] * 3, "DOUBLE"

    def _types(self, question: Callable[..., Any]) -> dict[str, str]:
        """Of the columns of its result, by heading. What is neither a node, a float nor a flag is an integer."""
        kind = result_kind(question)
        known: dict[Any, str] = {Ids: self.key_type, Floats: "DOUBLE", NDArray[np.bool_]: "BOOL"}
        types: dict[str, Any] = {field.name: field.type for field in fields(kind)}
        headings = [heading for heading in kind._headings if heading not in _LEFT_OUT]
        return {heading: known.get(types.get(kind._field(heading)), "INT64") for heading in headings}

    def _rows(self, question: Callable[..., Any], name: str, **arguments: Any) -> Rows:
        result = trusted(self._answer(name, question, **arguments))
        types = self._types(question)
        columns = [self._cells(result, heading, kind) for heading, kind in types.items()]
        return [dict(zip(types, row, strict=True)) for row in zip(*columns, strict=True)]

    def _cells(self, result: Any, heading: str, kind: str) -> list[Any]:
        column = result._column(heading)
        if kind == "INT64" and column.dtype == object:
            raise InvalidInputError("This graph has text keys. Make the plugin with key_type='STRING'.")
        cells = list(map(str, column.tolist())) if kind == "STRING" else list(column.tolist())
        if (missing := result._missing(heading)) is None:
            return cells
        return [None if is_missing else cell for cell, is_missing in zip(cells, missing.tolist(), strict=True)]

    def _kirchhoff_index(self, name: str) -> float:
        return float(trusted(self._answer(name, Graph.closeness)).kirchhoff_index)

    def _resistance(self, name: str, source: str, target: str) -> float:
        return float(trusted(self._answer(name, Graph.resistance, pairs=((source, target),))).resistances[0])

    def _diagnostics(self, name: str, injections: NodeValues) -> dict[str, Any]:
        diagnostics = self._answer(name, Graph.solve_voltage, injections=injections).diagnostics
        figures = {field: getattr(diagnostics, field) for field in _DIAGNOSTICS}
        return figures | {"graph_notes": self._find_graph(name).notes}

    def _answer(self, name: str, question: Callable[..., Any], **arguments: Any) -> Any:
        return self._remembered(self._handle(name, self._find_graph(name).version), question, **arguments)

    def _ask(self, graph: Graph, question: Callable[..., Any], **arguments: Any) -> Any:
        options = self._options if "options" in question.__annotations__ else {}
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return question(graph, **arguments, **options)


def _signatures(name: str, forms: list[_Form], ask: Callable[..., Any], returned: str) -> Iterator[Signature]:
    for form in forms:
        yield f"minsum_{name}{form.suffix}", form.adapt(ask), ["STRING", *form.types], returned


def _struct(types: dict[str, str]) -> str:
    return f"STRUCT({', '.join(f'{name} {kind}' for name, kind in types.items())})"
