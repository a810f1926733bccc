"""Carries any question: checks its request, waits for a slot, computes, and streams the answer."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from minsum.v1 import minsum_pb2 as pb
from minsum_server.analyses.question import Answer, Compute, Steps
from minsum_server.analyses.questions import QUESTIONS
from minsum_server.analyses.work import Work
from minsum_server.graph import Graph
from minsum_server.graph.generators import parse_generator
from minsum_server.progress import unlimited
from minsum_server.service import loading
from minsum_server.service.batches import SpooledBatch
from minsum_server.service.catalog import Catalog
from minsum_server.service.editing import checked_edit, edited, naming_step
from minsum_server.service.jobs import Job
from minsum_server.service.parameters import given, read_options, read_parameters
from minsum_server.service.responses import responses
from minsum_server.solver import Circuit, Solver, screen_circuit, solver_for

_EARLY_GRAPH_BYTES = 32 << 20  # the most that a call may use before its turn
_EARLY_MESSAGE_BYTES = 1 << 20  # of the largest list of edges that is made a graph before the call's turn


@dataclass
class Asking:
    """One call of one of the QUESTIONS."""

    rpc: str
    request: Any
    job: Job
    catalog: Catalog
    max_work: float | None
    batch: SpooledBatch | None = None

    def __post_init__(self) -> None:
        self._response = getattr(pb, f"{self.rpc}Response")
        self._steps: Steps | None = None
        self._known_notes: tuple[str, ...] = ()  # those of a stored graph, which are in its GraphInfo

    def responses(self) -> Iterator[Any]:
        """The slot is handed back while an answer, or a step of it, is sent. So a slow client holds none."""
        answer = yield from self._with_progress(self._begin)
        notes = [note for note in self._graph.notes if note not in self._known_notes]
        yield from responses(self._response, self.request, self._graph, notes, answer)
        while self._steps and not answer.diagnostics:
            answer = yield from self._with_progress(self._go_on)
            yield from responses(self._response, self.request, self._graph, notes, answer)

    def _begin(self) -> Answer:
        self.job.check_if_queued(self._check_early)
        with self.job.computing():
            solver = self._solver(self.request.graph)
            self._graph = solver.graph
            compute, work = self._checked(solver.graph)
            found = compute(solver, work)
            if isinstance(found, Answer):
                return found
            self._steps = self.job.resources.enter_context(closing(found))
            return next(self._steps)

    def _go_on(self) -> Answer:
        assert self._steps
        with self.job.computing():
            return next(self._steps)

    def _checked(self, graph: Graph, is_early: bool = False) -> tuple[Compute, Work]:
        question, options = QUESTIONS[self.rpc], read_options(self.request, graph)
        parameters = read_parameters(graph, self.request, in_batch=self.batch is not None)
        if self.batch:
            parameters["injections"] = self.batch.injections(graph)
        if is_early and isinstance(circuit := parameters.get("circuit"), Circuit):
            screen_circuit(graph, circuit)  # which the solver checks only after its set-up
        compute = question.check(graph, options, parameters)
        limit = given(self.request, "work_limit")
        limit = question.default_limit(options) if limit is None else limit
        return compute, Work(options, self.job.monitor, self.job.reserve, limit, self.max_work or math.inf)

    def _check_early(self) -> None:
        """Nothing is kept of this check, since a call that waits must hold no graph and no arrays."""
        reference = self.request.graph
        read_options(self.request)
        if reference.HasField("what_if"):
            self._check_what_if(reference.what_if)
        elif reference.HasField("name"):
            with self.catalog.use(reference.name, reference.version) as solver:
                self._checked(solver.graph, is_early=True)
        elif self._is_small(reference):
            self._checked(loading.inline(reference, unlimited), is_early=True)

    def _check_what_if(self, what_if: pb.WhatIf) -> None:
        """Only as far as that needs no new graph."""
        if what_if.graph.HasField("name") and what_if.changes:
            with (
                self.catalog.use(what_if.graph.name, what_if.graph.version) as solver,
                naming_step(0, len(what_if.changes)),
            ):
                checked_edit(solver.graph, what_if.changes[0])

    def _is_small(self, reference: pb.GraphRef) -> bool:
        if reference.HasField("generator"):
            size = parse_generator(reference.generator).peak_bytes
            self.job.check_size(size)
            return size <= _EARLY_GRAPH_BYTES
        return reference.ByteSize() <= _EARLY_MESSAGE_BYTES

    def _solver(self, reference: pb.GraphRef) -> Solver:
        if reference.HasField("name"):
            solver = self.job.resources.enter_context(self.catalog.use(reference.name, reference.version))
            self._known_notes = solver.graph.notes
            return solver
        if reference.HasField("what_if"):
            solver = self._solver(reference.what_if.graph)
            for number, changes in enumerate(reference.what_if.changes):
                with naming_step(number, len(reference.what_if.changes)):
                    solver = edited(solver, changes, self.job.reserve, is_trial=True).solver
                if not number:  # each later graph takes the place of the one before, and is about as large
                    self.job.keep(solver.graph.nbytes)
            return solver
        graph = loading.inline(reference, self.job.reserve)
        self.job.keep(graph.nbytes)
        return solver_for(graph)

    def _with_progress(self, work: Callable[[], Answer]) -> Generator[Any, None, Answer]:
        """Yield the progress of work, if the responses have room for any; return its result."""
        running = self.job.run(work)
        while True:
            try:
                progress = next(running)
            except StopIteration as finished:
                answer: Answer = finished.value
                return answer
            if "progress" in self._response.DESCRIPTOR.fields_by_name:
                yield self._response(progress=progress._asdict())
