"""The plugin for Ladybug, an embedded graph database. It also registers functions that Cypher can call."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Literal, Unpack

import ladybug
import pyarrow as pa

from minsum import Client, Graph, InvalidInputError
from minsum._keywords import check_keywords
from minsum.graph import SolverOptions
from minsum.plugins._analyses import AnalysisWriter
from minsum.plugins._base import Transaction, quote
from minsum.plugins._change import Change
from minsum.plugins._functions import Functions
from minsum.plugins._rows import Batch

__all__ = ["Plugin"]


class Plugin(AnalysisWriter):
    """Registers the minsum_ functions in the connection's database, replacing those of an earlier plugin.

    A function has one return type. Its node keys are INT64 if key_type says so or, by default, if all graphs that this
    plugin has projected have integer keys; otherwise STRING. options apply to the functions' solves.

    >>> plugin = minsum.plugins.ladybug.Plugin(connection, client)
    >>> graph = plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
    >>> connection.execute("RETURN round(minsum_resistance('roads', 'a', 'c'), 6)").get_all()
    [[0.5]]
    """

    def __init__(
        self,
        connection: ladybug.Connection,
        client: Client,
        *,
        key_type: Literal["INT64", "STRING"] | None = None,
        **options: Unpack[SolverOptions],
    ) -> None:
        check_keywords(Plugin, options, SolverOptions)
        if key_type not in (None, "INT64", "STRING"):
            raise InvalidInputError(f"key_type is {key_type!r}; it must be 'INT64' or 'STRING'.")
        super().__init__(client)
        self._connection, self._key_type = connection, key_type
        self._functions = Functions(self._graph, options)
        self._has_text_keys: dict[str, bool] = {}
        self._register(key_type or "STRING")

    def project(self, name: str, query: str, parameters: Mapping[str, Any] | None = None, **options: Any) -> Graph:
        """Store the rows of a query, each a source key, a target key and optionally a weight, as a graph.

        The options are weights and duplicates. The functions then return keys of this graph's type.

        >>> query = "MATCH (a:Town)-[r:Road]->(b:Town) WHERE r.lanes > $least RETURN a.number, b.number, r.lanes"
        >>> plugin.project("wide", query, {"least": 1}).edge_count
        4
        """
        graph = super().project(name, query, parameters, **options)
        self._has_text_keys[name] = graph.text_ids
        key_type = self._key_type or ("STRING" if any(self._has_text_keys.values()) else "INT64")
        if key_type != self._functions.key_type:
            self._register(key_type)
        return graph

    def _register(self, key_type: str) -> None:
        self._functions.key_type = key_type
        for name, function, parameters, returned in self._functions.signatures():
            with suppress(RuntimeError):  # it was not registered
                self._connection.remove_function(name)
            self._connection.create_function(name, function, parameters, returned)

    @contextmanager
    def _export(self, query: str, parameters: dict[str, Any]) -> Iterator[tuple[list[str], Iterator[Batch]]]:
        table = _execute(self._connection, query, parameters).get_as_arrow()
        batches = table.combine_chunks().to_batches(1 << 15)
        yield table.column_names, ([_values(column) for column in batch.columns] for batch in batches)

    @contextmanager
    def _transaction(self) -> Iterator[Transaction]:
        _execute(self._connection, "BEGIN TRANSACTION")
        try:
            yield _Transaction(self._connection)
        except BaseException:
            with suppress(RuntimeError):  # a failed statement has rolled it back already
                self._connection.execute("ROLLBACK")
            raise
        _execute(self._connection, "COMMIT")


class _Transaction:
    def __init__(self, connection: ladybug.Connection) -> None:
        self._connection = connection

    def read(self, query: str) -> Iterator[Sequence[Any]]:
        columns = _execute(self._connection, query).get_as_arrow().columns
        return zip(*(column.to_pylist() for column in columns), strict=True)

    def declare(self, table: str, property: str) -> None:
        _execute(self._connection, f"ALTER TABLE {quote(table)} ADD IF NOT EXISTS {quote(property)} DOUBLE")
        literal = table.replace("'", "\\'")  # table_info takes no parameter; quote() has refused backslashes
        for name, kind in self.read(f"CALL table_info('{literal}') RETURN name, type"):
            if name.lower() == property.lower() and kind != "DOUBLE":
                raise InvalidInputError(f"Nothing was written: {table}.{name} is {kind}, and must be DOUBLE.")

    def write(self, change: Change) -> None:
        rows = pa.table(change.numbered_columns())
        change.check(*_execute(self._connection, f"LOAD FROM $rows {change.writing}", {"rows": rows}).get_next())


def _execute(connection: ladybug.Connection, query: str, parameters: dict[str, Any] | None = None) -> Any:
    try:
        result = connection.execute(query, parameters)
    except RuntimeError as error:
        raise InvalidInputError(f"The database says: {error}") from error
    if isinstance(result, list):
        raise InvalidInputError("The query must be a single statement.")
    return result


def _values(column: Any) -> Any:
    uniform = any(test(column.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_string))
    return column.to_numpy(zero_copy_only=False) if uniform and not column.null_count else column.to_pylist()
