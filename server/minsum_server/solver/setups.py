"""The set-ups that a graph keeps for later solves, one for each set of fixed nodes and leaks."""

import hashlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from minsum_server.graph import Graph
from minsum_server.solver.circuit import Anchors
from minsum_server.solver.forest import SpanningForest
from minsum_server.solver.layout import Layout
from minsum_server.solver.lazy import Lazy
from minsum_server.solver.multilevel.iteration import Corrector
from minsum_server.solver.plain.core import Core
from minsum_server.solver.plain.iteration import Sweeper
from minsum_server.solver.problem import Method

_KEPT = 4


@dataclass(eq=False)
class Setup:
    layout: Lazy[Layout] = field(default_factory=Lazy)
    spanning: Lazy[SpanningForest] = field(default_factory=Lazy)
    multilevel: Lazy[Corrector] = field(default_factory=Lazy)
    plain: Lazy[tuple[Core, Sweeper]] = field(default_factory=Lazy)
    users: int = 0

    @property
    def nbytes(self) -> int:
        parts = self.layout.value, self.spanning.value, self.multilevel.value, *(self.plain.value or ())
        return sum(part.nbytes for part in parts if part)

    def peak_bytes(self, graph: Graph, method: Method, ranks: int, wide: bool) -> int:
        """An estimate, from above, of what a solve allocates, or several at once if wide. What is built is cached."""
        nodes, edges = graph.node_count, graph.edge_count
        if method is Method.PLAIN:
            return (290 if wide else 170) * nodes + (170 if self.plain.value else 245) * edges
        whole, shared = (200 if wide else 80) * nodes + 20 * edges, (230 if wide else 50) * nodes
        if not (self.multilevel.value and self.multilevel.value.has_levels):
            whole, shared = whole + 20 * nodes, shared + 160 * edges
        return whole + shared // ranks


class Setups:
    def __init__(self) -> None:
        self._setups: dict[bytes, Setup] = {}  # least recently used first
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        with self._lock:
            return sum(setup.nbytes for setup in self._setups.values())

    @contextmanager
    def use(self, anchors: Anchors) -> Iterator[Setup]:
        digest = hashlib.sha256(len(anchors.fixed).to_bytes(8))
        for array in (anchors.fixed, anchors.leaky, anchors.leaks):
            digest.update(array.data)
        with self._lock:
            setup = self._setups.pop(digest.digest(), Setup())
            self._setups[digest.digest()] = setup
            setup.users += 1
        while len(self._setups) > _KEPT and self.evict():
            pass
        try:
            yield setup
        finally:
            with self._lock:
                setup.users -= 1

    def evict(self) -> bool:
        with self._lock:
            idle = next((key for key, setup in self._setups.items() if not setup.users), None)
            return idle is not None and bool(self._setups.pop(idle))
