"""What every analysis shares: how much work it may do, and the running of its solves under one count of progress."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from minsum_server.compute.arrays import Floats
from minsum_server.costs import times
from minsum_server.errors import BusyError, InputError, LimitError
from minsum_server.progress import Monitor, Progress, Reserve, unlimited, unmonitored
from minsum_server.solver import (
    Batch,
    Circuit,
    Diagnostics,
    Doubt,
    Merged,
    Method,
    NodeValues,
    Options,
    Solver,
    Status,
    worst_of,
)

HOUR = 3600.0  # work that is estimated to take longer says so before it begins
WEEK = 7 * 24 * HOUR
AFFORDABLE = 60.0  # estimated seconds of exact work that the default prefers to an estimate
TABLE_BYTES = 2 << 30  # the most that an analysis keeps of earlier solves, to superpose them

_GUESS_MARGIN = 20  # Solver.cost is at most so many times the guess from the graph's size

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
        limit: float = HOUR,
        cap: float = math.inf,
    ) -> None:
        """limit is the request's, and cap the server's. Both are estimated seconds."""
        if not limit > 0:
            raise InputError(f"work_limit is {limit:g}; it must be a positive number of seconds.")
        self.options = options
        self.insists_on_exact = options.method is Method.EXACT
        self.limit = min(limit, cap)
        self._cap = cap
        self._has_announced = False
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
        self._monitor(progress._replace(done=self._done, total=self._total))

    def passing_on(self, progress: Progress) -> None:
        """The monitor of a step that counts its own solves, after all others."""
        self._monitor(progress._replace(done=self._done + progress.done, total=self._total + progress.total))

    def expect_samples(self, count: int) -> None:
        self.expect(count)
        if count < _ENOUGH_SAMPLES:
            self.notes.append(f"With only {count} samples the standard errors are rough, and more often too small.")

    def merged(self, solver: Solver) -> Merged:
        """As Solver.merged. Later steps come on top of what had to be built for it."""
        before = solver.nbytes
        with self.setting_up():
            merged = solver.merged(self.monitor, self.reserve)
        self.hold(max(0, solver.nbytes - before))
        return merged

    def cost(self, solver: Solver, count: int, circuit: Circuit = _UNDRIVEN, options: Options | None = None) -> float:
        """The estimated seconds of count solves. That depends on the graph and the request alone."""
        with self.setting_up():
            cost = solver.cost(circuit, count, options or self.options, self.monitor, self.reserve)
        return cost.seconds + times.ANY_SOLVE * count

    def check_cost(self, seconds: float, what: str, cheaper: str) -> None:
        """Refuse work that is past the limit, and announce work that is long."""
        estimate = f"{what} would take about {show_seconds(seconds)}"
        if seconds > self._cap:
            raise LimitError(
                f"{estimate}, and this server allows {show_seconds(self._cap)}. {cheaper}, or ask its operator to "
                "raise --max-work. A request's work_limit cannot raise that."
            )
        if seconds > self.limit:
            raise LimitError(
                f"{estimate}, and the limit is {show_seconds(self.limit)}. {cheaper}, or raise work_limit."
            )
        if seconds > HOUR and not self._has_announced:
            self._has_announced = True
            self._monitor(Progress("setup", estimated_seconds=seconds))

    def check_cap(self, estimate: Callable[[], float], what: str) -> None:
        """For work of a solve or two that has no cheaper form. Only the server's cap applies to it."""
        if self._cap < math.inf and (seconds := estimate()) > self._cap:
            self.check_cost(seconds, what, "Use a smaller graph")

    def check_solves(self, solver: Solver, count: int, circuit: Circuit, what: str, cheaper: str) -> None:
        """As check_cost, for solves with no other work. Those that are surely short are spared the estimate.

        That takes a set-up of the whole graph in this process, which ranks that share the graph would not need.
        """
        graph = solver.graph
        sweeps = self.options.iteration_limit if self.options.method is Method.PLAIN else times.GUESSED_SWEEPS
        seconds = (count + len(graph.negative_edges)) * sweeps * times.GUESSED_SWEEP.of(graph)
        if self.insists_on_exact or _GUESS_MARGIN * seconds > min(self.limit, HOUR):
            try:
                seconds = self.cost(solver, count, circuit)
            except BusyError:
                raise
            except LimitError:  # that set-up does not fit in memory, so the guess has to do
                pass
        self.check_cost(seconds, what, cheaper)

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
        """As Solver.solve_many. Without recorded, the caller records the last batch's diagnostics itself."""
        options = options or self.options
        batch = None
        for batch in solver.solve_many(circuit, injections, count, options, self.monitor, self.reserve, flows):
            yield batch
            self.advance(batch.values.count)
        if batch and recorded:
            self.record(batch.diagnostics)

    def record(self, latest: Diagnostics, is_mended: bool = False) -> None:
        """is_mended says that whatever those solves left in doubt has since been found by others."""
        if is_mended:
            notes = tuple(note for note in latest.notes if not isinstance(note, Doubt))
            latest = replace(latest, status=Status.CONVERGED, notes=notes)
        self._worst = worst_of(self._worst, latest)

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._setup_seconds += time.perf_counter() - started

    def diagnostics(self) -> Diagnostics:
        """Of all solves, with the analysis's own notes and times. Work that took no solve has no residual."""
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
        setup = self._setup_seconds + worst.setup_seconds
        solve = time.perf_counter() - self._started - setup
        notes = (*worst.notes, *self.notes)
        return replace(worst, method=self.options.method, notes=notes, setup_seconds=setup, solve_seconds=solve)


def show_seconds(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.2g} seconds" if seconds < 10 else f"{seconds:.0f} seconds"
