"""The interface that every method has. A method only estimates; whether it has converged is for the verdict to say."""

from typing import Protocol

from minsum_server.solver.certify.estimate import Estimate
from minsum_server.solver.certify.verdict import Verdict
from minsum_server.solver.context import Context
from minsum_server.solver.system.right_hand_sides import RightHandSides


class Attempt(Protocol):
    """One batch of right-hand sides on its way to an answer."""

    @property
    def estimate(self) -> Estimate: ...

    def improve(self, verdict: Verdict) -> bool:
        """Work on what the verdict on the estimate finds wanting. False means that the estimate stays as it is."""


class PreparedMethod(Protocol):
    """A method for one system. It builds its set-up on first use, and requests share that."""

    @property
    def nbytes(self) -> int:
        """Of the set-up that has been built."""

    @property
    def batch_width(self) -> int:
        """How many right-hand sides it likes to take at once."""

    def peak_bytes(self, width: int) -> int:
        """An estimate, from above, of what it allocates for a batch, with the set-up that is still to be built."""

    def start(self, sides: RightHandSides, context: Context) -> Attempt:
        """Compute a first estimate."""
