"""Answers the requests about a whole graph. Each function returns the messages that follow the progress."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from minsum.v1 import minsum_pb2 as pb
from minsum_server.analyses.betweenness import find_betweenness
from minsum_server.analyses.closeness import find_closeness
from minsum_server.analyses.current_map import find_current_map
from minsum_server.analyses.edge_resistance import find_edge_resistances
from minsum_server.analyses.node_currents import find_node_currents
from minsum_server.analyses.outages import find_outages
from minsum_server.analyses.regions import find_region_map
from minsum_server.analyses.superposition import places_within
from minsum_server.analyses.work import WORK_LIMIT, Sampling, Scores, Work
from minsum_server.compute.arrays import Floats, Indices
from minsum_server.errors import InputError
from minsum_server.graph import Graph
from minsum_server.graph.graph import pair_keys
from minsum_server.graph.own_circuit import own_limits
from minsum_server.service import wire
from minsum_server.service.jobs import Job
from minsum_server.solver import Solver


def edge_resistance(request: pb.EdgeResistanceRequest, solver: Solver, job: Job) -> Iterable[Any]:
    graph = solver.graph
    scores = find_edge_resistances(solver, _sampling(request), _work(request, graph, job))
    return _scored(pb.EdgeResistanceResponse, request, graph, "resistances", scores, _ends(graph))


def centrality(request: pb.CentralityRequest, solver: Solver, job: Job) -> Iterable[Any]:
    graph, measure = solver.graph, request.measure
    sampling, work = _sampling(request), _work(request, graph, job)
    of_edges = measure == pb.MEASURE_EDGE_BETWEENNESS
    if measure == pb.MEASURE_CLOSENESS:
        scores = find_closeness(solver, sampling, work)
    elif of_edges or measure == pb.MEASURE_BETWEENNESS:
        scores = find_betweenness(solver, of_edges, sampling, work)
    else:
        raise InputError("Give a measure: closeness, betweenness or edge betweenness.")
    nodes = _ends(graph) if of_edges else {"nodes": wire.AllNodes(graph)}
    return _scored(pb.CentralityResponse, request, graph, "scores", scores, nodes)


def current_map(request: pb.CurrentMapRequest, solver: Solver, job: Job) -> Iterable[Any]:
    graph, response = solver.graph, pb.CurrentMapResponse
    work, with_edges = _work(request, graph, job), not request.omit_edges
    if request.HasField("circuit"):
        sources = targets = np.empty(0, np.uint32)
        found = find_node_currents(solver, wire.read_circuit(graph, request.circuit), work)
    else:
        sources, targets = wire.read_selection(graph, request, job.reserve)
        if request.HasField("regions"):
            found = find_region_map(solver, wire.read_regions(graph, request.regions), work, with_edges)
        else:
            found = find_current_map(solver, sources, targets, work, with_edges)
    nodes, ends = ({}, {}) if request.omit_ids else ({"nodes": wire.AllNodes(graph)}, _ends(graph))
    pairs = {"sources": sources, "targets": targets}
    return chain(
        wire.value_chunks(response, "nodes", graph, {"currents": found.currents, "peak": found.peak}, nodes),
        ()
        if request.omit_edges
        else wire.value_chunks(response, "edges", graph, {"currents": found.edge_currents}, ends),
        wire.value_chunks(response, "pairs", graph, {"resistances": found.resistances}, pairs),
        [wire.last_message(response, request, graph, found.diagnostics)],
    )


def outages(request: pb.OutagesRequest, solver: Solver, job: Job) -> Iterable[Any]:
    graph, response = solver.graph, pb.OutagesResponse
    edges = graph.find_edges(*wire.read_pairs(graph, request.edges))[0] if request.HasField("edges") else None
    circuit = wire.read_circuit(graph, request.circuit)
    limits = _limits(graph, request.limits) if request.HasField("limits") else own_limits(graph)
    found = find_outages(solver, circuit, edges, limits, _work(request, graph, job))
    values = {name: column for name, column in vars(found).items() if name != "diagnostics"}
    nodes = {}
    if not request.omit_ids:
        worst = np.where(found.worst_edges < 0, found.edges, found.worst_edges)
        nodes = {name: ends[found.edges] for name, ends in _ends(graph).items()}
        nodes |= {f"worst_{name}": ends[worst] for name, ends in _ends(graph).items()}
    chunks = wire.value_chunks(response, "chunk", graph, values, nodes)
    return chain(chunks, [wire.last_message(response, request, graph, found.diagnostics)])


def _work(request: Any, graph: Graph, job: Job) -> Work:
    limit = request.work_limit if request.HasField("work_limit") else WORK_LIMIT
    return Work(wire.read_solver_options(graph, request.options), job.monitor, job.reserve, limit)


def _sampling(request: Any) -> Sampling:
    samples = request.sampling.samples if request.sampling.HasField("samples") else None
    tolerance = request.options.tolerance if request.options.HasField("tolerance") else None
    return Sampling(samples, request.sampling.seed, tolerance)


def _limits(graph: Graph, message: pb.EdgeValues) -> Floats | None:
    values = np.array(message.values, np.float64)
    if not message.HasField("edges"):
        return values if len(values) else None
    sources, targets = wire.read_pairs(graph, message.edges)
    if len(values) != len(sources):
        raise InputError(f"The lengths differ: the limits name {len(sources):,} edges but have {len(values):,} values.")
    return _by_edge(graph, sources, targets, values)


def _by_edge(graph: Graph, sources: Indices, targets: Indices, values: Floats) -> Floats:
    """A pair that is listed once for each of its parallel edges gives them its limits in turn; else all have one."""
    keys = pair_keys(sources, targets)
    rows = np.argsort(keys, kind="stable")
    _, first, listed = np.unique(keys[rows], return_index=True, return_counts=True)
    edges, _ = graph.find_edges(sources[rows[first]], targets[rows[first]])
    pair = np.searchsorted(keys[rows[first]], pair_keys(graph.source[edges], graph.target[edges]))
    parallel, values = np.bincount(pair, minlength=len(first)), values[rows]
    in_turn = listed == parallel
    if (clashes := (values != np.repeat(values[first], listed)) & np.repeat(~in_turn & (listed > 1), listed)).any():
        own = np.searchsorted(first, clashes.argmax(), side="right") - 1
        ends = " and ".join(graph.ids.show(nodes[rows[first[own]]]) for nodes in (sources, targets))
        raise InputError(
            f"The limits list {ends} {listed[own]} times, but the number of edges between them is {parallel[own]}. "
            "Give one limit for all those edges, or one for each."
        )
    limits = np.full(graph.edge_count, np.inf)
    limits[edges] = values[first[pair] + places_within(pair) * in_turn[pair]]
    return limits


def _ends(graph: Graph) -> dict[str, Indices]:
    return {"sources": graph.source, "targets": graph.target}


def _scored(
    response: Any, request: Any, graph: Graph, field: str, scores: Scores, nodes: Mapping[str, wire.NodeColumn]
) -> Iterable[Any]:
    values = {field: scores.values}
    if scores.standard_errors is not None:
        values["standard_errors"] = scores.standard_errors
    summary = pb.AnalysisSummary(
        exact=scores.standard_errors is None,
        samples=scores.samples,
        kirchhoff_index=scores.kirchhoff_index,
        kirchhoff_standard_error=scores.kirchhoff_standard_error,
    )
    chunks = wire.value_chunks(response, "chunk", graph, values, {} if request.omit_ids else nodes)
    return chain(chunks, [response(summary=summary), wire.last_message(response, request, graph, scores.diagnostics)])
