"""The named graphs, with the solvers that are cached beside them."""

import errno
import logging
import resource
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path

from minsum_server.errors import ChangedError, DamagedError, NotFoundError
from minsum_server.graph import Graph
from minsum_server.graph.edits import Edit
from minsum_server.graph.graph import Stored
from minsum_server.graph.spool import mapping_of
from minsum_server.graph.storage import (
    Summary,
    append_edit,
    open_graph,
    open_with_summary,
    read_log_bytes,
    read_summary,
    summarise,
)
from minsum_server.service.idle_graphs import IdleGraphs
from minsum_server.service.limits import check_name
from minsum_server.service.memory import Budget
from minsum_server.service.store import Store
from minsum_server.solver import Backend, Solver, solver_for

log = logging.getLogger("minsum")


@dataclass(eq=False)
class _Entry:
    summary: Summary
    solver: Solver | None = None  # holds the graph; None while it is on disk only
    log_bytes: int = 0  # of the edits at the end of its file
    users: int = 0
    has_lent: bool = False  # whether the graph that an edit has made of it uses its set-ups
    opening: threading.Lock = field(default_factory=threading.Lock)


class Catalog:
    """Calls keep the graph that they started with, whatever happens to its name."""

    def __init__(self, store: Store | None, backend: Backend, memory: int) -> None:
        self.budget = Budget(memory, self)
        self._store = store
        self._backend = backend
        self._entries: dict[str, _Entry] = {}
        self._in_use: set[_Entry] = set()  # also those that have lost their name
        self._idle: IdleGraphs[_Entry] = IdleGraphs()
        self._most_idle = resource.getrlimit(resource.RLIMIT_NOFILE)[0] // 2  # a mapped graph holds a file open
        self._damaged: dict[Path, str] = {}
        self._lock = threading.Lock()  # held only briefly
        self._files = threading.Lock()  # keeps the folder and the names in step
        if store:
            for path in store.files():
                self._register(store, path)

    @property
    def graph_count(self) -> int:
        return len(self._entries)

    def summaries(self) -> list[Summary]:
        with self._lock:
            return [self._entries[name].summary for name in sorted(self._entries)]

    def damaged(self) -> list[str]:
        with self._lock:
            return list(self._damaged.values())

    def summary(self, name: str, version: str = "") -> Summary:
        with self._lock:
            return self._entry(name, version).summary

    def put(self, name: str, graph: Graph, confirm: Callable[[], None], solver: Solver | None = None) -> Summary:
        """Name a graph, durably if there is a store. confirm is called last, and abandons the change by raising.

        solver is that of an edited graph, which has set-ups to keep.
        """
        summary = summarise(graph, check_name(name), uuid.uuid4().hex)
        store = self._store
        with store.staged(graph, summary) if store else nullcontext() as staged, self._files:
            confirm()
            if store and staged:
                graph = replace(graph, stored=Stored(staged.replace(store.path(name)), summary.version))
                if self._backend.size > 1 or (mapping_of(graph.source) and not solver):
                    # Mapping the file frees the graph's memory, or its spools.
                    graph, solver = open_graph(store.path(name), verify=False), None
            self._name(_Entry(summary, solver or solver_for(graph, self._backend)))
            if store:
                store.sync()  # before any edit can be added to the file, and be acknowledged
        return summary

    def edit(self, before: Summary, edit: Edit, solver: Solver, confirm: Callable[[], None]) -> Summary:
        """Put an edited graph in the place of the version that it was made of, as put does."""

        def confirm_version() -> None:
            confirm()
            with self._lock:
                self._entry(before.name, before.version).has_lent = True

        def log(insist: bool) -> Summary | None:
            assert self._store
            summary = summarise(solver.graph, before.name, uuid.uuid4().hex)
            with self._files:
                confirm_version()
                path, logged = self._store.path(before.name), self._entries[before.name].log_bytes
                if (log_bytes := append_edit(path, logged, edit, before, summary, insist)) is None:
                    return None
                self._name(_Entry(summary, solver, log_bytes))
            return summary

        if self._store and (summary := log(insist=False)):
            return summary
        try:
            return self.put(before.name, solver.graph, confirm_version, solver)
        except OSError as error:  # a disk with no room for a second copy may still have room for the edit
            if error.errno in (errno.ENOSPC, errno.EDQUOT) and (summary := log(insist=True)):
                return summary
            raise

    def delete(self, name: str) -> None:
        with self._files:
            if not (self._store and self._store.path(name) in self._damaged):
                self.summary(name)
            if self._store:
                self._store.path(name).unlink(missing_ok=True)
            with self._lock:
                self._forget(name)
        if self._store:
            self._store.sync()

    @contextmanager
    def use(self, name: str, version: str = "") -> Iterator[Solver]:
        """The solver of a named graph, which is safe from eviction meanwhile."""
        while True:
            with self._lock:
                entry = self._entry(name, version)
                entry.users += 1
                self._idle.discard(entry)
                self._in_use.add(entry)
            try:
                with entry.opening:
                    solver = entry.solver or self._open(entry)
                if solver:
                    yield solver
                    return
            finally:
                with self._lock:
                    entry.users -= 1
                    if not entry.users:
                        self._in_use.remove(entry)
                        self._rest(entry)

    def cached_bytes(self) -> int:
        with self._lock:
            in_use = sum(self._bytes_of(entry) + entry.solver.nbytes for entry in self._in_use if entry.solver)
            return in_use + self._idle.nbytes

    def evict(self) -> bool:
        """Drop the set-up that has been idle longest or, failing that, a graph that can be mapped again."""
        with self._lock:
            return (
                self._idle.evict_setup()
                or any(entry.solver and entry.solver.evict() for entry in self._in_use)
                or self._unload_oldest()
            )

    def _bytes_of(self, entry: _Entry) -> int:
        """One process reads the whole graph in every solve. Ranks copy their parts from the file, and leave it."""
        return entry.summary.bytes if self._backend.size == 1 or entry.log_bytes else 0

    def _entry(self, name: str, version: str = "") -> _Entry:
        if entry := self._entries.get(check_name(name)):
            if version and version != entry.summary.version:
                raise ChangedError(f"The graph {name!r} has been replaced or edited since it was looked up.")
            return entry
        if self._store and (message := self._damaged.get(self._store.path(name))):
            raise DamagedError(message)
        raise NotFoundError(f"There is no graph named {name!r}.")

    def _name(self, entry: _Entry) -> None:
        with self._lock:
            self._forget(entry.summary.name)
            self._entries[entry.summary.name] = entry
            self._rest(entry)

    def _forget(self, name: str) -> None:
        if self._store:
            self._damaged.pop(self._store.path(name), None)
        if (entry := self._entries.pop(name, None)) and not entry.users:
            self._unload(entry)

    def _rest(self, entry: _Entry) -> None:
        """Keep a graph that no call uses in memory, unless it has lost its name."""
        if self._entries.get(entry.summary.name) is not entry:
            self._unload(entry)
        elif entry.solver:
            self._idle.add(entry, entry.solver, self._bytes_of(entry))
            if len(self._idle) > self._most_idle:
                self._unload_oldest()

    def _unload_oldest(self) -> bool:
        if not (self._store and self._idle):
            return False
        self._unload(self._idle.oldest)
        return True

    def _unload(self, entry: _Entry) -> None:
        self._idle.discard(entry)
        while entry.solver and not entry.has_lent and entry.solver.evict():
            pass
        entry.solver = None

    def _register(self, store: Store, path: Path) -> None:
        try:
            summary = read_summary(path)
            if path != (expected := store.path(summary.name)):
                raise DamagedError(f"The stored file {path.name} is ignored until it is renamed to {expected.name}.")
            self._entries[summary.name] = _Entry(summary, log_bytes=read_log_bytes(path))
        except (DamagedError, OSError) as error:
            self._report(path, error)

    def _open(self, entry: _Entry) -> Solver | None:
        """Map and verify a graph. None means that the name has moved on, or the file is damaged: look it up again."""
        assert self._store
        name = entry.summary.name
        path = self._store.path(name)
        with self.budget.reservation() as reserve:
            reserve(self._bytes_of(entry) * (2 if entry.log_bytes else 1))  # the edits make a second graph
            try:
                graph, summary = open_with_summary(path)
                if summary.version != entry.summary.version:
                    raise DamagedError(f"The stored file {path.name} was changed behind the server. Restart it.")
            except (DamagedError, FileNotFoundError) as error:
                with self._files, self._lock:
                    if self._entries.get(name) is entry:
                        self._forget(name)
                        self._report(path, error)
                return None
            with self._lock:
                entry.solver = solver_for(graph, self._backend)
        return entry.solver

    def _report(self, path: Path, error: Exception) -> None:
        unreadable = isinstance(error, OSError) and f"Cannot read the stored file {path.name}: {error.strerror}."
        self._damaged[path] = unreadable or str(error)
        log.warning(self._damaged[path])
