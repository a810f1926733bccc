"""The functions that Cypher calls in an embedded database."""

import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

from minsum import ConvergenceWarning, Graph, InvalidInputError, NodeValues
from minsum.graph import SolverOptions
from minsum.plugins._analyses import free_of_doubt
from minsum.plugins._base import converged
from minsum.values import Ids

_CURVES = ("gamma", "gamma_ave", "gamma_flow", "gamma_flow_ave")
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

Rows = list[dict[str, Any]]


class Functions:
    """Node arguments are text, to which Cypher casts integers; the service reads them back as the graph's own."""

    def __init__(self, find_graph: Callable[[str], Graph], options: SolverOptions) -> None:
        self.key_type = "STRING"
        self._find_graph, self._options = find_graph, options
        # A query may evaluate one call several times. Keys hold the graph's version, so no answer is stale.
        self._handle = lru_cache(8)(lambda name, version: find_graph(name))
        self._remembered = lru_cache(4)(self._ask)

    def signatures(self) -> Iterator[tuple[str, Callable[..., Any], list[str], str]]:
        key, pair, lists = self.key_type, ["STRING"] * 3, ["STRING", "STRING[]", "DOUBLE[]"]
        yield "minsum_resistance", lambda name, a, b: self._resistance(name, a, b), pair, "DOUBLE"
        walk = _struct({"step": "INT64"} | dict.fromkeys(_CURVES, "DOUBLE")) + "[]"
        yield "minsum_walk_tv", lambda name, steps: self._walk_tv(name, steps), ["STRING", "INT64"], walk
        yield from self._signatures_of_analyses()
        outage = {"source": key, "target": key, "flow": "DOUBLE", "disconnects": "BOOL"}
        outage |= {"worst_source": key, "worst_target": key, "worst_flow": "DOUBLE"}
        for name, answer, returned in (
            ("voltage", self._voltage, _struct({"node": key, "voltage": "DOUBLE"}) + "[]"),
            ("flow", self._flow, _struct({"source": key, "target": key, "flow": "DOUBLE"}) + "[]"),
            ("outages", self._outages, _struct(outage) + "[]"),
            ("diagnostics", self._diagnostics, _struct(_DIAGNOSTICS | {"graph_notes": "STRING[]"})),
        ):
            yield f"minsum_{name}", _for_pair(answer), pair, returned
            yield f"minsum_{name}_from", _for_lists(answer), lists, returned

    def _signatures_of_analyses(self) -> Iterator[tuple[str, Callable[..., Any], list[str], str]]:
        node, edge = {"node": self.key_type}, dict.fromkeys(("source", "target"), self.key_type)
        for question, keys, value in (
            ("edge_resistance", edge, "resistance"),
            ("closeness", node, "score"),
            ("betweenness", node, "score"),
            ("edge_betweenness", edge, "score"),
        ):
            returned = _struct(keys | {value: "DOUBLE", "standard_error": "DOUBLE"}) + "[]"
            yield f"minsum_{question}", self._scores(question, list(keys), value), ["STRING"], returned
        yield "minsum_kirchhoff_index", lambda name: self._kirchhoff_index(name), ["STRING"], "DOUBLE"
        returned = _struct(node | {"current": "DOUBLE", "peak": "DOUBLE"}) + "[]"
        yield "minsum_current_map", lambda name, among: self._current_map(name, among), ["STRING", "STRING[]"], returned

    def _scores(self, question: str, keys: list[str], value: str) -> Callable[[str], Rows]:
        def answer(name: str) -> Rows:
            result = converged(self._answer(name, question))
            columns = {key: self._keys(getattr(result, f"{key}s")) for key in keys}
            columns[value] = getattr(result, f"{value}s").tolist()
            return _rows(**columns, standard_error=result.standard_errors.tolist())

        return lambda name: answer(name)  # Ladybug would read the annotations, and refuse them

    def _kirchhoff_index(self, name: str) -> float:
        return float(converged(self._answer(name, "closeness")).kirchhoff_index)

    def _current_map(self, name: str, among: list[str]) -> Rows:
        result = converged(self._answer(name, "current_map", among=tuple(among), edge_currents=False))
        return _rows(node=self._keys(result.nodes), current=result.currents.tolist(), peak=result.peak.tolist())

    def _outages(self, name: str, injections: NodeValues) -> Rows:
        result = free_of_doubt(converged(self._answer(name, "outages", injections)))
        found = (result.worst_edges >= 0).tolist()

        def or_null(values: list[Any]) -> list[Any]:
            return [value if is_found else None for value, is_found in zip(values, found, strict=True)]

        return _rows(
            source=self._keys(result.sources),
            target=self._keys(result.targets),
            flow=result.flows.tolist(),
            disconnects=result.disconnects.tolist(),
            worst_source=or_null(self._keys(result.worst_sources)),
            worst_target=or_null(self._keys(result.worst_targets)),
            worst_flow=or_null(result.worst_flows.tolist()),
        )

    def _resistance(self, name: str, source: str, target: str) -> float:
        return float(converged(self._answer(name, "resistance", ((source, target),))).resistances[0])

    def _walk_tv(self, name: str, steps: int) -> Rows:
        result = self._answer(name, "walk_tv", steps)
        return _rows(step=range(1, steps + 1), **{curve: getattr(result, curve).tolist() for curve in _CURVES})

    def _voltage(self, name: str, injections: NodeValues) -> Rows:
        result = converged(self._answer(name, "solve_voltage", injections))
        return _rows(node=self._keys(result.nodes), voltage=result.voltages.tolist())

    def _flow(self, name: str, injections: NodeValues) -> Rows:
        result = converged(self._answer(name, "solve_flow", injections))
        return _rows(source=self._keys(result.sources), target=self._keys(result.targets), flow=result.flows.tolist())

    def _diagnostics(self, name: str, injections: NodeValues) -> dict[str, Any]:
        diagnostics = self._answer(name, "solve_voltage", injections).diagnostics
        return {field: getattr(diagnostics, field) for field in _DIAGNOSTICS} | {
            "graph_notes": self._find_graph(name).notes
        }

    def _answer(self, name: str, question: str, *arguments: Any, **named: Any) -> Any:
        return self._remembered(self._handle(name, self._find_graph(name).version), question, *arguments, **named)

    def _ask(self, graph: Graph, question: str, *arguments: Any, **named: Any) -> Any:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return getattr(graph, question)(*arguments, **named, **({} if question == "walk_tv" else self._options))

    def _keys(self, ids: Ids) -> list[Any]:
        if self.key_type == "STRING":
            return [str(key) for key in ids.tolist()]
        if ids.dtype == object:
            raise InvalidInputError("This graph has text keys. Make the plugin with key_type='STRING'.")
        return list(ids.tolist())


def _for_pair(answer: Callable[[str, NodeValues], Any]) -> Callable[..., Any]:
    return lambda name, source, sink: answer(name, NodeValues((source, sink), (1.0, -1.0)))


def _for_lists(answer: Callable[[str, NodeValues], Any]) -> Callable[..., Any]:
    return lambda name, nodes, currents: answer(name, NodeValues(tuple(nodes), tuple(currents)))


def _struct(fields: dict[str, str]) -> str:
    return f"STRUCT({', '.join(f'{name} {kind}' for name, kind in fields.items())})"


def _rows(**columns: Any) -> Rows:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
