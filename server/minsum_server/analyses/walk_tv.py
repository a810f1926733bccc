"""The distances between non-backtracking walks. The mathematics is in the package walks."""

from dataclasses import asdict
from functools import partial
from typing import Any

from minsum_server import walks
from minsum_server.analyses.question import Answer, Compute, Pairs, Table
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import Integers
from minsum_server.graph import Graph
from minsum_server.progress import Monitor, Reserve
from minsum_server.solver import Backend, Solver


def ask_walk_tv(
    graph: Graph,
    steps: int,
    all_edges: bool | None,
    edges: Pairs | None,
    sample: int | None,
    seed: int,
    target: float | None,
) -> Compute:
    graph.refuse_shorts("WalkTV")
    graph.refuse_negative_edges("WalkTV")
    selection: walks.Selection = "all" if all_edges else edges or sample
    distance = walks.DEFAULT_TARGET if target is None else target
    walks.check_survey(steps, selection, distance)

    def compute(solver: Solver, work: Work) -> Answer:
        backend = solver.backend
        survey = walks.survey(
            graph,
            steps,
            selection,
            seed=seed,
            target=distance,
            monitor=work.passing_on,
            reserve=work.reserve,
            check_cost=work.check_cost,
            measure=partial(_measure_on_ranks, backend) if backend and backend.size > 1 else walks.measure,
        )
        return Answer({"chunk": _curves(graph, survey), "summary": _summary(survey)})

    return compute


def _measure_on_ranks(
    backend: Backend, graph: Graph, edges: Integers, steps: int, monitor: Monitor, reserve: Reserve
) -> walks.Distances:
    reserve(walks.most_measuring_bytes(graph, len(edges), steps))
    return walks.merge(backend.share_out(partial(walks.measure, steps=steps), graph, edges, monitor))


def _curves(graph: Graph, survey: walks.Survey) -> Table:
    """A row for each step."""
    table = Table()
    for row, name in enumerate(walks.CURVES):
        table[f"{name}.distances"] = survey.distances.maxima[row]
        if survey.measured_edge_count:
            table[f"{name}.edges.sources"] = graph.source[survey.distances.edges[row]]
            table[f"{name}.edges.targets"] = graph.target[survey.distances.edges[row]]
        if survey.bound_factors is not None:
            table[f"{name}.bound_factors"] = survey.bound_factors[row]
    return table


def _summary(survey: walks.Survey) -> dict[str, Any]:
    figures = "exact", "measured_edge_count", "core_edge_count", "bipartite", "target", "notes"
    return {
        **{name: getattr(survey, name) for name in figures},
        **{name: asdict(fit) for name, fit in zip(walks.CURVES, survey.fits, strict=True)},
        "theorem_applies": survey.bound_factors is not None,
    }
