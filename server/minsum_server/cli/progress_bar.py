"""What a command shows while it waits: the estimate of long work and, on a terminal, a progress bar."""

import logging
import math
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta

from minsum import Progress


class ProgressBar:
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._bar = None
        if sys.stderr.isatty():
            from rich import progress as rich
            from rich.console import Console

            columns = rich.TextColumn("{task.description}"), rich.BarColumn(), rich.TimeElapsedColumn()
            self._bar = rich.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._task = self._bar.add_task("load", total=None)
            self._bar.start()

    def show(self, progress: Progress) -> None:
        text = progress.stage + (f" {progress.done:,}" if progress.done else "")
        if progress.done and progress.total:
            text += f" of {progress.total:,}"
        if progress.seconds_left is not None:
            text += f", {timedelta(seconds=round(progress.seconds_left))} left"
        share = progress.done / progress.total if progress.total else None
        if residual := progress.relative_residual:
            text += f", residual {residual:.1e}"
            if share is None:  # the digits gained, of those asked for
                share = max(0.0, math.log(residual) / math.log(self._tolerance))
        if self._bar:
            total = None if share is None else 1
            self._bar.update(self._task, description=text, total=total, completed=min(share or 0, 0.999))

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


def progress_bar(tolerance: float) -> closing[ProgressBar]:
    return closing(ProgressBar(tolerance))


@contextmanager
def estimates_at_once() -> Iterator[None]:
    """Print the client's note on long work when it comes, and not with the answer as other notes are."""

    def show(record: logging.LogRecord) -> bool:
        is_estimate = hasattr(record, "estimated_seconds")
        if is_estimate:
            print(f"note: {vars(record)['note']}", file=sys.stderr, flush=True)
        return not is_estimate

    log = logging.getLogger("minsum")
    log.addFilter(show)
    try:
        yield
    finally:
        log.removeFilter(show)
