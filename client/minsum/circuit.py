"""The circuit that a graph's file brought."""

from dataclasses import dataclass
from typing import Any

from minsum._types import Floats


class OwnInjections(dict[Any, float]):
    """A dict by node. A solve that is given it keeps the phase shifts of a power case, which other injections replace.

    So does one that is given a changed copy, made with copy() or with |.

    >>> graph = client.upload("earthed", numpy.array([[4.0, -1.0], [-1.0, 1.0]]))
    >>> type(graph.circuit.injections | {0: 1.5}).__name__
    'OwnInjections'
    """

    def copy(self) -> "OwnInjections":
        """A copy that keeps the phase shifts too.

        >>> minsum.circuit.OwnInjections({"a": 1.0}).copy()
        {'a': 1.0}
        """
        return OwnInjections(self)

    def __or__(self, other: Any) -> "OwnInjections":  # type: ignore[override]
        return OwnInjections({**self, **other})


@dataclass(frozen=True, eq=False)
class OwnCircuit:
    """Each field can be given as the argument of the same name, to solve_flow or to outages.

    >>> client.upload("earthed", numpy.array([[4.0, -1.0], [-1.0, 1.0]])).circuit
    OwnCircuit(injections={}, fixed={}, leaks={0: 3.0}, limits=None)
    """

    injections: OwnInjections
    fixed: dict[Any, float]
    leaks: dict[Any, float]  # in the graph's own meaning of weight
    limits: Floats | None  # in edge order, and infinite for an edge that has none
