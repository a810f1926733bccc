"""What a method hands in to be judged."""

from dataclasses import dataclass
from typing import NamedTuple

from minsum_server.compute.multivector import MultiVector
from minsum_server.solver.problem import Status

History = list[tuple[int, float]]  # iteration and relative residual


class Flows(NamedTuple):
    edges: MultiVector  # from source to target, in edge order
    leaks: MultiVector  # to earth, in the order of the system's leaky nodes


@dataclass(frozen=True, eq=False)
class Estimate:
    """A column, a history and an ending for each right-hand side."""

    voltages: MultiVector
    histories: list[History]
    endings: list[Status]  # the status, should the verdict find that it has not converged
    ending_notes: tuple[str, ...] = ()  # and the method's own explanation of that
    levels: int = 1
    settled: bool = False  # rounding keeps the method from doing much better
    exact: bool = False  # no iteration was needed
    remainder: MultiVector | None = None  # what the voltages still lack, kept apart because adding would round it away
    flows: Flows | None = None  # if the method estimates them apart from the voltages

    @property
    def ran_out(self) -> bool:
        return Status.ITERATION_LIMIT in self.endings
