"""Drives plain Min-Sum: from a circuit to the 2-core and back."""

from typing import NamedTuple

import numpy as np

from minsum_server.compute.arrays import Floats
from minsum_server.progress import Monitor, Progress
from minsum_server.solver.assessment import assess_voltages
from minsum_server.solver.circuit import Load
from minsum_server.solver.flows import Flows, ohm_flows
from minsum_server.solver.forest import gather_currents, solve_leaky, spread_voltages
from minsum_server.solver.layout import Layout
from minsum_server.solver.plain.core import Core
from minsum_server.solver.plain.iteration import Ending, Estimate, Inputs, Sweeper, Task
from minsum_server.solver.problem import Options, Status
from minsum_server.solver.regions import norm, quotient

_OSCILLATIONS = {
    Ending.BIPARTITE: "The estimates oscillate from one sweep to the next, because the graph is bipartite. "
    "Set average, or use the multilevel method.",
    Ending.CYCLE: "The voltages oscillate for ever on a cycle, averaged or not. Use the multilevel method, "
    "or ask for flows, which converge as 1/t.",
    Ending.PLATEAU: "The estimates oscillate: the residual did not fall in the later half of the sweeps. "
    "Try average, or use the multilevel method.",
}


class PlainAnswer(NamedTuple):
    voltages: Floats
    flows: Flows | None
    history: list[tuple[int, float]]
    failure: Status  # the status, should the answer prove not to meet the tolerance
    failure_notes: list[str]


def run_plain(
    core: Core, sweeper: Sweeper, load: Load, guess: Floats | None, options: Options, want_flows: bool, monitor: Monitor
) -> PlainAnswer:
    layout, regions = load.layout, load.layout.regions
    free = len(layout.order)
    # The sweeps find what to add to the starting voltages, so that a common offset costs no accuracy.
    start = load.start
    injections = assess_voltages(load, start).residual
    if core.tree_leak.any():
        solved, start = np.empty(free), start.copy()
        solve_leaky(core.leaky_trees, core.tree_leak.copy(), injections[layout.order], solved)
        start[layout.order] += solved
        injections = assess_voltages(load, start).residual
    total, _, size = regions.totals(injections)
    regions.add(injections, -total / regions.sizes * layout.floating)
    currents = np.append(injections[layout.order], -total[core.region[free:]])
    gather_currents(core.trees, currents)

    goal = options.tolerance * np.where(size > 0, np.minimum(size, load.size), load.size)
    scale = np.where(core.nodes < free, quotient(np.sign(goal), goal)[core.region[core.nodes]], 0)
    if guess is not None:
        guess = np.append((guess - start)[layout.order], np.zeros(len(core.region) - free))[core.nodes]
    to_relative = float(quotient(1, norm(quotient(load.size, goal)) or 1))

    def report(progress: Progress) -> None:
        monitor(progress._replace(relative_residual=(progress.relative_residual or 0) * to_relative))

    task = Task(want_flows, options.average, options.iteration_limit, options.iterations is not None)
    estimate = sweeper.iterate(Inputs(currents[core.nodes], guess, scale, core.side, core.on_cycle), task, report)

    potentials = np.zeros(len(core.region))
    potentials[core.nodes] = estimate.voltages
    spread_voltages(core.trees, currents, potentials)
    voltages = np.zeros(layout.graph.node_count)
    voltages[layout.order] = potentials[:free]
    origin = regions.mean(voltages) * layout.floating
    origin[core.region[free:]] = potentials[free:]
    regions.add(voltages, -origin)
    voltages += start

    notes = [_OSCILLATIONS[estimate.ending]] if estimate.ending in _OSCILLATIONS else []
    failure = Status.ITERATION_LIMIT if estimate.ending is Ending.LIMIT else Status.STALLED
    return PlainAnswer(
        voltages,
        _flows(core, layout, start, currents, estimate) if want_flows else None,
        [(sweep, size * to_relative) for sweep, size in estimate.history],
        Status.OSCILLATING if notes else failure,
        notes,
    )


def _flows(core: Core, layout: Layout, start: Floats, currents: Floats, estimate: Estimate) -> Flows:
    """Share out the simple graph's flows, on top of those that the starting voltages drive."""
    simple = np.zeros(len(core.keys))
    node, parent, _ = core.trees
    simple[core.tree_edges] = np.where(node < parent, currents[node], -currents[node])
    keys = core.nodes[estimate.source].astype(np.uint64) << np.uint64(32) | core.nodes[estimate.target]
    simple[core.in_core] = estimate.flows[np.argsort(keys, kind="stable")]
    shares = core.link_share * simple[core.link_edge]
    flows = ohm_flows(layout, start)
    flows.edges[core.links] += shares[: len(core.links)]
    flows.leaks[layout.leak != 0] += shares[len(core.links) :]
    return flows
