"""The graphs that are in memory but that no call uses."""

from collections import OrderedDict
from typing import Generic, TypeVar

from minsum_server.solver import Solver

Key = TypeVar("Key")


class IdleGraphs(Generic[Key]):
    """An idle graph keeps its size, so there is a running total, and no step takes longer for more graphs."""

    def __init__(self) -> None:
        self.nbytes = 0
        # Both have the graph that has been idle longest first.
        self._sizes: OrderedDict[Key, int] = OrderedDict()
        self._with_setups: OrderedDict[Key, Solver] = OrderedDict()

    def __len__(self) -> int:
        return len(self._sizes)

    @property
    def oldest(self) -> Key:
        return next(iter(self._sizes))

    def add(self, key: Key, solver: Solver, graph_bytes: int) -> None:
        setup_bytes = solver.nbytes
        self._sizes[key] = graph_bytes + setup_bytes
        self.nbytes += self._sizes[key]
        if setup_bytes:
            self._with_setups[key] = solver

    def discard(self, key: Key) -> None:
        self.nbytes -= self._sizes.pop(key, 0)
        self._with_setups.pop(key, None)

    def evict_setup(self) -> bool:
        """Drop the set-up that has been idle longest; false if there is none."""
        while self._with_setups:
            key, solver = next(iter(self._with_setups.items()))
            before = solver.nbytes
            if solver.evict():
                freed = before - solver.nbytes
                self._sizes[key] -= freed
                self.nbytes -= freed
                return True
            del self._with_setups[key]
        return False
