"""The plugin for databases that speak Bolt, such as Neo4j and Memgraph, through the official neo4j driver."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import neo4j

from minsum import Client, DatabaseError, InvalidInputError
from minsum.plugins._base import BasePlugin, Transaction
from minsum.plugins._rows import Batch

__all__ = ["Plugin"]

_BATCH_ROWS = 10_000


class Plugin(BasePlugin):
    """Projects from, and writes back to, one database of a driver (by default the user's home database).

    >>> plugin = minsum.plugins.bolt.Plugin(driver, client, database="neo4j")
    >>> plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes").edge_count
    6
    """

    def __init__(self, driver: neo4j.Driver, client: Client, *, database: str | None = None) -> None:
        super().__init__(client)
        self._driver, self._database = driver, database

    @contextmanager
    def _export(self, query: str, parameters: dict[str, Any]) -> Iterator[tuple[list[str], Iterator[Batch]]]:
        with self._session(neo4j.READ_ACCESS) as session:
            result = session.run(query, parameters)
            batches = iter(lambda: result.fetch(_BATCH_ROWS), [])
            yield list(result.keys()), (list(zip(*records, strict=True)) for records in batches)

    @contextmanager
    def _transaction(self) -> Iterator[Transaction]:
        with self._session(neo4j.WRITE_ACCESS) as session, session.begin_transaction() as transaction:
            yield _Transaction(transaction)

    @contextmanager
    def _session(self, mode: str) -> Iterator[neo4j.Session]:
        try:
            with self._driver.session(
                database=self._database, default_access_mode=mode, fetch_size=_BATCH_ROWS
            ) as session:
                yield session
        except (neo4j.exceptions.Neo4jError, neo4j.exceptions.DriverError) as error:
            faulty_query = ".ClientError.Statement." in (getattr(error, "code", None) or "")
            raise (InvalidInputError if faulty_query else DatabaseError)(f"The database says: {error}") from error


class _Transaction:
    def __init__(self, transaction: neo4j.Transaction) -> None:
        self._transaction = transaction

    def read(self, query: str) -> Iterator[Sequence[Any]]:
        return iter(self._transaction.run(query))

    def declare(self, table: str, property: str) -> None:
        """These databases need no schema."""

    def write(self, statement: str, rows: dict[str, list[Any]]) -> tuple[int, int]:
        variables = ", ".join(f"row[{place}] AS {name}" for place, name in enumerate(rows))
        query, written, matched = f"UNWIND $rows AS row WITH {variables} {statement}", 0, 0
        for first in range(0, len(rows["row_number"]), _BATCH_ROWS):
            batch = zip(*(column[first : first + _BATCH_ROWS] for column in rows.values()), strict=True)
            for counts in self._transaction.run(query, rows=list(map(list, batch))):
                written, matched = written + counts[0], matched + counts[1]
        return written, matched
