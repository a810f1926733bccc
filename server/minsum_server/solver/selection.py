"""Which methods a request tries, and in which order. That depends on the graph and the request alone."""

from collections.abc import Iterator

from minsum_server.solver.certify.verdict import Verdict
from minsum_server.solver.context import Context
from minsum_server.solver.method import PreparedMethod
from minsum_server.solver.problem import Method
from minsum_server.solver.setups import Setup


class Selection:
    def __init__(self, setup: Setup, solves: int, context: Context) -> None:
        self.first: PreparedMethod = setup.plain if context.options.method is Method.PLAIN else setup.multilevel

    def rescues(self, verdict: Verdict) -> Iterator[PreparedMethod]:
        """The methods to try after the first has left something to be desired."""
        yield from ()
