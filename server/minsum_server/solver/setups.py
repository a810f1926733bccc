"""The set-ups that a graph keeps for later solves, one for each set of fixed nodes and leaks."""

import copy
import hashlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

from minsum_server.graph import Graph
from minsum_server.solver.backend import Backend
from minsum_server.solver.certify.spanning import SpanningForest, spanning_forest
from minsum_server.solver.context import Context, Lazy
from minsum_server.solver.exact.exact import Exact
from minsum_server.solver.multilevel.multilevel import Multilevel
from minsum_server.solver.plain.plain import Plain
from minsum_server.solver.reductions.signs import Signs
from minsum_server.solver.system.conditions import BoundaryConditions
from minsum_server.solver.system.system import System

_KEPT = 4


class Setup:
    """A system, with what the methods and the judge have built for it. They build on the absolute conductances."""

    is_borrowed = False  # whether its methods were built for another graph

    def __init__(self, system: System, backend: Backend, context: Context) -> None:
        if system.is_signed:
            context.hold(system.absolute_bytes)
        self.system = system
        self._absolute = system.without_signs()
        self.exact = Exact(self._absolute)
        self.plain = Plain(self._absolute, backend.sweeper)
        self.multilevel = Multilevel(self._absolute)
        self.signs: Lazy[Signs] = Lazy()
        self._spanning: Lazy[SpanningForest] = Lazy()

    @property
    def nbytes(self) -> int:
        parts = self.system, self.plain, self.multilevel, self.exact, self._spanning.value, self.signs.value
        return sum(part.nbytes for part in parts if part) + (self.system.absolute_bytes if self.system.is_signed else 0)

    @property
    def has_spanning(self) -> bool:
        return self._spanning.value is not None

    def spanning(self, context: Context) -> SpanningForest:
        return context.get(self._spanning, lambda: spanning_forest(self._absolute))

    def reweighted(self, graph: Graph) -> "Setup":
        """For a graph with the same pattern. Both have positive conductances."""
        other = copy.copy(self)
        other.system = other._absolute = self.system.on(graph)
        other.exact = self.exact.reweighted(other.system)
        other.plain = self.plain.reweighted(other.system)
        other.multilevel = self.multilevel.reweighted(other.system)
        other._spanning = Lazy()
        return other

    def without_signs(self) -> "Setup":
        """The set-up of the absolute conductances, which shares all that is built with this one."""
        absolute = copy.copy(self)
        absolute.system = self._absolute
        return absolute


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Kept = TypeVar("Kept", bound=_Sized)


@dataclass(eq=False)
class _Slot(Generic[Kept]):
    setup: Lazy[Kept] = field(default_factory=Lazy)
    users: int = 0


class Setups(Generic[Kept]):
    def __init__(self) -> None:
        self._slots: dict[bytes, _Slot[Kept]] = {}  # least recently used first
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        with self._lock:
            return sum(slot.setup.value.nbytes for slot in self._slots.values() if slot.setup.value)

    def has(self, conditions: BoundaryConditions) -> bool:
        slot = self._slots.get(_key(conditions))
        return bool(slot and slot.setup.value)

    @contextmanager
    def use(self, conditions: BoundaryConditions) -> Iterator[Lazy[Kept]]:
        """The set-up for some conditions, which is safe from eviction meanwhile."""
        key = _key(conditions)
        with self._lock:
            slot = self._slots.pop(key, _Slot())
            self._slots[key] = slot
            slot.users += 1
        while len(self._slots) > _KEPT and self.evict():
            pass
        try:
            yield slot.setup
        finally:
            with self._lock:
                slot.users -= 1

    def evict(self) -> bool:
        with self._lock:
            idle = next((key for key, slot in self._slots.items() if not slot.users), None)
            return idle is not None and bool(self._slots.pop(idle))


def _key(conditions: BoundaryConditions) -> bytes:
    digest = hashlib.sha256(len(conditions.fixed).to_bytes(8))
    for array in (conditions.fixed, conditions.leaky, conditions.leaks):
        digest.update(array.data)
    return digest.digest()
