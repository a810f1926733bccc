"""Plain Min-Sum, the iteration of Rebeschini and Tatikonda (JMLR 20, 2019): from a circuit to the 2-core and back."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.compute.cancellation import checkpoint
from minsum_server.compute.multivector import MultiVector
from minsum_server.costs import memory, times
from minsum_server.graph import Adjacency
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.certify.estimate import Estimate, Flows
from minsum_server.solver.certify.flows import ohm_flows
from minsum_server.solver.certify.residual import find_residual
from minsum_server.solver.certify.verdict import Verdict
from minsum_server.solver.context import Context, Lazy
from minsum_server.solver.partition.rows import nbytes_of
from minsum_server.solver.plain.core import Core, find_core
from minsum_server.solver.plain.iteration import CoreEstimate, Ending, Inputs, Sweeper, Task
from minsum_server.solver.plain.layout import Layout, analyse
from minsum_server.solver.problem import Status
from minsum_server.solver.system.forest import gather_currents, solve_leaky, spread_voltages
from minsum_server.solver.system.regions import norm, quotient
from minsum_server.solver.system.right_hand_sides import RightHandSides
from minsum_server.solver.system.system import System

_TIGHTENING = 1e-3  # of the goal, at each new start
_LOWEST_GOAL = 1e-12  # below this tolerance there is none, since rounding is near

_OSCILLATIONS = {
    Ending.BIPARTITE: "The estimates oscillate from one sweep to the next, because the graph is bipartite. "
    "Set average, or use the multilevel method.",
    Ending.CYCLE: "The voltages oscillate for ever on a cycle, averaged or not. Use the multilevel method, "
    "or ask for flows, which converge as 1/t.",
    Ending.PLATEAU: "The estimates oscillate: the residual did not fall in the later half of the sweeps. "
    "Try average, or use the multilevel method.",
}


class Plain:
    batch_width = 1

    def __init__(self, system: System, build_sweeper: Callable[[Adjacency, Monitor], Sweeper]) -> None:
        self._system, self._build_sweeper = system, build_sweeper
        self._layout: Lazy[Layout] = Lazy()
        self._setup: Lazy[tuple[Core, Sweeper]] = Lazy()

    def reweighted(self, system: System) -> "Plain":
        """The method for a system that differs only in its weights. It shares the layout, which changes no bit."""
        other = Plain(system, self._build_sweeper)
        other._layout = self._layout
        return other

    @property
    def nbytes(self) -> int:
        if not self._setup.value:
            return nbytes_of(self._layout.value)
        core, sweeper = self._setup.value
        return nbytes_of(core) + sweeper.nbytes

    def peak_bytes(self, width: int) -> int:
        """Without the sweeps' own part, which start reserves once the 2-core is known."""
        nodes, edges = self._system.graph.node_count, self._system.graph.edge_count
        return memory.PLAIN(nodes, 0 if self._setup.value else edges)

    def seconds(self, solves: int, sweeps: int) -> float:
        """Roughly, if every sweep is needed."""
        return solves * sweeps * times.PLAIN_SWEEP(self._system.graph.edge_count)

    def start(self, sides: RightHandSides, context: Context) -> "Sweeps":
        layout = context.get(self._layout, lambda: analyse(self._system))

        def build() -> tuple[Core, Sweeper]:
            core, edges = find_core(self._system, layout)
            return core, self._build_sweeper(edges, context.monitor)

        core, sweeper = context.get(self._setup, build)
        core_edges = int(np.count_nonzero(layout.in_core))
        size = memory.PLAIN_SWEEPS(len(layout.nodes), core_edges)
        if context.wants_flows:
            size += memory.PLAIN_FLOWS(len(layout.links), len(layout.source), core_edges * context.options.average)
        context.reserve_more(size)
        return Sweeps(sides, core, sweeper, context)


