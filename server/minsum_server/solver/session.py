"""One request's use of a set-up: runs the chosen method and has its answer judged."""

import time
from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.graph import Graph
from minsum_server.progress import Monitor
from minsum_server.solver.assessment import Assessment, assess_voltages, certify_voltages
from minsum_server.solver.backend import Backend
from minsum_server.solver.circuit import Anchors, Load, read_initial
from minsum_server.solver.flows import assess_flows, balanced_flows, certify_flows
from minsum_server.solver.forest import SpanningForest, spanning_forest
from minsum_server.solver.layout import lay_out, sum_at
from minsum_server.solver.lazy import Stopwatch
from minsum_server.solver.outcome import Outcome, cautioned, diagnose
from minsum_server.solver.plain.core import Core, find_core
from minsum_server.solver.plain.driver import run_plain
from minsum_server.solver.plain.iteration import Sweeper
from minsum_server.solver.problem import Diagnostics, Method, Options, Status
from minsum_server.solver.refinement import Refinement, refine
from minsum_server.solver.setups import Setup


class Session:
    def __init__(
        self, graph: Graph, anchors: Anchors, setup: Setup, backend: Backend, options: Options, monitor: Monitor
    ) -> None:
        self.options, self.monitor = options, monitor
        self._setup, self._backend = setup, backend
        self._started, self._stopwatch = time.perf_counter(), Stopwatch()
        self.layout = setup.layout.get(
            lambda: lay_out(graph, anchors.fixed, sum_at(anchors.leaky, anchors.leaks, graph.node_count)),
            self._stopwatch,
            monitor,
        )

    def voltages(self, loads: list[Load]) -> list[Outcome]:
        """Solve for up to LANES loads."""
        options = self.options
        if options.method is Method.PLAIN:
            return [self._plain(load, want_flows=False) for load in loads]
        corrector = self._setup.multilevel.get(
            lambda: self._backend.multilevel(self.layout, self.monitor), *self._waiting
        )
        certify = self._certify if options.certify else None
        if certify and len(loads) > 1:
            self._spanning()  # or each load's thread would count the wait for it
        refinements = [Refinement(load, read_initial(load, options.initial), options, certify) for load in loads]
        refine(self.layout, refinements, corrector, options.iteration_limit, *self._waiting)
        outcomes = [refinement.outcome() for refinement in refinements]
        return [cautioned(outcome, outcome.values, options) for outcome in outcomes]

    def flows(self, load: Load) -> tuple[Floats, Diagnostics]:
        if self.options.method is Method.PLAIN:
            outcome = self._plain(load, want_flows=True)
            return outcome.values, self.diagnose(outcome)
        # The repaired flows obey Kirchhoff's law whatever the voltages, so it is the voltages that are judged.
        (outcome,) = self.voltages([load])
        flows = balanced_flows(outcome.values, outcome.assessment, self._spanning())
        residual = assess_flows(load, flows, with_energy=False).relative_residual
        return flows.edges, replace(self.diagnose(outcome), relative_residual=residual)

    def diagnose(self, outcome: Outcome) -> Diagnostics:
        return diagnose(outcome, self.options, self._stopwatch.seconds, time.perf_counter() - self._started)

    @property
    def _waiting(self) -> tuple[Stopwatch, Monitor]:
        return self._stopwatch, self.monitor

    def _spanning(self) -> SpanningForest:
        return self._setup.spanning.get(lambda: spanning_forest(self.layout), *self._waiting)

    def _certify(self, assessment: Assessment, voltages: Floats) -> Assessment:
        return certify_voltages(self._spanning(), assessment, voltages)

    def _plain(self, load: Load, want_flows: bool) -> Outcome:
        def build() -> tuple[Core, Sweeper]:
            core, edges = find_core(self.layout)
            return core, self._backend.plain(edges, self.monitor)

        options = self.options
        guess = None if options.initial is None else read_initial(load, options.initial)
        with np.errstate(over="ignore", invalid="ignore"):  # the assessment refuses what has overflowed
            answer = run_plain(
                *self._setup.plain.get(build, *self._waiting), load, guess, options, want_flows, self.monitor
            )
        if answer.flows:
            values, state = answer.flows.edges, assess_flows(load, answer.flows)
            state = certify_flows(state, answer.flows, answer.voltages, self._spanning()) if options.certify else state
        else:
            values, state = answer.voltages, assess_voltages(load, answer.voltages)
            state = self._certify(state, values) if options.certify else state
        history = [*answer.history[:-1], (answer.history[-1][0], state.relative_residual)]
        if state.unmet(options.tolerance).any():
            return Outcome(values, state, answer.failure, history, notes=answer.failure_notes)
        return cautioned(Outcome(values, state, Status.CONVERGED, history), answer.voltages, options)
