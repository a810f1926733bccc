"""From a question about a graph to its curves, their fits, their bounds and what to make of them."""

from dataclasses import dataclass
from typing import Literal

from minsum_server.compute.arrays import Floats, Indices, Integers
from minsum_server.costs import memory
from minsum_server.errors import InputError, LimitError
from minsum_server.graph import Graph
from minsum_server.progress import CheckCost, Monitor, Progress, Reserve, at_any_cost, unlimited, unmonitored
from minsum_server.walks import selection
from minsum_server.walks.bounds import bound_factors
from minsum_server.walks.core import Core, core_bytes, find_core
from minsum_server.walks.decay import MIN_STEPS, Decay, Fit, fit_decay
from minsum_server.walks.distances import Distances, Measure, measure

MAX_STEPS = 100_000
DEFAULT_TARGET = 1e-3

_FAR_FORECAST = 3  # times the steps walked. The client marks single forecasts by the same rule, in minsum/walks.py.

# All edges, those between pairs of nodes, a sample of so many, or None to go by the cost.
Selection = Literal["all"] | tuple[Indices, Indices] | int | None


@dataclass(frozen=True, eq=False)
class Survey:
    distances: Distances
    bound_factors: Floats | None  # shaped like the maxima; None where the theorem does not apply
    fits: list[Fit]
    measured_edge_count: int
    core_edge_count: int
    bipartite: bool
    target: float
    notes: list[str]

    @property
    def exact(self) -> bool:
        return self.measured_edge_count == self.core_edge_count


def survey(
    graph: Graph,
    steps: int,
    edges: Selection = None,
    *,
    seed: int = 0,
    target: float = DEFAULT_TARGET,
    monitor: Monitor = unmonitored,
    reserve: Reserve = unlimited,
    check_cost: CheckCost = at_any_cost,
    measure: Measure = measure,
) -> Survey:
    """The arguments must have passed check_survey."""
    monitor(Progress("setup"))
    core = find_core(graph, reserve)
    held = core_bytes(graph, core)
    reserve(held + (memory.CHOOSING_EDGES(len(core.edges)) if edges is None or isinstance(edges, str) else 0))
    monitor(Progress("setup"))
    conductance = None if core.degree is None or core.peeled else core.common_conductance()
    walked = steps + (conductance is not None)  # the voltage bound for t sweeps takes step t + 1
    measured = _select(graph, core, edges, walked, seed, monitor)
    check_cost(*selection.cost(graph, core, measured, walked, monitor))
    components, bipartite = core.count_components()
    found = measure(graph, measured, walked, monitor, lambda size: reserve(held + size))

    factors = None
    if core.degree is not None and conductance is not None:
        factors = bound_factors(found.maxima, core.degree, conductance, len(core.edges))
    distances = Distances(found.maxima[:, :steps], found.edges[:, :steps])
    fits = [fit_decay(curve, target) for curve in distances.maxima]
    notes = ["The graph has no cycle, so there is nothing to walk on: Min-Sum solves it exactly, without a sweep."]
    if components:
        notes = [
            *_coverage_notes(core, len(measured), isinstance(edges, tuple), factors is not None),
            *_shape_notes(core, components, bipartite, factors is not None),
            *_fit_notes(fits, steps, bipartite > 0),
        ]
    return Survey(distances, factors, fits, len(measured), len(core.edges), bipartite > 0, target, notes)


def check_survey(steps: int, edges: Selection, target: float) -> None:
    if steps < 1:
        raise InputError(f"The number of steps is {steps}; it must be at least 1.")
    if steps > MAX_STEPS:
        raise LimitError(f"The number of steps is {steps:,}; the limit is {MAX_STEPS:,}.")
    if isinstance(edges, int) and edges < 1:
        raise InputError(f"The sample is {edges}; it must be at least 1 edge.")
    if not 0 < target < 1:
        raise InputError(f"The target is {target:g}; it must be between 0 and 1.")


def _select(graph: Graph, core: Core, edges: Selection, steps: int, seed: int, monitor: Monitor) -> Integers:
    if edges is None:
        return selection.default_edges(graph, core, steps, seed, monitor)
    if isinstance(edges, tuple):
        return selection.chosen_edges(graph, core, *edges)
    return core.edges if edges == "all" else selection.sampled_edges(core, edges, seed)


def _coverage_notes(core: Core, measured: int, chosen: bool, bounded: bool) -> list[str]:
    if measured == len(core.edges):
        return []
    how, factors = "chosen" if chosen else "sampled", ", and the bound factors are not guaranteed" if bounded else ""
    return [
        f"The maxima are over {measured:,} {how} of {len(core.edges):,} edges, so they are lower bounds on the "
        f"graph's{factors}."
    ]


def _shape_notes(core: Core, components: int, bipartite: int, bounded: bool) -> list[str]:
    notes = []
    if core.peeled:
        notes.append("Walks move on the 2-core; the trees outside it are solved exactly.")
    if not bounded:
        reason = "the graph is not regular" if core.degree is None or core.peeled else "the weights differ"
        notes.append(
            f"The error theorem does not apply, since {reason}. The curves ignore weights, and describe mixing "
            "without bounding the error."
        )
    if bipartite:
        which = (
            "The graph is" if bipartite == components else f"{bipartite:,} of the {components:,} components with cycles"
        )
        verb = "" if bipartite == components else " is" if bipartite == 1 else " are"
        notes.append(
            f"{which}{verb} bipartite: walks from neighbours never meet there, so gamma and gamma_flow stay at 1. "
            "Read gamma_ave and gamma_flow_ave, and solve with averaging."
        )
    if core.degree == 2:
        notes.append("On a cycle no curve decays. Plain voltages never converge there, but flows do, as 1/t.")
    return notes


def _fit_notes(fits: list[Fit], steps: int, bipartite: bool) -> list[str]:
    notes = []
    unexplained = [fit for fit in (fits[1::2] if bipartite else fits) if fit.decay is Decay.NONE]
    if any(fit.forecast_steps is None for fit in unexplained):
        notes.append(
            f"Fitting a decay takes at least {MIN_STEPS} steps."
            if steps < MIN_STEPS
            else f"A curve that shows no decay in {steps:,} steps may yet fall once the walks have spread further."
        )
    if {Decay.EXPONENTIAL, Decay.POLYNOMIAL} <= {fit.decay for fit in fits}:
        notes.append("The curves disagree on the law of decay, so it has not settled. Walk more steps for a forecast.")
    if any((fit.forecast_steps or 0) > _FAR_FORECAST * steps for fit in fits):
        notes.append(
            "A forecast far beyond the steps walked is rough. A polynomial decay turns exponential once the walks "
            "have crossed the graph, and a bottleneck that they have not reached can slow either."
        )
    return notes
