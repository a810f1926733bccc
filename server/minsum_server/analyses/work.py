"""What every analysis shares: how much work it may do, and the running of its solves under one count of progress."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from minsum_server.compute.arrays import Floats
from minsum_server.errors import InputError, LimitError
from minsum_server.progress import Monitor, Progress, Reserve, unlimited, unmonitored
from minsum_server.solver import Batch, Circuit, Diagnostics, Method, NodeValues, Options, Solver, Status, worst_of

WORK_LIMIT = 3600.0  # estimated seconds
AFFORDABLE = 60.0  # estimated seconds of exact work that the default prefers to an estimate
TABLE_BYTES = 2 << 30  # the most that an analysis keeps of earlier solves, to superpose them

_DEFAULT_SAMPLES = 256
_FEWEST_SAMPLES = 4
_ENOUGH_SAMPLES = 50  # with fewer, the standard errors are themselves uncertain
_DEFAULTS, _UNDRIVEN = Options(), Circuit()


@dataclass(frozen=True)
class Sampling:
    samples: int | None = None  # None: exact where that is affordable
    seed: int = 0
    tolerance: float | None = None  # of an estimate's solves, if the user has set one

    def __post_init__(self) -> None:
        if self.samples is not None and self.samples < _FEWEST_SAMPLES:
            raise InputError(f"samples is {self.samples}; a standard error needs at least {_FEWEST_SAMPLES}.")

    @property
    def count(self) -> int:
        return self.samples or _DEFAULT_SAMPLES


class Estimated(NamedTuple):
    """Values with their standard errors, which are None if the values are exact."""

    values: Floats
    standard_errors: Floats | None = None


@dataclass(frozen=True)
class Scores:
    """A number for each node or for each edge. See AnalysisSummary in the proto file."""

    values: Floats
    standard_errors: Floats | None  # None if exact
    samples: int
    diagnostics: Diagnostics
    kirchhoff_index: float | None = None
    kirchhoff_standard_error: float = 0.0


class Work:
    """The solves of one request, on the user's graph or on graphs that are derived from it."""

    def __init__(
        self,
        options: Options = _DEFAULTS,
        monitor: Monitor = unmonitored,
        reserve: Reserve = unlimited,
        limit: float = WORK_LIMIT,
    ) -> None:
        if options.initial is not None:
            raise InputError("Initial voltages do not apply here, since the answer takes many different solves.")
        if not limit > 0:
            raise InputError(f"work_limit is {limit:g}; it must be a positive number of seconds.")
        self.options, self.limit = options, limit
        self.notes: list[str] = []
        self._monitor, self._reserve = monitor, reserve
        self._held = self._done = self._total = 0
        self._worst: Diagnostics | None = None
        self._started, self._setup_seconds = time.perf_counter(), 0.0

    def hold(self, size: int) -> None:
        """Reserve more bytes, for as long as the request lasts."""
        self._held += size
        self._reserve(self._held)

    def reserve(self, size: int) -> None:
        """Reserve bytes for one step, beside those that are held."""
        self._reserve(self._held + size)

    def expect(self, steps: int) -> None:
        self._total += steps

    def advance(self, steps: int = 0) -> None:
        """Count steps that are not solves, and give the caller a chance to cancel."""
        self._done += steps
        self.monitor(Progress("solve"))

    def monitor(self, progress: Progress) -> None:
        self._monitor(Progress(progress.stage, self._done, self._total))

    def passing_on(self, progress: Progress) -> None:
        """The monitor of a step that counts its own solves, after all others."""
        self._monitor(Progress(progress.stage, self._done + progress.done, self._total + progress.total))

    def insists_on_exact(self, sampling: Sampling) -> bool:
        insists = self.options.method is Method.EXACT
        if insists and sampling.samples is not None:
            raise InputError("Give samples for an estimate, or the exact method for an exact answer, not both.")
        return insists

    def expect_samples(self, count: int) -> None:
        self.expect(count)
        if count < _ENOUGH_SAMPLES:
            self.notes.append(f"With only {count} samples the standard errors are rough, and more often too small.")

    def cost(self, solver: Solver, count: int, circuit: Circuit = _UNDRIVEN, options: Options | None = None) -> float:
        """The estimated seconds of count solves. That depends on the graph and the request alone."""
        with self.setting_up():
            return solver.cost(circuit, count, options or self.options, self.monitor, self.reserve).seconds

    def check_cost(self, seconds: float, what: str, cheaper: str) -> None:
        if seconds > self.limit:
            raise LimitError(
                f"{what} would take about {show_seconds(seconds)}, and the limit is {show_seconds(self.limit)}. "
                f"{cheaper}, or raise work_limit."
            )

    def solve(
        self,
        solver: Solver,
        injections: Iterable[NodeValues],
        count: int,
        options: Options | None = None,
        circuit: Circuit = _UNDRIVEN,
        flows: bool = False,
        recorded: bool = True,
    ) -> Iterator[Batch]:
        """As Solver.solve_many. Without recorded, the caller judges the answers itself, and only the time counts."""
        options = options or self.options
        batch = None
        for batch in solver.solve_many(circuit, injections, count, options, self.monitor, self.reserve, flows):
            yield batch
            self.advance(batch.values.count)
        if batch:
            self.record(batch.diagnostics, recorded)

    def record(self, latest: Diagnostics, judged: bool = True) -> None:
        self._setup_seconds += latest.setup_seconds
        if judged:
            self._worst = worst_of(self._worst, latest)

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._setup_seconds += time.perf_counter() - started

    def diagnostics(self) -> Diagnostics:
        """Of the worst solve, with the analysis's own notes and times. Work that took no solve has no residual."""
        worst = self._worst or Diagnostics(
            status=Status.CONVERGED,
            method=self.options.method,
            iterations=0,
            relative_residual=0.0,
            error_bound=None,
            residual_history=(),
            history_iterations=(),
            convergence_rate=0.0,
            energy=0.0,
            levels=1,
            setup_seconds=0.0,
            solve_seconds=0.0,
            notes=(),
            exact=True,
        )
        setup, notes = self._setup_seconds, (*worst.notes, *self.notes)
        return replace(
            worst, notes=notes, setup_seconds=setup, solve_seconds=time.perf_counter() - self._started - setup
        )


def show_seconds(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.2g} seconds" if seconds < 10 else f"{seconds:.0f} seconds"
