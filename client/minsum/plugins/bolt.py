"""The plugin for databases that speak Bolt, such as Neo4j and Memgraph, through the official neo4j driver."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from neo4j import READ_ACCESS, WRITE_ACCESS, Driver, ManagedTransaction, Result, Session
from neo4j.api import BookmarkManager
from neo4j.exceptions import DriverError, Neo4jError

from minsum import Client, DatabaseError, InvalidInputError
from minsum.plugins._analyses import AnalysisWriter
from minsum.plugins._base import Transaction
from minsum.plugins._change import Change
from minsum.plugins._rows import Batch

__all__ = ["Plugin"]

_BATCH_ROWS = 10_000

_Counts = tuple[int, int]  # the elements that match, and the rows that match any


class Plugin(AnalysisWriter):
    """Projects from, and writes back to, one database of a driver (by default the user's home database).

    It sees all that was written under bookmark_manager, by default that of driver.execute_query. A write is one
    transaction, unless rows_per_transaction splits it.

    >>> plugin = minsum.plugins.bolt.Plugin(driver, client, database="neo4j")
    >>> plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes").edge_count
    6
    """

    def __init__(
        self,
        driver: Driver,
        client: Client,
        *,
        database: str | None = None,
        bookmark_manager: BookmarkManager | None = None,
        rows_per_transaction: int | None = None,
    ) -> None:
        if rows_per_transaction is not None and not (type(rows_per_transaction) is int and rows_per_transaction > 0):
            raise InvalidInputError(
                f"The rows per transaction must be a positive integer, not {rows_per_transaction!r}."
            )
        super().__init__(client)
        self._driver, self._database = driver, database
        self._bookmarks = bookmark_manager or driver.execute_query_bookmark_manager
        self._rows_per_transaction = rows_per_transaction

    @contextmanager
    def _export(self, query: str, parameters: dict[str, Any]) -> Iterator[tuple[list[str], Iterator[Batch]]]:
        with self._session(READ_ACCESS) as session:
            result = session.run(query, parameters)
            with closing(_Batches(result)) as batches:
                yield list(result.keys()), batches

    @contextmanager
    def _transaction(self) -> Iterator[Transaction]:
        with self._session(WRITE_ACCESS) as session:
            yield _Writer(session, self._rows_per_transaction)

    @contextmanager
    def _session(self, mode: str) -> Iterator[Session]:
        try:
            with self._driver.session(
                database=self._database,
                default_access_mode=mode,
                fetch_size=_BATCH_ROWS,
                bookmark_manager=self._bookmarks,
            ) as session:
                yield session
        except (Neo4jError, DriverError) as error:
            faulty_query = ".ClientError.Statement." in (getattr(error, "code", None) or "")
            raise (InvalidInputError if faulty_query else DatabaseError)(f"The database says: {error}") from error


class _Batches(Iterator[Batch]):
    """A result that is lent to gRPC's thread.

    That thread may still be fetching when the server refuses the upload, and a session must never be used by two
    threads at once. So closing waits for the fetch under way, and allows no other.
    """

    def __init__(self, result: Result) -> None:
        self._result: Result | None = result
        self._lock = threading.Lock()

    def __next__(self) -> Batch:
        with self._lock:
            if self._result is None:  # to stop quietly would pass off some of the rows as all of them
                raise DatabaseError("The projection was abandoned.")
            records = self._result.fetch(_BATCH_ROWS)
        if not records:
            raise StopIteration
        return list(zip(*records, strict=True))

    def close(self) -> None:
        with self._lock:
            self._result = None


class _Writer:
    """Works in the driver's managed transactions, which it repeats after a deadlock or a change of leader."""

    def __init__(self, session: Session, rows_per_transaction: int | None) -> None:
        self._session, self._rows_per_transaction = session, rows_per_transaction

    def read(self, query: str) -> Iterator[Sequence[Any]]:
        return iter(self._session.execute_read(lambda transaction: transaction.run(query).values()))

    def declare(self, table: str, property: str) -> None:
        """These databases need no schema."""

    def write(self, change: Change) -> None:
        """Count first, since neither a split write nor Memgraph's analytical mode can be rolled back."""
        columns = change.numbered_columns()
        size = self._rows_per_transaction or max(change.row_count, 1)
        parts = [range(change.row_count)[first : first + size] for first in range(0, change.row_count, size)]
        counts = [self._session.execute_read(_run, change.counting, columns, part) for part in parts]
        change.check(sum(elements for elements, _ in counts), sum(rows for _, rows in counts))
        written = 0
        for part, expected in zip(parts, counts, strict=True):
            try:
                self._session.execute_write(_write_part, change.writing, columns, part, expected)
            except (Neo4jError, DriverError, DatabaseError) as error:
                if not written:
                    raise
                raise DatabaseError(
                    f"Only {written:,} of {change.expected:,} {change.what} were written. It is safe to write them "
                    f"all again. The cause: {error}"
                ) from error
            written += expected[0]


def _write_part(
    transaction: ManagedTransaction, statement: str, columns: dict[str, list[Any]], part: range, expected: _Counts
) -> None:
    if _run(transaction, statement, columns, part) != expected:
        raise DatabaseError("The data changed between the counting of the matches and the write. Project again.")


def _run(transaction: ManagedTransaction, statement: str, columns: dict[str, list[Any]], part: range) -> _Counts:
    variables = ", ".join(f"row[{place}] AS {name}" for place, name in enumerate(columns))
    query, elements, rows = f"UNWIND $rows AS row WITH {variables} {statement}", 0, 0
    for first in part[::_BATCH_ROWS]:
        last = min(first + _BATCH_ROWS, part.stop)
        batch = zip(*(column[first:last] for column in columns.values()), strict=True)
        for counts in transaction.run(query, rows=list(map(list, batch))):
            elements, rows = elements + counts[0], rows + counts[1]
    return elements, rows
