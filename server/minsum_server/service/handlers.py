"""The RPCs of MinSumService: those of the catalog, and one for each of the QUESTIONS."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from grpc import ServicerContext

from minsum.v1 import minsum_pb2 as pb
from minsum_server.analyses.questions import QUESTIONS
from minsum_server.errors import ChangedError, InputError
from minsum_server.graph import Graph
from minsum_server.graph.spool import Spooling
from minsum_server.graph.storage import Summary
from minsum_server.service import loading, wire
from minsum_server.service.asking import Asking
from minsum_server.service.batches import SpooledBatch
from minsum_server.service.catalog import Catalog
from minsum_server.service.editing import edited
from minsum_server.service.jobs import Gate, Job
from minsum_server.service.limits import MAX_NOTES, MAX_RESPONSE_BYTES, check_name, shorten
from minsum_server.service.settings import Settings

_METHODS = pb.DESCRIPTOR.services_by_name["MinSumService"].methods_by_name


@dataclass
class Handlers:
    settings: Settings
    catalog: Catalog
    gate: Gate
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

        def load() -> pb.GraphInfo:
            read = loading.requested(request, self.settings.import_dir, job, self._spooling)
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

    def EditGraph(self, request: pb.EditGraphRequest, context: ServicerContext) -> Any:
        if request.new_name:
            check_name(request.new_name)

        def edit_version(before: Summary) -> pb.EditGraphResponse:
            with job.computing(), self.catalog.use(request.name, before.version) as original:
                edit, solver, notes = edited(original, request.changes, job.reserve, is_trial=False)
                if request.new_name in ("", request.name):
                    summary = self.catalog.edit(before, edit, solver, job.check)
                else:
                    summary = self.catalog.put(request.new_name, solver.graph, job.check, solver)
            return pb.EditGraphResponse(graph=wire.graph_info(summary), notes=notes)

        def edit_latest() -> pb.EditGraphResponse:
            while True:
                try:
                    return edit_version(self.catalog.summary(request.name, request.version))
                except ChangedError:  # another edit came first
                    if request.version:
                        raise

        with self._job(context) as job:
            return job.result(edit_latest)

    def __getattr__(self, rpc: str) -> Callable[[Any, ServicerContext], Iterator[Any]]:
        if rpc not in QUESTIONS:
            raise AttributeError(f"The RPC {rpc} has no handler, and is not among the QUESTIONS.")
        return partial(self._ask, rpc)

    def _ask(self, rpc: str, request: Any, context: ServicerContext) -> Iterator[Any]:
        with self._job(context) as job:
            batch = None
            if _METHODS[rpc].client_streaming:  # a header, and then injections
                batch = SpooledBatch(job, self.scratch)
                request = job.result(partial(batch.receive, job.paced(request), self.catalog, self.settings.max_upload))
            yield from job.deliver(Asking(rpc, request, job, self.catalog, self.settings.max_work, batch).responses())

    @property
    def _spooling(self) -> Spooling | None:
        return Spooling.within(self.scratch, self.catalog.budget.limit) if self.scratch else None

    def _job(self, context: ServicerContext) -> Job:
        return Job(context, self.gate, self.catalog.budget, self.settings.idle_seconds)

    def _store(self, name: str, graph: Graph, job: Job) -> pb.GraphInfo:
        return wire.graph_info(self.catalog.put(name, wire.check_ids(graph), confirm=job.check))
