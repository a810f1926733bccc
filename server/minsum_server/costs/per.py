"""A row of a table of costs."""

from typing import Generic, Protocol, TypeVar

Amount = TypeVar("Amount", int, float)


class HasSize(Protocol):
    @property
    def node_count(self) -> int: ...

    @property
    def edge_count(self) -> int: ...


class Per(Generic[Amount]):
    """Per(once=100, node=10, edge=9) is a cost that is called with the numbers of nodes and of edges, in that order."""

    def __init__(self, once: int | Amount = 0, **each: Amount) -> None:
        self.once: int | Amount = once
        self.each: dict[str, Amount] = each

    def __call__(self, *counts: Amount) -> Amount:
        return self.once + sum([each * count for each, count in zip(self.each.values(), counts, strict=True)])

    def of(self, graph: HasSize, *counts: Amount) -> Amount:
        """For a cost that begins with node and edge."""
        return self(graph.node_count, graph.edge_count, *counts)
