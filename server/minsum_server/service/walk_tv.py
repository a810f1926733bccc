"""Answers a WalkTV request."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

import numpy as np

from minsum.protocol import enum_value, write_packed
from minsum.v1 import minsum_pb2 as pb
from minsum_server import walks
from minsum_server.compute.arrays import Integers
from minsum_server.graph import Graph
from minsum_server.progress import Monitor, Reserve
from minsum_server.service import wire
from minsum_server.service.limits import MAX_RESPONSE_BYTES
from minsum_server.solver import Backend


def walk_tv(
    graph: Graph, request: pb.WalkTVRequest, monitor: Monitor, reserve: Reserve, backend: Backend
) -> list[pb.WalkTVResponse]:
    """The messages that follow the progress: chunks of the curves, then the summary."""

    graph.refuse_shorts("WalkTV")
    graph.refuse_negative_edges("WalkTV")

    def measure(graph: Graph, edges: Integers, steps: int, monitor: Monitor, reserve: Reserve) -> walks.Distances:
        if backend.size == 1:
            return walks.measure(graph, edges, steps, monitor, reserve)
        reserve(walks.most_measuring_bytes(graph, len(edges), steps))
        return walks.merge(backend.share_out(partial(walks.measure, steps=steps), graph, edges, monitor))

    target = request.target if request.HasField("target") else walks.DEFAULT_TARGET
    survey = walks.survey(
        graph,
        request.steps,
        _selection(graph, request),
        seed=request.seed,
        target=target,
        monitor=monitor,
        reserve=reserve,
        measure=measure,
    )
    step_bytes = len(walks.CURVES) * (16 + 2 * _widest_id(graph, survey))
    reserve(2 * step_bytes * request.steps)
    chunks = _chunks(graph, survey, (MAX_RESPONSE_BYTES - 1024) // step_bytes)
    return [*chunks, pb.WalkTVResponse(summary=_summary(survey))]


def _selection(graph: Graph, request: pb.WalkTVRequest) -> walks.Selection:
    if request.HasField("edges"):
        return wire.read_pairs(graph, request.edges)
    if request.HasField("sample"):
        return request.sample
    return "all" if request.all_edges else None


def _widest_id(graph: Graph, survey: walks.Survey) -> int:
    """The most bytes that an end of an attaining edge takes on the wire."""
    if not graph.ids.is_text or not survey.measured_edge_count:
        return 10
    edges = np.unique(survey.distances.edges)
    return 3 + int(wire.id_bytes(graph.ids.take(np.union1d(graph.source[edges], graph.target[edges]))).max())


def _chunks(graph: Graph, survey: walks.Survey, steps_each: int) -> Iterator[pb.WalkTVResponse]:
    for first in range(0, survey.distances.maxima.shape[1], steps_each):
        response, steps = pb.WalkTVResponse(), slice(first, first + steps_each)
        for row, name in enumerate(walks.CURVES):
            curve = getattr(response.chunk, name)
            write_packed(curve, "distances", survey.distances.maxima[row, steps])
            if survey.measured_edge_count:
                edges = survey.distances.edges[row, steps]
                wire.write_ids(curve.edges.sources, graph.ids.take(graph.source[edges]))
                wire.write_ids(curve.edges.targets, graph.ids.take(graph.target[edges]))
            if survey.bound_factors is not None:
                write_packed(curve, "bound_factors", survey.bound_factors[row, steps])
        yield response


def _summary(survey: walks.Survey) -> pb.WalkSummary:
    summary = pb.WalkSummary(
        exact=survey.exact,
        measured_edge_count=survey.measured_edge_count,
        core_edge_count=survey.core_edge_count,
        bipartite=survey.bipartite,
        theorem_applies=survey.bound_factors is not None,
        target=survey.target,
        notes=survey.notes,
    )
    for name, fit in zip(walks.CURVES, survey.fits, strict=True):
        getattr(summary, name).CopyFrom(pb.WalkFit(**asdict(fit) | {"decay": enum_value(pb.Decay, fit.decay)}))
    return summary
