"""The RPCs of MinSumService."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from grpc import ServicerContext

from minsum.v1 import minsum_pb2 as pb
from minsum_server.analyses.regions import find_region_resistances
from minsum_server.analyses.resistance import find_resistances
from minsum_server.analyses.work import Work
from minsum_server.errors import InputError
from minsum_server.graph import Graph
from minsum_server.graph.spool import Spooling
from minsum_server.service import analyses, batches, loading, wire
from minsum_server.service.catalog import Catalog
from minsum_server.service.jobs import Gate, Job
from minsum_server.service.limits import MAX_NOTES, MAX_RESPONSE_BYTES, check_name, shorten
from minsum_server.service.screening import screen_circuits, screen_options
from minsum_server.service.settings import Settings
from minsum_server.service.walk_tv import walk_tv
from minsum_server.solver import Backend, Diagnostics, Solver, Values, solver_for

# Computes a streamed answer. Its messages may be made lazily, after the cores have been handed back.
# It may be begun twice: see Job.screen.
Answer = Callable[[Solver, Job], Iterable[Any]]


@dataclass
class Handlers:
    settings: Settings
    catalog: Catalog
    gate: Gate
    backend: Backend
    scratch: Path | None

    def UploadGraph(self, requests: Iterator[pb.UploadGraphRequest], context: ServicerContext) -> Any:
        def upload() -> pb.GraphInfo:
            messages = job.paced(requests)
            first = next(messages, None)
            if first is None or not first.HasField("header"):
                raise InputError("The first message of an upload must be its header.")
            check_name(first.header.name)
            graph = loading.uploaded(first, messages, job, self._spooling, self.settings.max_upload)
            return self._store(first.header.name, graph, job)

        with self._job(context) as job:
            return pb.UploadGraphResponse(graph=job.result(upload))

    def LoadGraph(self, request: pb.LoadGraphRequest, context: ServicerContext) -> Any:
        check_name(request.name)
        if not request.WhichOneof("source"):
            raise InputError("Give a path or a generator to load.")

        def read() -> Graph:
            if request.HasField("generator"):
                return loading.generated(request.generator, job.reserve)
            return loading.imported(request, self.settings.import_dir, job, self._spooling)

        def load() -> pb.GraphInfo:
            job.screen(read)
            with job.computing():
                return self._store(request.name, read(), job)

        with self._job(context) as job:
            return pb.LoadGraphResponse(graph=job.result(load))

    def GetGraph(self, request: pb.GetGraphRequest, context: ServicerContext) -> Any:
        return pb.GetGraphResponse(graph=wire.graph_info(self.catalog.summary(request.name)))

    def ListGraphs(self, request: pb.ListGraphsRequest, context: ServicerContext) -> Any:
        page = pb.ListGraphsResponse()
        if not request.page_token:
            page.damaged.extend(shorten(message) for message in self.catalog.damaged()[:MAX_NOTES])
        size = 0
        for summary in self.catalog.summaries():
            if size > MAX_RESPONSE_BYTES // 2:
                page.next_page_token = page.graphs[-1].name
                break
            if summary.name > request.page_token:
                page.graphs.append(wire.graph_info(summary))
                size += page.graphs[-1].ByteSize() + 4
        return page

    def DeleteGraph(self, request: pb.DeleteGraphRequest, context: ServicerContext) -> Any:
        self.catalog.delete(request.name)
        return pb.DeleteGraphResponse()

    def ExportGraph(self, request: pb.ExportGraphRequest, context: ServicerContext) -> Iterator[Any]:
        def answer(solver: Solver, job: Job) -> Iterator[pb.ExportGraphResponse]:
            graph = solver.graph
            for _, (ids,) in wire.row_chunks(graph, graph.node_count, [wire.AllNodes(graph)]):
                response = pb.ExportGraphResponse()
                wire.write_ids(response.nodes, ids)
                yield response
            if request.include_edges:
                ends = {"sources": graph.source, "targets": graph.target}
                yield from wire.value_chunks(
                    pb.ExportGraphResponse, "edges", graph, {"weights": graph.conductance}, ends
                )

        return self._stream(request, context, None, answer)

    def SolveVoltage(self, request: pb.SolveVoltageRequest, context: ServicerContext) -> Iterator[Any]:
        def answer(solver: Solver, job: Job) -> Iterable[Any]:
            graph = solver.graph
            nodes = wire.ChosenNodes(graph, request)
            circuit = wire.read_circuit(graph, request.circuit)
            options = wire.read_solver_options(graph, request.options)
            solution = solver.streamed(circuit, options, job.monitor, job.reserve, flows=False)
            values = nodes.voltages(solution.values)
            return _solved(
                pb.SolveVoltageResponse, request, graph, "voltages", values, solution.diagnostics, nodes=nodes.column
            )

        return self._stream(request, context, pb.SolveVoltageResponse, answer)

    def SolveFlow(self, request: pb.SolveFlowRequest, context: ServicerContext) -> Iterator[Any]:
        def answer(solver: Solver, job: Job) -> Iterable[Any]:
            graph = solver.graph
            edges = wire.ChosenEdges(graph, request)
            circuit = wire.read_circuit(graph, request.circuit)
            options = wire.read_solver_options(graph, request.options)
            solution = solver.streamed(circuit, options, job.monitor, job.reserve, flows=True)
            flows, ends = edges.flows(solution.values), edges.ends
            return _solved(pb.SolveFlowResponse, request, graph, "flows", flows, solution.diagnostics, **ends)

        return self._stream(request, context, pb.SolveFlowResponse, answer)

    def SolveResistance(self, request: pb.SolveResistanceRequest, context: ServicerContext) -> Iterator[Any]:
        def answer(solver: Solver, job: Job) -> Iterable[Any]:
            graph = solver.graph
            sources, targets = wire.read_selection(graph, request, job.reserve)
            options = wire.read_solver_options(graph, request.options)
            if request.HasField("regions"):
                work = Work(options, job.monitor, job.reserve, limit=math.inf)
                solution = find_region_resistances(solver, wire.read_regions(graph, request.regions), work)
            else:
                solution = find_resistances(solver, sources, targets, options, job.monitor, job.reserve)
            values, ends = solution.values, {"sources": sources, "targets": targets}
            return _solved(
                pb.SolveResistanceResponse, request, graph, "resistances", values, solution.diagnostics, **ends
            )

        return self._stream(request, context, pb.SolveResistanceResponse, answer)

    def WalkTV(self, request: pb.WalkTVRequest, context: ServicerContext) -> Iterator[Any]:
        def answer(solver: Solver, job: Job) -> Iterable[Any]:
            return walk_tv(solver.graph, request, job.monitor, job.reserve, self.backend)

        return self._stream(request, context, pb.WalkTVResponse, answer)

    def SolveVoltageBatch(self, requests: Iterator[Any], context: ServicerContext) -> Iterator[Any]:
        return self._batch(batches.VoltageBatch, requests, context)

    def SolveFlowBatch(self, requests: Iterator[Any], context: ServicerContext) -> Iterator[Any]:
        return self._batch(batches.FlowBatch, requests, context)

    def EdgeResistance(self, request: pb.EdgeResistanceRequest, context: ServicerContext) -> Iterator[Any]:
        return self._stream(request, context, pb.EdgeResistanceResponse, partial(analyses.edge_resistance, request))

    def Centrality(self, request: pb.CentralityRequest, context: ServicerContext) -> Iterator[Any]:
        return self._stream(request, context, pb.CentralityResponse, partial(analyses.centrality, request))

    def CurrentMap(self, request: pb.CurrentMapRequest, context: ServicerContext) -> Iterator[Any]:
        return self._stream(request, context, pb.CurrentMapResponse, partial(analyses.current_map, request))

    def Outages(self, request: pb.OutagesRequest, context: ServicerContext) -> Iterator[Any]:
        return self._stream(request, context, pb.OutagesResponse, partial(analyses.outages, request))

    @property
    def _spooling(self) -> Spooling | None:
        return Spooling.within(self.scratch, self.catalog.budget.limit) if self.scratch else None

    def _job(self, context: ServicerContext) -> Job:
        return Job(context, self.gate, self.catalog.budget, self.settings.idle_seconds)

    def _store(self, name: str, graph: Graph, job: Job) -> pb.GraphInfo:
        return wire.graph_info(self.catalog.put(name, wire.check_ids(graph), confirm=job.check))

    def _solver(self, reference: pb.GraphRef, job: Job) -> Solver:
        if reference.HasField("name"):
            return job.resources.enter_context(self.catalog.use(reference.name, reference.version))
        graph = loading.inline(reference, job.reserve)
        job.keep(graph.nbytes)
        return solver_for(graph)

    def _batch(self, kind: type[batches.BatchCall], requests: Iterator[Any], context: ServicerContext) -> Iterator[Any]:
        with self._job(context) as job:
            call = kind(job, self.scratch)
            job.result(lambda: call.receive(job.paced(requests), self.catalog, self.settings.max_upload))
            yield from job.deliver(call.responses(self._solver))

    def _stream(self, request: Any, context: ServicerContext, response: Any, answer: Answer) -> Iterator[Any]:
        """Send progress, if the response type has any, while the answer is computed; then the answer."""
        reference = request.graph

        def trial() -> None:
            screen_options(request)
            with ExitStack() as held:  # a call that waits keeps no graph in memory
                if reference.HasField("name"):
                    solver = held.enter_context(self.catalog.use(reference.name, reference.version))
                else:
                    solver = solver_for(loading.inline(reference, job.reserve))
                screen_circuits(solver.graph, request)
                answer(solver, job)

        def work() -> Iterable[Any]:
            job.screen(trial)
            with job.computing():
                return answer(self._solver(reference, job), job)

        def responses() -> Iterator[Any]:
            answered = yield from wire.with_progress(response, job.run(work))
            yield from answered

        with self._job(context) as job:
            yield from job.deliver(responses())


def _solved(
    response: Any,
    request: Any,
    graph: Graph,
    field: str,
    values: Values,
    diagnostics: Diagnostics,
    **nodes: wire.NodeColumn,
) -> Iterable[Any]:
    chunks = wire.value_chunks(response, "chunk", graph, {field: values}, {} if request.omit_ids else nodes)
    return chain(chunks, [wire.last_message(response, request, graph, diagnostics)])
