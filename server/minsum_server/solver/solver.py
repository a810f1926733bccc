"""The solver of one graph: built once, and asked many times, from any thread."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from minsum_server.compute.arrays import Floats, Indices
from minsum_server.errors import InputError
from minsum_server.graph import Graph
from minsum_server.progress import Monitor, Reserve, unlimited, unmonitored
from minsum_server.solver.backend import Backend
from minsum_server.solver.circuit import Anchors, Load, read_anchors, read_load
from minsum_server.solver.problem import Circuit, Options, Solution
from minsum_server.solver.resistance import BYTES_PER_PAIR, find_resistances
from minsum_server.solver.session import Session
from minsum_server.solver.setups import Setups

_DEFAULTS = Options()


class Solver:
    def __init__(self, graph: Graph, backend: Backend | None = None) -> None:
        self.graph = graph
        self._backend = backend or Backend()
        self._setups = Setups()

    @property
    def nbytes(self) -> int:
        """The size of the set-ups that are kept."""
        return self._setups.nbytes

    def evict(self) -> bool:
        """Drop the set-up that has been idle longest; false if none is idle."""
        return self._setups.evict()

    def voltages(
        self,
        circuit: Circuit,
        options: Options = _DEFAULTS,
        monitor: Monitor = unmonitored,
        reserve: Reserve = unlimited,
    ) -> Solution:
        """Voltages in node order. Parallel edges add; self-loops and zero conductances have no effect."""
        anchors = read_anchors(self.graph, circuit)
        with self._session(anchors, options, monitor, reserve) as session:
            load = read_load(session.layout, anchors, circuit)
            outcome = session.voltages([load])[0]
            return Solution(_in_user_units(outcome.values, load), session.diagnose(outcome))

    def flows(
        self,
        circuit: Circuit,
        options: Options = _DEFAULTS,
        monitor: Monitor = unmonitored,
        reserve: Reserve = unlimited,
    ) -> Solution:
        """Flows in edge order, from source to target. Each parallel edge has its own; a self-loop has none."""
        anchors = read_anchors(self.graph, circuit)
        with self._session(anchors, options, monitor, reserve) as session:
            load = read_load(session.layout, anchors, circuit)
            flows, diagnostics = session.flows(load)
            return Solution(_in_user_units(flows, load), diagnostics)

    def resistances(
        self,
        sources: Indices,
        targets: Indices,
        options: Options = _DEFAULTS,
        monitor: Monitor = unmonitored,
        reserve: Reserve = unlimited,
    ) -> Solution:
        """Effective resistances of pairs: infinite between components, 0 from a node to itself."""
        if options.initial is not None:
            raise InputError("Initial voltages do not apply to resistances, which take many different solves.")
        anchors = read_anchors(self.graph, Circuit())
        with self._session(anchors, options, monitor, reserve, len(sources)) as session:
            return find_resistances(session, anchors, sources, targets)

    @contextmanager
    def _session(
        self, anchors: Anchors, options: Options, monitor: Monitor, reserve: Reserve, pairs: int = 0
    ) -> Iterator[Session]:
        with self._setups.use(anchors) as setup:
            reserve(
                setup.peak_bytes(self.graph, options.method, self._backend.size, pairs > 1) + BYTES_PER_PAIR * pairs
            )
            yield Session(self.graph, anchors, setup, self._backend, options, monitor)


def _in_user_units(values: Floats, load: Load) -> Floats:
    if load.unit == 1:
        return values
    with np.errstate(over="ignore"):
        scaled = values * load.unit
    if not np.isfinite(scaled).all() or (values.any() and np.abs(scaled).max() < 1e-300):
        raise InputError("The answer is outside the range of 64-bit floating point. Use other units.")
    return scaled