class Sweeps:
    """One right-hand side. The sweeps start again from their answer, with a lower goal, while a value is in doubt."""

    def __init__(self, sides: RightHandSides, core: Core, sweeper: Sweeper, context: Context) -> None:
        self._sides, self._core, self._sweeper, self._context = sides, core, sweeper, context
        options = context.options
        self._tolerance = options.tolerance
        self._before_restart: Verdict | None = None
        guess = None if options.initial is None else sides.start(options.initial).column(0)
        self.estimate = self._run(guess, options.iteration_limit)

    def improve(self, verdict: Verdict) -> bool:
        options, earlier = self._context.options, self.estimate
        before, self._before_restart = self._before_restart, None
        if before and not self._reached_goal and before.is_better_than(verdict):  # a new start first loses ground
            self.estimate = replace(earlier, voltages=before.estimate.voltages, flows=before.estimate.flows)
            return True
        done = earlier.histories[0][-1][0]
        if not (self._reached_goal and verdict.doubtful.any() and done < options.iteration_limit):
            return False
        if self._tolerance < _LOWEST_GOAL:
            return False
        self._tolerance *= _TIGHTENING
        self._before_restart = verdict
        later = self._run(earlier.voltages.column(0), options.iteration_limit - done)
        history = earlier.histories[0] + [(done + sweep, size) for sweep, size in later.histories[0] if sweep]
        self.estimate = replace(later, histories=[history])
        return True

    def _run(self, guess: Floats | None, limit: int) -> Estimate:
        sides, core, context = self._sides, self._core, self._context
        system, layout = sides.system, core.layout
        regions, free = system.regions, len(system.order)
        start, injections = self._starting_point()
        totals = regions.totals(injections)
        regions.add(injections, -totals.sum / regions.sizes * system.floating)
        currents = np.append(injections.column(0)[system.order], -totals.sum[0, layout.region[free:]])
        gather_currents(core.trees, currents)

        goal = self._tolerance * np.where(totals.norm > 0, np.minimum(totals.norm, sides.norm), sides.norm)[0]
        scale = np.where(layout.nodes < free, quotient(np.sign(goal), goal)[layout.region[layout.nodes]], 0)
        if guess is not None:
            guess = np.append((guess - start.column(0))[system.order], np.zeros(len(layout.region) - free))[
                layout.nodes
            ]
        to_relative = float(quotient(1, norm(quotient(sides.norm[0], goal)) or 1))

        def report(progress: Progress) -> None:
            context.monitor(progress._replace(relative_residual=(progress.relative_residual or 0) * to_relative))

        task = Task(context.wants_flows, context.options.average, limit, context.options.iterations is not None)
        found = self._sweeper.iterate(
            Inputs(currents[layout.nodes], guess, scale, layout.side, layout.on_cycle), task, report
        )
        self._reached_goal = found.ending is Ending.SMALL_RESIDUAL
        notes = (_OSCILLATIONS[found.ending],) if found.ending in _OSCILLATIONS else ()
        ending = Status.ITERATION_LIMIT if found.ending is Ending.LIMIT else Status.STALLED
        return Estimate(
            _voltages(core, system, start, currents, found),
            [[(sweep, size * to_relative) for sweep, size in found.history]],
            [Status.OSCILLATING if notes else ending],
            notes,
            settled=found.ending in (Ending.SMALL_RESIDUAL, Ending.ROUNDING),
            flows=_flows(core, system, start, currents, found) if context.wants_flows else None,
        )

    def _starting_point(self) -> tuple[MultiVector, MultiVector]:
        """Voltages and their residual. The sweeps find what to add, so that a common offset costs no accuracy."""
        sides, core, system = self._sides, self._core, self._sides.system
        start = sides.start()
        residual = find_residual(system, sides.injections, start).currents
        if core.tree_leak.any():
            solved = np.empty(len(system.order))
            solve_leaky(core.leaky_trees, core.tree_leak.copy(), residual.column(0)[system.order], solved)
            start.column(0)[system.order] += solved
            residual = find_residual(system, sides.injections, start).currents
        return start, residual


def _voltages(core: Core, system: System, start: MultiVector, currents: Floats, found: CoreEstimate) -> MultiVector:
    layout, regions, free = core.layout, system.regions, len(system.order)
    potentials = np.zeros(len(layout.region))
    potentials[layout.nodes] = found.voltages
    spread_voltages(core.trees, currents, potentials)
    voltages = MultiVector(1, system.graph.node_count)
    voltages.column(0)[system.order] = potentials[:free]
    origin = regions.totals(voltages).sum / regions.sizes * system.floating
    origin[0, layout.region[free:]] = potentials[free:]
    regions.add(voltages, -origin)
    voltages.numbers += start.numbers
    return voltages


def _flows(core: Core, system: System, start: MultiVector, currents: Floats, found: CoreEstimate) -> Flows:
    """Share out the simple graph's flows, on top of those that the starting voltages drive."""
    layout = core.layout
    simple = np.zeros(len(layout.source))
    node, parent, _ = core.trees
    simple[core.tree_edges] = np.where(node < parent, currents[node], -currents[node])
    keys = layout.nodes[found.source].astype(np.uint64) << np.uint64(32) | layout.nodes[found.target]
    checkpoint()
    simple[layout.in_core] = found.flows[np.argsort(keys, kind="stable")]
    checkpoint()
    shares = core.link_share * simple[layout.link_edge]
    flows = ohm_flows(system, start)
    flows.edges.column(0)[layout.links] += shares[: len(layout.links)]
    flows.leaks.column(0)[:] += shares[len(layout.links) :]
    return flows
